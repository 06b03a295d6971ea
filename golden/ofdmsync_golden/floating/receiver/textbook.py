"""A textbook receiver, and the plain least-squares one. They take a link, and no core's config.

Both find bursts, place their FFT windows and follow the pilots alike. The least-squares receiver
keeps received / sent of the training as its channel. The textbook one smooths that, follows it by
its decisions, and removes the I/Q image that earlier bursts have shown.

A frame controller steers a `Demodulator`, by saying what each next symbol is.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Complex, Flags, Ints, Real
from ofdmsync_golden.floating.receiver.estimate import find_paths, wiener_gains, window_offset
from ofdmsync_golden.floating.receiver.synchronise import BurstStart, find_bursts
from ofdmsync_golden.floating.receiver.track import ChannelTracker, ImageTracker, PhaseTracker
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.modulation import Modulation


class Equalised(NamedTuple):
    """A symbol's data carriers, ascending."""

    values: Complex
    weights: Real
    """In proportion to the SNR of each."""


class BurstCutError(Exception):
    """The recording ends within the symbol."""


class Demodulator:
    """One burst, trained on its preamble. Symbols are described by arrays over the FFT's bins.

    Without an `image` tracker it is the least-squares receiver.
    """

    def __init__(
        self, link: Link, samples: Complex, start: BurstStart, image: ImageTracker | None
    ) -> None:
        known, self._size = link.known_symbol, link.fft_size
        assert known
        self._samples, self.start, self._image = samples, start, image
        self._epsilon = image.image if image else 0
        # The preamble leaves little of the offset, unless the radio's phase was still settling.
        self._phase = PhaseTracker(self._size, (0.1 / link.preamble_length) ** 2)
        copies = start.sample + known.start + known.lag * np.arange(known.repeats)
        self._now, self._next = copies.mean(), start.sample + link.preamble_length
        sent = known.field.spectrum(self._size).sum(axis=0)
        wanted, prefix = np.array(link.carriers), min(known.field.prefix, link.prefix)
        # A first window is placed by the strongest path alone, and shows the others.
        self._paths = np.zeros(1), np.ones(1)
        self._paths = self._estimate(copies, sent, wanted, prefix)
        self._estimate(copies, sent, wanted, prefix)

    @property
    def cfo(self) -> float:
        """In subcarrier spacings, as tracked so far."""
        return self.start.cfo + self._phase.cfo

    def skip(self, prefix: int) -> int:
        """Pass one symbol. The answer is its first sample after the prefix."""
        body = self._next + prefix
        self._phase.predict(body - self._now)
        self._now, self._next = body, body + self._size
        return body

    def train(self, sent: Complex, prefix: int) -> None:
        """Estimate the channel anew, on the carriers that the symbol loads.

        The windows stay: a further cyclic shift looks like an earlier path, but moves no symbol.
        """
        self._estimate(np.array([self.skip(prefix)]), sent, _loaded(sent), prefix)
        self._phase.restart()

    def equalise(
        self, pilots: Complex, data: Flags, prefix: int, modulation: Modulation | None
    ) -> Equalised:
        """A data symbol. If its `modulation` is known, the trackers learn from its decisions."""
        carriers, gains, noise = self._carriers, self._channel.gains, self._noise
        pilots, data = pilots[carriers], data[carriers]
        bins, mirror = self._transform(self.skip(prefix), prefix, carriers)
        self._phase.correct(bins, gains * pilots, carriers, noise)
        if self._image and modulation:
            still, mirror = (bins, mirror) / self._phase.rotation(carriers)
            expected = gains * self._channel.follow(still, pilots, data, modulation, noise)
            self._image.follow((still - expected)[data], mirror[data], self._epsilon, noise)
            # On pilots alone, phase and timing would pull against the channel's tracker.
            self._phase.correct(bins, expected * data, carriers, noise)
        values = bins / (gains * self._phase.rotation(carriers))
        return Equalised(values[data], abs(gains[data]) ** 2)

    def _estimate(
        self, copies: Ints, sent: Complex, wanted: Ints, prefix: int
    ) -> tuple[Real, Real]:
        """Train on the symbols that begin at `copies`. Gives the paths' delays and powers."""
        loaded, size = _loaded(sent), self._size
        bins = np.mean([self._transform(copy, prefix, loaded)[0] for copy in copies], axis=0)
        bins /= self._phase.rotation(loaded)
        gains, noise = wiener_gains(bins, sent[loaded], loaded, wanted, size, prefix)
        paths = find_paths(bins / sent[loaded], loaded, size, noise)
        if not self._image:
            gains = np.interp(wanted, loaded, bins / sent[loaded])
        first = window_offset(*paths, prefix)
        self._channel = ChannelTracker(gains, wanted, size, (first, first + prefix))
        self._carriers, self._noise = wanted, noise * len(copies)
        return paths

    def _transform(self, body: int, prefix: int, carriers: Ints) -> Complex:
        """The symbol's carriers and those of its mirror image, as if the window began at `body`."""
        offset = window_offset(*self._paths, prefix) + round(self._phase.timing)
        times = body + offset + np.arange(self._size)
        if times[-1] >= len(self._samples):
            raise BurstCutError
        centred = self._samples[times] - self.start.dc
        balanced = centred - self._epsilon * centred.conj()
        turns = self.start.cfo * (times - self.start.sample) / self._size
        spectra = np.fft.fft([balanced, balanced.conj()] * np.exp(-2j * np.pi * turns))
        return spectra[:, carriers] * np.exp(-2j * np.pi * carriers * offset / self._size)


def demodulators(
    link: Link, samples: Complex, *, max_cfo: float = 0, least_squares: bool = False
) -> Iterator[Demodulator]:
    """One for each burst of a recording [time]. Finish with each before you ask for the next."""
    image = None if least_squares else ImageTracker()
    for start in find_bursts(link, samples, max_cfo):
        with suppress(BurstCutError):
            yield Demodulator(link, samples, start, image)


def fixed_length_bursts(
    link: Link, samples: Complex, symbols: int, modulation: Modulation | None, **options: Any
) -> Iterator[dict[str, Any]]:
    """The whole bursts of `symbols` data symbols: `sample`, `cfo` and `carriers` [cell]."""
    assert link.known_symbol
    prefixes = np.resize(link.prefixes, symbols)
    frame = list(zip(link.pilot_grid(symbols), link.data_mask(symbols), prefixes, strict=True))
    for burst in demodulators(link, samples, **options):
        with suppress(BurstCutError):
            carriers = np.concatenate([burst.equalise(*each, modulation).values for each in frame])
            sample = burst.start.sample + link.known_symbol.start
            yield {"sample": sample, "cfo": burst.cfo, "carriers": carriers}


def _loaded(sent: Complex) -> Ints:
    """The signed carriers that are not zero, ascending."""
    return np.flatnonzero(np.fft.fftshift(sent)) - len(sent) // 2
