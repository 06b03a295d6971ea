"""The chain of stages, bit for bit. It hands each burst to a frame controller, which steers it."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.ports import Words, split_bursts
from ofdmsync_golden.config.receiver.antennas import public_name
from ofdmsync_golden.config.receiver.chain import ChainConfig
from ofdmsync_golden.config.receiver.frame import Kind, Plan, Spatial, Symbol
from ofdmsync_golden.config.receiver.framer import SLIP_DELAY
from ofdmsync_golden.config.receiver.polar import BINS, GAINS, PROFILE
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.box import Box, box, copy_into
from ofdmsync_golden.fixed.receiver import (
    centre,
    combiner,
    equalise,
    estimate,
    framer,
    place,
    track,
    transform,
)
from ofdmsync_golden.fixed.receiver.correct import correct
from ofdmsync_golden.fixed.receiver.image import ImageModel
from ofdmsync_golden.fixed.receiver.polar import Polar, polar_stage, to_polar
from ofdmsync_golden.fixed.sync.acquire import AcquireModel

_PREFIX, _SPATIAL = map(Plan._fields.index, ("prefix", "spatial"))


class _Stages(NamedTuple):
    framer: framer.Framer
    transform: transform.Transform
    polar: Polar
    place: place.Place
    track: track.Track
    equalise: equalise.Equalise
    centres: bool
    centre: centre.Centre
    estimate: estimate.Estimate
    gains: Ints
    """The latest, as the combiner has them."""
    pilot_gains: Ints
    """The difference and the sum of two streams' gains."""
    slips: Ints
    """Those on their way to the framer, the earliest first."""
    shown: Ints
    """The latest training, as [stream, antenna, (i, q), carrier]."""


@compiled
def _receive(boxed: Box[_Stages], symbol: Symbol, bins: Ints, turn: int, carriers: Ints) -> int:
    """Takes one window's bins through the later stages. Gives how many `carriers` it has filled."""
    stages = boxed.value
    bins, count = _to_polar(stages.polar, bins, BINS), 0
    gains = stages.pilot_gains if symbol.spatial else stages.gains
    slip = track.follow_pilots(stages.track, symbol, bins, gains)
    stages.slips[0], stages.slips[1] = stages.slips[1], slip
    derotated = track.derotate(stages.track, symbol, bins, turn)
    if symbol.observes:
        _renew(stages, symbol, equalise.observe(stages.equalise, symbol, derotated))
    if track.data_frames(symbol):
        count, decided = equalise.equalise(
            stages.equalise, symbol, derotated, stages.gains, carriers
        )
        if symbol.follows:
            _renew(stages, symbol, decided)
    return count


@compiled
def _renew(stages: _Stages, symbol: Symbol, observations: Ints) -> None:
    """One stream's gains, and after a training all that follows from them."""
    stream, trains = (
        int(symbol.spatial == Spatial.PAIR_SECOND.value),
        symbol.kind == Kind.TRAIN.value,
    )
    gains, responses = stages.gains[stream], np.empty_like(observations[:, :2])
    if stages.centres:
        centre.centre(stages.centre, symbol, observations)
    for antenna, own in enumerate(observations):
        if trains:
            smoothed, response = estimate.train(stages.estimate, antenna, symbol, own)
            copy_into(responses[antenna], response)
        else:
            smoothed = estimate.follow(stages.estimate, antenna, symbol, own)
        copy_into(gains[antenna], to_polar(stages.polar, smoothed, GAINS))
    if stages.centres:
        centre.restore(stages.centre, gains)
    if trains:
        equalise.show(stages.equalise, symbol, gains, stages.shown[stream])
    if framer.is_profiled(symbol):
        profile = _to_polar(stages.polar, _fft_bins(stages.transform, responses), PROFILE)
        copy_into(stages.framer.placement, place.place(stages.place, profile))


@compiled
def _to_polar(stage: Polar, antennas: Ints, tag: int) -> Ints:
    for words in antennas:
        to_polar(stage, words, tag)
    return antennas


@compiled
def _fft_bins(stage: transform.Transform, frames: Ints) -> Ints:
    """Of a frame whose rows are each antenna's I and Q. Gives [antenna, (i, q), bin]."""
    antennas = frames.reshape(-1, 2, frames.shape[-1])
    bins = np.empty((len(antennas), 2, stage.size), np.int64)
    for antenna, frame in enumerate(antennas):
        copy_into(bins[antenna], transform.fft_bins(stage, frame))
    return bins


@compiled
def _cut(boxed: Box[_Stages], samples: Ints, plan: Ints) -> tuple[Symbol, Ints]:
    kind, row, modulation, prefix, cautious, shown_early, spatial = plan
    named = Plan(kind, row, modulation, prefix, cautious, shown_early, spatial)
    stages = boxed.value
    symbol, window = framer.cut_symbol(stages.framer, samples, named, stages.slips[0])
    track.advance(stages.track, symbol)
    return symbol, window


@compiled
def _follow(boxed: Box[_Stages], samples: Ints, plans: Ints, carriers: Ints) -> tuple[int, Symbol]:
    """Carries out `plans` [plan, field] up to a cut, with the FFT as the transform.

    Gives how many `carriers` it has filled, and the final symbol.
    """
    count = 0
    for plan in plans:
        symbol, window = _cut(boxed, samples, plan)
        bins = _fft_bins(boxed.value.transform, window)
        count += _receive(boxed, symbol, bins, 0, carriers[count:])
        if boxed.value.framer.state[0].cut:
            break
    return count, symbol


class ChainModel:
    """After `push`, a controller calls `open` for each burst, then `follow`, and then `close`.

    A burst opens before it has ended, so `follow` must wait until the chain `can_follow`.
    """

    def __init__(self, config: ChainConfig) -> None:
        self._config, self._acquire = config, AcquireModel(config.acquire)
        antennas, gains = config.receive_antennas, equalise.no_gains(config.equalise)
        self._stages = _Stages(
            framer.framer_stage(config.framer),
            transform.transform_stage(config.transform),
            polar_stage(config.polar),
            place.place_stage(config.place),
            track.track_stage(config.track),
            equalise.equalise_stage(config.equalise),
            config.centres,
            centre.centre_stage(config.centre),
            estimate.estimate_stage(config.estimate, antennas),
            gains,
            np.zeros_like(gains[:2]),
            np.zeros(SLIP_DELAY, np.int64),
            np.zeros((combiner.STREAMS, antennas, 2, len(config.frame.carriers)), np.int64),
        )
        self._boxed = box(self._stages)
        self._state = self._stages.framer.state[0]
        self._images = [ImageModel() for _ in range(antennas)]
        self._carriers, self._channel = config.port("carriers"), config.port("channel")
        self._burst = config.acquire.port("burst")
        self._found: deque[dict[str, int]] = deque()
        self._bursts: deque[Words] = deque()
        self._unfinished: list[Words] = []
        self._is_closed_early = False
        self.channels: list[Words] = []
        """The words of `channel` for each training of the open burst."""

    def push(self, samples: Words) -> None:
        given = self._acquire.push({"samples": samples})
        finished, rest = split_bursts(given["burst"])
        if self._is_closed_early:  # the rest of that burst is of no use
            self._is_closed_early = not finished
            finished, rest = finished[1:], rest if finished else rest[:0]
        if finished and self._unfinished:
            finished[0] = self._burst.join([*self._unfinished, finished[0]])
            self._unfinished = []
        self._unfinished += [rest] if len(rest) else []
        names = given["result"].dtype.names or ()
        self._found.extend(dict(zip(names, word, strict=True)) for word in given["result"].tolist())
        self._bursts.extend(finished)

    def open(self) -> dict[str, int] | None:
        """The head of the next burst, trained on, or of the recording's end; else None."""
        training = self._stages.framer.training
        if not (
            self._found and (self._found[0]["last"] or self._has(training.lag + training.length))
        ):
            return None
        c, stages, head = self._config, self._stages, self._found.popleft()
        self._head, self.channels = head, []
        if not head["last"]:
            cfo, snr_db = head["cfo"], head["snr_db"]
            self._correct()
            symbol, window = framer.cut_preamble(stages.framer, self._samples, cfo, snr_db)
            antennas = window.reshape(len(self._images), 2, -1)
            bins = np.array(
                [transform.preamble_bins(c.transform, stages.transform, x) for x in antennas]
            )
            stages.slips[:] = 0
            self._train(symbol, bins)
            self._finish_training(symbol)
        return head

    @property
    def cut(self) -> bool:
        """Whether the burst's samples ended before the latest symbol did."""
        return bool(self._state["cut"])

    def can_follow(self, plans: Ints) -> bool:
        """Whether the burst has ended, or holds those symbols wherever their windows may slip."""
        if self._bursts:
            return True
        stage, size = self._stages.framer, self._config.frame.size
        lengths = stage.prefixes[plans[:, _PREFIX]] + size + 1
        trains_two = len(plans) and plans.item(-1, 0) == Kind.TRAIN and plans.item(-1, _SPATIAL)
        symbols = lengths.sum() + (lengths[-1] if trains_two else 0)
        return self._has(self._state["end"] + stage.training.rest + self._state["early"] + symbols)

    def follow(self, plans: Ints) -> Words:
        """The `carriers` of `plans` [plan, field]. Only the final plan may be a training."""
        if self.cut or not len(plans):
            return self._carriers.empty()
        if self._samples.shape[1] < self._available:
            self._correct()
        words = self._room(min(len(plans), self._samples.shape[1] // self._config.frame.size))
        carry_out = self._follow_with_tracker if self._config.transform.tracker else _follow
        count, final = carry_out(self._boxed, self._samples, plans, words)
        self._finish_training(final)
        return words[:count].view(self._carriers.dtype)[:, 0]

    def close(self) -> dict[str, int]:
        """The codes of the tail."""
        c, stages, head, last = self._config, self._stages, self._head, self._head["last"]
        (cfo, sfo), antennas = track.drift(stages.track), len(self._images)
        images = {
            public_name(f"rx{antenna}_image_{part}", antennas): code
            for antenna, image in enumerate(self._images)
            for part, code in zip("iq", image.applied, strict=True)
        }
        equalise.next_images(c.equalise, stages.equalise, self._images, self._state["grade"], last)
        if last:
            return {"status": Status.END, "last": 1}
        if self._bursts:
            self._bursts.popleft()
        else:
            self._unfinished, self._is_closed_early = [], True
        measures = head | images | {"cfo": head["cfo"] + cfo, "sfo": sfo}
        return {each.name: measures[each.name] for each in c.measures} | {
            "symbols": self._state["number"],
            "status": Status.OK if self.channels else Status.SHORT,
        }

    @property
    def _available(self) -> int:
        return len(self._bursts[0]) if self._bursts else sum(map(len, self._unfinished))

    def _has(self, samples: int) -> bool:
        return bool(self._bursts) or self._available >= samples

    def _correct(self) -> None:
        burst = self._bursts[0] if self._bursts else self._burst.join(self._unfinished)
        self._samples = np.array([burst[each.name] for each in self._burst.fields])
        for antenna, image in enumerate(self._images):
            own = self._samples[2 * antenna :][:2]
            correct(self._config.correct, own, self._head["cfo"], image.applied)

    def _room(self, symbols: int) -> Ints:
        words = symbols * self._config.frame.words << bool(self._config.spatial)
        return np.empty((words, len(self._carriers.all_fields)), np.int64)

    def _train(self, symbol: Symbol, bins: Ints) -> None:
        track.advance(self._stages.track, symbol)
        _receive(self._boxed, symbol, bins, 0, self._room(0))

    def _finish_training(self, symbol: Symbol) -> None:
        """If `symbol` is one: trains on its second stream, if any, and keeps what it shows."""
        stages, has_second = self._stages, framer.has_second(symbol)
        if has_second:
            second, window = framer.cut_second(stages.framer, symbol)
            self._train(second, _fft_bins(stages.transform, window))
            related = combiner.relate(stages.equalise.combiner, stages.gains)
            frames = np.array([_to_polar(stages.polar, *each) for each in related])
            stages.gains[combiner.STREAMS :], stages.pilot_gains[:] = frames[:-2], frames[:-3:-1]
        if symbol.kind == Kind.TRAIN:
            carriers, shown = self._config.frame.carriers, stages.shown[: 1 + has_second]
            self.channels.append(equalise.channel_words(self._channel, carriers, shown))

    def _follow_with_tracker(
        self, boxed: Box[_Stages], samples: Ints, plans: Ints, words: Ints
    ) -> tuple[int, Symbol]:
        c, stages, count = self._config, self._stages, 0
        for plan in plans:
            symbol, window = _cut(boxed, samples, plan)
            level, angles = c.equalise.expected_level, track.rotations(stages.track, symbol)
            gains = equalise.turned_gains(stages.equalise, stages.gains[0, 0], level, angles)
            grade, number = symbol.grade, symbol.number
            bins, turn = transform.tracked_bins(c.transform, window, gains, grade, number)
            count += _receive(boxed, symbol, bins[None], turn, words[count:])
            if self.cut:
                break
        return count, symbol
