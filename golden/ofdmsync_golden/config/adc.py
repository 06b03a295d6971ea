"""The input for an ADC: its word format, and the FIFO that a core's timing calls for."""

import math
from dataclasses import dataclass
from typing import Literal

from ofdmsync_golden.config.axis import IqOrder
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.ports import Field, Port, antenna_prefixes
from ofdmsync_golden.parameters import Parameters, parameter, require

COUNT_BITS = 48
OVERFLOW_BITS = 32
_RESTART_DOC = "the new recording's first sample, counted from reset with the lost ones"
RESTARTS = Port(
    "restarts",
    (Field("sample", COUNT_BITS, signed=False, unit="samples", doc=_RESTART_DOC),),
    doc="one word for each recording that follows an overflow",
)

_SPARE_WORDS = 8  # the FIFO's own latency, and samples that the crossing bunches together
_LEAST_DEPTH = 16
_GREATEST_DEPTH = 1 << 20
_CRYSTAL_TOLERANCE = 200e-6


@dataclass(frozen=True, kw_only=True)
class AdcPace(Parameters):
    """What a core's own config may depend on, and so is read before it."""

    sample_rate: float | None = parameter(
        None, "Samples per second; none takes the link's", low=1e-3, high=1e13
    )
    clock_mhz: float = parameter(100.0, "The core's clock", low=1e-3, high=1e4)


@dataclass(frozen=True, kw_only=True)
class AdcInputConfig(AdcPace):
    """Feeds the main input of `core` from an ADC that has its own clock and cannot wait.

    The ADC's word holds I and Q in `word_bits` each, for one antenna after another from the low
    end. The FIFO's `depth`, in samples, follows from the core's timing, the sample rate and the
    core's clock.
    """

    core: CoreConfig
    bits: int = parameter(12, "Bits of the converter", low=2, high=16)
    word_bits: int = parameter(16, "Bits that carry each of I and Q", low=2, high=32)
    justify: Literal["right", "left"] = parameter(
        "right", "Whether the code takes the low or the high bits; the others are ignored"
    )
    coding: Literal["signed", "offset"] = parameter("signed", "Two's complement, or offset binary")
    iq_order: IqOrder = parameter("iq", "Which of I and Q takes the low half of an antenna's bits")
    hold_clocks: int = parameter(
        0, "Further clocks for which the core may stall: held outputs, settings", low=0, high=10**9
    )

    def check(self) -> None:
        require(
            {field.name for field in self.port.fields} == set(self.parts),
            f"the core's input `{self.port.name}` is not one stream of samples: it takes no ADC",
        )
        require(
            self.bits <= self.word_bits,
            f"{self.bits} bits do not fit a word of {self.word_bits}: raise word_bits",
        )
        require(
            self.bits <= self.core_bits,
            f"the ADC has {self.bits} bits and the core takes {self.core_bits}: raise the "
            "core's input_bits, or keep the top ones with justify=left and fewer bits",
        )
        require(
            self.sample_rate or getattr(self.core, "link", None),
            "the core has no link that gives a rate: set the ADC's sample_rate",
        )
        pace = self.core.timing.clocks_per_sample
        require(
            self.load <= 1 or math.isclose(self.load, 1),
            f"at {pace} clocks a sample, {self.clock_mhz:g} MHz cannot keep up with "
            f"{self.rate / 1e6:g} MS/s: set clock_mhz to at least {pace * self.rate / 1e6:.9g}, "
            "or choose a faster config",
        )
        require(
            self.depth <= _GREATEST_DEPTH,
            f"the FIFO would hold {self.depth} samples, and the most is {_GREATEST_DEPTH}: "
            "lower hold_clocks",
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.load < 1 - _CRYSTAL_TOLERANCE:
            return ()
        return (
            f"{self.clock_mhz:g} MHz only just keeps up with the ADC: "
            "derive both clocks from one oscillator, or raise clock_mhz",
        )

    @property
    def port(self) -> Port:
        return self.core.inputs[0]

    @property
    def parts(self) -> tuple[str, ...]:
        """The port's fields, in the order of the ADC's word from its low end."""
        prefixes = antenna_prefixes(len(self.port.fields) // 2)
        return tuple(prefix + part for prefix in prefixes for part in self.iq_order)

    @property
    def data_bits(self) -> int:
        """Of the ADC's whole word."""
        return len(self.parts) * self.word_bits

    @property
    def core_bits(self) -> int:
        """Of each I and Q that the core takes."""
        return self.port.fields[0].bits

    @property
    def rate(self) -> float:
        return self.sample_rate or self.core.link.sample_rate  # type: ignore[attr-defined]

    @property
    def samples_per_clock(self) -> float:
        return self.rate / (1e6 * self.clock_mhz)

    @property
    def load(self) -> float:
        """The share of the core's throughput that the ADC takes."""
        return self.core.timing.clocks_per_sample * self.samples_per_clock

    @property
    def depth(self) -> int:
        """FIFO words: enough for the core's longest pause, which follows an overflow's `last`."""
        timing = self.core.timing
        pause = timing.clocks_per_sample + timing.burst_gap + self.hold_clocks
        needed = math.ceil(pause * self.samples_per_clock) + _SPARE_WORDS
        return max(1 << (needed - 1).bit_length(), _LEAST_DEPTH)

    def code_bits(self, part: str) -> slice:
        """Where the code of one of the `parts` lies in the ADC's word."""
        low = self.parts.index(part) * self.word_bits
        low += self.word_bits - self.bits if self.justify == "left" else 0
        return slice(low, low + self.bits)
