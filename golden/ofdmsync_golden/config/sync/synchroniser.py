"""The config of the receivers' first stage: `acquire`, with what a receiver needs of it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

from ofdmsync_golden.config.sync.acquire import OUTPUT_CLOCKS, AcquireConfig
from ofdmsync_golden.config.sync.dc import MEMORY_BITS, DcConfig
from ofdmsync_golden.config.sync.detector import DetectorConfig
from ofdmsync_golden.config.sync.diversity import false_alarm_rise
from ofdmsync_golden.config.sync.fine_cfo import FineCfoConfig
from ofdmsync_golden.config.sync.leak_free_dc import LeakFreeDcConfig
from ofdmsync_golden.config.sync.preamble_geometry import floor_power_of_two
from ofdmsync_golden.config.sync.speculation import CHECK_CLOCKS, SpeculationConfig
from ofdmsync_golden.config.sync.timing_search import TimingSearchConfig
from ofdmsync_golden.parameters import parameter, require

_SHORTEST_WINDOW = 16
_MAX_MATCH = 0.3
_FEWEST_HALVED_TAPS, _MAX_HALVED_AMBIGUITY = 256, 0.4
_CHANCE_DEVIATIONS = 2.7
_MAX_DATA_CORRELATION = 0.52
"""About here the detector takes data for a repeated field, and drops the peak before them."""
_FEWEST_CARRIERS = 32


@dataclass(frozen=True, kw_only=True)
class SynchroniserConfig(AcquireConfig):
    """It has the ports, the model and the component of `acquire`, and differs from it in this:

    - No estimate reads the first quarter of the repeated field, where an AGC may step.
    - The transmitter's carrier leak is not taken for DC.
    - With `prompt`, samples wait only while a confirmed peak is judged. A burst ends just before
      the sample that confirms the next, which is replayed from its own start, so the two overlap.
      DC, offset and level are estimated while the timing is still being searched.
    - With a `holdoff`, a burst's own later training fields do not cut it. They can match the known
      symbol, but lack its second copy, and so seem to have a low SNR.
    """

    prompt: bool = parameter(False, "pass samples on at once, so that bursts may overlap")
    search_pace: int = parameter(0, "clocks a sample that the search may count on, if more", low=0)
    dc_memory_bits: int = parameter(MEMORY_BITS, "log2 of the blocks in the slow mean of the DC")
    holdoff: int = parameter(0, "samples after a peak in which a weak burst does not count", low=0)

    def check(self) -> None:
        super().check()
        require(
            not self.prompt or (self._uses_copies and self.mean.from_preamble),
            f"prompt needs short periods and then two copies of the known symbol, which {self.link}"
            " must have, with max_cfo=none: set prompt=false",
        )
        require(
            not self.prompt or not self._aliases,
            "prompt estimates before the search has told offsets apart: set max_cfo=none",
        )

    @cached_property
    def refusal(self) -> str | None:
        """The limits come from a sweep over random links, at 25 dB with a strong echo."""
        link, field, geometry = self.link, self.repetition, self._geometry
        if super().refusal:
            return super().refusal
        if link.prefix >= max(link.fft_size, 4 * field.period):
            return (
                f"the prefix of {link} is as long as its FFT, and echoes of several periods blur "
                f"the end of its repeated field: shorten the prefix to under {link.fft_size}"
            )
        by_chance = _CHANCE_DEVIATIONS / math.sqrt(geometry.independent(geometry.window))
        if by_chance > _MAX_DATA_CORRELATION:
            return (
                f"the repeated field of {link} is so short that data repeat as well by chance, "
                "and would cut bursts: lengthen that field, or use more carriers"
            )
        repeating = geometry.prefix_correlation + geometry.pilot_correlation
        # A known symbol between the field and the data gives the field a clear end.
        adjoins = link.preamble_length - field.start - field.span < geometry.window // 2
        if adjoins and repeating + by_chance > _MAX_DATA_CORRELATION:
            return (
                f"{repeating:.0%} of the power in the data symbols of {link} repeats after "
                f"{field.period} samples, as the preamble does, so bursts would be lost "
                "or cut: use fewer pilots, or begin the preamble with a symbol on even carriers"
            )
        if self._aliases and len(self.known.field.loaded) < _FEWEST_CARRIERS:
            return (
                f"the known symbol of {link} has under {_FEWEST_CARRIERS} carriers, too few to "
                "tell large offsets apart: set max_cfo=none, or use more carriers"
            )
        return None

    @cached_property
    def detector(self) -> DetectorConfig:
        """A prompt one confirms a peak as soon as all that the search reads has come."""
        detector, search = replace(super().detector, holdoff=self.holdoff), self.search
        if not self.prompt:
            return detector
        last_read = max(each.stop for each in search.templates) + search.first_lag + search.lags
        hold = max(last_read - detector.window, detector.window // 3, 2 * detector.stages)
        replay_clocks = detector.window + hold - self.lead + OUTPUT_CLOCKS
        spacing = max(
            detector.window * 3 // 4,  # the rest of the peak's slope
            self._samples_for(self._judge_clocks),
            -(-replay_clocks // (self.clocks_per_sample - 1)),
        )
        return replace(detector, hold=hold, rest=max(spacing - hold, 0))

    @cached_property
    def search(self) -> TimingSearchConfig:
        """That of `acquire`, or a faster one if only that keeps up with bursts back to back."""
        if self.prompt:
            return self._prompt_search()
        plain, shortest_burst = super().search, self.link.preamble_length + self.link.symbol_length
        searches = chain([plain], self._faster_searches(plain))
        clocks = (shortest_burst - 1) * max(self.clocks_per_sample, self.search_pace)
        in_time = (each for each in searches if each.clocks <= clocks)
        search = next(in_time, plain)
        # A short template matches poorly under a strong echo, and a high SNR is proof enough.
        most = _MAX_MATCH * false_alarm_rise(7, search.filters)
        return replace(search, threshold=self.match_threshold or min(search.threshold, most))

    @cached_property
    def mean(self) -> DcConfig:
        """From the settled field if that can cancel the leak; else the slow mean, which does."""
        plain, field = super().mean, self.repetition
        margin = self._geometry.dc_margin
        length = floor_power_of_two(max(field.span - self._settling - margin - field.period, 1))
        cancels = length >= _SHORTEST_WINDOW and length % field.period == 0 and not field.turn
        if not (plain.from_preamble and cancels):
            return plain if self.dc == "preamble" else self._slow_mean
        start = field.start + field.span - margin - field.period - length - self.known.start
        return LeakFreeDcConfig(
            input_bits=self.input_bits,
            from_preamble=True,
            length=length,
            start=start,
            period=field.period,
        )

    @cached_property
    def offset(self) -> FineCfoConfig:
        """If its window begins before the gain has settled, it is shortened."""
        plain, field = super().offset, self.repetition
        if self.prompt:
            # At 1 dB one burst in eight has a coherence under 1/2. `speculation` adds a test.
            plain = replace(plain, coherence=plain.coherence * 3 / 4)
        settled = field.start + self._settling - self.known.start
        room = field.span - self._settling - plain.lag
        # A step within the known symbol spoils the channel estimate, whatever is done here.
        if plain.start >= settled or settled > 0 or room < _SHORTEST_WINDOW:
            return plain
        count = floor_power_of_two(room)
        # Timing may be on an echo, so the window ends early.
        margin = max(self.link.prefix // 8, self.link.prefix - self.link.fft_size // 2)
        start = settled + max(room - count - margin, 0)
        return replace(plain, start=start, count=count, checks_dc=plain.checks_dc and count >= 64)

    @cached_property
    def speculation(self) -> SpeculationConfig | None:
        """The guess is early, since the guard leaves the windows room on that side only."""
        if not self.prompt:
            return None
        fine, guard = self.offset, self.known.field.prefix
        settled = self.repetition.start + self._settling - self.known.start
        room = min(guard + 2 * fine.start, self.mean.start - settled)
        latest = self.detector.delay - (fine.start + fine.lag + fine.count)
        guess = min(self.known.start - self.nominal_peak - room * 7 // 16, latest)
        tolerated = range(guess + fine.start, guess + room + 1)
        return SpeculationConfig(
            guess=guess, tolerated=tolerated, latest=latest, drops_early=not self.holdoff
        )

    @property
    def ring_depth(self) -> int:
        if not self.prompt:
            return super().ring_depth
        replayed = self.detector.delay - self.lead
        needed = max(self.history, replayed + self.slack) + 2 * self.burst_spacing + 64
        return 2 * floor_power_of_two(needed)

    def _prompt_search(self) -> TimingSearchConfig:
        """Its template starts in the guard, so that it ends early."""
        search = self._narrowest_search
        lanes = min(floor_power_of_two(search.lags), *(each.taps for each in search.templates))
        return replace(
            search,
            template=self._geometry.template(-self.known.field.prefix, search.taps),
            lanes=lanes,
            # In 250 ns of delay spread, the strongest path has no more than this.
            threshold=self.match_threshold or search.threshold * 3 / 4,
            chained=lanes == search.lags and not search.first_path,
            # The guard in the template also matches the end of a single symbol, as 802.11n sends.
            low_snr_threshold=search.low_snr_threshold * 13 / 12,
        )

    def _faster_searches(self, plain: TimingSearchConfig) -> Iterator[TimingSearchConfig]:
        """On the same lanes: with a few lags less, so that passes chain; or with half the taps."""
        excess = plain.lags - plain.lanes
        if 0 <= excess <= plain.lanes // 16 and all(t.rotations == 1 for t in plain.templates):
            first_lag = plain.first_lag + excess // 2
            yield replace(plain, first_lag=first_lag, lags=plain.lanes, chained=True)
        if plain.taps // 2 >= max(_FEWEST_HALVED_TAPS, plain.lanes):
            template, ambiguity = self._geometry.search_template(plain.taps // 2, self._aliases)
            if template.stop <= plain.template.stop and ambiguity <= _MAX_HALVED_AMBIGUITY:
                yield replace(self._search_for(template), lanes=plain.lanes)

    @property
    def _slow_mean(self) -> DcConfig:
        return replace(super()._slow_mean, memory_bits=self.dc_memory_bits)

    @property
    def _judge_clocks(self) -> int:
        """A prompt one is slowest when its guess of the timing was wrong."""
        if not self.prompt:
            return super()._judge_clocks
        return max(self.search.clocks, self._estimate_clocks) + CHECK_CLOCKS + self._estimate_clocks

    @property
    def _settling(self) -> int:
        """Samples at the field's start in which the gain may step: a quarter, and a few more."""
        return self.repetition.span * 9 // 32
