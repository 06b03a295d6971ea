"""Finding a link's signal in a recording of any rate and centre, and bringing it to baseband."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from copy import copy
from dataclasses import replace
from functools import cached_property
from numbers import Real

import numpy as np

from ofdmsync import progress
from ofdmsync.captures import Capture, Stream
from ofdmsync.captures.recording import is_rate
from ofdmsync.configs import LinkLike
from ofdmsync.links import load_link
from ofdmsync.measuring.search import Search, bandwidth
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.measurement.analyzer import Analyzer
from ofdmsync_golden.measurement.baseband import PASSBAND, Baseband, Tuning
from ofdmsync_golden.measurement.burst_record import BurstRecord
from ofdmsync_golden.measurement.survey import Survey, survey
from ofdmsync_golden.parameters import require

_WIFI_RATES = (20e6, 10e6, 5e6)
MAX_DECIMATION = 4096
_RATE_TOLERANCE = 1e-9
_CHUNK = 1 << 16


class Downconverter:
    """A digital downconverter (DDC): shifts a capture's signal to 0 Hz, at the link's rate.

    `frequency` is the radio's centre, and `offset` the signal's nominal distance from it, in Hz.
    A capture's antennas are tuned alike, and each is surveyed and searched by one of `antennas`.
    """

    def __init__(
        self,
        capture: Capture,
        link: LinkLike,
        frequency: float | None = None,
        offset: float | None = None,
        link_rate: float | None = None,
    ) -> None:
        for flag, value in {"--frequency": frequency, "--link-rate": link_rate}.items():
            require(value is None or is_rate(value), f"{flag} is {value!r}: give Hz above zero")
        self.capture = capture
        self.link = load_link(link, link_rate or _preset_rate(link, capture.rate))
        if link_rate:
            self.link = replace(self.link, sample_rate=float(link_rate))
        self.rate = capture.rate or self.link.sample_rate
        self.frequency, self._given_offset = frequency or capture.centre_hz, offset
        self.step = self.rate / self.link.sample_rate  # file samples per link sample
        if abs(self.step - 1) < _RATE_TOLERANCE:
            self.step = 1.0
        self._warnings: list[str] = []
        if not capture.rate:
            self._warnings.append(
                f"the file gives no rate, so the link's {_msps(self.rate)} is used; see --rate"
            )
        self._check()
        self.offset = self._nominal_offset()

    @property
    def bandwidth(self) -> float:
        return bandwidth(self.link)

    @property
    def is_wide(self) -> bool:
        """Whether the recording is wider than the link, and no offset says where the signal is."""
        return self.step > 1 and self._given_offset is None

    @property
    def carrier_frequency(self) -> float | None:
        """The signal's nominal frequency in Hz, if that is known."""
        if self.frequency and self.frequency + self.offset > 0:
            return self.frequency + self.offset
        return self.link.carrier_frequency

    @cached_property
    def analyzer(self) -> Analyzer:
        return Analyzer(self.link)

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.capture.warnings, *self._warnings)

    @property
    def antennas(self) -> list["Downconverter"]:
        """One for each antenna alone, with this one's centre."""
        if self.capture.antennas == 1:
            return [self]
        return [each.moved_to(self.centre) for each in self._alone]

    @cached_property
    def survey(self) -> Survey:
        assert self.capture.antennas == 1
        bins = 1 << math.ceil(math.log2(512 * max(self.step, 1)))
        return survey(self._opening.chunks(max(bins, _CHUNK)), bins)

    @cached_property
    def centre(self) -> float:
        """The frequency that is moved to zero, in Hz from the radio's centre."""
        found = (each._search.clearest() for each in self._alone) if self._is_searched else ()
        return next((centre for centre in found if centre is not None), self.offset)

    def channels(
        self, is_real: Callable[["Downconverter", Capture], bool]
    ) -> list["Downconverter"]:
        """One for each centre at which a wide recording has bursts.

        A strong signal seems to have bursts on channels that overlap it, so `is_real` must confirm
        each of several in the samples that it is given.
        """
        if not self._is_searched:
            return [self]
        centres = [self.centre]
        for each in self._alone:
            centres = each._search.channels(centres)
        channels = list(map(self.moved_to, centres))
        if len(channels) > 1:
            channels = [each for each in channels if is_real(each, self._opening)] or [self]
        if isinstance(self.capture, Stream) and not self.capture.has_ended:
            listed = ", ".join(f"{channel.centre / 1e6:+.3g}" for channel in channels)
            self._warnings.append(
                f"a stream is searched for channels only in its first {self._opening.length} "
                f"samples, so only {listed} MHz from its centre is decoded: --offset picks another"
            )
            progress.warn(self._warnings[-1])
        return channels

    def bursts(self, description: str) -> Iterator[tuple[BurstRecord, int]]:
        """The bursts at baseband, with the recording's mean removed."""
        return self._bursts(self.centre, description)

    def baseband(self, chunks: Iterable[Complex]) -> Iterator[Complex]:
        """The capture's `chunks` for a core, shifted and resampled if they need it."""
        dcs = (
            [each.survey.dc for each in self._alone] if self.centre else [0] * self.capture.antennas
        )
        tunings = [self._tuning(self.centre, dc) for dc in dcs]
        if len(tunings) == 1:
            return Baseband(chunks, 0, tunings[0]).chunks()
        pairs = zip(_by_antenna(chunks, len(tunings)), tunings, strict=True)
        each = (Baseband(own, 0, tuning).chunks() for own, tuning in pairs)
        return map(np.stack, zip(*each, strict=True))

    def rewound(self) -> "Downconverter":
        """A downconverter that can read again what was kept of a pipe."""
        return self.of(self.capture.kept()) if isinstance(self.capture, Stream) else self

    def of(self, capture: Capture) -> "Downconverter":
        """A downconverter that looks for the same signal in another capture."""
        return Downconverter(capture, self.link, self.frequency, self._given_offset)

    def moved_to(self, centre: float) -> "Downconverter":
        """A downconverter with another `centre`."""
        moved = copy(self)
        moved.centre = centre
        return moved

    def file_index(self, sample: float) -> int:
        """The index in the file of a sample at the link's rate, kept within what was read."""
        return self.capture.start + min(max(round(sample * self.step), 0), self.capture.length)

    def cfo_hz(self, cfo: float) -> float:
        """The offset in Hz from the nominal frequency, given `cfo` in spacings from `centre`."""
        return cfo * self.link.spacing + self.centre - self.offset

    @cached_property
    def _opening(self) -> Capture:
        return self.capture.opening()

    @property
    def _alone(self) -> list["Downconverter"]:
        return self._several if self.capture.antennas > 1 else [self]

    @cached_property
    def _several(self) -> list["Downconverter"]:
        return [self.of(self._opening.antenna(n)) for n in range(self.capture.antennas)]

    @property
    def _is_searched(self) -> bool:
        return self.is_wide and bool(self.link.preamble)

    @property
    def _search(self) -> Search:
        def offsets_at(centre: float) -> Iterator[float]:
            return (burst.sync.cfo for burst, _ in self._bursts(centre, "looking for the signal"))

        return Search(self.link, self.rate, self.survey, self.offset, offsets_at)

    def _bursts(self, centre: float, description: str) -> Iterator[tuple[BurstRecord, int]]:
        capture = self._opening
        tuning, length = self._tuning(centre, self.survey.dc), capture.length
        # The search for preambles and the measurement of each burst read the file separately.
        streams = (
            progress.track(capture.chunks(_CHUNK), description, length),
            capture.chunks(_CHUNK),
        )
        return self.analyzer.bursts(*(Baseband(chunks, length, tuning) for chunks in streams))

    def _tuning(self, centre: float, dc: complex) -> Tuning:
        return Tuning(self.step, centre / self.link.sample_rate, dc)

    def _check(self) -> None:
        link, offset = self.link, self._given_offset
        require(
            self.step == 1 or self.bandwidth <= self.rate,
            f"the recording has {_msps(self.rate)}, and {link} is {self.bandwidth / 1e6:g} MHz "
            "wide: correct --rate, or give --link-rate if the link was sent more slowly",
        )
        require(
            self.step <= MAX_DECIMATION,
            f"the recording has over {MAX_DECIMATION} times the {_msps(link.sample_rate)} of "
            f"{link}: correct --rate or --link-rate, or decimate it first",
        )
        require(
            offset is None or (isinstance(offset, Real) and abs(offset) <= self.rate / 2),
            f"--offset is {offset!r}: give Hz from the radio's centre, within ±{self.rate / 2:g}",
        )
        edge = max(map(abs, link.carriers)) * link.spacing
        if self.step != 1 and edge > PASSBAND * min(self.rate, link.sample_rate):
            self._warnings.append(
                f"{link} fills over {2 * PASSBAND:.0%} of the band, so resampling weakens its "
                f"outer carriers: record at {_msps(link.sample_rate)} to avoid that"
            )

    def _nominal_offset(self) -> float:
        if self._given_offset is not None:
            return float(self._given_offset)
        if not (self.frequency and self.link.carrier_frequency):
            return 0.0
        offset = self.link.carrier_frequency - self.frequency
        if abs(offset) <= self.rate / 2:
            return offset
        self._warnings.append(
            f"the recording is centred on {self.frequency:g} Hz and does not reach the link's "
            f"carrier_frequency of {self.link.carrier_frequency:g} Hz, which is therefore ignored"
        )
        return 0.0


def _by_antenna(chunks: Iterable[Complex], antennas: int) -> list[Iterator[Complex]]:
    """Each antenna's rows of chunks [antenna, n]. Unlike `tee`, it keeps none that was read."""
    source, queues = iter(chunks), [deque[Complex]() for _ in range(antennas)]

    def rows(own: deque[Complex]) -> Iterator[Complex]:
        while True:
            for queue, row in zip(queues, () if own else next(source, ()), strict=False):
                queue.append(row)
            if not own:
                return
            yield own.popleft()

    return list(map(rows, queues))


def _preset_rate(link: LinkLike, rate: float | None) -> float | None:
    """The rate that sizes a preset: for 802.11, that of the widest channel which fits."""
    if rate and isinstance(link, str) and link.lower() == "wifi":
        return next((own for own in _WIFI_RATES if own <= rate * 1.1), rate)
    return rate


def _msps(rate: float) -> str:
    return f"{rate / 1e6:g} MS/s"
