"""How many clocks the stages of `stream-rx` take together: upper bounds."""

from dataclasses import dataclass
from math import ceil

from ofdmsync_golden.config.cfo.prefix import CfoPrefixConfig
from ofdmsync_golden.config.core import Timing
from ofdmsync_golden.config.stream.controller import ControllerConfig
from ofdmsync_golden.config.stream.equalise import StreamEqualiseConfig
from ofdmsync_golden.config.stream.format import LOOP_DELAY, StreamFormat
from ofdmsync_golden.config.stream.interpolate import InterpolateConfig
from ofdmsync_golden.config.stream.profile import ProfileConfig
from ofdmsync_golden.config.stream.resample import ResampleConfig
from ofdmsync_golden.config.stream.search import SearchConfig
from ofdmsync_golden.config.stream.smooth import SmoothConfig
from ofdmsync_golden.config.stream.track import StreamTrackConfig
from ofdmsync_golden.config.stream.transform import StreamTransformConfig

_HANDOVERS = 24
"""Clocks for the buffers between the stages, all together."""


@dataclass(frozen=True)
class StreamPace:
    format: StreamFormat
    resample: ResampleConfig
    prefix: CfoPrefixConfig
    transform: StreamTransformConfig
    search: SearchConfig
    track: StreamTrackConfig
    interpolate: InterpolateConfig
    profile: ProfileConfig
    smooth: SmoothConfig
    equalise: StreamEqualiseConfig
    controller: ControllerConfig

    @property
    def _requesting(self) -> int:
        """From one request to the next, if the samples are there."""
        pace = max(self.resample.rounds, self.transform.nco.timing.clocks_per_sample)
        longest = self.format.size + max(self.format.link.prefixes)
        return pace * longest + self.resample.filter_stages + self.controller.timing.latency

    @property
    def _to_comb(self) -> int:
        """From a window's final sample to the final word of its comb."""
        tracking = self.track.symbol_clocks - self.format.size
        return self.transform.symbol_clocks + tracking + self.interpolate.estimating_clocks

    @property
    def _equalising(self) -> int:
        """From the final word of a comb to the final carrier."""
        dividing = self.equalise.schedule.clocks - self.smooth.comb_size
        return max(self.smooth.timing.latency + self.equalise.timing.latency, dividing)

    @property
    def least_clocks(self) -> int:
        """For each sample, so that no stage and no loop falls behind."""
        format, interpolate = self.format, self.interpolate
        searching = self.transform.symbol_clocks + self.search.symbol_clocks - format.size
        reporting = max(searching, self._to_comb + self.profile.timing.latency) + _HANDOVERS
        blocks = self.prefix.symbols
        symbol_clocks = max(
            self._requesting,
            self.search.symbol_clocks,
            self.track.symbol_clocks,
            format.width + interpolate.estimating_clocks + self.smooth.timing.latency,
            self.smooth.comb_size + self._equalising,
            self.profile.schedule.clocks,
            (self._requesting + reporting) / LOOP_DELAY,
            # The controller waits for a block from one symbol after its end, and then catches up.
            (self.prefix.schedule.clocks + (blocks - 1) * self._requesting) / blocks,
        )
        # While the controller waits, samples pile up in the resampler.
        length, slack = format.link.symbol_length, self.resample.slack
        for_block = self.prefix.schedule.clocks / (length + slack)
        for_reports = reporting / ((LOOP_DELAY - 1) * length + slack)
        return ceil(max((symbol_clocks + _HANDOVERS) / length, for_block, for_reports))

    def timing(self, clocks_per_sample: int) -> Timing:
        latency = self._to_comb + self._equalising + self.resample.filter_stages + _HANDOVERS
        closing = self.resample.timing.burst_gap + max(self.prefix.timing.latency, latency)
        return Timing(clocks_per_sample=clocks_per_sample, burst_gap=closing, latency=latency)
