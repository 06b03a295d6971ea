"""Widths, tables, gains and error bounds of the two CORDICs (Volder, 1959).

Inside both, a code n stands for n + 1/2. Inverting its bits then negates it exactly, and a rounded
shift has no ties, so no micro-rotation is biased and none needs a negator.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.ports import Field, Port, angle_field, complex_fields, tag_fields
from ofdmsync_golden.parameters import parameter, tunable

TABLE_GROUP = 4
"""Micro-rotations whose angles one four-input look-up table adds up."""


@dataclass(frozen=True, kw_only=True)
class CordicConfig(CoreConfig):
    """What rotation and vectoring share."""

    input_bits: int = tunable(16, "width of `i` and `q`", low=2, high=28)
    output_bits: int = tunable(16, "width of `i` and `q`, or of `magnitude`", low=6, high=28)
    angle_bits: int = tunable(18, "width of `angle`", low=6, high=28)
    guard_bits: int = tunable(4, "extra low bits inside", low=2, high=6)
    folded: bool = parameter(False, "one stage, used again and again: same bits, less logic")
    tag_bits: int = parameter(0, "side-band bits carried with each word", low=0, high=63)

    @property
    @abstractmethod
    def shifts(self) -> range:
        """Each micro-rotation is by ±atan(2**-shift)."""

    @property
    @abstractmethod
    def point(self) -> int:
        """Fraction bits of the vector inside."""

    @property
    @abstractmethod
    def angle_point(self) -> int:
        """Fraction bits of the angle inside, in turns."""

    @cached_property
    def arctangents(self) -> tuple[int, ...]:
        """The angle of each micro-rotation, in turns with `angle_point` fraction bits."""
        return tuple(round(angle * 2**self.angle_point) for angle in self._step_turns)

    @property
    def gain(self) -> float:
        """Output length over input length, both in the ports' units. It is not compensated."""
        return math.prod(math.hypot(1, 2.0**-shift) for shift in self.shifts)

    @property
    def code_gain(self) -> float:
        """The same ratio between integer codes."""
        return self.gain * 2.0 ** (self.output_bits - self.input_bits - 1)

    @property
    def output_point(self) -> int:
        return self.output_bits - 2

    @property
    def timing(self) -> Timing:
        steps = len(self.shifts)
        if self.folded:
            return Timing(clocks_per_sample=steps + 2, latency=steps + 1)
        return Timing(latency=steps + 2)

    @property
    def _step_turns(self) -> list[float]:
        return [math.atan(2.0**-shift) / math.tau for shift in self.shifts]

    @property
    def _table_error(self) -> float:
        """The most, in turns, by which the table's rounding can misstate the total angle."""
        pairs = zip(self.arctangents, self._step_turns, strict=True)
        return sum(abs(code / 2**self.angle_point - angle) for code, angle in pairs)


@dataclass(frozen=True, kw_only=True)
class CordicRotateConfig(CordicConfig):
    """(i + jq) · exp(j2π·angle) · 1.1644. Inputs span ±1, outputs ±2; `angle` is in turns."""

    @property
    def shifts(self) -> range:
        # Whole quarter turns come first and are free, so the 45 degree rotation is not needed.
        return range(1, self.output_bits + 1)

    @property
    def point(self) -> int:
        return self.output_point + self.guard_bits

    @property
    def angle_point(self) -> int:
        return max(self.angle_bits, self.output_bits + 1 + self.guard_bits)

    @property
    def coarse_steps(self) -> int:
        """Micro-rotations that turn the vector one by one. The rest are one linear step.

        That step is x - yθ, y + xθ. The signs of its micro-rotations, Σ ±2**-shift, are the binary
        digits of |θ|: a digit is 1 if the next micro-rotation has the sign of θ, or there is none.
        """
        return self.output_bits // 2 + 1

    @property
    def linear_limit(self) -> int:
        """The largest xθ or yθ in codes, with its rounding and that of the outputs."""
        longest = math.sqrt(2) * self.gain * 2 ** (self.point - self.coarse_steps)
        return math.ceil(longest) + len(self.shifts) + 2 ** (self.guard_bits - 1)

    @cached_property
    def angle_limits(self) -> tuple[int, ...]:
        """The largest residual angle, before each micro-rotation and after the final one."""
        limits = [1 << (self.angle_point - 3)]
        for step in self.arctangents:
            limits.append(max(step, limits[-1] - step))
        return tuple(limits)

    @property
    def error_bound(self) -> float:
        """No input makes `i` or `q` err by more output LSBs than this, against `gain`."""
        turns = self.angle_limits[-1] / 2**self.angle_point + self._table_error
        longest = math.sqrt(2) * self.gain * 2**self.output_point
        # The input and each step err by half a code on both axes; the later steps, which turn
        # by less than 2**(1 - shift) in all, mix one axis into the other.
        rounding = sum(0.5 * (1 + min(2.0 ** (1 - shift), 0.65)) for shift in (0, *self.shifts))
        # The linear step lengthens by up to θ²/2, of which `gain` has a third, and lags by θ³/3.
        theta = 2.0**-self.coarse_steps
        linear = (theta**2 + theta**3) / 3
        return 0.5 + (math.tau * turns + linear) * longest + rounding / 2**self.guard_bits

    @property
    def inputs(self) -> tuple[Port, ...]:
        fields = (*complex_fields(self.input_bits), angle_field(self.angle_bits))
        return (Port("samples", fields + tag_fields(self.tag_bits), "each with its angle"),)

    @property
    def outputs(self) -> tuple[Port, ...]:
        fields = complex_fields(self.output_bits, self.output_point)
        return (Port("rotated", fields + tag_fields(self.tag_bits), "turned, times the gain"),)


@dataclass(frozen=True, kw_only=True)
class CordicVectorConfig(CordicConfig):
    """arg(i + jq) in turns, and |i + jq| · 1.6468. Inputs span ±1, and the magnitude 0 to 4."""

    @property
    def shifts(self) -> range:
        return range(max(self.angle_bits - 1, self.growing_steps))

    @property
    def growing_steps(self) -> int:
        """Micro-rotations that update x. Skipping the rest costs either output 0.1 LSB."""
        return max((self.output_bits + 5) // 2, self.angle_bits // 3 + 2)

    @property
    def point(self) -> int:
        return max(self.angle_bits - 3, self.output_point) + self.guard_bits

    @property
    def angle_point(self) -> int:
        return len(self.shifts) + self.guard_bits

    @cached_property
    def residual_limits(self) -> tuple[int, ...]:
        """The largest distance from the real axis, in codes, before each micro-rotation."""
        longest = math.sqrt(2) * self.gain * 2**self.point
        after = (math.ceil(longest / 2**shift) + shift + 2 for shift in self.shifts[:-1])
        return ((1 << self.point) - 1, (1 << self.point) - 1, *list(after)[1:])

    def angle_error_bound(self, level: float) -> float:
        """The most that `angle` errs, in its LSBs, for inputs at least `level` full scales long."""
        steps = len(self.shifts)
        # Relative to the length: half a code for each micro-rotation, and the input's own rounding.
        rounding = (0.5 * steps + 2) / (self.gain * level * 2**self.point)
        radians = 2.0 ** (1 - steps) + math.asin(rounding) if rounding < 1 else math.pi
        # Once x is left alone, each micro-rotation is a little larger than the table says.
        radians += 8.0 ** (1 - self.growing_steps)
        return 0.5 + (radians / math.tau + self._table_error) * 2**self.angle_bits

    @property
    def magnitude_error_bound(self) -> float:
        """No input makes `magnitude` err by more of its LSBs than this, against `gain`."""
        longest = math.sqrt(2) * self.gain * 2**self.output_point
        rounding = (0.5 * self.growing_steps + 2) * 2.0 ** (self.output_point - self.point)
        return 0.5 + longest * 4.0 ** (1 - self.growing_steps) * 2 / 3 + rounding

    @property
    def inputs(self) -> tuple[Port, ...]:
        return (Port("samples", complex_fields(self.input_bits) + tag_fields(self.tag_bits)),)

    @property
    def outputs(self) -> tuple[Port, ...]:
        magnitude = Field(
            "magnitude", self.output_bits, False, self.output_point, "full scale", "times the gain"
        )
        fields = (magnitude, angle_field(self.angle_bits, doc="0 for a zero input"))
        return (Port("polar", fields + tag_fields(self.tag_bits), "one word for each sample"),)
