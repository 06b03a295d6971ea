"""Parameters and steps of `cpe-joint`: common phase errors (CPE) without a known channel.

With R the continuous pilots as [symbol, carrier] and W the Wiener filter along time, it repeats
u = exp(j·angle((W ∘ R·Rᴴ)·u)) from u = 1. The time filter sees the pilots with u removed, and u is
put back before the frequency filter. A block is noise alone unless neighbouring symbols' pilots are
alike: unless the magnitudes next to the diagonal of R·Rᴴ reach a share of its trace. Each
is taken as its larger part plus a quarter of its smaller.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, log2
from typing import Literal

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.channel.filter import FilterConfig
from ofdmsync_golden.config.channel.separable import ChannelWienerConfig
from ofdmsync_golden.config.channel.transform import TransformConfig
from ofdmsync_golden.config.core import Timing
from ofdmsync_golden.config.kernels.cordic import CordicVectorConfig
from ofdmsync_golden.config.parts.schedule import Loop, Schedule, Step
from ofdmsync_golden.config.parts.stages import folded_clocks
from ofdmsync_golden.config.phase_noise.derotator import DerotatorConfig
from ofdmsync_golden.config.ports import Port, angle_field
from ofdmsync_golden.design.common_phase import (
    continuous_pilots,
    persistence_threshold,
    smoothness_weights,
)
from ofdmsync_golden.design.noise_threshold import threshold_factor
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.link.dttb_spectrum import CONTINUOUS_LINK
from ofdmsync_golden.link.fading import MAX_TAPS
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.pilots import pilot_bins
from ofdmsync_golden.parameters import parameter, require, tunable

MOST_SYMBOLS = 64
RESTORING_MULTIPLIERS = 1
"""The time filter spends several clocks on a word, so one multiplier keeps up with it."""

_WEAK_SIGNAL = 2 / 3
"""The signal's share of the pilots' energy at 3 dB SNR."""
_HANDOVER_CLOCKS = 32
"""Latency of all the queues between the pilot picker and the output."""


@dataclass(frozen=True, kw_only=True)
class CpeJointConfig(ChannelWienerConfig):
    """`cpe-joint`: each symbol's common phase, and a Wiener channel estimate that allows for it.

    A burst is a block of `symbols` × N bins. `phase` is in turns, and `channel` is the channel
    times exp(j2π·phase). Only the noise setting survives `last`. It holds within the design's delay
    profile and Doppler shift, for common phases of up to about 0.3 rad rms.
    """

    link: Link = parameter(CONTINUOUS_LINK, "the carriers and their pilots")
    symbols: int = parameter(20, "symbols in a block", low=2, high=MOST_SYMBOLS)
    profile: Literal["exponential", "uniform", "typical-urban"] = parameter(
        "uniform", "the delay profile that the filters assume"
    )
    taps: int = parameter(64, "taps of an exponential or uniform profile", low=1, high=MAX_TAPS)
    doppler: float = parameter(0.05, "the Doppler shift times the symbol period", low=0, high=0.5)
    steps: int = tunable(64, "of the iteration for the phases", low=1, high=1000)
    phasor_bits: int = tunable(13, "bits of the angle in a rotation", low=6, high=15)
    form: Literal["fft", "matrix"] = parameter(  # type: ignore[assignment]
        "fft", "along frequency: two FFTs, or a matrix by `rank` or `band`, for guard bands"
    )

    def check(self) -> None:
        require(
            self.form == "matrix" or not (self.rank or self.band),
            "rank and band belong to the matrix form: set form=matrix too",
        )
        super().check()
        _ = self.continuous

    @cached_property
    def smoother(self) -> FilterConfig:
        if self.form == "matrix":
            return super().smoother
        design = pilot_bins(self.pilots), self.link.fft_size, self.channel, self._residual_noises
        try:
            return TransformConfig.design(*design, lanes=self.lanes, **self._bits)
        except InputError as error:
            raise InputError(str(error).replace("channel-wiener", "form=matrix")) from None

    @cached_property
    def continuous(self) -> Ints:
        """Where the continuous pilots lie among the block's pilots, as [symbol, carrier]."""
        among = continuous_pilots(self.pilots)[self.pilots != 0]
        return np.flatnonzero(among).reshape(self.symbols, -1)

    @cached_property
    def pilot_symbols(self) -> Ints:
        """The symbol of each of the block's pilots."""
        return np.nonzero(self.pilots)[0]

    @property
    def weight_point(self) -> int:
        return self.coefficient_bits - 1

    @cached_property
    def weights(self) -> Ints:
        """Codes of the Wiener filter along time, as [bank, symbol, symbol]."""
        banks = np.array([smoothness_weights(self.pilots, self.channel, v) for v in self._noises])
        one = 1 << self.weight_point
        return np.minimum(np.rint(banks * one), one - 1).astype(np.int64)

    @property
    def gram_bits(self) -> int:
        """Width of an exact entry of R·Rᴴ, the correlation between two symbols' pilots."""
        return 2 * self.word_bits + self.continuous.shape[1].bit_length()

    @cached_property
    def least_persistence(self) -> tuple[int, int] | None:
        """That share of the trace as (factor, shift); None if 3 dB SNR would not reach it."""
        threshold = persistence_threshold(self.symbols, self.continuous.shape[1], self.false_alarm)
        clean = abs(self.channel.correlation[1]) * (self.symbols - 1) / self.symbols
        return threshold_factor(threshold) if 0 < threshold < _WEAK_SIGNAL * clean else None

    @cached_property
    def rotor(self) -> DerotatorConfig:
        return DerotatorConfig(bits=self.phasor_bits + 3, table_bits=self.phasor_bits)

    @cached_property
    def cordic(self) -> CordicVectorConfig:
        """The CORDIC for each row of (W ∘ R·Rᴴ)·u, with room for the largest such sum."""
        growth = max(abs(self.weights).sum(axis=-1).max() / 2**self.weight_point, 1)
        return CordicVectorConfig(
            input_bits=self.word_bits + ceil(log2(growth)),
            output_bits=6,
            angle_bits=self.rotor.bits,
            guard_bits=6,
            folded=True,
        )

    @cached_property
    def outputs(self) -> tuple[Port, ...]:
        phase = angle_field(self.rotor.bits, "phase", "less what the channel's fading explains")
        doc = "the common phase of each symbol of the block; then `last`"
        return *super().outputs, Port("phase", (phase,), doc)

    @property
    def solving(self) -> Schedule:
        """The steps from a block's pilots to its phases, and to the pilots with those removed."""
        symbols, carriers = self.continuous.shape
        count, cordic = self.picker.count, self.cordic.timing
        wait = cordic.latency + (symbols - 1) * max(cordic.clocks_per_sample - symbols, 0)
        return Schedule(
            Step("load", count, drain=2),
            Step("gather", (symbols, carriers), drain=14),
            Step("correlate", (symbols, symbols, carriers), drain=10),
            Step("weight", (symbols, symbols), drain=9),
            *([Step("verdict", drain=7)] if self.least_persistence else []),
            Loop("iterate", self.steps, Step("update", (symbols, symbols), drain=18, wait=wait)),
            Step("emit", symbols, drain=4),
            Step("derotate", count, drain=16),
        )

    @property
    def restoring(self) -> Schedule:
        """The steps that rotate the time filter's output by the phases again."""
        frames = self.symbols, len(self.smoother.places)
        pace = folded_clocks(RESTORING_MULTIPLIERS)
        return Schedule(
            Step("phases", self.symbols, drain=2), Step("rotate", frames, pace=pace, drain=16)
        )

    @property
    def _filter_clocks(self) -> int:
        """Clocks from the phases to the smoother's final word. A frame is queued ahead of it."""
        assert self.time_filter
        emit, derotate = self.solving.steps[-2:]
        (along_time,), rotate = self.time_filter.pass_steps, self.restoring.steps[-1]
        assert isinstance(rotate, Step)
        frames = max(step.clocks - step.drain for step in (along_time, rotate))
        frame, symbol = frames // self.symbols, self.smoother.schedule.clocks
        filling = self.time_filter.load_step.drain + along_time.drain + rotate.drain + frame
        symbols = (self.symbols - 1) * max(frame, symbol) + symbol - len(self.smoother.places)
        return emit.clocks + derotate.clocks + filling + symbols + _HANDOVER_CLOCKS

    @property
    def block_clocks(self) -> int:
        """One block's phases are found while the block before is filtered."""
        return max(self.solving.clocks, self._filter_clocks) + self.picker.timing.latency

    @property
    def timing(self) -> Timing:
        """For whole blocks, which may follow each other with no gap."""
        solve_clocks = sum(step.clocks for step in self.solving.steps[:-2])
        latency = self.picker.timing.latency + solve_clocks + self._filter_clocks + _HANDOVER_CLOCKS
        return replace(super().timing, latency=latency)
