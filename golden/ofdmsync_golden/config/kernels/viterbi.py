"""The Viterbi decoder's code, word lengths, traceback and ports."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar

from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.lanes import in_lanes
from ofdmsync_golden.config.ports import Field, Port, count_field
from ofdmsync_golden.link.convolutional import STANDARD_CODE, Code, pattern_of
from ofdmsync_golden.parameters import Parameters, parameter, require, tunable

BYTE_FIELD = count_field("data", 255, "the lowest bit is sent first")
TRACE_ROWS = 4
"""Steps that a traceback takes in one clock, for each that the trellis takes."""

_TRACE_OVERHEAD = 3
_PIPELINE_CLOCKS = 24


@dataclass(frozen=True, kw_only=True)
class Decoding(Parameters):
    """The parameters that every core with a Viterbi decoder offers."""

    metric_bits: int = tunable(
        9, "bits of a path metric; they set the range of a soft bit", low=7, high=9
    )
    traceback: int = tunable(160, "steps that are traced back before bits count", low=32, high=256)

    steps_per_clock: ClassVar[int] = 1

    @property
    def decoding(self) -> dict[str, Any]:
        """These parameters alone, without those of a subclass."""
        return {declared.name: getattr(self, declared.name) for declared in fields(Decoding)}

    @property
    def code(self) -> Code:
        return STANDARD_CODE

    @property
    def soft_limit(self) -> int:
        """Two paths that meet differ by at most the code's weight times this, so metrics wrap."""
        return ((1 << self.metric_bits - 1) - 1) // self.code.weight

    @property
    def magnitude_bits(self) -> int:
        return self.soft_limit.bit_length()

    @property
    def soft_point(self) -> int:
        """A soft bit of ±1 is about a third of the limit."""
        return self.metric_bits - 6

    @property
    def depth_bytes(self) -> int:
        return -(-self.traceback // 8)

    @property
    def block_bytes(self) -> int:
        """Decoded by each traceback: the fewest that keep up with the trellis."""
        walking, arriving = 8 // TRACE_ROWS, 8 // self.steps_per_clock  # clocks for a byte
        return -(-(walking * self.depth_bytes + _TRACE_OVERHEAD) // (arriving - walking))

    @property
    def flush_clocks(self) -> int:
        """The most from a codeword's final step to its final byte: two tracebacks and a reading."""
        span = self.depth_bytes + self.block_bytes
        return 8 // TRACE_ROWS * (span + self.depth_bytes) + self.depth_bytes + _PIPELINE_CLOCKS


@dataclass(frozen=True, kw_only=True)
class ViterbiConfig(Decoding, CoreConfig):
    """Decodes codewords that start and end in state 0. Nothing survives `last`."""

    generators: tuple[int, ...] = parameter((133, 171), "of a code of rate 1/2, in octal")
    puncturing: tuple[str, ...] = parameter(
        ("1/2",), "rates, or patterns such as 111001; with several, each codeword picks one"
    )
    lanes: int = parameter(2, "soft bits in a word", low=1, high=2)
    chained: int = parameter(
        1, "states that share a carry chain: more are smaller and slower", low=1, high=4
    )

    def check(self) -> None:
        _ = self.code, self.patterns
        count = len(self.puncturing)
        require(1 <= count <= 8, f"puncturing has {count} entries: give 1 to 8")

    @cached_property
    def code(self) -> Code:
        return Code.of(self.generators)

    @cached_property
    def patterns(self) -> tuple[str, ...]:
        """One for each code of the field `puncturing`. Spare codes repeat the last."""
        patterns = tuple(map(pattern_of, self.puncturing))
        return patterns + patterns[-1:] * (2 ** (len(patterns) - 1).bit_length() - len(patterns))

    @property
    def soft_bits(self) -> int:
        return self.magnitude_bits + 1

    @property
    def least_steps(self) -> int:
        """A byte and the tail. Erased steps fill a shorter codeword."""
        return 8 + self.code.memory

    @cached_property
    def inputs(self) -> tuple[Port, ...]:
        doc = f"positive for a 1; it saturates at ±{self.soft_limit}"
        soft = Field("value", self.soft_bits, point=self.soft_point, doc=doc)
        choice = count_field("puncturing", len(self.patterns) - 1, "read on the very first")
        fields = soft, *[choice] * (len(self.patterns) > 1)
        return (in_lanes(Port("soft", fields, "the code bits that were sent"), self.lanes),)

    @cached_property
    def outputs(self) -> tuple[Port, ...]:
        return (Port("decoded", (BYTE_FIELD,), "the whole bytes before the tail"),)

    @property
    def timing(self) -> Timing:
        """A step takes a clock, and a word of a punctured code can hold two."""
        steps = self.lanes if any("0" in pattern for pattern in self.patterns) else 1
        clocks = self.flush_clocks
        return Timing(clocks_per_sample=steps, burst_gap=clocks + 4, latency=clocks)


@dataclass(frozen=True, kw_only=True)
class TwoStepConfig(ViterbiConfig):
    """For a trellis alone: twice the pace, with longer tracebacks. It ignores `chained`."""

    steps_per_clock: ClassVar[int] = 2
