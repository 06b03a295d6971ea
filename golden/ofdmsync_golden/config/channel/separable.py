"""channel-wiener and channel-fft: least squares at the pilots, then Wiener filters.

The stages are a pilot picker, a filter along time, and a smoother along frequency.
"""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from ofdmsync_golden.config.channel.filter import FilterConfig, Lanes, bank_field
from ofdmsync_golden.config.channel.passes import (
    FilterLayout,
    band_passes,
    kronecker_passes,
    rank_passes,
    time_passes,
)
from ofdmsync_golden.config.channel.picker import PickerConfig
from ofdmsync_golden.config.channel.transform import TransformConfig
from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.noise_test import false_alarm_parameter
from ofdmsync_golden.config.parts.schedule import Schedule, Step
from ofdmsync_golden.config.ports import Port, complex_fields
from ofdmsync_golden.config.status import result_port
from ofdmsync_golden.design.channel_filters import Carriers
from ofdmsync_golden.design.pilot_coherence import coherence_threshold
from ofdmsync_golden.design.wiener import comb_step, wiener_along_time
from ofdmsync_golden.link.pilot_block import PilotBlock
from ofdmsync_golden.link.pilots import pilot_bins, signed_carriers
from ofdmsync_golden.parameters import parameter, require, tunable

INPUT_QUEUE = 16
"""Words that wait at the input while a block is closed or a setting is taken."""

_MAX_BANKS = 32
_LINK_CLOCKS = 3
"""From a stage's final step to the next stage's first."""


@dataclass(frozen=True, kw_only=True)
class ChannelCoreConfig(PilotBlock, CoreConfig):
    """What the two cores share."""

    banks_db: tuple[float, ...] = parameter(
        (5, 10, 15, 20, 25, 30, 35, 40), "the SNR of each bank, ascending", low=-10, high=50
    )
    snr_db: float = parameter(20.0, "the SNR assumed until a setting comes", low=-10, high=60)
    false_alarm: float = false_alarm_parameter("the share of noise blocks that may pass as signal")
    input_bits: int = tunable(16, "bits of each part of a bin", low=8, high=18)
    word_bits: int = tunable(18, "bits of an estimate's parts", low=10, high=24)
    coefficient_bits: int = tunable(18, "bits of a weight's parts", low=8, high=24)

    def check(self) -> None:
        super().check()
        require(
            1 <= len(self.banks_db) <= _MAX_BANKS
            and all(a < b for a, b in pairwise(self.banks_db)),
            f"banks_db is {list(self.banks_db)!r:.60}: give 1 to {_MAX_BANKS} SNRs, ascending",
        )
        _ = self.picker.point, self.stages

    @property
    def _bits(self) -> dict[str, Any]:
        return {"word_bits": self.word_bits, "coefficient_bits": self.coefficient_bits}

    @property
    def _noises(self) -> list[float]:
        return [10 ** (-snr_db / 10) for snr_db in self.banks_db]

    @property
    def _residual_noises(self) -> list[float]:
        """The error variance of the time filter, which is the smoother's noise, in each bank."""
        return [wiener_along_time(self.pilots, self.channel, noise).error for noise in self._noises]

    @cached_property
    def picker(self) -> PickerConfig:
        return PickerConfig(
            pilots=self.pilots,
            banks_db=self.banks_db,
            snr_db=self.snr_db,
            input_bits=self.input_bits,
            min_coherence=coherence_threshold(self.pilots, self.channel, self.false_alarm),
            **self._bits,
        )

    @cached_property
    def time_filter(self) -> FilterConfig | None:
        """The Wiener filter along time. A block of one symbol has none."""
        if self.symbols == 1:
            return None
        places, passes = time_passes(self.pilots, self.channel, self._noises)
        return FilterConfig(places=places, passes=passes, banks=len(self.banks_db), **self._bits)

    @property
    @abstractmethod
    def smoother(self) -> FilterConfig:
        """From one symbol's pilot carriers to all of its bins."""

    @property
    def stages(self) -> list[FilterConfig]:
        return [stage for stage in (self.time_filter, self.smoother) if stage]

    @property
    def inputs(self) -> tuple[Port, ...]:
        return self.picker.inputs

    @cached_property
    def outputs(self) -> tuple[Port, ...]:
        parts = complex_fields(self.word_bits, self.word_bits - 2)
        doc = "the gain from a sent value to each word of the block; then `last`"
        return Port("channel", parts, doc), result_port(bank_field(len(self.banks_db)))

    @property
    def levelling(self) -> Schedule:
        """The schedule that normalises a block's pilots, so that no input level costs precision."""
        return Schedule(Step("result", drain=2), Step("scale", self.picker.count, drain=3))

    @property
    def delivery(self) -> Schedule:
        """The schedule that undoes that shift on the estimates, and sends them."""
        deliver = Step("deliver", self.pilots.shape, drain=4)
        return Schedule(Step("result", drain=2), deliver, Step("report", drain=2))

    @property
    def block_clocks(self) -> int:
        """The most clocks that the filters spend on a block. Its pilots are queued meanwhile."""
        symbol = self.smoother.schedule.clocks
        if not self.time_filter:
            return symbol
        # The smoother loads a frame as fast as the time filter makes it.
        loading = len(self.smoother.places)
        return self.time_filter.schedule.clocks + self.symbols * (symbol - loading)

    @property
    def timing(self) -> Timing:
        """For whole blocks, which may follow each other with no gap."""
        words, closing = self.pilots.size, self.picker.timing.latency
        busiest = max(self.block_clocks + _LINK_CLOCKS, words + 2 * closing)
        scaling = self.levelling.clocks - self.picker.count + self.delivery.clocks - words
        latency = closing + scaling + self.block_clocks + len(self.stages) * _LINK_CLOCKS
        return Timing(clocks_per_sample=-(-busiest // words), latency=latency)


@dataclass(frozen=True, kw_only=True)
class ChannelWienerConfig(ChannelCoreConfig):
    """Separable MMSE channel estimation: a Wiener filter along time, then one along frequency.

    Each block [symbols, FFT bin] is estimated on its own, and only the noise setting survives
    `last`. It holds within the design's delay profile and Doppler shift. Inactive bins give zero.
    With `form="2d"`, it is the one Wiener filter over all the block's pilots.
    """

    form: Literal["separable", "2d"] = parameter(
        "separable", "2d: the exact 2-D filter, for pilots on a rectangular grid"
    )
    rank: int | None = tunable(
        None, "the most modes kept along frequency; none: all that count", low=1
    )
    band: int | None = parameter(
        None, "use only this many pilot carriers around each bin; none: all", low=1, high=128
    )
    lanes: Lanes = parameter(1, "complex products a clock along frequency")  # noqa: RUF009, RUF100

    def check(self) -> None:
        require(not (self.rank and self.band), "rank and band are two forms: set only one")
        require(not (self.band and self.form == "2d"), "band is separable: leave it out of form=2d")
        super().check()

    @property
    def resolved(self) -> dict[str, object]:
        has_modes = not (self.band or isinstance(self.smoother, TransformConfig))
        return {"rank": self.smoother.passes[-1].terms} if has_modes else {}

    @property
    def _carriers(self) -> Carriers:
        size = self.link.fft_size
        all_carriers = signed_carriers(np.arange(size), size)
        active = np.isin(all_carriers, self.link.carriers)
        return Carriers(size, all_carriers[pilot_bins(self.pilots)], all_carriers, active)

    @cached_property
    def _layouts_2d(self) -> tuple[FilterLayout, FilterLayout]:
        return kronecker_passes(self.pilots, self._carriers, self.channel, self._noises, self.rank)

    @cached_property
    def time_filter(self) -> FilterConfig | None:
        """In the 2-D form, it gives each symbol's modes along frequency, not its pilot carriers."""
        if self.form != "2d":
            return super().time_filter
        places, passes = self._layouts_2d[0]
        return FilterConfig(places=places, passes=passes, banks=len(self.banks_db), **self._bits)

    @cached_property
    def smoother(self) -> FilterConfig:
        carriers = self._carriers
        if self.form == "2d":
            places, passes = self._layouts_2d[1]
        elif self.band:
            places, passes = band_passes(carriers, self.channel, self._residual_noises, self.band)
        else:
            places, passes = rank_passes(carriers, self.channel, self._residual_noises, self.rank)
        banks = len(self.banks_db)
        return FilterConfig(
            places=places, passes=passes, banks=banks, lanes=self.lanes, **self._bits
        )


@dataclass(frozen=True, kw_only=True)
class ChannelFftConfig(ChannelCoreConfig):
    """FFT-based MMSE channel estimation: a Wiener filter along time, then a weight on each tap.

    The pilot carriers must be an even comb over the whole band. Each block [symbols, FFT bin] is
    estimated alone, and only the noise setting survives `last`. Taps outside the profile are lost.
    """

    @cached_property
    def smoother(self) -> TransformConfig:
        size, bins = self.link.fft_size, pilot_bins(self.pilots)
        spacing = comb_step(bins, size)
        comb = np.arange(bins[0] % spacing, size, spacing)
        require(
            np.array_equal(bins, comb) and size % spacing == 0,
            f"the pilots of {self.link} are not an even comb over all {size} bins, as with guard "
            "bands, and there channel-fft has an error floor: use channel-wiener",
        )
        return TransformConfig.design(bins, size, self.channel, self._residual_noises, **self._bits)
