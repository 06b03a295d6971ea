"""One burst's samples, and the passes that fit its offsets, channel, image and DC.

The known symbol gives a first estimate. Each pass then decides the data (`decision_tracker`), fits
the model to the decisions (`burst_fit`), and corrects the offsets and the DC for the next.
"""

from dataclasses import dataclass, replace

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.measurement import iq_image
from ofdmsync_golden.measurement.baseband import Baseband
from ofdmsync_golden.measurement.burst_fit import MAX_SFO, MIN_NOISE, BurstFit, fit_line, ridge_fit
from ofdmsync_golden.measurement.decision_tracker import track_symbols
from ofdmsync_golden.measurement.known_symbol_channel import KnownSymbolSmoother, middle_delay
from ofdmsync_golden.measurement.symbol_grid import FftWindows, SymbolGrid, SyncEstimate

_FIRST_PASS_SAMPLES, _FIRST_PASS_SYMBOLS, _GROWTH = 1 << 12, 12, 8
_MAX_PASSES = 6
_SEEK_TURNS, _MAX_TRIES = 0.015, 31
_POWER_SYMBOLS = 32
_MAX_THRESHOLD_SNR = 4.0
_RECEIVED, _CONJUGATE, _DC_TONE = range(3)
"""The rows of a record's samples."""


@dataclass(frozen=True)
class TrainingEstimate:
    """The estimates from the known symbol alone. Powers are those of one carrier."""

    channel: Complex
    signal: float
    noise: float
    spur_gains: Complex
    equations: iq_image.ImageEquations


class BurstRecord:
    """A burst whose known symbol starts at `sample`, with an offset of about `cfo` spacings.

    It holds the samples from index `first`, a little before the preamble, and counts time from
    there. `sync` and `dc` are the estimates so far.
    """

    def __init__(
        self,
        grid: SymbolGrid,
        smoother: KnownSymbolSmoother,
        source: Baseband,
        sample: int,
        cfo: float,
    ) -> None:
        link = grid.link
        assert link.known_symbol
        self.grid, self._smoother, self._source = grid, smoother, source
        self.known_start = link.known_symbol.start + link.prefix + 2
        self.first, self.dc = sample - self.known_start, 0j
        self.sync = SyncEstimate(self.known_start, cfo)
        self.bins_in_recording = grid.size * source.tuning.step
        source.release(self.first)
        self._samples = np.zeros((3, 0), complex)
        self._load(self.known_start + grid.preamble_end + link.symbol_length)
        known = self.windows(grid.repeats).spectra(self._samples[_RECEIVED])
        self.sync = SyncEstimate(self.known_start + middle_delay(grid, known.mean(axis=0)), cfo)
        self.training = self._train(np.zeros(iq_image.ORDERS + 1, complex), fit_spurs=True)
        self._remove_dc(self.training.spur_gains)

    @property
    def has_known_symbol(self) -> bool:
        """Whether a smooth channel explains it. A mirrored or foreign preamble only repeats."""
        repetition = self.grid.link.repetition
        assert repetition
        spectra, _ = self._spectra(self.grid.repeats)
        residual = self._smoother.residual(spectra.mean(axis=0)[None])
        noise = self.grid.repeats * np.sum(np.abs(residual) ** 2) / self._smoother.dof
        start = self.grid.link.prefix + 2 + repetition.start
        field = self._samples[_RECEIVED, start : start + repetition.span]
        energy = np.vdot(field, field).real * (1 - repetition.period / repetition.span)
        coherence = abs(np.vdot(field[: -repetition.period], field[repetition.period :])) / energy
        field_snr = coherence / max(1 - coherence, 1e-3)
        threshold = np.clip(field_snr / 4, 0.5, _MAX_THRESHOLD_SNR)
        return bool(np.mean(np.abs(spectra[:, self.grid.active]) ** 2) > (1 + threshold) * noise)

    def extent(self, limit: int) -> int:
        """Samples from the known symbol to the last symbol that has power, at most `limit`."""
        grid, training, length = self.grid, self.training, self.grid.link.symbol_length
        margin = max(training.signal / 10, min(training.noise, training.signal / 2))
        threshold = training.noise + margin
        max_rows, rows = grid.rows_within(limit), grid.repeats
        while rows < max_rows:
            done, rows = rows, min(max(4 * rows, _POWER_SYMBOLS), max_rows)
            self._load(self.known_start + grid.times[rows - 1] + 2 * length)
            spectra = self.windows(rows).spectra(self._samples[_RECEIVED])
            faint = np.mean(np.abs(spectra[done:, grid.active]) ** 2, axis=1) < threshold
            if faint.any():
                max_rows = rows = done + int(faint.argmax())
        return int(max(grid.times[max(rows, 1) - 1] + grid.size, grid.preamble_end))

    def fit(self, stop: float) -> BurstFit:
        """The fit to the symbols that end by `stop`. Passes go on while they decide more."""
        grid, length = self.grid, self.grid.link.symbol_length
        max_rows = max(grid.rows_within(stop), grid.repeats)
        self._load(self.known_start + grid.times[max_rows - 1] + 2 * length)
        rows = grid.repeats + max(_FIRST_PASS_SAMPLES // length, _FIRST_PASS_SYMBOLS)
        guess, complete_before = self.training.spur_gains, -1
        self._seek_sampling_offset(min(grid.repeats + 1, max_rows))
        for passes_left in reversed(range(_MAX_PASSES)):
            rows = min(rows, max_rows)
            training = self._train(guess, fit_spurs=False)
            spectra, spurs = self._spectra(rows)
            without_spurs = spectra - np.tensordot(guess, spurs, 1)
            tracked = track_symbols(grid, without_spurs, training.channel, training.noise)
            fit = BurstFit(grid, tracked, spectra, spurs, guess, self._prior_rms())
            has_more = len(tracked.sent) > rows * 2 / 3 and rows < max_rows
            if not passes_left or (not has_more and 0 <= fit.complete.sum() <= complete_before):
                break
            complete_before, guess = -1 if has_more else fit.complete.sum(), fit.spur_gains.copy()
            self.sync = self.refined_sync(fit)
            self._remove_dc(guess)
            rows *= _GROWTH if has_more else 1
        return fit

    def refined_sync(self, fit: BurstFit) -> SyncEstimate:
        """`sync`, corrected by the carrier and sampling offsets that remain in a fit."""
        slope, _ = fit_line(fit.times, fit.phases, np.sum(np.abs(fit.model) ** 2, axis=1))
        cfo = self.sync.cfo + slope * self.grid.size / (2 * np.pi)
        return replace(self.sync, cfo=cfo, sfo=self.sync.sfo - fit.drift)

    def windows(self, rows: int) -> FftWindows:
        return FftWindows(self.grid, self.sync, rows)

    def conjugate_spectra(self, rows: int) -> Complex:
        """The spectra [symbol, FFT bin] of the recording's conjugate."""
        return self.windows(rows).spectra(self._samples[_CONJUGATE])

    def conjugate_of(self, spectra: Complex) -> Complex:
        """What a component of the spectra contributes to `conjugate_spectra`."""
        windows = self.windows(len(spectra))
        return windows.conjugated(spectra, self._source.tuning.shift, self.first)

    def frequencies(self) -> Real:
        """The frequency of each FFT bin from the radio's centre, in carrier spacings."""
        return self.grid.carriers + self.sync.cfo + self._source.tuning.shift * self.grid.size

    def image_basis(self, sign: int = 1) -> Real:
        """The terms [order, FFT bin] of the image's β(f), or with a negative sign of β(-f)."""
        shift = abs(self._source.tuning.shift) * self.grid.size
        edge = shift + np.abs(self.grid.link.carriers).max() + 1
        return iq_image.legendre_basis(sign * self.frequencies() / edge)

    def _seek_sampling_offset(self, rows: int) -> None:
        """Tries offsets until the first data symbol is decided, if it has no pilots to track.

        On a large FFT, the drift over one symbol can be enough to prevent that.
        """
        grid, training, start = self.grid, self.training, self.sync
        if not grid.data[rows - 1].any() or np.count_nonzero(grid.sent[rows - 1]) > 1:
            return
        edge = np.abs(grid.link.carriers).max()
        step = _SEEK_TURNS * grid.size / (edge * grid.times[rows - 1])
        steps = int(MAX_SFO / step)
        for n in sorted(range(-steps, steps + 1), key=abs)[:_MAX_TRIES]:
            self.sync = replace(start, sfo=n * step)
            spectra, spurs = self._spectra(rows)
            without_spurs = spectra - np.tensordot(training.spur_gains, spurs, 1)
            tracked = track_symbols(grid, without_spurs, training.channel, training.noise)
            if len(tracked.sent) == rows:
                return
        self.sync = start

    def _load(self, stop: int) -> None:
        span = self.first + self._samples.shape[1], self.first + int(stop)
        if span[0] < span[1]:
            source = self._source
            samples, tone = source.span(*span), source.dc_tone(*span)
            image = source.span(*span, conjugate=True) if source.tuning.shift else samples.conj()
            more = [samples - self.dc * tone, image - np.conj(self.dc) * tone, tone]
            self._samples = np.hstack([self._samples, more])

    def _remove_dc(self, gains: Complex) -> None:
        """Subtracts the DC, the last of `gains`, from the samples and their conjugate."""
        dc, gains[-1] = gains[-1], 0
        self._samples[:_DC_TONE] -= np.outer([dc, np.conj(dc)], self._samples[_DC_TONE])
        self.dc += dc

    def _spectra(self, rows: int) -> tuple[Complex, Complex]:
        """The samples' spectra, and the spurs [n, symbol, FFT bin]: the image's terms, then DC."""
        spectra, conjugate, tone = self.windows(rows).spectra(self._samples)
        return spectra, np.concatenate([self.image_basis()[:, None] * conjugate, tone[None]])

    def _prior_rms(self) -> Real:
        """The expected size of each spur's gain."""
        preamble = self._samples[_RECEIVED, : self.known_start + self.grid.size]
        return np.array([0.1, 0.02, 0.02, np.abs(preamble).max() or 1])

    def _train(self, guess: Complex, fit_spurs: bool) -> TrainingEstimate:
        """With `fit_spurs`, the image and DC are those that leave the smoothest channel."""
        grid, smoother = self.grid, self._smoother
        spectra, spurs = self._spectra(grid.repeats)
        received, spurs = spectra.mean(axis=0), spurs.mean(axis=1)
        residual = smoother.residual(np.vstack([received, spurs]))
        power = max(float(np.mean(np.abs(received[grid.active]) ** 2)), 1e-30)

        def noise_of(gains: Complex) -> float:
            energy = np.sum(np.abs(residual[0] - gains @ residual[1:]) ** 2)
            return max(energy / max(smoother.dof - len(gains), 1), MIN_NOISE * power)

        for _ in range(2 if fit_spurs else 0):
            guess = ridge_fit(residual[1:], residual[0], noise_of(guess), self._prior_rms())
        noise = noise_of(guess)
        channel = smoother.channel(received - guess @ spurs, power / noise)
        sent_image = channel * np.roll(grid.known[::-1], 1).conj()
        columns = np.vstack([residual[1:-1], smoother.residual(sent_image[None])])
        tone = residual[-1] / (np.linalg.norm(residual[-1]) or 1)
        columns -= np.outer(columns @ tone.conj(), tone)
        signal = float(np.mean(np.abs((channel * grid.known)[grid.active]) ** 2))
        equations = iq_image.ImageEquations.of(columns, residual[0], noise)
        return TrainingEstimate(channel, signal, noise * grid.repeats, guess, equations)
