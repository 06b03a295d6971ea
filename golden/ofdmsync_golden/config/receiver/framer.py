"""The framer: it cuts the FFT windows that a frame controller plans, and describes each."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.ports import Field, Port, count_field
from ofdmsync_golden.config.receiver.frame import FrameFormat
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.training_blocks import repeated_block

SLIP_DELAY = 2
"""The tracker's word on one symbol moves the window of the symbol so many later."""
SLIPS = Port("slips", (Field("slip", 2, unit="sample"),), "a word for each on `symbols`")
ANSWERS = Port(
    "answers",
    (count_field("cut", 1, "the burst ended before this symbol did"),),
    "a word for each plan but an END",
)
TURN_BIAS = 11
"""It rounds the image's angle to a quarter turn, and makes up for what its terms are cut by."""

_CONTROL_CLOCKS = 12


class Training(NamedTuple):
    """The window on the preamble, with which a burst's samples begin."""

    length: int
    lag: int
    """To a second copy, which is averaged with the first; 0 if there is none."""
    early: int
    """Samples by which it starts before its own symbol."""
    rest: int
    """Samples from the end of that symbol, or of its second copy, to the preamble's end."""

    @classmethod
    def on_known_symbol(cls, link: Link, advance: int) -> Self:
        assert link.known_symbol
        known, size = link.known_symbol, link.fft_size
        # What a prefix has beyond the longest channel is room for paths before the timing's.
        room = max(known.field.prefix - min(link.prefix, size // 2), 0)
        lag = known.lag * (known.repeats > 1)
        rest = link.preamble_length - known.start - lag - size
        return cls(size, lag, advance + room * 3 // 4, rest)

    @classmethod
    def on_halves(cls, link: Link, advance: int) -> Self:
        """Those of the block that `joint-fast` works on."""
        block = repeated_block(link)
        length = len(block.waveform)
        return cls(length, 0, advance, link.preamble_length - block.start - length)

    @property
    def end(self) -> int:
        return self.lag + self.length


def placement_port(format: FrameFormat) -> Port:
    early = count_field("early", format.size - 1, "samples by which windows start early")
    return Port("placement", (early,), "after each whole preamble, a word for each of the guards")


@dataclass(frozen=True, kw_only=True)
class FramerConfig(CoreConfig):
    """A window that the burst's end cuts is filled with zeros, and described as a SKIP."""

    format: FrameFormat
    samples: Port
    bursts: Port
    training: Training
    number_bits: int
    pilots_train: bool
    """Every data symbol `observes`."""
    decisions_train: bool
    """Every data symbol with a modulation `follows`."""

    @property
    def longest_skip(self) -> int:
        """Between two windows."""
        training, longest = self.training, self.format.guards[-1]
        return max(training.rest + training.early + longest, 2 * longest + 1, training.lag)

    @property
    def pairs(self) -> bool:
        """Whether a training may be of two streams."""
        return self.format.second is not None

    @property
    def skips_train(self) -> bool:
        """Whether a SKIP with a modulation `follows` too."""
        return self.decisions_train and self.format.decides_skips

    @property
    def first_interval(self) -> int:
        """From the middle of the training to that of a window that follows at once."""
        return (self.training.end + self.format.size) // 2

    @cached_property
    def inputs(self) -> tuple[Port, ...]:
        return self.samples, self.bursts, self.format.plan_port, placement_port(self.format), SLIPS

    @cached_property
    def outputs(self) -> tuple[Port, ...]:
        longest = self.longest_skip + max(self.first_interval, self.format.size)
        first = count_field("first", 1, "it is the preamble's")
        profiled = count_field("profiled", 1, "on its last word: a `response` will follow")
        windows = Port("windows", (*self.samples.fields, first, profiled))
        return windows, self.format.symbol_port(longest, self.number_bits), ANSWERS

    @property
    def symbol_clocks(self) -> int:
        return self.format.size + self.format.guards[-1] + _CONTROL_CLOCKS

    @property
    def timing(self) -> Timing:
        return Timing(latency=self.training.end + self.longest_skip + self.symbol_clocks)
