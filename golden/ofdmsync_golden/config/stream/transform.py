"""The transform stage: it removes the carrier offset, cuts each window and takes its FFT."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.kernels.fft import FftConfig
from ofdmsync_golden.config.kernels.nco import MixerConfig
from ofdmsync_golden.config.parts.stages import folded_clocks
from ofdmsync_golden.config.ports import Port, complex_fields, count_field
from ofdmsync_golden.config.stream.format import BIN_BITS, CFO_POINT, SAMPLE_BITS, StreamFormat

ALIGNED = Port(
    "aligned",
    complex_fields(SAMPLE_BITS),
    "every sample, resampled and without the offset; `last` ends each symbol's window",
)

_OWN_CLOCKS = 16
"""From a sample to the FFT, apart from the mixer."""


@dataclass(frozen=True, kw_only=True)
class StreamTransformConfig(CoreConfig):
    """A window is the final `size` samples of a request. The phase is 0 at a recording's start.

    The window's first `centre` samples go to its end, so that a channel's delays lie around 0. Then
    every odd sample is negated, which puts the bins in the order of their carriers.
    """

    format: StreamFormat
    resampled: Port
    budget: int
    aligned: bool

    @cached_property
    def nco(self) -> MixerConfig:
        """Its phase advances by the code of an offset. It must be faster than the samples come."""
        has_time = self.budget > folded_clocks(1) * self.format.link.symbol_length
        return MixerConfig(
            phase_bits=CFO_POINT + self.format.size_bits,
            table_bits=10,
            fine_bits=0,
            multipliers=1 if has_time else 2,
            tag_bits=1,
        )

    @cached_property
    def fft(self) -> FftConfig:
        """Its gain is unitary, or √2 less if log2(size) is odd. It is folded if there is time."""
        size = self.format.size
        folded = FftConfig(
            size=size,
            input_bits=SAMPLE_BITS,
            output_bits=BIN_BITS,
            order="natural",
            form="folded",
            scaling=(1,) * (size.bit_length() // 2),
        )
        fits = size + folded.timing.burst_gap + _OWN_CLOCKS <= self.budget
        return folded if fits else replace(folded, form="streaming")

    @property
    def gain(self) -> float:
        """Of `bins`, over the unitary DFT."""
        return math.sqrt(self.format.size) / 2**self.fft.total_shift

    @cached_property
    def inputs(self) -> tuple[Port, ...]:
        link = self.format.link
        skip = count_field("skip", link.fft_size + 2 * max(link.prefixes), "before the window")
        return self.resampled, Port("windows", (skip, self.format.cfo), "a word for each request")

    @cached_property
    def outputs(self) -> tuple[Port, ...]:
        return self.format.bins, *[ALIGNED] * self.aligned

    @property
    def symbol_clocks(self) -> int:
        """From a window's final sample to its final bin, if the FFT has kept up with the window."""
        own = self.format.centre + _OWN_CLOCKS
        return self.nco.timing.latency + own + self.fft.timing.latency

    @property
    def timing(self) -> Timing:
        """A window waits until the one before has left the buffer, which a usual prefix covers.

        Windows that come faster than `budget` queue behind a folded FFT.
        """
        queued = self.format.size + self.fft.timing.burst_gap
        pace = self.budget // self.format.link.symbol_length
        return Timing(clocks_per_sample=pace, latency=self.symbol_clocks + queued)
