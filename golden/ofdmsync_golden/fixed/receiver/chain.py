"""The chain of stages, bit for bit. It hands each burst to a frame controller, which steers it."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.ports import Words, split_bursts
from ofdmsync_golden.config.receiver.chain import ChainConfig
from ofdmsync_golden.config.receiver.frame import Kind, Plan, Symbol
from ofdmsync_golden.config.receiver.framer import SLIP_DELAY
from ofdmsync_golden.config.receiver.polar import BINS, GAINS, PROFILE
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.box import Box, box
from ofdmsync_golden.fixed.receiver import equalise, estimate, framer, place, track, transform
from ofdmsync_golden.fixed.receiver.correct import correct
from ofdmsync_golden.fixed.receiver.image import ImageModel
from ofdmsync_golden.fixed.receiver.polar import Polar, polar_stage, to_polar
from ofdmsync_golden.fixed.sync.acquire import AcquireModel

_PREFIX = Plan._fields.index("prefix")


class _Stages(NamedTuple):
    framer: framer.Framer
    transform: transform.Transform
    polar: Polar
    place: place.Place
    track: track.Track
    equalise: equalise.Equalise
    estimate: estimate.Estimate
    gains: Ints
    """The latest, as [(level, angle), position]."""
    slips: Ints
    """Those on their way to the framer, the earliest first."""
    channel: Ints
    """The words that show the latest training."""


@compiled
def _receive(stages: _Stages, symbol: Symbol, bins: Ints, turn: int, carriers: Ints) -> int:
    """Takes one window's bins through the later stages. Gives how many `carriers` it has filled."""
    bins, count = to_polar(stages.polar, bins, BINS), 0
    slip = track.follow_pilots(stages.track, symbol, bins, stages.gains)
    stages.slips[0], stages.slips[1] = stages.slips[1], slip
    derotated = track.derotate(stages.track, symbol, bins, turn)
    if symbol.observes:
        observations = equalise.observe(stages.equalise, symbol, derotated)
        if symbol.kind == Kind.TRAIN.value:
            _train(stages, symbol, observations)
        else:
            _renew(stages, estimate.follow(stages.estimate, observations))
    if symbol.kind == Kind.DATA.value:
        count, decided = equalise.equalise(
            stages.equalise, symbol, derotated, stages.gains, carriers
        )
        if symbol.follows:
            _renew(stages, estimate.follow(stages.estimate, decided))
    return count


@compiled
def _train(stages: _Stages, symbol: Symbol, observations: Ints) -> None:
    gains, response = estimate.train(stages.estimate, symbol, observations)
    _renew(stages, gains)
    _copy(stages.channel, equalise.show(stages.equalise, symbol, stages.gains))
    if symbol.first:
        profile = to_polar(stages.polar, transform.fft_bins(stages.transform, response), PROFILE)
        _copy(stages.framer.placement, place.place(stages.place, profile[0]))


@compiled
def _renew(stages: _Stages, gains: Ints) -> None:
    _copy(stages.gains, to_polar(stages.polar, gains, GAINS))


@compiled
def _copy(target: Ints, source: Ints) -> None:
    """Compiled code assigns to a slice slowly."""
    into, values = target.ravel(), source.ravel()
    for n in range(len(into)):
        into[n] = values[n]


@compiled
def _cut(stages: _Stages, samples: Ints, plan: Ints) -> tuple[Symbol, Ints]:
    kind, row, modulation, prefix, cautious, shown_early = plan
    named = Plan(kind, row, modulation, prefix, cautious, shown_early)
    symbol, window = framer.cut_symbol(stages.framer, samples, named, stages.slips[0])
    track.advance(stages.track, symbol)
    return symbol, window


@compiled
def _open(boxed: Box[_Stages], symbol: Symbol, bins: Ints, no_carriers: Ints) -> None:
    stages = boxed.value
    track.advance(stages.track, symbol)
    stages.slips[:] = 0
    _receive(stages, symbol, bins, 0, no_carriers)


@compiled
def _follow(boxed: Box[_Stages], samples: Ints, plans: Ints, carriers: Ints) -> int:
    """Carries out `plans` [plan, field] until the burst is cut, with the FFT as the transform."""
    stages, count = boxed.value, 0
    for plan in plans:
        if not stages.framer.state[0].cut:
            symbol, window = _cut(stages, samples, plan)
            bins = transform.fft_bins(stages.transform, window)
            count += _receive(stages, symbol, bins, 0, carriers[count:])
    return count


class ChainModel:
    """After `push`, a controller calls `open` for each burst, then `follow`, and then `close`.

    A burst opens before it has ended, so `follow` must wait until the chain `can_follow`.
    """

    def __init__(self, config: ChainConfig) -> None:
        self._config, self._acquire = config, AcquireModel(config.acquire)
        self._stages = _Stages(
            framer.framer_stage(config.framer),
            transform.transform_stage(config.transform),
            polar_stage(config.polar),
            place.place_stage(config.place),
            track.track_stage(config.track),
            equalise.equalise_stage(config.equalise),
            estimate.estimate_stage(config.estimate),
            np.zeros((2, len(config.frame.span)), np.int64),
            np.zeros(SLIP_DELAY, np.int64),
            np.zeros((len(config.frame.carriers), 4), np.int64),
        )
        self._boxed = box(self._stages)
        self._state, self._image = self._stages.framer.state[0], ImageModel()
        self._carriers, self._channel = (config.port(n).dtype for n in ("carriers", "channel"))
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
            finished[0] = self._config.acquire.port("burst").join([*self._unfinished, finished[0]])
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
            bins = transform.preamble_bins(c.transform, stages.transform, window)
            _open(self._boxed, symbol, bins, self._room(0))
            self._keep_channel()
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
        symbols = (stage.prefixes[plans[:, _PREFIX]] + size + 1).sum()
        return self._has(self._state["end"] + stage.training.rest + self._state["early"] + symbols)

    def follow(self, plans: Ints) -> Words:
        """The `carriers` of `plans` [plan, field]. Only the final plan may be a training."""
        if self._samples.shape[1] < self._available:
            self._correct()
        words = self._room(min(len(plans), self._samples.shape[1] // self._config.frame.size))
        carry_out = self._follow_with_tracker if self._config.transform.tracker else _follow
        count = carry_out(self._boxed, self._samples, plans, words)
        if len(plans) and plans.item(-1, 0) == Kind.TRAIN:
            self._keep_channel()
        return words[:count].view(self._carriers)[:, 0]

    def close(self) -> dict[str, int]:
        """The codes of the tail."""
        c, stages, head, last = self._config, self._stages, self._head, self._head["last"]
        (cfo, sfo), (image_i, image_q) = track.drift(stages.track), self._image.applied
        equalise.next_image(c.equalise, stages.equalise, self._image, self._state["grade"], last)
        if last:
            return {"status": Status.END, "last": 1}
        if self._bursts:
            self._bursts.popleft()
        else:
            self._unfinished, self._is_closed_early = [], True
        return {name: head[name] for name in ("sample", "snr_db", "level")} | {
            "cfo": head["cfo"] + cfo,
            "sfo": sfo,
            "image_i": image_i,
            "image_q": image_q,
            "symbols": self._state["number"],
            "status": Status.OK if self.channels else Status.SHORT,
        }

    @property
    def _available(self) -> int:
        return len(self._bursts[0]) if self._bursts else sum(map(len, self._unfinished))

    def _has(self, samples: int) -> bool:
        return bool(self._bursts) or self._available >= samples

    def _correct(self) -> None:
        port = self._config.acquire.port("burst")
        burst = self._bursts[0] if self._bursts else port.join(self._unfinished)
        self._samples = correct(self._config.correct, burst, self._head["cfo"], self._image.applied)

    def _room(self, symbols: int) -> Ints:
        return np.empty((symbols * self._config.frame.words, equalise.CARRIER_COLUMNS), np.int64)

    def _keep_channel(self) -> None:
        if not self.cut:
            self.channels.append(self._stages.channel.copy().view(self._channel)[:, 0])

    def _follow_with_tracker(self, _: object, samples: Ints, plans: Ints, words: Ints) -> int:
        c, stages, count = self._config, self._stages, 0
        for plan in plans:
            if not self.cut:
                symbol, window = _cut(stages, samples, plan)
                level, angles = c.equalise.expected_level, track.rotations(stages.track, symbol)
                gains = equalise.turned_gains(stages.equalise, stages.gains, level, angles)
                grade, number = symbol.grade, symbol.number
                bins, turn = transform.tracked_bins(c.transform, window, gains, grade, number)
                count += _receive(stages, symbol, bins, turn, words[count:])
        return count
