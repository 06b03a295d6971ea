"""A textbook receiver: the chain of stages. It takes a link, and no core's config.

    synchronise → correct → framer → transform → track → equalise, with the channel from estimate

A frame controller steers each burst's `Demodulator`, by saying what each next symbol is.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ofdmsync_golden.arrays import Complex, Ints
from ofdmsync_golden.config.ports import antenna_prefixes
from ofdmsync_golden.floating.receiver.correct import ImageTracker
from ofdmsync_golden.floating.receiver.equalise import Equalised, equalise, soft_decisions, through
from ofdmsync_golden.floating.receiver.estimate import (
    Estimator,
    KnownTraining,
    divided,
    find_paths,
    first_path,
    least_squares_gains,
    loaded_carriers,
    wiener_gains,
    window_fraction,
    window_offset,
)
from ofdmsync_golden.floating.receiver.framer import BurstCutError, Framer
from ofdmsync_golden.floating.receiver.synchronise import Burst, synchronise
from ofdmsync_golden.floating.receiver.track import (
    DecisionTracker,
    HeldChannel,
    Known,
    PhaseTracker,
    Tracker,
)
from ofdmsync_golden.floating.receiver.transform import Symbol, Transform, plain_fft
from ofdmsync_golden.link.fading import tap_responses
from ofdmsync_golden.link.link import Link

_MOST_SFO = 1e-3
_LEAST_SNR = 0.1
"""What is said of an antenna that hears nothing."""


@dataclass(frozen=True, kw_only=True)
class Stages:
    """The variant of each stage."""

    antennas: int = 1
    """That receive."""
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


def chosen_stages(antennas: int, band: int | None, memory: int, iq_correction: bool) -> Stages:
    """What those parameters of the cores mean here: a `band` of 1 and a `memory` of 0 are off."""
    return Stages(
        antennas=antennas,
        corrects_image=iq_correction,
        estimate=least_squares_gains if band == 1 else wiener_gains,
        track=HeldChannel if memory == 0 else DecisionTracker,
    )


class SymbolSource(Protocol):
    """A burst that is trained on its preamble, such as a `Demodulator`."""

    def skip(self, prefix: int) -> int: ...

    def train(self, sent: Complex, prefix: int, shifts: Sequence[int] = (0,)) -> None: ...

    def demodulate(self, *symbols: Symbol) -> list[Equalised]: ...


def until_cut(burst: SymbolSource, symbols: Iterable[Symbol], alamouti: bool) -> list[Equalised]:
    """As many of the symbols as come, or of their pairs."""
    found = []
    with suppress(BurstCutError):
        for group in zip(*[iter(symbols)] * (1 + alamouti), strict=False):
            found += burst.demodulate(*group)
    return found


class Demodulator:
    """One burst, trained on its preamble unless that is cut. Times count from its first sample.

    It takes the antennas that heard the preamble, and divides the bins of each by its rms noise.
    """

    def __init__(
        self, link: Link, burst: Burst, stages: Stages, images: Sequence[ImageTracker]
    ) -> None:
        self._link, self._preamble, self._stages, self._images = (
            link,
            burst.preamble,
            stages,
            images,
        )
        self._size, self._heard = link.fft_size, burst.preamble.heard
        self._removed = [each.image if stages.corrects_image else 0j for each in images]
        self._framer, self._first_path = Framer(burst, self._size, self._removed), 0
        self.channels: list[Complex] = []
        """The gains [stream, antenna, carrier] after each training, with delay 0 at `sample`.

        Summed over streams and antennas, their mean power is 1."""
        # The preamble leaves little of the offset, unless the radio's phase was still settling.
        self._phase = PhaseTracker(self._size, (0.1 / link.preamble_length) ** 2)
        # Until it is trained, the preamble's fit stands for the noise.
        self._rms_noise = self._first_rms_noise = np.sqrt(burst.preamble.noise[self._heard])
        self._snrs = np.maximum(burst.preamble.snrs, _LEAST_SNR)
        training = stages.training(link)
        self._now, self._next = training.starts.mean(), link.preamble_length
        with suppress(BurstCutError):
            self._place_windows(training)
            loaded, starts = loaded_carriers(training.sent), training.starts
            bins = self._framer.training_bins(starts, training.prefix, loaded, clean=training.clean)
            sent, wanted = training.sent[:, loaded], np.array(link.carriers)
            self._estimate(bins, sent, loaded, wanted, link.prefix, copies=len(starts))
            self._snrs = np.sum(abs(self._channel.gains) ** 2, axis=(1, 2)) / self._size

    @property
    def figures(self) -> dict[str, Any]:
        """What the cores' `result` says of a burst, in physical units and as tracked so far."""
        preamble, known = self._preamble, self._link.known_symbol
        assert known
        weights = np.sqrt(preamble.power[self._heard]) / self._first_rms_noise
        figures = {
            "sample": preamble.sample + known.start + self._first_path,
            "cfo": preamble.cfo + self._phase.cfo,
            "sfo": self._phase.sfo,
            "snr_db": float(10 * np.log10(self._snrs.sum())),
        }
        own = {
            "snr_db": 10 * np.log10(self._on_all(self._snrs, _LEAST_SNR)),
            "level": np.sqrt(preamble.power),
            "weight": self._on_all(weights / np.linalg.norm(weights)),
            "image_i": np.real(self._removed),
            "image_q": np.imag(self._removed),
        }
        for n, prefix in enumerate(antenna_prefixes(len(self._images))):
            figures |= {prefix + name: float(values[n]) for name, values in own.items()}
        figures.pop("weight", None)  # a lone antenna has none
        return figures

    def skip(self, prefix: int) -> int:
        """Pass one symbol. The answer is its first sample after the prefix."""
        body = self._next + prefix
        self._phase.predict(body - self._now)
        self._now, self._next = body, body + self._size
        return body

    def train(self, sent: Complex, prefix: int, shifts: Sequence[int] = (0,)) -> None:
        """Estimate the channel anew, from symbols that send `sent` [symbol, stream, FFT bin].

        Each stream is delayed cyclically by its `shifts`, which become part of its gains. Such a
        shift looks like an earlier path, but moves no symbol: the windows stay, unless two streams
        show their paths without it.
        """
        loaded, bins = loaded_carriers(sent), []
        for _ in sent:
            body = self.skip(prefix)
            found = self._framer.training_bins([body], prefix, loaded, self._phase.timing)
            bins.append(found / self._phase.rotation(loaded))
        rows, carriers = np.hstack(list(sent[..., loaded])), np.tile(loaded, len(sent))
        self._estimate(np.hstack(bins), rows, carriers, loaded, prefix, shifts=shifts)
        self._phase.restart()

    def demodulate(self, *symbols: Symbol) -> list[Equalised]:
        """One symbol, or the two of an Alamouti pair."""
        if not self.channels:  # the preamble itself was cut
            raise BurstCutError
        carriers, gains, (_, data, _, modulation) = self._carriers, self._channel.gains, symbols[0]
        pilots = np.array([np.atleast_2d(symbol.pilots)[:, carriers] for symbol in symbols])
        bins, mirror = np.stack(list(map(self._data_bins, symbols, pilots))).transpose(2, 0, 1, 3)
        data = data[carriers]
        self._channel.follow(bins, Known(pilots, data, modulation))
        bins, mirror, gains, carriers = (x[..., data] for x in (bins, mirror, gains, carriers))
        if modulation and self._stages.decides and data.any():
            expected = through(gains, soft_decisions(bins, gains, modulation).sent)
            errors = bins - expected
            for row, antenna in enumerate(self._heard):
                self._images[antenna].follow(errors[:, row], mirror[:, row], self._removed[antenna])
            # On pilots alone, phase and timing would pull against the channel's tracker.
            turned = bins * self._phase.rotation(carriers)
            self._phase.correct(turned, expected, carriers)
            bins = turned / self._phase.rotation(carriers)
        return equalise(bins, gains, self._mean_snr)

    def _data_bins(self, symbol: Symbol, pilots: Complex) -> Complex:
        """Bins and mirror [antenna, 2, carrier], without the phase and timing that pilots show."""
        body = self.skip(symbol.prefix)
        windows, offset = self._framer.window(body, symbol.prefix, self._phase.timing)
        carriers, gains = self._carriers, self._channel.gains
        # From the bins that `equalise` takes to those of this window.
        scales = self._framer.advance(offset, carriers) * self._rms_noise[:, None, None]
        response = np.zeros((*gains.shape[:2], self._size), complex)
        response[..., carriers] = gains * self._phase.rotation(carriers) * scales
        spectra = self._stages.transform(windows, symbol, response, self._rms_noise**2)
        bins = spectra[..., carriers] / scales
        self._phase.correct(bins[None, :, 0], through(gains, pilots[None]), carriers)
        return bins / self._phase.rotation(carriers)

    def _place_windows(self, training: KnownTraining) -> None:
        """By the paths that the training shows."""
        loaded, size, prefix = loaded_carriers(training.sent), self._size, self._link.prefix
        bins = self._framer.training_bins(training.starts, training.prefix, loaded)
        gains = self._showing_paths(bins, training.sent[:, loaded], loaded, prefix)
        noise = 1 / len(training.starts)
        paths = find_paths(gains, loaded, size, noise)
        self._framer.place(*paths)
        span = min(prefix, len(loaded) // 3)  # more paths would fit at any fraction
        self._framer.delay(
            window_fraction(gains, loaded, size, self._framer.offset(span), span, noise)
        )
        self._first_path = first_path(*paths, self._stages.first_path_db, prefix)

    def _showing_paths(self, bins: Complex, sent: Complex, carriers: Ints, prefix: int) -> Complex:
        """Gains on the loaded carriers, unsmoothed unless a filter must tell two streams apart."""
        rows, loaded = bins / self._rms_noise[:, None], np.unique(carriers)
        if len(sent) == 1:
            return np.array([divided(row, sent[0], carriers, loaded) for row in rows])
        filtered = (wiener_gains(row, sent, carriers, loaded, self._size, prefix) for row in rows)
        return np.array([gains for gains, _ in filtered])

    def _estimate(
        self,
        bins: Complex,
        sent: Complex,
        carriers: Ints,
        wanted: Ints,
        prefix: int,
        *,
        copies: int = 1,
        shifts: Sequence[int] = (0,),
    ) -> None:
        """From `bins` [antenna, carrier] and `sent` [stream, carrier]."""
        size, loaded = self._size, np.unique(carriers)
        sent = sent * tap_responses(carriers, shifts, size).T
        found = (self._stages.estimate(row, sent, carriers, wanted, size, prefix) for row in bins)
        gains, noise = map(np.array, zip(*found, strict=True))
        gains *= tap_responses(wanted, shifts, size).T
        self._carriers, self._rms_noise = wanted, np.sqrt(noise * copies)
        self._show(gains)
        gains /= self._rms_noise[:, None, None]
        self._mean_snr = float(np.sum(abs(gains) ** 2)) / len(wanted)

        unshifted = self._showing_paths(bins, sent, carriers, prefix)
        if len(shifts) > 1:
            self._framer.place(*find_paths(unshifted, loaded, size, 1 / copies))
        shifted = unshifted * tap_responses(loaded, shifts, size).T
        first = window_offset(*find_paths(shifted, loaded, size, 1 / copies), prefix)
        self._channel = self._stages.track(gains, wanted, size, (first, first + prefix))

    def _show(self, gains: Complex) -> None:
        """Add to `channels`, with each antenna levelled and weighted as `figures` says."""
        if not self.channels:
            self._first_rms_noise = self._rms_noise
        weighted = gains / self._first_rms_noise[:, None, None]
        weighted *= np.sqrt(len(self._carriers)) / np.linalg.norm(weighted)
        weighted *= self._framer.advance(self._first_path, self._carriers)
        self.channels.append(self._on_all(weighted).swapaxes(0, 1))

    def _on_all(self, rows: NDArray[Any], others: float = 0) -> NDArray[Any]:
        """From a row for each antenna that heard the burst to one for every antenna."""
        every = np.full((len(self._images), *rows.shape[1:]), others, rows.dtype)
        every[self._heard] = rows
        return every


def demodulators(
    link: Link, chunks: Iterable[Complex], most_symbols: int, stages: Stages = TEXTBOOK
) -> Iterator[Demodulator]:
    """One for each burst of a recording. Finish with each before you ask for the next."""
    sent = link.preamble_length + most_symbols * (link.fft_size + max(link.prefixes))
    longest = int(sent * (1 + _MOST_SFO)) + link.fft_size // 4
    images = [ImageTracker() for _ in range(stages.antennas)]
    for burst in synchronise(link, chunks, longest, stages.max_cfo, stages.antennas):
        yield Demodulator(link, burst, stages, images)
