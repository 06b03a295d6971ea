"""One burst, from its detection to the best fit of its offsets, channel, image and DC."""

from dataclasses import dataclass, replace

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.measurement import iq_image
from ofdmsync_golden.measurement.baseband import Baseband
from ofdmsync_golden.measurement.burst_fit import QUIETEST, WIDEST_SFO, BurstFit, amounts, line
from ofdmsync_golden.measurement.decision_tracker import follow
from ofdmsync_golden.measurement.known_symbol_channel import KnownSymbolSmoother, middle_delay
from ofdmsync_golden.measurement.symbol_grid import FftWindows, SymbolGrid, SyncEstimate

_FIRST_PASS_SAMPLES, _FIRST_PASS_SYMBOLS, _GROWTH = 1 << 12, 12, 8
_MOST_PASSES = 6
_SEEK_TURNS, _MOST_TRIES = 0.015, 31
_POWER_SYMBOLS = 32
_DOUBTFUL_SNR = 4.0


@dataclass(frozen=True)
class TrainingEstimate:
    """What the known symbol gives. Powers are those of one carrier."""

    channel: Complex
    signal: float
    noise: float
    amounts: Complex
    equations: iq_image.ImageEquations


class BurstRecord:
    """Holds the samples from the start of the preamble on, and counts time from there."""

    def __init__(
        self,
        layout: SymbolGrid,
        smoother: KnownSymbolSmoother,
        source: Baseband,
        sample: int,
        cfo: float,
    ) -> None:
        link = layout.link
        assert link.known_symbol
        self.layout, self._smoother, self._source = layout, smoother, source
        self.lead = link.known_symbol.start + link.prefix + 2
        self.first, self.dc = sample - self.lead, 0j
        self.clock = SyncEstimate(self.lead, cfo)
        self.bins_in_recording = layout.size * source.tuning.step
        source.release(self.first)
        self._samples = np.zeros((3, 0), complex)
        self._load(self.lead + layout.preamble_end + link.symbol_length)
        known = self.windows(layout.repeats).spectra(self._samples[0])
        self.clock = SyncEstimate(self.lead + middle_delay(layout, known.mean(axis=0)), cfo)
        self.trained = self._train(np.zeros(iq_image.ORDERS + 1, complex), free=True)
        self._take_dc(self.trained.amounts)

    @property
    def is_genuine(self) -> bool:
        """Whether the known symbol is there: a mirrored or foreign preamble only repeats."""
        repetition = self.layout.link.repetition
        assert repetition
        spectra, _ = self._spectra(self.layout.repeats)
        rough = self._smoother.unexplained(spectra.mean(axis=0)[None])
        noise = self.layout.repeats * np.sum(np.abs(rough) ** 2) / self._smoother.freedom
        start = self.layout.link.prefix + 2 + repetition.start
        field = self._samples[0, start : start + repetition.span]
        energy = np.vdot(field, field).real * (1 - repetition.period / repetition.span)
        likeness = abs(np.vdot(field[: -repetition.period], field[repetition.period :])) / energy
        least = np.clip(likeness / max(1 - likeness, 1e-3) / 4, 0.5, _DOUBTFUL_SNR)
        return bool(np.mean(np.abs(spectra[:, self.layout.active]) ** 2) > (1 + least) * noise)

    def extent(self, limit: int) -> int:
        """Samples from the known symbol to the last symbol that has power, at most `limit`."""
        layout, trained, length = self.layout, self.trained, self.layout.link.symbol_length
        least = trained.noise + max(trained.signal / 10, min(trained.noise, trained.signal / 2))
        most, rows = layout.rows_within(limit), layout.repeats
        while rows < most:
            done, rows = rows, min(max(4 * rows, _POWER_SYMBOLS), most)
            self._load(self.lead + layout.times[rows - 1] + 2 * length)
            spectra = self.windows(rows).spectra(self._samples[0])
            faint = np.mean(np.abs(spectra[done:, layout.active]) ** 2, axis=1) < least
            if faint.any():
                most = rows = done + int(faint.argmax())
        return int(max(layout.times[max(rows, 1) - 1] + layout.size, layout.preamble_end))

    def fit(self, stop: float) -> BurstFit:
        """Over the symbols that end by `stop`. Each pass starts from the offsets of the last."""
        layout, length = self.layout, self.layout.link.symbol_length
        most = max(layout.rows_within(stop), layout.repeats)
        self._load(self.lead + layout.times[most - 1] + 2 * length)
        rows = layout.repeats + max(_FIRST_PASS_SAMPLES // length, _FIRST_PASS_SYMBOLS)
        guess, fitted = self.trained.amounts, -1
        self._seek_sampling_offset(min(layout.repeats + 1, most))
        for passes_left in reversed(range(_MOST_PASSES)):
            rows = min(rows, most)
            trained = self._train(guess, free=False)
            spectra, spurs = self._spectra(rows)
            cleaned = spectra - np.tensordot(guess, spurs, 1)
            followed = follow(layout, cleaned, trained.channel, trained.noise)
            fit = BurstFit(layout, followed, spectra, spurs, guess, self._sizes())
            is_cut = len(followed.sent) > rows * 2 / 3 and rows < most
            if not passes_left or (not is_cut and 0 <= fit.whole.sum() <= fitted):
                break
            fitted, guess = -1 if is_cut else fit.whole.sum(), fit.amounts.copy()
            self.clock = self.refined(fit)
            self._take_dc(guess)
            rows *= _GROWTH if is_cut else 1
        return fit

    def refined(self, fit: BurstFit) -> SyncEstimate:
        """The clock with what a fit has left of both offsets."""
        slope, _ = line(fit.times, fit.phases, np.sum(np.abs(fit.model) ** 2, axis=1))
        cfo = self.clock.cfo + slope * self.layout.size / (2 * np.pi)
        return replace(self.clock, cfo=cfo, sfo=self.clock.sfo - fit.drift)

    def windows(self, rows: int) -> FftWindows:
        return FftWindows(self.layout, self.clock, rows)

    def mirror(self, rows: int) -> Complex:
        """The spectra of the recording's conjugate."""
        return self.windows(rows).spectra(self._samples[1])

    def mirror_of(self, spectra: Complex) -> Complex:
        """What a part of the spectra adds to those of the conjugate."""
        windows = self.windows(len(spectra))
        return windows.mirrored(spectra, self._source.tuning.shift, self.first)

    def frequencies(self) -> Real:
        """Of each bin, from the radio's centre, in carrier spacings."""
        return self.layout.carriers + self.clock.cfo + self._source.tuning.shift * self.layout.size

    def shapes(self, sign: int = 1) -> Real:
        """The terms of the image on each bin, or with a negative sign on its mirror."""
        shift = abs(self._source.tuning.shift) * self.layout.size
        edge = shift + np.abs(self.layout.link.carriers).max() + 1
        return iq_image.shapes(sign * self.frequencies() / edge)

    def _seek_sampling_offset(self, rows: int) -> None:
        """Without pilots to follow it by, a large FFT's drift can hide even the first symbol."""
        layout, trained, start = self.layout, self.trained, self.clock
        if rows == layout.repeats or np.count_nonzero(layout.sent[rows - 1]) > 1:
            return
        edge = np.abs(layout.link.carriers).max()
        step = _SEEK_TURNS * layout.size / (edge * layout.times[rows - 1])
        steps = int(WIDEST_SFO / step)
        for n in sorted(range(-steps, steps + 1), key=abs)[:_MOST_TRIES]:
            self.clock = replace(start, sfo=n * step)
            spectra, spurs = self._spectra(rows)
            cleaned = spectra - np.tensordot(trained.amounts, spurs, 1)
            if len(follow(layout, cleaned, trained.channel, trained.noise).sent) == rows:
                return
        self.clock = start

    def _load(self, stop: int) -> None:
        span = self.first + self._samples.shape[1], self.first + int(stop)
        if span[0] < span[1]:
            source = self._source
            samples, tone = source.span(*span), source.centre_tone(*span)
            mirror = source.span(*span, mirrored=True) if source.tuning.shift else samples.conj()
            more = [samples - self.dc * tone, mirror - np.conj(self.dc) * tone, tone]
            self._samples = np.hstack([self._samples, more])

    def _take_dc(self, found: Complex) -> None:
        """Moves the last amount into the samples, so that their mirror loses it too."""
        dc, found[-1] = found[-1], 0
        self._samples[:2] -= np.outer([dc, np.conj(dc)], self._samples[2])
        self.dc += dc

    def _spectra(self, rows: int) -> tuple[Complex, Complex]:
        """Of the samples, and of what the receiver may add: the image's terms, and DC."""
        spectra, mirror, tone = self.windows(rows).spectra(self._samples)
        return spectra, np.concatenate([self.shapes()[:, None] * mirror, tone[None]])

    def _sizes(self) -> Real:
        preamble = self._samples[0, : self.lead + self.layout.size]
        return np.array([0.1, 0.02, 0.02, np.abs(preamble).max() or 1])

    def _train(self, guess: Complex, free: bool) -> TrainingEstimate:
        """If `free`, the image and DC are what makes the channel smoothest."""
        layout, smoother = self.layout, self._smoother
        spectra, spurs = self._spectra(layout.repeats)
        received, spurs = spectra.mean(axis=0), spurs.mean(axis=1)
        rough = smoother.unexplained(np.vstack([received, spurs]))
        power = max(float(np.mean(np.abs(received[layout.active]) ** 2)), 1e-30)

        def noise_of(found: Complex) -> float:
            left = np.sum(np.abs(rough[0] - found @ rough[1:]) ** 2)
            return max(left / max(smoother.freedom - len(found), 1), QUIETEST * power)

        for _ in range(2 if free else 0):
            guess = amounts(rough[1:], rough[0], noise_of(guess), self._sizes())
        noise = noise_of(guess)
        channel = smoother.channel(received - guess @ spurs, power / noise)
        sent_image = channel * np.roll(layout.known[::-1], 1).conj()
        columns = np.vstack([rough[1:-1], smoother.unexplained(sent_image[None])])
        tone = rough[-1] / (np.linalg.norm(rough[-1]) or 1)
        columns -= np.outer(columns @ tone.conj(), tone)
        signal = float(np.mean(np.abs((channel * layout.known)[layout.active]) ** 2))
        equations = iq_image.ImageEquations.of(columns, rough[0], noise)
        return TrainingEstimate(channel, signal, noise * layout.repeats, guess, equations)
