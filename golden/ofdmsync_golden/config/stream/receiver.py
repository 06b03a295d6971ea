"""The config of `stream-rx`: the chain of stages for a link with no preamble."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from ofdmsync_golden.config.cfo.prefix import CfoPrefixConfig
from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.kernels.fft import require_fft_size
from ofdmsync_golden.config.ports import Port, Words, complex_fields
from ofdmsync_golden.config.stream.controller import ControllerConfig
from ofdmsync_golden.config.stream.equalise import StreamEqualiseConfig
from ofdmsync_golden.config.stream.format import CFO_POINT, LOOP_DELAY, SAMPLE_BITS, StreamFormat
from ofdmsync_golden.config.stream.interpolate import CONFIRMING_PILOTS, InterpolateConfig
from ofdmsync_golden.config.stream.pace import StreamPace
from ofdmsync_golden.config.stream.profile import ProfileConfig
from ofdmsync_golden.config.stream.resample import ResampleConfig
from ofdmsync_golden.config.stream.search import SearchConfig
from ofdmsync_golden.config.stream.smooth import SmoothConfig
from ofdmsync_golden.config.stream.tables import SETTINGS, Tables, by_name
from ofdmsync_golden.config.stream.track import StreamTrackConfig
from ofdmsync_golden.config.stream.transform import StreamTransformConfig
from ofdmsync_golden.design.stream.interpolator import WIDEST_BAND
from ofdmsync_golden.design.stream.pairs import usual_spacing, worst_sidelobe
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.stream_symbol import Guess
from ofdmsync_golden.parameters import parameter, require, tunable
from ofdmsync_golden.standards.presets import preset

_FEWEST_CLOCKS, _MOST_CLOCKS = 4, 64
"""For each sample."""
_BLOCK_SYMBOLS, _BLOCK_PRODUCTS = 8, 512
_HIGHEST_SIDELOBE = 0.8


@dataclass(frozen=True, kw_only=True)
class StreamRxConfig(CoreConfig):
    """Samples in, from any point of a signal; each symbol's equalised carriers and channel out.

    Only loaded tables survive `last`.
    """

    takes_pilot_roles = True

    link: Link = parameter(preset("dvbt"), "it needs a prefix and scattered pilots")
    input_bits: int = tunable(16, "width of `i` and `q`", low=8, high=16)
    max_cfo: int | None = parameter(
        None, "whole spacings to search; none: 16, or 32 from 2048 points, if they fit", low=0
    )
    snr_db: float = parameter(28.0, "for which the channel's filter is designed", low=0, high=50)
    band: int = tunable(16, "taps of the channel's filter along frequency", low=4, high=64)
    look_ahead: int = parameter(7, "the most symbols that data waits for pilots", low=0, high=15)
    block: int | None = parameter(
        None, "symbols for each estimate from the prefix; none: 8 or more", low=4, high=4096
    )
    remove_dc: bool = parameter(True, "without it, a pilot that lies exactly on DC is spared")
    loadable: bool = parameter(False, "`settings` loads the pilots of another cell at run time")
    aligned: bool = parameter(False, "adds the port `aligned`")
    clock_mhz: float = parameter(100.0, "a slower clock takes more lanes", low=1, high=2000)

    def check(self) -> None:
        link, size = self.link, self.link.fft_size
        require_fft_size(link, most=8192)
        require(not link.preamble, f"{link} has a preamble: receive its bursts with ofdm-rx")
        require(link.antennas <= 2, f"{link} has {link.antennas} antennas: the most is 2")
        require(link.prefix >= 4, f"{link} has a prefix of {link.prefix}: it must be 4 or more")
        require(
            self.format.max_cfo < size // 2,
            f"max_cfo is {self.max_cfo}: it must be below half the FFT, {size // 2}",
        )
        self._check_pilots(self.format)
        _ = self.tables, self.controller

    def _check_pilots(self, format: StreamFormat) -> None:
        link = format.link
        require(
            usual_spacing(format.pilots.references),
            f"{link} has no symbol with two pilots: list its pilots, as in lte:cell=360",
        )
        require(
            len(format.scattered.comb) >= 4 and format.scattered.span >= 3,
            f"the pilots of {link} lie too far apart to show its channel: add scattered ones",
        )
        pairs = self.search.pairs_for(format)[0]
        require(
            len(pairs.place)
            and worst_sidelobe(pairs, format.frame, format.size, format.max_cfo)
            < _HIGHEST_SIDELOBE,
            f"the pilots of {link} look the same at another offset or place in the frame: give "
            "them `prbs` values, or lower max_cfo",
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        link, span, found = self.link, self.format.scattered.span, []
        if span < link.prefix:
            found.append(
                f"the pilots of {link} resolve echoes of {span} samples, not the whole prefix"
            )
        if self.resample.band > WIDEST_BAND:
            found.append(
                f"the resampler passes ±{WIDEST_BAND} of the rate, and the band with max_cfo "
                f"reaches {self.resample.band:.2f}: the outer carriers may be distorted"
            )
        if (needed := self.timing.clocks_per_sample * link.sample_rate / 1e6) > self.clock_mhz:
            found.append(f"the RTL needs a clock of {needed:.4g} MHz to keep up with {link}")
        return tuple(found)

    @cached_property
    def format(self) -> StreamFormat:
        link = self.link
        room = int(WIDEST_BAND * link.fft_size) - max(map(abs, link.carriers)) - 1
        usual = max(min(32 if link.fft_size >= 2048 else 16, room), 0)
        return StreamFormat(link, usual if self.max_cfo is None else self.max_cfo, self.look_ahead)

    @property
    def resolved(self) -> dict[str, object]:
        return {"max_cfo": self.format.max_cfo, "block": self.prefix.symbols}

    @property
    def _clocks(self) -> int:
        """The clocks for each sample that the stages are sized for."""
        available = int(self.clock_mhz * 1e6 / self.link.sample_rate)
        return min(max(available, _FEWEST_CLOCKS), _MOST_CLOCKS)

    @property
    def _shared(self) -> dict[str, Any]:
        budget = self._clocks * self.link.symbol_length
        return {"format": self.format, "budget": budget, "loadable": self.loadable}

    @property
    def dc_bits(self) -> int:
        """log2 of the DC blocker's time constant: 16 symbols, so that it spares a carrier at DC."""
        return max(self.format.size_bits + 4, 12)

    @cached_property
    def resample(self) -> ResampleConfig:
        # It must be faster than the input, to win back the time between requests.
        return ResampleConfig(format=self.format, clocks_per_sample=self._clocks - 1)

    @cached_property
    def prefix(self) -> CfoPrefixConfig:
        """Only steady pilots need its test for noise and tones: a tone cannot pass for others."""
        link, slot = self.link, len(self.link.prefixes)
        symbols = self.block or max(
            _BLOCK_SYMBOLS, -(-_BLOCK_PRODUCTS // link.prefix), self.format.frame
        )
        tested = CfoPrefixConfig(
            link=link, symbols=-(-symbols // slot) * slot, angle_bits=CFO_POINT
        )
        return (
            tested if self.format.pilots.references.are_steady else replace(tested, false_alarm=1)
        )

    @cached_property
    def transform(self) -> StreamTransformConfig:
        return StreamTransformConfig(
            format=self.format,
            resampled=self.resample.port("resampled"),
            budget=self._shared["budget"],
            aligned=self.aligned,
        )

    @cached_property
    def search(self) -> SearchConfig:
        return SearchConfig(**self._shared)

    @cached_property
    def track(self) -> StreamTrackConfig:
        return StreamTrackConfig(**self._shared)

    @cached_property
    def interpolate(self) -> InterpolateConfig:
        return InterpolateConfig(**self._shared)

    @cached_property
    def profile(self) -> ProfileConfig:
        return ProfileConfig(**self._shared, states=self.interpolate.port("states"))

    @cached_property
    def smooth(self) -> SmoothConfig:
        """The interpolator takes no new symbol until this has done with the one before."""
        shared = self._shared
        shared["budget"] -= self.format.width + self.interpolate.estimating_clocks + 80
        return SmoothConfig(**shared, snr_db=self.snr_db, band=self.band)

    @cached_property
    def equalise(self) -> StreamEqualiseConfig:
        return StreamEqualiseConfig(
            format=self.format,
            delayed=self.interpolate.port("delayed"),
            gains=self.smooth.port("gains"),
            carrier_clocks=self.smooth.carrier_clocks,
        )

    @cached_property
    def controller(self) -> ControllerConfig:
        return ControllerConfig(
            format=self.format,
            prefix=self.prefix,
            profile=self.profile,
            reports=(
                self.resample.port("answers"),
                self.search.port("matches"),
                self.track.port("turns"),
                self.profile.port("placings"),
            ),
            plans=(self.resample.port("requests"), self.transform.port("windows")),
            loadable=self.loadable,
        )

    @property
    def lock_symbols(self) -> int:
        """Those that it takes at most to give the first, on a clean signal."""
        format, scattered = self.format, self.format.scattered
        compared = int(np.count_nonzero(scattered.training.gap == scattered.stride))
        confirming = scattered.stride + -(-CONFIRMING_PILOTS * format.frame // compared)
        filling = max(confirming, int(scattered.history.max()))
        searching = self.prefix.symbols + 3 + format.round_symbols + LOOP_DELAY
        return searching + 2 * filling + (1 << self.profile.memory) + LOOP_DELAY

    def _tables_for(self, format: StreamFormat, guess: Guess | None = None) -> Tables:
        stages = self.search, self.track, self.interpolate, self.profile, self.smooth
        tables = [table for each in stages for table in each.tables_for(format).values()]
        if self.loadable:
            tables.append(self.controller.guess_table(guess, self.resample.delay))
        return by_name(*tables)

    @cached_property
    def tables(self) -> Tables:
        """In the order in which `settings` loads them."""
        return self._tables_for(self.format)

    def settings(self, link: Link, guess: Guess | None = None) -> Words:
        """The group for the port `settings` that loads the pilots of `link`.

        That link may differ from the config's only in its pilots, and those must be spaced alike.
        `guess` is a sample near the start at which a prefix ends, and the offset in spacings. The
        one recording that these settings begin starts from it, and not from the prefix.
        """
        require(self.loadable, "this core's pilots are fixed: set loadable=true")
        format = replace(self.format, link=link)
        require(
            replace(link, pilots=self.link.pilots, modulation=self.link.modulation) == self.link,
            f"{link} differs from {self.link} in more than its pilots: build the core for it",
        )
        self._check_pilots(format)
        require(
            _spacings(format) == _spacings(self.format),
            f"the pilots of {link} are not spaced as those of {self.link}: build the core for it",
        )
        rows = np.concatenate([table.packed for table in self._tables_for(format, guess).values()])
        return SETTINGS.bursts(row=rows)

    def loaded(self, group: Words) -> Tables:
        """The tables that a group of `settings` holds."""
        depths = [len(table.rows) for table in self.tables.values()]
        cure = "make it with `config.settings(link)`"
        require(
            len(group) == sum(depths),
            f"a group of settings has {len(group)} words, and the tables {sum(depths)}: {cure}",
        )
        parts = zip(self.tables.values(), np.split(group["row"], np.cumsum(depths)), strict=False)
        tables = by_name(*(table.loaded(rows) for table, rows in parts))
        require(self._points_inside(tables), f"these settings point outside the tables: {cure}")
        return tables

    def _points_inside(self, tables: Tables) -> bool:
        rows = {name: table.rows for name, table in tables.items()}
        lists = ("tracked", "tracked_runs", self.track), ("pilots", "pilot_runs", self.interpolate)
        limits = [
            (rows["pairs"]["place"], self.format.frame),
            (rows["stencils"]["pattern"], self.smooth.patterns),
            (abs(rows["guess"]["move"]), self.link.symbol_length),
            (rows["stencils"]["advances"].sum() + self.smooth.taps - 1, self.interpolate.comb_size),
        ]
        for name, runs, stage in lists:
            limits += [
                (rows[name]["index"], self.format.width),
                (rows[name]["tone"], stage.tones),
                (rows[runs]["count"] - 1, stage.most_pilots),
                (rows[runs]["start"] + rows[runs]["count"] - 1, len(rows[name])),
            ]
        return all(np.all(values < limit) for values, limit in limits)

    @cached_property
    def inputs(self) -> tuple[Port, ...]:
        doc = "a recording of any length" + "; `update` begins a new one" * self.loadable
        samples = Port("samples", complex_fields(self.input_bits), doc, self.loadable)
        return samples, *[SETTINGS] * self.loadable

    @cached_property
    def outputs(self) -> tuple[Port, ...]:
        aligned = self.transform.outputs[1:]
        return self.interpolate.port("result"), *self.equalise.outputs, *aligned

    @property
    def sample_shift(self) -> int:
        """Zeros that are appended to each input."""
        return SAMPLE_BITS - self.input_bits

    @cached_property
    def pace(self) -> StreamPace:
        stages = {each.name: getattr(self, each.name) for each in fields(StreamPace)}
        return StreamPace(**stages)

    @property
    def timing(self) -> Timing:
        return self.pace.timing(max(self._clocks, self.pace.least_clocks))


def _spacings(format: StreamFormat) -> tuple[int, ...]:
    """What a core is built around, and no table can change."""
    scattered = format.scattered
    along_time = format.frame, format.tracking.gap, scattered.stride
    return *along_time, len(scattered.comb), scattered.comb_step
