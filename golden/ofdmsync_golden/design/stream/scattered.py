"""The channel from scattered pilots: straight lines along time, then Wiener along frequency."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ofdmsync_golden.arrays import Flags, Ints, Real
from ofdmsync_golden.design.channel_filters import Carriers, band_weights
from ofdmsync_golden.design.stream.frame import SYNC, FramePilots
from ofdmsync_golden.link.fading import ChannelStatistics
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.multipath import uniform_profile
from ofdmsync_golden.parameters import require

LINE_NOISE = 0.7
"""The share of a pilot's noise that is left, on average, on the line between two."""
_SPAN_SHARE = 0.75
"""Of the delays that the comb tells apart, the most that the channel is taken to fill."""
_TIMING_SLACK = 2


@dataclass(frozen=True, eq=False)
class ScatteredPilots:
    """The *comb* is the carriers that ever hold a pilot. Each of its tones keeps its latest two."""

    link: Link
    pilots: FramePilots
    most_look_ahead: int

    @cached_property
    def stride(self) -> int:
        """Symbols from one pilot to the next, on a typical tone."""
        pilots = self.pilots.references
        shortest = [pilots.gap[members].min() for members in pilots.by_tone]
        return int(np.quantile(shortest, 0.5, method="higher"))

    @property
    def look_ahead(self) -> int:
        """Symbols by which the data waits for later pilots."""
        return min(self.stride - 1, self.most_look_ahead)

    @cached_property
    def trains(self) -> Flags:
        """The pilots in use. One that follows another within the look-ahead would displace it."""
        pilots, trains = self.pilots, np.zeros(len(self.pilots), bool)
        for members in pilots.by_tone:
            earliest, latest = 0, pilots.place[members[0]] + pilots.frame - self.look_ahead - 1
            for number in members:
                if earliest <= pilots.place[number] <= latest:
                    trains[number], earliest = True, pilots.place[number] + self.look_ahead + 1
        return np.asarray(trains & (pilots.antenna != SYNC))

    @cached_property
    def training(self) -> FramePilots:
        return self.pilots.chosen(self.trains)

    @cached_property
    def comb(self) -> Ints:
        training = self.training
        comb = np.unique(training.carrier)
        require(
            len(training.by_tone) == self.link.antennas * len(comb),
            f"the antennas of {self.link} have pilots on different carriers: let them take turns",
        )
        return comb

    @cached_property
    def comb_step(self) -> int:
        """The usual distance between its carriers."""
        return int(np.quantile(np.diff(self.comb), 0.5, method="lower"))

    @cached_property
    def span(self) -> int:
        """The longest channel, in samples: the prefix, unless the comb is too coarse for that."""
        return min(self.link.prefix, int(_SPAN_SHARE * self.link.fft_size / self.comb_step))

    @cached_property
    def rhythms(self) -> tuple[Flags, Ints]:
        """The distinct sets of places that tones have pilots in, [rhythm, place]; each tone's."""
        training = self.training
        sent = np.zeros((len(training.by_tone), training.frame), bool)
        sent[training.tone, training.place] = True
        rhythms, of_tone = np.unique(sent, axis=0, return_inverse=True)
        return rhythms, of_tone.ravel()

    @cached_property
    def _ages(self) -> tuple[Ints, Ints]:
        """[place, rhythm]: symbols since the latest pilot, and since the one before it."""
        frame, ages = self.pilots.frame, []
        for sent in self.rhythms[0]:
            times = np.flatnonzero(np.tile(sent, 3)) - 2 * frame
            latest = np.searchsorted(times, np.arange(frame), side="right") - 1
            ages.append(np.arange(frame) - times[[latest, latest - 1]])
        newer, older = np.transpose(ages, (1, 2, 0))
        return newer, older

    @property
    def older_shares(self) -> Real:
        """[place, rhythm]: the older pilot's weight, for the symbol a look-ahead before."""
        newer, older = self._ages
        return np.asarray(np.maximum(self.look_ahead - newer, 0) / (older - newer))

    @property
    def history(self) -> Ints:
        """[place]: how many symbols back those estimates reach."""
        newer, older = self._ages
        return np.asarray(np.where(self.older_shares > 0, older, newer).max(axis=1))

    def along_frequency(self, snr_db: float, taps: int) -> tuple[Real, Ints, Ints]:
        """Weights [pattern, tap]; for each carrier of the band, its first tone and its pattern.

        The channel is taken as centred on delay 0, which makes the weights real.
        """
        reach = self.span // 2 + _TIMING_SLACK
        statistics = ChannelStatistics(uniform_profile(2 * reach + 1), np.ones(1), -reach)
        noise = LINE_NOISE * 10 ** (-snr_db / 10) * np.mean(abs(self.training.value) ** -2.0)
        carriers = Carriers(self.link.fft_size, self.comb, self.pilots.band)
        weights, firsts, patterns = band_weights(carriers, statistics, [noise], taps)
        return weights[0].real, firsts, patterns
