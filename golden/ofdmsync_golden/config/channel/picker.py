"""The first stage of a channel estimator: the least-squares estimates at a block's pilots."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil, sqrt
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints
from ofdmsync_golden.config.channel.filter import (
    bank_field,
    coefficient_point,
    quantised,
    stage_port,
)
from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.parts.schedule import Schedule, Step, Take
from ofdmsync_golden.config.ports import Field, Port, complex_fields
from ofdmsync_golden.config.status import result_port

NOISE = Field(
    "noise",
    24,
    signed=False,
    point=20,
    unit="mean power of a carrier",
    doc="the noise variance on a carrier, which is 1/SNR",
)

GUARD_BITS = 2
"""Left free above a block's largest pilot, for the estimates between pilots."""

_BANK_MARGIN_DB = 0.25
"""A bank serves SNRs up to this far above its own."""


class PilotLookup(NamedTuple):
    """A pilot grid with each distinct value and each distinct symbol stored once.

    The code at a pilot is `codes[kinds[rows[symbol], bin]]`; kind 0 is no pilot.
    """

    rows: Ints
    kinds: Ints
    codes: Complex

    @classmethod
    def of(cls, pilots: Complex, codes: Complex) -> "PilotLookup":
        """From a code for each of `pilots` [symbol, FFT bin] that is not zero."""
        values, indices = np.unique(codes, return_inverse=True)
        grid = np.zeros(pilots.shape, np.int64)
        grid[pilots != 0] = indices + 1
        kinds, rows = np.unique(grid, axis=0, return_inverse=True)
        return cls(rows.ravel(), kinds, np.append(0, values))


@dataclass(frozen=True, kw_only=True, eq=False)
class PickerConfig(CoreConfig):
    """Blocks of whole symbols in, a frame of received / pilot out. The noise survives `last`."""

    pilots: Complex
    """As [symbol, FFT bin], with zero where there is none."""
    banks_db: tuple[float, ...]
    """The SNR of each bank, ascending."""
    snr_db: float
    """Assumed until a setting comes."""
    input_bits: int = 16
    word_bits: int = 18
    coefficient_bits: int = 18
    min_coherence: int = 0
    """A block is SILENT if its pilots' polarity correlation is less than this; 0: no test."""

    @property
    def count(self) -> int:
        """Pilots in a block."""
        return int(np.count_nonzero(self.pilots))

    @cached_property
    def _reciprocals(self) -> Complex:
        return np.asarray(1 / self.pilots[self.pilots != 0])

    @cached_property
    def point(self) -> int:
        """The binary point of the reciprocals."""
        return coefficient_point(self.coefficient_bits, self._reciprocals)

    @property
    def shift(self) -> int:
        """Bits rounded off a carrier times a reciprocal, to give a word."""
        return self.input_bits - 1 + self.point - (self.word_bits - 2)

    @cached_property
    def tables(self) -> PilotLookup:
        """The codes of 1 / pilot, so that no divider is needed."""
        return PilotLookup.of(self.pilots, quantised(self._reciprocals, self.point))

    @property
    def thresholds(self) -> Ints:
        """The bank is the number of these that exceed the noise: the first at or above the SNR."""
        return NOISE.code(10 ** (-(np.array(self.banks_db[:-1]) + _BANK_MARGIN_DB) / 10))

    @property
    def min_diagonal(self) -> int:
        """The same limit on |i| + |q|: with those on |i| and |q|, an octagon for the circle."""
        return ceil(sqrt(2) * self.min_coherence)

    @property
    def default_noise(self) -> int:
        return int(NOISE.code(10 ** (-self.snr_db / 10)))

    @cached_property
    def inputs(self) -> tuple[Port, ...]:
        symbols, size = self.pilots.shape
        block = f"blocks of {symbols} symbols, each of {size} bins in FFT order; then `last`"
        return (
            Port("carriers", complex_fields(self.input_bits), block, takes_settings=True),
            Port("settings", (NOISE,), "applies from the block that holds `update`"),
        )

    @cached_property
    def outputs(self) -> tuple[Port, ...]:
        banks = len(self.banks_db)
        doc = "how far the ratios may be shifted left"
        shift = Field("shift", self.word_bits.bit_length(), signed=False, doc=doc)
        return stage_port("ratios", self.word_bits, banks), result_port(bank_field(banks), shift)

    @property
    def schedule(self) -> Schedule:
        close = Step("close", drain=5 if self.min_coherence else 2)
        return Schedule(Take("take", self.pilots.shape, drain=16, pad=True), close)

    @property
    def timing(self) -> Timing:
        """For whole blocks. A short one takes a further clock for each missing word."""
        busy = self.schedule.clocks - self.pilots.size
        return Timing(burst_gap=busy, latency=busy + 2)
