"""The carrier offset from the pilots of successive symbols, and the loop that removes it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints
from ofdmsync_golden.config.cfo.data_symbols import TABLE_BITS, DataSymbolConfig
from ofdmsync_golden.config.core import Timing
from ofdmsync_golden.config.kernels.angle import AngleConfig
from ofdmsync_golden.config.kernels.correlator import DELAY_LINE_STAGES, CorrelatorConfig
from ofdmsync_golden.config.kernels.fft import FftConfig
from ofdmsync_golden.config.kernels.nco import MixerConfig
from ofdmsync_golden.config.parts.stages import COMPLEX_MULTIPLY_STAGES, MULTIPLIER_BITS
from ofdmsync_golden.config.ports import Field, Port, complex_fields
from ofdmsync_golden.config.status import result_port
from ofdmsync_golden.design.carriers import pilot_phasors
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.windows import mean_symbol_length
from ofdmsync_golden.parameters import parameter, require
from ofdmsync_golden.standards.presets import preset

SAMPLE_BITS = 16
"""Width of the corrected samples, which the FFT takes."""

SCALE_POINT = MULTIPLIER_BITS - 2
SMOOTHER_STAGES = 7

_SMOOTHER_CLOCKS = SMOOTHER_STAGES + 3
_PHASOR_POINT = 14
_LARGEST_PILOT_GRID = 1 << 24


class PilotTables(NamedTuple):
    """How each pilot has turned since the first symbol. Pilots that turn alike share a pattern."""

    patterns: Ints
    """By FFT bin; 0 is no pilot."""
    phasors: Complex
    """Codes [pattern, symbol of the pilots' period]; those of pattern 0 are zero."""
    point: int
    """Their fraction bits: 0 if all are quarter turns, which need no multiplier."""


@dataclass(frozen=True, kw_only=True)
class CfoTrackConfig(DataSymbolConfig):
    """Follows the offset by the continuous pilots, and removes it ahead of its own FFT.

    It captures offsets within ±fft_size / (2 × the symbol's length) spacings; others alias. Once
    the loop has closed, it follows them to ±2 spacings. Nothing survives `last`.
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
    angle_bits: int = parameter(
        16, "width of the angle, and fraction bits of `cfo`", low=10, high=22, precision=True
    )

    def check(self) -> None:
        super().check()
        require(
            self.link.pilot_period * self.size <= _LARGEST_PILOT_GRID,
            f"the pilots of {self.link} repeat only after {self.link.pilot_period} symbols: "
            f"give them a period of at most {_LARGEST_PILOT_GRID // self.size}",
        )
        _ = self.pilots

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
        """The final sample, counted from a window's first, that steps at the old frequency.

        It lies amid the prefix, so each frequency acts for half the time between two windows.
        """
        return -min(self.link.prefix // 2 + 1, self.link.prefix)

    @cached_property
    def pilots(self) -> PilotTables:
        sent = pilot_phasors(self.link, self.link.pilot_period)
        codes = np.rint(sent / sent[0] * 2**_PHASOR_POINT).T
        point = _PHASOR_POINT if np.any(codes.real * codes.imag) else 0
        phasors, which = np.unique(codes, axis=0, return_inverse=True)
        patterns = np.zeros(self.size, np.int64)
        patterns[list(self.link.continuous_pilots)] = which + 1
        phasors = np.rint(phasors / 2 ** (_PHASOR_POINT - point))
        return PilotTables(patterns, np.pad(phasors, ((1, 0), (0, 0))), point)

    @cached_property
    def mixer(self) -> MixerConfig:
        """An offset's code is also its frequency's. The tag marks the windows and their ends."""
        return MixerConfig(
            input_bits=self.input_bits,
            output_bits=SAMPLE_BITS,
            phase_bits=self.angle_bits + self.size_bits,
            table_bits=TABLE_BITS,
            fine_bits=0,
            multipliers={1: 4, 2: 2, 3: 2}.get(self.clocks_per_sample, 1),  # type: ignore[arg-type]
            tag_bits=2,
        )

    @cached_property
    def fft(self) -> FftConfig:
        """About unitary, so that it keeps what the faintest input holds."""
        shift = self.size_bits // 2
        return FftConfig(size=self.size, input_bits=SAMPLE_BITS, shift=shift)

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
        busy = folded.timing.clocks_per_sample + _SMOOTHER_CLOCKS
        return replace(folded, folded=busy <= self.link.symbol_length * self.clocks_per_sample)

    @property
    def turn_stages(self) -> int:
        """To take the sent phase off a pilot."""
        return COMPLEX_MULTIPLY_STAGES + 1 if self.pilots.point else 2

    @property
    def pilot_stages(self) -> int:
        """From a chosen bin to it and the same pilot of the symbol before."""
        return 2 + self.turn_stages + 1 + DELAY_LINE_STAGES

    @property
    def loop_clocks(self) -> int:
        """From a window's final sample to its estimate."""
        kernels = [self.fft, self.correlator, self.angle, *[self.mixer] * self.closed_loop]
        own = 1 + 2 + self.pilot_stages + _SMOOTHER_CLOCKS
        return own + sum(kernel.timing.latency for kernel in kernels)

    @property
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
        behind = self.angle.timing.clocks_per_sample + _SMOOTHER_CLOCKS
        latency = self.loop_clocks + max(self.size, behind)
        return Timing(clocks_per_sample=self.clocks_per_sample, burst_gap=latency, latency=latency)
