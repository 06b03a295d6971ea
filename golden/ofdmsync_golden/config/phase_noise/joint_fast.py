"""The joint estimator that finds the phase by a fixed number of over-relaxed tridiagonal solves."""

from dataclasses import dataclass

from ofdmsync_golden.config.parts.schedule import Loop, Step
from ofdmsync_golden.config.parts.stages import READ_STAGES
from ofdmsync_golden.config.phase_noise.derotator import LANE_STAGES
from ofdmsync_golden.config.phase_noise.joint import JointConfig
from ofdmsync_golden.parameters import parameter

STEP_POINT = 2
_ROUND = (1.0, 3.0, 2.0, 1.25)
_REMAINDERS = ((), (1.25,), (1.0, 1.75), (1.0, 2.5, 1.5))


@dataclass(frozen=True, kw_only=True)
class JointFastConfig(JointConfig):
    """Offset, phase noise and channel in a time that does not depend on the burst."""

    steps: int = parameter(4, "solves for the phase", low=1, high=32, precision=True)

    @property
    def step_sizes(self) -> tuple[float, ...]:
        """Whole rounds of four, then a shorter sequence that is stable on its own."""
        rounds, rest = divmod(self.steps, len(_ROUND))
        return _ROUND * rounds + _REMAINDERS[rest]

    @property
    def step_codes(self) -> tuple[int, ...]:
        return tuple(round(size * 2**STEP_POINT) for size in self.step_sizes)

    @property
    def phase_steps(self) -> tuple[Step | Loop, ...]:
        solve = self.smoother.solve_steps(1 + READ_STAGES + LANE_STAGES, LANE_STAGES + 2)
        project = *self.projector.fit_steps("fit"), *self.projector.rebuild_steps("rebuild")
        return (
            *self.smoother.factor_steps,
            Loop("steps", self.steps, self.fold_step("fold"), *project, *solve),
        )
