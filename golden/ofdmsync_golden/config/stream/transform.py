"""The transform stage: it removes the carrier offset, cuts each window and takes its FFT."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.kernels.fft import FftConfig
from ofdmsync_golden.config.kernels.nco import NcoConfig
from ofdmsync_golden.config.ports import Port, complex_fields, count_field
from ofdmsync_golden.config.stream.format import BIN_BITS, CFO_POINT, SAMPLE_BITS, StreamFormat

ALIGNED = Port(
    "aligned",
    complex_fields(SAMPLE_BITS),
    "every sample, resampled and without the offset; `last` ends each symbol's window",
)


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
    def nco(self) -> NcoConfig:
        """Its frequency has the codes of an offset."""
        phase_bits = CFO_POINT + self.format.size_bits
        return NcoConfig(phase_bits=phase_bits, table_bits=10, fine_bits=0, multipliers=2)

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
        fits = size + folded.timing.burst_gap <= self.budget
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
    def timing(self) -> Timing:
        latency = self.nco.timing.latency + self.format.size + self.fft.timing.latency + 8
        return Timing(clocks_per_sample=self.nco.timing.clocks_per_sample, latency=latency)
