"""The config of `acquire`, which derives each stage's config from the link's preamble.

The stages are the detector, the timing search, DC, fine offset and level, and the burst output.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from ofdmsync_golden.config.core import Timing
from ofdmsync_golden.config.kernels.nco import NcoConfig
from ofdmsync_golden.config.ports import Field, Port, antenna_fields, complex_fields
from ofdmsync_golden.config.status import result_port
from ofdmsync_golden.config.sync.choices import MIN_SAMPLES, AcquireChoices
from ofdmsync_golden.config.sync.dc import SHORTEST_BLOCK, DcConfig
from ofdmsync_golden.config.sync.detector import DetectorConfig, detector_stages
from ofdmsync_golden.config.sync.diversity import (
    WEIGHT,
    false_alarm_rise,
    weighing_clocks,
)
from ofdmsync_golden.config.sync.fine_cfo import CFO_POINT, SNR_BITS, FineCfoConfig
from ofdmsync_golden.config.sync.level import LEVEL_FRACTION, LevelConfig
from ofdmsync_golden.config.sync.preamble_geometry import floor_power_of_two
from ofdmsync_golden.config.sync.speculation import SpeculationConfig
from ofdmsync_golden.config.sync.timing_search import Template, TimingSearchConfig, coarse_bits

SAMPLE_BITS = 48
_MIN_LANES, _MAX_LANES = 16, 256
OUTPUT_CLOCKS = 40
_DEEP_RING = 1 << 13


@dataclass(frozen=True, kw_only=True)
class AcquireConfig(AcquireChoices):
    """Finds bursts in a stream, and passes them on aligned, DC-free, levelled and derotated.

    The offset must lie within fft_size / (2 period) spacings, where the period is that of the
    preamble's repeated field: ±625 kHz on 802.11a; or else within `max_cfo`. Any level works, from
    codes of -8 to 7 up to clipping. Nothing survives `last`.
    """

    @cached_property
    def detector(self) -> DetectorConfig:
        window, antennas = self._geometry.window, self.receive_antennas
        # Two antennas keep the threshold of one, so that a dead one costs nothing.
        rise = false_alarm_rise(11, antennas) / false_alarm_rise(11, min(antennas, 2))
        derived = rise * self._geometry.threshold(11, window, least=0.25)
        return DetectorConfig(
            antennas=antennas,
            agreed_rise=math.sqrt(antennas) / rise,
            input_bits=self.input_bits,
            blocker_shift=max(self.link.fft_size.bit_length() - 3, 4),
            period=self.repetition.period,
            window=window,
            hold=max(self._min_hold, self._samples_for(self.search.single_sweep_clocks)),
            first_peak=max(self.reach_back - self.search.first_lag, 0),
            threshold=self.detect_threshold or derived,
        )

    @cached_property
    def search(self) -> TimingSearchConfig:
        """The timing search, on the fewest lanes that keep the pace."""
        search = self._narrowest_search
        while search.lanes < min(_MAX_LANES, *(template.taps for template in search.templates)):
            if self._samples_for(search.clocks) <= self._min_hold:
                break
            search = replace(search, lanes=2 * search.lanes)
        return search

    @cached_property
    def mean(self) -> DcConfig:
        """The DC estimate: from the repeated field, unless an offset can put a carrier near DC."""
        link, field, length = self.link, self.repetition, self._geometry.dc_window
        nearest = self._geometry.nearest_carrier - self.cfo_range / link.fft_size
        is_dc_free = length >= MIN_SAMPLES and nearest * length >= 3
        if self.dc == "slow" or (self.dc == "auto" and not is_dc_free):
            return self._slow_mean
        start = field.start + field.span - self._geometry.dc_margin - length - self.known.start
        return DcConfig(input_bits=self.input_bits, from_preamble=True, length=length, start=start)

    @cached_property
    def offset(self) -> FineCfoConfig:
        """The fine offset: between two copies of the known symbol, or in the repeated field."""
        field, known = self.repetition, self.known
        # At a low SNR, the coarse angle could not resolve the whole turns over a longer lag.
        max_periods = int(0.75 * math.sqrt(self._geometry.window))
        if known.repeats > 1 and known.lag <= max_periods * field.period:
            lag, turn, count = known.lag, 0.0, floor_power_of_two(self.link.fft_size)
            start = -(known.field.prefix // 16)
        else:
            periods = min(field.repeats // 2, max_periods)
            lag, turn = periods * field.period, periods * field.turn % 1
            count = floor_power_of_two(field.span - lag)
            spare = field.span - lag - count
            start = field.start + spare - min(spare, self.link.prefix // 8) - known.start
        return FineCfoConfig(
            fft_size=self.link.fft_size,
            period=field.period,
            coarse_bits=coarse_bits(self._aliases),
            start=start,
            lag=lag,
            count=count,
            turn=turn,
            # Several antennas work where each alone is weak.
            coherence=self.coherence_threshold * (1 if self.receive_antennas == 1 else 3 / 4),
            checks_dc=self.mean.from_preamble and count >= 64,
            dc_free_bits=self.mean.dc_free_bits,
            angle_bits=self.angle_bits,
        )

    @cached_property
    def level(self) -> LevelConfig:
        return LevelConfig(
            dc_free_bits=self.mean.dc_free_bits,
            count_bits=self.offset.count_bits,
            floor_bits=max(self.input_bits - 15, -1) + self.mean.fraction + LEVEL_FRACTION,
            output_bits=self.output_bits,
        )

    @cached_property
    def nco(self) -> NcoConfig:
        bits, phase_bits = self.output_bits, self.offset.phase_bits
        return NcoConfig(input_bits=bits, output_bits=bits, phase_bits=phase_bits, fine_bits=0)

    @property
    def prompt(self) -> bool:
        """Whether samples pass before it is known if the next burst starts among them."""
        return False

    @property
    def speculation(self) -> SpeculationConfig | None:
        """None if the estimates wait for the timing."""
        return None

    @property
    def reach_back(self) -> int:
        """The most samples before the known symbol that a stage reads."""
        return max(-self.mean.start, -self.offset.start, -self.search.template.start, self.advance)

    @property
    def lead(self) -> int:
        """The earliest start of a burst, in samples after its peak. It is never positive."""
        return min(self.search.first_lag - self.advance, 0)

    @property
    def earliest_cut(self) -> int:
        """The earliest end that a peak puts to the burst before it, in samples after the peak."""
        return self.detector.delay if self.prompt else self.lead

    @property
    def history(self) -> int:
        """Samples behind the output that a peak which is yet to be judged may need."""
        return self.earliest_cut - self.lead + self.reach_back

    @property
    def burst_spacing(self) -> int:
        """Bursts that start this many samples apart never stall the input."""
        return max(self.detector.spacing, self._samples_for(self.search.clocks) + 1)

    @property
    def long_search(self) -> bool:
        """Whether peaks can come closer than `burst_spacing`. One of them can then wait."""
        return self.burst_spacing > self.detector.spacing

    @property
    def ring_depth(self) -> int:
        """Samples in the ring buffer: enough that peaks `burst_spacing` apart never stall it."""
        detector = self.detector
        backlog = self.burst_spacing + 3 * (detector.hold + 1)
        needed = self.reach_back - self.lead + detector.delay + backlog + 64
        return 2 * floor_power_of_two(needed + self.slack)

    @property
    def shares_read_port(self) -> bool:
        """Whether `burst` pauses while a preamble is measured, which halves a deep memory."""
        has_time = self.burst_spacing >= 4 * self._samples_for(self._estimate_clocks)
        return has_time and self.ring_depth >= _DEEP_RING

    @property
    def resolved(self) -> dict[str, object]:
        return {
            "max_cfo": self.cfo_range,
            "dc": "preamble" if self.mean.from_preamble else "slow",
            "detect_threshold": self.detector.threshold,
            "match_threshold": self.search.threshold,
        }

    @property
    def inputs(self) -> tuple[Port, ...]:
        parts = antenna_fields(self.receive_antennas, *complex_fields(self.input_bits))
        return (Port("samples", parts, "`last` ends a recording"),)

    @cached_property
    def outputs(self) -> tuple[Port, ...]:
        level, search, antennas = self.level, self.search, self.receive_antennas
        snr = Field("snr_db", SNR_BITS, True, 1, "dB", "of the preamble, over the sampled band")
        of_each = (
            Field("level", level.bits, False, level.point, "full scale", "rms, without DC"),
            *complex_fields(self.mean.bits, prefix="dc_"),
            *[snr, WEIGHT] * (antennas > 1),
        )
        result = result_port(
            Field("sample", SAMPLE_BITS, False, 0, "sample", "the known symbol's first"),
            Field("cfo", self.offset.cfo_bits, True, CFO_POINT, "subcarrier spacing", "the total"),
            *antenna_fields(antennas, *of_each),
            Field("match", search.match_bits, False, search.match_bits - 1, "", "1 is perfect"),
            snr if antennas == 1 else replace(snr, doc="of the antennas combined"),
            doc="one word for each detection, and one with `last` that closes the recording",
        )
        parts = antenna_fields(antennas, *complex_fields(self.output_bits))
        return result, Port("burst", parts, "one burst for each detection")

    @property
    def timing(self) -> Timing:
        """The slowest recording ends on the sample that confirms a peak; the gap lets one wait."""
        drain = self.detector.stages + self._judge_clocks
        drain += self.detector.delay - self.lead + OUTPUT_CLOCKS
        gap = drain + self.long_search * self.search.clocks
        pace, period = self.clocks_per_sample, self.long_search * self.burst_spacing
        return Timing(clocks_per_sample=pace, burst_gap=gap, latency=drain, least_period=period)

    @property
    def _slow_mean(self) -> DcConfig:
        block = floor_power_of_two(max(self.link.fft_size, SHORTEST_BLOCK))
        return DcConfig(input_bits=self.input_bits, from_preamble=False, length=block)

    @property
    def _uses_copies(self) -> bool:
        """Whether the fine offset comes from copies of the known symbol, after the field."""
        field = self.repetition
        return self.known.start + self.offset.start >= field.start + field.span

    @cached_property
    def _narrowest_search(self) -> TimingSearchConfig:
        return self._search_for(self._template_and_ambiguity[0])

    def _search_for(self, template: Template) -> TimingSearchConfig:
        field, known = self.repetition, self.known
        first_path, extra_lags, filters = None, 0, self.receive_antennas * len(template.of_each)
        if self.first_path_db is not None:
            first_path = self._geometry.first_path(2 * self.timing_taps, self.first_path_db)
            first_path = replace(first_path, filters=filters)
            extra_lags = self._geometry.delay_spread // 4
        # The coherence of two copies of the known symbol is a further test, so this one is milder.
        uses_copies = self._uses_copies
        exponent = (7 if uses_copies else 10) + math.log(2 * self._aliases + 1)
        derived = self._geometry.threshold(exponent, template.taps, least=0.15)
        threshold = self.match_threshold or min(derived, 0.36) * false_alarm_rise(exponent, filters)
        uncertainty = self._geometry.timing_uncertainty
        return TimingSearchConfig(
            antennas=self.receive_antennas,
            template=template,
            lanes=_MIN_LANES,
            first_lag=known.start - self.nominal_peak - uncertainty * 7 // 8 - extra_lags,
            lags=2 * uncertainty + extra_lags,
            period=field.period,
            turn=field.turn,
            aliases=self._aliases,
            window=self._geometry.window,
            threshold=threshold,
            low_snr_threshold=threshold * (4 / 3 if uses_copies else 1),
            first_path=first_path,
        )

    @property
    def _estimate_clocks(self) -> int:
        offset = self.offset
        after_sums = max(offset.angle_clocks, self.level.clocks)
        weighing = weighing_clocks(self.receive_antennas)
        return self.mean.clocks + offset.sum_clocks + after_sums + weighing

    @property
    def _judge_clocks(self) -> int:
        """From a confirmed peak to its verdict."""
        return self.search.clocks + self._estimate_clocks

    def _samples_for(self, clocks: int) -> int:
        return -(-clocks // self.clocks_per_sample)

    @cached_property
    def _min_hold(self) -> int:
        """Samples to pass the peak's slope, to receive all that is read, and to estimate in."""
        search, offset = self._narrowest_search, self.offset
        stops = (offset.start + offset.lag + offset.count, *(t.stop for t in search.templates))
        last_read = max(stops) + search.first_lag + search.lags
        busy = self._samples_for(self._estimate_clocks)
        window = self._geometry.window
        return max(
            window * 3 // 4,
            last_read - window,
            search.lags,
            busy,
            2 * detector_stages(self.receive_antennas),
        )
