"""One burst through the demodulator, bit for bit."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.channel.filter import FilterConfig
from ofdmsync_golden.config.ports import Words
from ofdmsync_golden.config.receiver.demodulator import DemodulatorConfig
from ofdmsync_golden.config.receiver.loops import ROUNDS
from ofdmsync_golden.config.receiver.plan import CLASS_SHIFT, GRADE_SHIFT
from ofdmsync_golden.config.receiver.polar import CARRIER_POINT, GUARD_BITS
from ofdmsync_golden.config.receiver.symbols import Plan
from ofdmsync_golden.config.receiver.training import BANKS_DB
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.sync.offset import CFO_POINT
from ofdmsync_golden.fixed.arithmetic import round_even, round_shift
from ofdmsync_golden.fixed.channel.filter import Frames, run_filter
from ofdmsync_golden.fixed.iq.compensator import corrected_i
from ofdmsync_golden.fixed.kernels.fft import fixed_fft
from ofdmsync_golden.fixed.kernels.nco import derotate_in_place
from ofdmsync_golden.fixed.parts.multiplier import Pair
from ofdmsync_golden.fixed.receiver.equaliser import Lesson, equalise, learn
from ofdmsync_golden.fixed.receiver.image import ImageModel
from ofdmsync_golden.fixed.receiver.loops import RATE, follow_pilots, predict, rotation, wanted_slip
from ofdmsync_golden.fixed.receiver.phase_noise import cleaned_bins, joint_gains
from ofdmsync_golden.fixed.receiver.polar import to_polar, to_values
from ofdmsync_golden.fixed.receiver.tables import Tables
from ofdmsync_golden.receiver.burst import Burst

_BATCH_SAMPLES = 1280
"""Windows are transformed ahead in batches of this size, on the guess that none slips."""


class FixedBurst(Burst[Words]):
    """`follow` gives the words of `carriers`. `channels` holds those of each training."""

    def __init__(
        self,
        config: DemodulatorConfig,
        tables: Tables,
        found: Words,
        samples: Words,
        image: tuple[int, int],
    ) -> None:
        self._found, self._image, self._tables = found, image, tables
        self.sample, self._cfo = int(found["sample"]), int(found["cfo"])
        self._grade = max(int(found["snr_db"]), 0) >> GRADE_SHIFT
        self._loops, self._loop_gains = (
            tables.loops.copy(),
            tables.gains[self._grade >> CLASS_SHIFT],
        )
        self._samples = _corrected(config, samples, image, self._cfo)
        self._channel, self._looks = np.zeros((2, 2, config.link.fft_size), np.int64)
        self._spectra: dict[int, tuple[Ints, Ints]] = {}
        self._lessons: dict[int, Lesson] = {}
        self._sums = np.zeros(3, np.int64)
        self._tracked = self._age = self._cleaned_turn = 0
        self.channels: list[Words] = []
        super().__init__(config, len(samples))

    @property
    def tail(self) -> Words:
        found, (phase, timing) = self._found, self.config.loops
        residue, drift = self._loops[:, RATE].tolist()
        cfo = self._cfo + round_shift(residue, phase.point - CFO_POINT)
        status = Status.OK if self.trained else Status.SHORT
        word = (self.sample, cfo, drift >> timing.rate_shift, found["snr_db"], found["level"])
        return np.array(
            [(*word, *self._image, self.symbols, status, 0)], self._tables.dtypes["tail"]
        )

    def teach(self, image: ImageModel) -> None:
        i, q, count = self._sums.tolist()
        if self.config.corrects_iq and count:
            assert self.config.decisions
            image.learn((i, q), count, int(self.config.decisions.snr_octaves[self._grade]))

    def _train_first(self) -> None:
        c, window = self.config, self.config.training
        first, second = (self._samples[:, start:][:, : window.length] for start in (0, window.lag))
        block = Pair(*round_even(first + second, 1))
        if isinstance(c.estimator, FilterConfig):
            self._observe(*self._transform(block), 0, 0)
        else:
            self._load(joint_gains(c, block))
        self._show()

    def _train(self, start: int, row: int) -> None:
        self._observe(*self._spectrum(start), row, 0)
        self._show()

    def _show(self) -> None:
        c, k, self._age = self.config, self.config.symbols.carriers, 0
        i, q = self._gains(self._ramp(k, c.early), 0)
        words = np.array([i, q, k, k == k[-1]]).T.copy()
        self.channels.append(np.frombuffer(words, self._tables.dtypes["channel"]))

    def _gains(self, turn: Ints | int, offset: int) -> Ints:
        """Of every carrier, turned by a fine angle and with an offset on the level."""
        levels, angles = self._channel[:, self.config.symbols.carriers]
        return to_values(self._tables.polar, (levels >> GUARD_BITS) + offset, angles + turn)

    def _observe(self, levels: Ints, angles: Ints, row: int, forgetting: int) -> None:
        c, t, k = self.config, self._tables, self.config.observed
        assert isinstance(c.estimator, FilterConfig)
        turn = t.angles[row, k] + rotation(self._loops, k) - self._ramp(k, c.centre)
        looks = to_values(t.polar, levels[k] - t.levels[row, k], angles[k] - turn)
        if c.channel == "pilots":
            step = round_shift(looks - self._looks[:, k], forgetting)
            looks = self._looks[:, k] = self._looks[:, k] + step * (c.symbols.known[row, k] != 0)
        layout = row * (row < c.symbols.trainings)
        bank = layout * len(BANKS_DB) + min(self._grade >> CLASS_SHIFT, len(BANKS_DB) - 1)
        frame = Frames(Pair(*looks[:, None]), np.zeros((1, len(k)), bool))
        self._load(run_filter(c.estimator, frame, bank).words.at(0))

    def _load(self, gains: Pair) -> None:
        c, k = self.config, self.config.symbols.carriers
        levels, angles = to_polar(c.polar, *gains, c.gain_offset)
        self._channel[:, k] = levels << GUARD_BITS, angles - self._ramp(k, c.gains_centre)

    def _equalise(self, start: int, plan: Plan) -> Words:
        c, t, loops, channel = self.config, self._tables, self._loops, self._channel
        levels, angles = self._cleaned(start) if c.cleaner else self._spectrum(start)
        pilots = t.pilots[plan.row]
        follow_pilots(
            loops, self._loop_gains, self._tracked, pilots, angles, channel, t.polar.point
        )
        forgetting = t.forgetting[min(self._age, ROUNDS - 1)]
        if c.channel == "pilots":
            self._observe(levels, angles, plan.row, forgetting)
        heard = levels, angles, channel, loops
        words = equalise(t.polar, c.polar.weights, t.data[plan.row], *heard, self.symbols)
        if c.decisions and plan.modulation:
            lesson = self._lessons.get(plan.modulation) or self._lesson(plan.modulation)
            learn(t.polar, lesson, forgetting, start, self._cleaned_turn, words, *heard, self._sums)
        self._tracked, self._age = self._tracked + 1, self._age + 1
        return np.frombuffer(words, t.dtypes["carriers"])

    def _lesson(self, modulation: int) -> Lesson:
        c, plan = self.config, self.config.decisions
        assert plan
        self._lessons[modulation] = Lesson(
            plan.nearest[modulation],
            CARRIER_POINT - plan.slicer_point,
            modulation == plan.real_only,
            int(plan.trusted_levels[modulation, self._grade]),
            c.follows_decisions,
            self._cfo,
            c.size_bits,
        )
        return self._lessons[modulation]

    def _wanted_slip(self) -> int:
        return wanted_slip(self._loops)

    def _predict(self, interval: int, slipped: int) -> None:
        predict(self._loops, interval, slipped)

    def _spectrum(self, start: int) -> tuple[Ints, Ints]:
        if start not in self._spectra:
            size = self.config.link.fft_size
            stop = min(start + _BATCH_SAMPLES, self._samples.shape[1] - size) + 1
            starts = np.arange(start, stop, self._interval)
            frames = Pair(*self._samples[:, starts[:, None] + np.arange(size)])
            spectra = zip(*self._transform(frames), strict=True)
            self._spectra = dict(zip(starts.tolist(), spectra, strict=True))
        return self._spectra[start]

    def _transform(self, frames: Pair) -> tuple[Ints, Ints]:
        c, order = self.config, self._tables.order
        i, q, _ = fixed_fft(c.fft, *frames)
        return to_polar(c.polar, i.take(order, -1), q.take(order, -1), c.bin_offset)

    def _cleaned(self, start: int) -> tuple[Ints, Ints]:
        c = self.config
        gains = self._gains(rotation(self._loops, c.symbols.carriers), c.cleaner_offset)
        frame = Pair(*self._samples[:, start : start + c.link.fft_size])
        bins, self._cleaned_turn = cleaned_bins(c, frame, Pair(*gains), self._grade, self.symbols)
        return to_polar(c.polar, *bins, c.bin_offset)

    def _ramp(self, carriers: Ints, samples: int) -> Ints:
        return carriers * samples << (self.config.polar.fine_bits - self.config.size_bits)


def _corrected(config: DemodulatorConfig, samples: Words, image: tuple[int, int], cfo: int) -> Ints:
    """Without the image and the offset, as [(i, q), sample]."""
    compensator = config.compensator
    coefficients = [code - part for code, part in zip(compensator.neutral, image, strict=True)]
    i = corrected_i(compensator, coefficients, [samples["i"]], samples["q"])
    parts = np.array([i, samples["q"]])
    derotate_in_place(compensator.nco, parts[0], parts[1], cfo * np.arange(len(samples)))
    return parts
