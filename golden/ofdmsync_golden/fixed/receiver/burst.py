"""One burst through the demodulator, bit for bit."""

from typing import Any

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.channel.filter import FilterConfig
from ofdmsync_golden.config.ports import Words
from ofdmsync_golden.config.receiver.burst import Burst
from ofdmsync_golden.config.receiver.demodulator import DemodulatorConfig
from ofdmsync_golden.config.receiver.loops import ROUNDS
from ofdmsync_golden.config.receiver.plan import CLASS_SHIFT, GRADE_SHIFT
from ofdmsync_golden.config.receiver.polar import CARRIER_POINT
from ofdmsync_golden.config.receiver.symbols import Plan
from ofdmsync_golden.config.receiver.training import BANKS_DB
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.sync.fine_cfo import CFO_POINT
from ofdmsync_golden.fixed.arithmetic import round_even, round_shift, saturate
from ofdmsync_golden.fixed.channel.filter import filter_frame
from ofdmsync_golden.fixed.kernels.nco import derotate_in_place
from ofdmsync_golden.fixed.parts.multiplier import Pair
from ofdmsync_golden.fixed.receiver.channel import gains, load, observe
from ofdmsync_golden.fixed.receiver.equaliser import Lesson, equalise, learn
from ofdmsync_golden.fixed.receiver.image import ImageModel
from ofdmsync_golden.fixed.receiver.loops import RATE, follow_pilots, predict, rotation, wanted_slip
from ofdmsync_golden.fixed.receiver.phase_noise import cleaned_bins, joint_gains
from ofdmsync_golden.fixed.receiver.polar import polar_vectoring, spectrum, to_polar
from ofdmsync_golden.fixed.receiver.tables import Tables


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
        self._lessons: dict[int, tuple[Any, ...]] = {}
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
        block = round_even(first + second, 1)
        if isinstance(c.estimator, FilterConfig):
            levels, angles = spectrum(*self._tables.transform, block, 0)
            self._observe(levels, angles, 0, 0)
        else:
            self._load(joint_gains(c, Pair(*block)))
        self._show()

    def _train(self, start: int, row: int) -> None:
        self._observe(*self._spectrum(start), row, 0)
        self._show()

    def _show(self) -> None:
        words, self._age = gains(self._channel, *self._tables.showing), 0
        self.channels.append(np.frombuffer(words, self._tables.dtypes["channel"]))

    def _observe(self, levels: Ints, angles: Ints, row: int, forgetting: int) -> None:
        c, t, k = self.config, self._tables, self.config.observed
        assert isinstance(c.estimator, FilterConfig)
        looks = observe(t.polar, t.observed[row], levels, angles, self._loops)
        if c.channel == "pilots":
            step = round_shift(looks - self._looks[:, k], forgetting)
            looks = self._looks[:, k] = self._looks[:, k] + step * (c.symbols.known[row, k] != 0)
        layout = row * (row < c.symbols.trainings)
        bank = layout * len(BANKS_DB) + min(self._grade >> CLASS_SHIFT, len(BANKS_DB) - 1)
        self._load(filter_frame(c.estimator, looks, bank))

    def _load(self, estimates: Pair) -> None:
        load(self._channel, *self._tables.loading, *estimates)

    def _equalise(self, start: int, plan: Plan) -> Words:
        c, t, loops, channel = self.config, self._tables, self._loops, self._channel
        levels, angles = self._cleaned(start) if c.cleaner else self._spectrum(start)
        pilots = t.pilots[plan.row]
        follow_pilots(
            loops, self._loop_gains, self._tracked, pilots, angles, channel, t.level_point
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

    def _lesson(self, modulation: int) -> tuple[Any, ...]:
        c, plan = self.config, self.config.decisions
        assert plan
        lesson = Lesson(
            plan.nearest[modulation],
            CARRIER_POINT - plan.slicer_point,
            modulation == plan.real_only,
            int(plan.trusted_levels[modulation, self._grade]),
            c.follows_decisions,
            self._cfo,
            c.size_bits,
        )
        return self._lessons.setdefault(modulation, tuple(lesson))

    def _wanted_slip(self) -> int:
        return wanted_slip(self._loops)

    def _predict(self, interval: int, slipped: int) -> None:
        predict(self._loops, interval, slipped)

    def _spectrum(self, start: int) -> tuple[Ints, Ints]:
        return spectrum(*self._tables.transform, self._samples, start)

    def _cleaned(self, start: int) -> tuple[Ints, Ints]:
        c, t, k = self.config, self._tables, self.config.symbols.carriers
        turns = rotation(self._loops, k)
        i, q, _, _ = gains(self._channel, t.polar, c.cleaner_offset, k, turns).T
        frame = Pair(*self._samples[:, start : start + c.link.fft_size])
        bins, self._cleaned_turn = cleaned_bins(c, frame, Pair(i, q), self._grade, self.symbols)
        return to_polar(polar_vectoring(c.polar), *bins, c.bin_offset)


def _corrected(config: DemodulatorConfig, samples: Words, image: tuple[int, int], cfo: int) -> Ints:
    """Without the image and the offset, as [(i, q), sample]."""
    compensator, point = config.compensator, config.compensator.coefficient_point
    weights = (1 << point) - image[0], -image[1]
    parts = _weighed(samples["i"], samples["q"], *weights, point, compensator.input_bits, cfo)
    derotate_in_place(compensator.nco, *parts)
    return parts[:2]


@compiled
def _weighed(i: Ints, q: Ints, tap: int, cross: int, point: int, bits: int, cfo: int) -> Ints:
    """The compensator with one tap, up to its oscillator: [(i, q, phase), sample]."""
    parts = np.empty((3, len(i)), np.int64)
    for n in range(len(i)):
        parts[0, n] = saturate(round_shift(tap * i[n] + cross * q[n], point), bits)
        parts[1, n], parts[2, n] = q[n], cfo * n
    return parts
