"""A frequency-locked loop on the continuous pilots of successive symbols.

Mixer, FFT, the pilots' correlation with those of the symbol before, its angle, and a first-order
loop filter, which tunes the mixer `loop_delay` symbols later.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ofdmsync_golden.arrays import Flags
from ofdmsync_golden.config.cfo.data_symbols import (
    LONGEST_TEST,
    TABLE_BITS,
    DataSymbolConfig,
    null_share_threshold,
    sequential_thresholds,
    share_code,
)
from ofdmsync_golden.config.core import Timing
from ofdmsync_golden.config.kernels.angle import AngleConfig
from ofdmsync_golden.config.kernels.correlator import DELAY_LINE_STAGES, CorrelatorConfig
from ofdmsync_golden.config.kernels.fft import FftConfig
from ofdmsync_golden.config.kernels.nco import MixerConfig
from ofdmsync_golden.config.parts.stages import COMPLEX_MULTIPLY_STAGES, MULTIPLIER_BITS
from ofdmsync_golden.config.ports import Field, Port, complex_fields
from ofdmsync_golden.config.status import result_port
from ofdmsync_golden.design.carriers import PilotTables, empty_carriers, pilot_tables
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.windows import mean_symbol_length
from ofdmsync_golden.parameters import parameter, require, tunable
from ofdmsync_golden.standards.presets import preset

SAMPLE_BITS = 16
"""Width of the corrected samples, which the FFT takes."""

SCALE_POINT = MULTIPLIER_BITS - 2
LOOP_FILTER_STAGES = 7

_LOOP_FILTER_CLOCKS = LOOP_FILTER_STAGES + 3
_MAX_PILOT_GRID = 1 << 24


@dataclass(frozen=True, kw_only=True)
class CfoTrackConfig(DataSymbolConfig):
    """Follows the offset by the continuous pilots, and removes it ahead of its own FFT.

    It captures offsets within ±fft_size / (2 × the symbol's length) spacings; others alias. Once
    the loop has closed, it follows them to ±2 spacings. No state survives `last`.
    """

    link: Link = parameter(preset("wifi"), "gives the continuous pilots and the prefixes")
    symbols: int | None = parameter(
        None, "data symbols measured; none: all, up to `last`", low=2, high=1 << 20
    )
    closed_loop: bool = parameter(True, "remove the estimate ahead of the FFT")
    smoothing: int = parameter(2, "the gain falls from 1 to 2**-smoothing", low=0, high=8)
    clocks_per_sample: int = parameter(
        1, "the pace that never stalls; a slower one shortens the loop's delay", low=1, high=1024
    )
    angle_bits: int = tunable(16, "width of the angle, and fraction bits of `cfo`", low=10, high=22)

    def check(self) -> None:
        super().check()
        require(
            self.link.pilot_period * self.size <= _MAX_PILOT_GRID,
            f"the pilots of {self.link} repeat only after {self.link.pilot_period} symbols: "
            f"give them a period of at most {_MAX_PILOT_GRID // self.size}",
        )
        _ = self.pilots

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.tests_noise and not self.share_thresholds:
            return (f"{self.link} has no empty carrier, so noise alone will give estimates",)
        return ()

    @cached_property
    def nulls(self) -> Flags:
        """True for each FFT bin that is empty. DC counts neither as empty nor as used."""
        return empty_carriers(self.link)

    @cached_property
    def share_thresholds(self) -> dict[int, float]:
        """By the symbols so far: a share of their energy on the nulls below this is a signal."""
        if not (self.tests_noise and self.nulls.any()):
            return {}
        nulls, bins = int(self.nulls.sum()), self.size - 1
        if not self.symbols:
            return sequential_thresholds(nulls, bins, self.false_alarm, self.least_symbols)
        count = min(self.symbols, LONGEST_TEST)
        return {count: null_share_threshold(count * nulls, count * bins, self.false_alarm)}

    @cached_property
    def share_limits(self) -> dict[int, int]:
        return {count: share_code(share) for count, share in self.share_thresholds.items()}

    @property
    def energy_bits(self) -> int:
        """Width of the bins' energy up to the final test, by Parseval and the FFT's scale."""
        return 2 * SAMPLE_BITS + 1 + self.size_bits + (max(self.share_limits) - 1).bit_length()

    @property
    def cfo_range(self) -> float:
        """A measurement wraps at plus and minus this many spacings."""
        return self.size / (2 * mean_symbol_length(self.link))

    @property
    def least_symbols(self) -> int:
        """A burst with fewer whole symbols is SHORT."""
        return self.symbols or 2

    @property
    def scale(self) -> int:
        """Spacings for each turn between two symbols, with `SCALE_POINT` fraction bits."""
        return round(2 * self.cfo_range * 2**SCALE_POINT)

    @property
    def steer_at(self) -> int:
        """The last sample at the mixer's old frequency, counted from a window's first (negative).

        It lies mid-prefix, so each frequency acts for half the time between two windows.
        """
        return -min(self.link.prefix // 2 + 1, self.link.prefix)

    @cached_property
    def pilots(self) -> PilotTables:
        return pilot_tables(self.link)

    @cached_property
    def mixer(self) -> MixerConfig:
        """Its phase increment is the code of `cfo`. The tag marks the windows and their ends."""
        pace = self.clocks_per_sample
        return MixerConfig(
            input_bits=self.input_bits,
            output_bits=SAMPLE_BITS,
            phase_bits=self.angle_bits + self.size_bits,
            table_bits=TABLE_BITS,
            fine_bits=0,
            multipliers=4 if pace == 1 else 2 if pace < 4 else 1,
            tag_bits=2,
        )

    @cached_property
    def fft(self) -> FftConfig:
        """Scaled by about 1 / √size, so that the faintest input is not rounded away."""
        return FftConfig(size=self.size, input_bits=SAMPLE_BITS, shift=self.size_bits // 2)

    @cached_property
    def correlator(self) -> CorrelatorConfig:
        """A frame's final bin closes the sum, whether it is a pilot or not."""
        terms = int(np.count_nonzero(self.pilots.patterns[:-1])) + 1
        bits = self.fft.output_bits
        return CorrelatorConfig(
            input_bits=bits, lag=None, window=terms, sliding=False, energy=False
        )

    @cached_property
    def angle(self) -> AngleConfig:
        """Folded, if a symbol lasts long enough."""
        sum_bits = self.correlator.port("result")["i"].bits
        folded = AngleConfig(input_bits=sum_bits, angle_bits=self.angle_bits)
        busy = folded.timing.clocks_per_sample + _LOOP_FILTER_CLOCKS
        return replace(folded, folded=busy <= self.link.symbol_length * self.clocks_per_sample)

    @property
    def turn_stages(self) -> int:
        """Latency of the product that takes the sent phase off a pilot."""
        return COMPLEX_MULTIPLY_STAGES + 1 if self.pilots.point else 2

    @property
    def pilot_stages(self) -> int:
        """Latency from a pilot's bin to its pairing with the same pilot of the symbol before."""
        return 2 + self.turn_stages + 1 + DELAY_LINE_STAGES

    @property
    def loop_clocks(self) -> int:
        """Latency from a window's final sample to its estimate."""
        kernels = [self.fft, self.correlator, self.angle, *[self.mixer] * self.closed_loop]
        glue = 1 + 2 + self.pilot_stages + _LOOP_FILTER_CLOCKS
        return glue + sum(kernel.timing.latency for kernel in kernels)

    @cached_property
    def loop_delay(self) -> int:
        """The estimate after symbol m is removed from symbol m + `loop_delay` on."""
        samples = self.loop_clocks / self.clocks_per_sample - (self.link.prefix + self.steer_at)
        return 1 + max(math.ceil(samples / self.link.symbol_length), 0)

    @cached_property
    def outputs(self) -> tuple[Port, ...]:
        doc = "the total offset; positive advances the phase"
        cfo = Field("cfo", self.angle_bits + 2, True, self.angle_bits, "spacing", doc)
        doc = "the estimate after each whole symbol, and again if the burst ends elsewhere"
        corrected = Port("corrected", complex_fields(SAMPLE_BITS), "each sample, less the offset")
        return (*[corrected] * self.closed_loop, Port("track", (cfo,), doc), result_port(cfo))

    @property
    def timing(self) -> Timing:
        """A burst that ends outside a window's end has a further frame, padded with zeros."""
        after_fft = self.angle.timing.clocks_per_sample + _LOOP_FILTER_CLOCKS
        latency = self.loop_clocks + max(self.size, after_fft)
        return Timing(clocks_per_sample=self.clocks_per_sample, burst_gap=latency, latency=latency)
