"""A textbook receiver: the chain of stages. It takes a link, and no core's config.

    synchronise → correct → transform → track → equalise, with the channel from estimate

A frame controller steers each burst's `Demodulator`, by saying what each next symbol is.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.floating.cfo.subspace import energy
from ofdmsync_golden.floating.receiver.correct import ImageTracker, correct, interpolator
from ofdmsync_golden.floating.receiver.estimate import (
    Estimator,
    KnownTraining,
    find_paths,
    first_path,
    least_squares_gains,
    loaded_carriers,
    wiener_gains,
    window_fraction,
    window_offset,
)
from ofdmsync_golden.floating.receiver.synchronise import Burst, synchronise
from ofdmsync_golden.floating.receiver.track import (
    DecisionTracker,
    HeldChannel,
    PhaseTracker,
    Tracker,
    soft_decisions,
)
from ofdmsync_golden.floating.receiver.transform import Symbol, Transform, plain_fft
from ofdmsync_golden.link.link import Link

_MOST_SFO = 1e-3


@dataclass(frozen=True, kw_only=True)
class Stages:
    """The variant of each stage."""

    max_cfo: float = 0
    """In subcarrier spacings, if offsets go beyond the repeated field's range."""
    first_path_db: float | None = None
    """A burst's `sample` is on the first path within this of the strongest, or else on that."""
    corrects_image: bool = True
    transform: Transform = plain_fft
    training: Callable[[Link], KnownTraining] = KnownTraining
    estimate: Estimator = wiener_gains
    track: Tracker = DecisionTracker
    decides: bool = True
    """Whether decisions refine the pilots' phase and timing, and show the image."""


TEXTBOOK = Stages()
LEAST_SQUARES = Stages(
    corrects_image=False, estimate=least_squares_gains, track=HeldChannel, decides=False
)
"""The baseline: received / sent of the training as the channel, and the pilots for the phase."""


def chosen_stages(band: int | None, memory: int, iq_correction: bool) -> Stages:
    """What those parameters of both cores mean here: a `band` of 1 and a `memory` of 0 are off."""
    return Stages(
        corrects_image=iq_correction,
        estimate=least_squares_gains if band == 1 else wiener_gains,
        track=HeldChannel if memory == 0 else DecisionTracker,
    )


class Equalised(NamedTuple):
    """A symbol's data carriers, ascending."""

    values: Complex
    weights: Real
    """The power of each one's gain, against the mean at the latest training."""


def equalise(bins: Complex, gains: Complex, mean_power: float) -> Equalised:
    return Equalised(bins / gains, abs(gains) ** 2 / mean_power)


class BurstCutError(Exception):
    """The next burst or the recording's end came before the symbol's end."""


class SymbolSource(Protocol):
    """A burst that is trained on its preamble, such as a `Demodulator`."""

    def skip(self, prefix: int) -> int: ...

    def train(self, sent: Complex, prefix: int) -> None: ...

    def demodulate(self, symbol: Symbol) -> Equalised: ...


class Demodulator:
    """One burst, trained on its preamble unless that is cut. Times count from its first sample."""

    def __init__(self, link: Link, burst: Burst, stages: Stages, images: ImageTracker) -> None:
        self._link, self._burst, self._stages, self._images = link, burst, stages, images
        self._size, self._image = link.fft_size, images.image if stages.corrects_image else 0j
        self.channels: list[Complex] = []
        """The gains after each training, with a mean power of 1 and delay 0 at `sample`."""
        # The preamble leaves little of the offset, unless the radio's phase was still settling.
        self._phase = PhaseTracker(self._size, (0.1 / link.preamble_length) ** 2)
        self._snr = max(burst.preamble.power / burst.preamble.noise - 1, 0.1)  # until trained
        training = stages.training(link)
        self._now, self._next = training.starts.mean(), link.preamble_length
        # First windows are placed by the strongest path alone, and show the others.
        self._offset = cache(partial(window_offset, np.zeros(1), np.ones(1)))
        self._fraction, self._taps, self._first_path = 0.0, interpolator(0), 0
        with suppress(BurstCutError):
            self._place_windows(training)
            sent, starts = training.sent, training.starts
            bins = self._training_bins(starts, training.prefix, sent, training.clean)
            self._estimate(bins, sent, np.array(link.carriers), link.prefix, len(starts))
            self._snr = float(energy(self._channel.gains)) / (self._size * self._noise)

    @property
    def figures(self) -> dict[str, Any]:
        """What the cores' `result` says of a burst, in physical units and as tracked so far."""
        preamble, known = self._burst.preamble, self._link.known_symbol
        assert known
        return {
            "sample": preamble.sample + known.start + self._first_path,
            "cfo": preamble.cfo + self._phase.cfo,
            "sfo": self._phase.sfo,
            "snr_db": float(10 * np.log10(self._snr)),
            "level": preamble.power**0.5,
            "image_i": self._image.real,
            "image_q": self._image.imag,
        }

    def skip(self, prefix: int) -> int:
        """Pass one symbol. The answer is its first sample after the prefix."""
        body = self._next + prefix
        self._phase.predict(body - self._now)
        self._now, self._next = body, body + self._size
        return body

    def train(self, sent: Complex, prefix: int) -> None:
        """Estimate the channel anew, on the carriers that `sent` [FFT bin] loads.

        The windows stay: a further cyclic shift looks like an earlier path, but moves no symbol.
        """
        loaded = loaded_carriers(sent)
        bins = self._training_bins([self.skip(prefix)], prefix, sent)
        self._estimate(bins / self._phase.rotation(loaded), sent, loaded, prefix, 1)
        self._phase.restart()

    def demodulate(self, symbol: Symbol) -> Equalised:
        windows, offset = self._window(self.skip(symbol.prefix), symbol.prefix)
        carriers, gains, noise = self._carriers, self._channel.gains, self._noise
        data, advance = symbol.data[carriers], self._advance(offset, carriers)
        response = np.zeros(self._size, complex)
        response[carriers] = gains * self._phase.rotation(carriers) * advance
        spectra = self._stages.transform(windows, symbol, response, noise)
        bins, mirror = spectra[:, carriers] / advance

        self._phase.correct(bins, gains * symbol.pilots[carriers], carriers, noise)
        rotation = self._phase.rotation(carriers)
        self._channel.follow(bins / rotation, symbol, noise)
        bins, mirror, carriers, gains = bins[data], mirror[data], carriers[data], gains[data]
        if symbol.modulation and self._stages.decides and data.any():
            turned = gains * rotation[data]
            sent = soft_decisions(bins, turned, symbol.modulation, noise).values
            self._images.follow(bins - turned * sent, mirror, self._image, noise)
            # On pilots alone, phase and timing would pull against the channel's tracker.
            self._phase.correct(bins, gains * sent, carriers, noise)
        return equalise(bins, gains * self._phase.rotation(carriers), self._mean_power)

    def _place_windows(self, training: KnownTraining) -> None:
        """By the paths that the training shows."""
        loaded, size, prefix = loaded_carriers(training.sent), self._size, self._link.prefix
        bins = self._training_bins(training.starts, training.prefix, training.sent)
        gains = bins / training.sent[loaded]
        noise = self._burst.preamble.noise / len(training.starts)
        paths = find_paths(gains, loaded, size, noise)
        self._offset = cache(partial(window_offset, *paths))
        span = min(prefix, len(loaded) // 3)  # more paths would fit at any fraction
        self._fraction = window_fraction(gains, loaded, size, self._offset(span), span, noise)
        self._taps = interpolator(self._fraction)
        self._first_path = first_path(*paths, self._stages.first_path_db, prefix)

    def _window(self, body: int, prefix: int) -> tuple[Complex, float]:
        """A symbol's corrected samples and their mirror, and how long after `body` they begin."""
        preamble, samples, first = self._burst
        offset, reach = self._offset(prefix) + round(self._phase.timing), len(self._taps) // 2
        if preamble.sample + body + offset + self._size > first + len(samples):
            raise BurstCutError
        times = body + offset + np.arange(-reach, self._size + reach)
        window = samples.take(preamble.sample - first + times, mode="clip")
        turns = preamble.cfo / self._size * times
        return correct(window, preamble.dc, self._image, turns, self._taps), offset + self._fraction

    def _advance(self, samples: float, carriers: Ints) -> Complex:
        """What it does to each carrier that a window begins so many samples later."""
        return np.exp(2j * np.pi * samples / self._size * carriers)

    def _training_bins(
        self,
        starts: Iterable[int],
        prefix: int,
        sent: Complex,
        clean: Callable[[Complex], Complex] = np.asarray,
    ) -> Complex:
        """The mean over a training symbol's copies, on the carriers that it loads."""
        windows, offsets = zip(*(self._window(start, prefix) for start in starts), strict=True)
        mean, carriers = clean(np.array(windows)[:, 0]).mean(axis=0), loaded_carriers(sent)
        return np.fft.fft(mean, norm="ortho")[carriers] / self._advance(offsets[0], carriers)

    def _estimate(
        self, bins: Complex, sent: Complex, wanted: Ints, prefix: int, copies: int
    ) -> None:
        loaded, size = loaded_carriers(sent), self._size
        gains, noise = self._stages.estimate(bins, sent[loaded], loaded, wanted, size, prefix)
        first = window_offset(*find_paths(bins / sent[loaded], loaded, size, noise), prefix)
        self._channel = self._stages.track(gains, wanted, size, (first, first + prefix))
        self._carriers, self._noise = wanted, noise * copies
        self._mean_power = float(energy(gains)) / len(gains)
        shown = gains * self._advance(self._first_path, wanted)
        self.channels.append(shown / np.sqrt(self._mean_power))


def demodulators(
    link: Link, chunks: Iterable[Complex], most_symbols: int, stages: Stages = TEXTBOOK
) -> Iterator[Demodulator]:
    """One for each burst of a recording. Finish with each before you ask for the next."""
    sent = link.preamble_length + most_symbols * (link.fft_size + max(link.prefixes))
    longest, images = int(sent * (1 + _MOST_SFO)) + link.fft_size // 4, ImageTracker()
    for burst in synchronise(link, chunks, longest, stages.max_cfo):
        yield Demodulator(link, burst, stages, images)
