"""The joint estimator that finds the phase by a fixed number of over-relaxed tridiagonal solves."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil
from typing import Literal

from ofdmsync_golden.config.parts.schedule import Loop, Schedule, Step
from ofdmsync_golden.config.parts.stages import READ_STAGES
from ofdmsync_golden.config.phase_noise.channel_projection import (
    DirectProjectionConfig,
    FftProjectionConfig,
    RowProjectionConfig,
)
from ofdmsync_golden.config.phase_noise.derotator import LANE_STAGES
from ofdmsync_golden.config.phase_noise.joint import JointConfig
from ofdmsync_golden.config.phase_noise.overlapped import overlapped
from ofdmsync_golden.config.phase_noise.phase_smoother import PhaseSmootherConfig, factor_steps
from ofdmsync_golden.parameters import parameter, require, tunable

STEP_POINT = 2
_FOUR_STEPS = {"normal": (1.0, 3.0, 2.0, 1.25), "high": (1.0, 4.75, 2.0, 1.25)}
"""The longer second step reaches the slow modes of a long channel, or of strong phase noise."""
_FEWER_STEPS = ((), (1.25,), (1.0, 1.75), (1.0, 2.5, 1.5))
_MOST_LANES = 6
"""At high speed. The core then has 26 multipliers, of an LFE5U-25F's 28."""
_MOST_FAST_TAPS = 48
"""At high speed, where each tap's running sum takes about 80 flip-flops."""


@dataclass(frozen=True, kw_only=True)
class JointFastConfig(JointConfig):
    """`joint-fast`: carrier offset, phase noise and channel from one block, in a fixed time.

    The model is r[n]·2**shift = exp(j2π(cfo·n/fft_size + phase[n]))·(h ∗ x)[n] + noise, for the N
    samples of a training block x with two equal halves. `cfo` is in subcarrier spacings and `phase`
    in turns. Settings survive `last`.
    """

    steps: int = tunable(4, "solves for the phase", low=1, high=32)
    speed: Literal["normal", "high"] = parameter(
        "normal", "high overlaps the steps, on about three times the multipliers"
    )

    def check(self) -> None:
        if self.speed == "high":
            require(
                self.projection != "fft" and self.lanes == JointConfig.lanes,
                "speed=high projects directly, on as many lanes as it can use: leave projection "
                "and lanes at their defaults, or use speed=normal",
            )
            require(
                self.channel_taps <= _MOST_FAST_TAPS,
                f"speed=high takes up to {_MOST_FAST_TAPS} taps, and the channel has "
                f"{self.channel_taps}: lower taps, or use speed=normal",
            )
        super().check()

    @cached_property
    def smoother(self) -> PhaseSmootherConfig:
        return replace(super().smoother, two_sided=self.speed == "high")

    @cached_property
    def projector(self) -> DirectProjectionConfig | FftProjectionConfig:
        if self.speed == "normal":
            return super().projector
        # With two columns on each lane, the fit already keeps up with the fold.
        columns = max(ceil(self.channel_taps / _MOST_LANES), 2)
        lanes = ceil(self.channel_taps / columns)
        return RowProjectionConfig(**self._projected, lanes=lanes, view=self.view)

    @cached_property
    def schedule(self) -> Schedule:
        serial = super().schedule
        return overlapped(serial, self.length, self.steps) if self.speed == "high" else serial

    @property
    def phase_groups(self) -> tuple[str, ...]:
        return ("factors", "solve") if self.speed == "high" else super().phase_groups

    @property
    def step_sizes(self) -> tuple[float, ...]:
        """Over-relaxation factors: rounds of four, then a shorter sequence that is stable alone."""
        four = _FOUR_STEPS[self.speed]
        rounds, rest = divmod(self.steps, len(four))
        return four * rounds + _FEWER_STEPS[rest]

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
