"""The joint estimator that finds the phase by a fixed number of over-relaxed tridiagonal solves."""

from dataclasses import dataclass

from ofdmsync_golden.config.parts.schedule import Loop, Step
from ofdmsync_golden.config.parts.stages import READ_STAGES
from ofdmsync_golden.config.phase_noise.derotator import LANE_STAGES
from ofdmsync_golden.config.phase_noise.joint import JointConfig
from ofdmsync_golden.config.phase_noise.phase_smoother import factor_steps
from ofdmsync_golden.parameters import tunable

STEP_POINT = 2
_FOUR_STEPS = (1.0, 3.0, 2.0, 1.25)
_FEWER_STEPS = ((), (1.25,), (1.0, 1.75), (1.0, 2.5, 1.5))


@dataclass(frozen=True, kw_only=True)
class JointFastConfig(JointConfig):
    """`joint-fast`: carrier offset, phase noise and channel from one block, in a fixed time.

    The model is r[n]·2**shift = exp(j2π(cfo·n/fft_size + phase[n]))·(h ∗ x)[n] + noise, for the N
    samples of a training block x with two equal halves. `cfo` is in subcarrier spacings and `phase`
    in turns. Settings survive `last`.
    """

    steps: int = tunable(4, "solves for the phase", low=1, high=32)

    @property
    def step_sizes(self) -> tuple[float, ...]:
        """Over-relaxation factors: rounds of four, then a shorter sequence that is stable alone."""
        rounds, rest = divmod(self.steps, len(_FOUR_STEPS))
        return _FOUR_STEPS * rounds + _FEWER_STEPS[rest]

    @property
    def step_codes(self) -> tuple[int, ...]:
        return tuple(round(size * 2**STEP_POINT) for size in self.step_sizes)

    @property
    def phase_steps(self) -> tuple[Step | Loop, ...]:
        solve = self.smoother.solve_steps(1 + READ_STAGES + LANE_STAGES, LANE_STAGES + 2)
        project = self.projector.projection_steps()
        return (
            *factor_steps(self.length),
            Loop("steps", self.steps, self.fold_step("fold"), *project, *solve),
        )
