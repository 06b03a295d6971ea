"""The demodulator in floating point: the hardware's method, with no word length or short cut."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.config.channel.filter import FilterConfig
from ofdmsync_golden.config.receiver.burst import Burst
from ofdmsync_golden.config.receiver.decisions import IMAGE_MEMORY, IMAGE_PRIOR, trusted_snr_db
from ofdmsync_golden.config.receiver.demodulator import DemodulatorConfig
from ofdmsync_golden.config.receiver.loops import ROUNDS, SLIP_QUARTERS
from ofdmsync_golden.config.receiver.plan import CLASS_SHIFT, GRADE_BITS, GRADE_DB
from ofdmsync_golden.config.receiver.symbols import Plan
from ofdmsync_golden.config.receiver.training import BANKS_DB
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.floating.iq.compensator import compensate_iq
from ofdmsync_golden.floating.kernels.nco import derotate
from ofdmsync_golden.floating.phase_noise.joint_fast import joint_fixed_steps
from ofdmsync_golden.floating.phase_noise.phase_track import track_phase
from ofdmsync_golden.floating.phase_noise.training_block import TrainingBlock
from ofdmsync_golden.floating.sync.acquire import Detection, acquire_bursts
from ofdmsync_golden.link.modulation import nearest_points
from ofdmsync_golden.link.waveform import carrier_gain

_SIGNIFICANT = 5
"""Standard deviations from which an image is corrected."""
_FAINTEST = 1e-12


class Carriers(NamedTuple):
    """A symbol's data carriers, ascending."""

    values: Complex
    weights: Real
    numbers: Ints


class ImageEstimate:
    """The ε of r = x + ε·conj(x), as the mean over bursts of what each has shown."""

    def __init__(self) -> None:
        self.applied, self._mean, self._knowledge = 0j, 0j, float(IMAGE_PRIOR)

    def learn(self, residual: complex, knowledge: float) -> None:
        self._knowledge += knowledge
        self._mean += (self.applied + residual - self._mean) * knowledge / self._knowledge
        self._knowledge = min(self._knowledge, IMAGE_MEMORY)
        is_real = 2 * self._knowledge * abs(self._mean) ** 2 > _SIGNIFICANT**2
        self.applied = self._mean if is_real else 0j


class FloatBurst(Burst[Carriers]):
    def __init__(self, config: DemodulatorConfig, found: Detection, image: complex) -> None:
        size = config.link.fft_size
        self.sample, self._found, self._image = found["sample"], found, image
        balanced = compensate_iq(found["burst"], [1 - 2 * image.real], -2 * image.imag)
        self._samples = derotate(balanced, found["cfo"] / size) / config.data_level
        self._class = int(np.clip(found["snr_db"] / GRADE_DB, 0, 2**GRADE_BITS - 1)) >> CLASS_SHIFT
        self._snr = 10 ** (found["snr_db"] / 10) * carrier_gain(config.link) ** 2
        self._position, self._rate = np.zeros(2), np.zeros(2)
        self._gains, self._looks = np.ones(size, complex), np.zeros(size, complex)
        self._tracked = self._age = 0
        self._overlap, self._mirror_power = 0j, 0.0
        self.channels: list[Complex] = []
        """The gain of every carrier after each training, with delay 0 at `sample`."""
        super().__init__(config, len(self._samples))

    @property
    def tail(self) -> dict[str, Any]:
        """The fields of the hardware's word, in physical units."""
        return {
            "sample": self.sample,
            "cfo": self._found["cfo"] + self._rate[0],
            "sfo": self._rate[1] / self.config.link.fft_size,
            "snr_db": self._found["snr_db"],
            "level": self._found["level"],
            "image_i": self._image.real,
            "image_q": self._image.imag,
            "symbols": self.symbols,
            "status": Status.OK if self.trained else Status.SHORT,
        }

    def teach(self, image: ImageEstimate) -> None:
        if self._mirror_power:
            image.learn(self._overlap / self._mirror_power, self._mirror_power * self._snr)

    def _train_first(self) -> None:
        c, window = self.config, self.config.training
        block = (self._samples[: window.length] + self._samples[window.lag :][: window.length]) / 2
        if isinstance(c.estimator, FilterConfig):
            self._observe(self._transform(block), 0, 1)
        else:
            training = TrainingBlock(c.estimator.block.waveform, c.estimator.channel_taps)
            taps = joint_fixed_steps(block, training, 0.0, step_deg=c.step_deg).channel
            self._gains = np.fft.fft(taps, c.link.fft_size)
        self._show()

    def _train(self, start: int, row: int) -> None:
        self._observe(self._transform(self._frame(start)), row, 1)
        self._show()

    def _show(self) -> None:
        carriers, self._age = self.config.symbols.carriers, 0
        self.channels.append((self._gains * self._ramp(self.config.early))[carriers])

    def _observe(self, bins: Complex, row: int, weight: float) -> None:
        """Blend this symbol's least-squares gains into the earlier ones, and smooth them."""
        c, known = self.config, self.config.symbols.known[row]
        assert isinstance(c.estimator, FilterConfig)
        sent, centred = known != 0, bins / self._rotation() * self._ramp(c.centre)
        self._looks[sent] += weight * (centred[sent] / known[sent] - self._looks[sent])
        (smooth,) = c.estimator.passes
        layout = row * (row < c.symbols.trainings)
        bank = layout * len(BANKS_DB) + min(self._class, len(BANKS_DB) - 1)
        near = self._looks[c.observed][smooth.starts[:, None] + np.arange(smooth.terms)]
        smoothed = np.sum(smooth.weights[bank, 0, smooth.patterns] * near, axis=-1)
        self._gains[c.symbols.carriers] = smoothed / self._ramp(c.centre)[c.symbols.carriers]

    def _equalise(self, start: int, plan: Plan) -> Carriers:
        c, frame = self.config, self._frame(start)
        cleaning = np.exp(-1j * self._phase_noise(frame, plan.row)) if c.cleaner else 1
        bins = self._transform(frame * cleaning)
        self._follow_pilots(bins, c.symbols.known[plan.row])
        weight = 2.0 ** -c.forgetting[min(self._age, ROUNDS - 1)]
        if c.channel == "pilots":
            self._observe(bins, plan.row, weight)
        data = c.symbols.ascending(c.symbols.data[plan.row, None])
        response = (self._gains * self._rotation())[data] + _FAINTEST
        carriers = Carriers(bins[data] / response, np.abs(response) ** 2, data)
        if c.decisions and plan.modulation:
            modulation = c.symbols.modulations[plan.modulation - 1]
            decided = nearest_points(modulation, carriers.values)
            errors = carriers.values - decided
            trusted = carriers.weights * self._snr > 10 ** (trusted_snr_db(modulation) / 10)
            trusted &= np.maximum(abs(errors.real), abs(errors.imag)) < 0.5
            if c.follows_decisions:
                self._gains[data] *= 1 + weight * trusted * errors * decided.conj()
            if c.corrects_iq:
                mirror = self._transform(self._mirrored(frame, start) * cleaning)[data] * trusted
                self._overlap += np.vdot(mirror, errors * response)
                self._mirror_power += np.vdot(mirror, mirror).real
        self._tracked, self._age = self._tracked + 1, self._age + 1
        return carriers

    def _follow_pilots(self, bins: Complex, pilots: Complex) -> None:
        c, expected = self.config, pilots * self._gains * self._rotation()
        turns, weights = np.angle(bins * expected.conj()) / (2 * np.pi), np.abs(expected) ** 2
        for loop, lever in enumerate((np.ones(1), c.symbols.numbers / c.link.fft_size)):
            error = np.sum(weights * lever * turns) / (np.sum(weights * lever**2) + _FAINTEST)
            alpha, beta = c.loops[loop].gains[self._class, min(self._tracked, ROUNDS - 1)]
            self._position[loop] += alpha * error
            self._rate[loop] += beta * error

    def _wanted_slip(self) -> int:
        lead = self._position[1]
        return -int(np.sign(lead)) if 4 * abs(lead) >= SLIP_QUARTERS else 0

    def _predict(self, interval: int, slipped: int) -> None:
        self._position += self._rate * interval / self.config.link.fft_size + (0, slipped)

    def _phase_noise(self, frame: Complex, row: int) -> Real:
        c, gain = self.config, carrier_gain(self.config.link)
        assert c.cleaner
        held = c.symbols.known[row], c.symbols.data[row], c.cleaner.data_modulation
        response, noise = gain * self._gains * self._rotation(), gain**2 / self._snr
        return track_phase(frame, response, *held, noise, step_deg=c.step_deg).phase

    def _mirrored(self, frame: Complex, start: int) -> Complex:
        """The samples that an image of 1 adds. It turns against the offset, so by twice that."""
        frequency = 2 * self._found["cfo"] / len(frame)
        return derotate(frame.conj(), frequency, frequency * start)

    def _frame(self, start: int) -> Complex:
        return self._samples[start : start + self.config.link.fft_size]

    def _transform(self, frame: Complex) -> Complex:
        return np.fft.fft(frame, norm="ortho") / carrier_gain(self.config.link)

    def _ramp(self, samples: float) -> Complex:
        """What it does to each bin that a symbol comes so many samples early."""
        numbers = self.config.symbols.numbers
        return np.exp(2j * np.pi * numbers * samples / len(numbers))

    def _rotation(self) -> Complex:
        phase, lead = self._position
        return np.exp(2j * np.pi * phase) * self._ramp(lead)


def float_bursts(config: DemodulatorConfig, chunks: Iterable[Complex]) -> Iterator[FloatBurst]:
    """The bursts of one recording. Finish with each before you ask for the next."""
    image = ImageEstimate()
    for found in acquire_bursts(config.acquire, chunks):
        burst = FloatBurst(config, found, image.applied)
        yield burst
        burst.teach(image)
