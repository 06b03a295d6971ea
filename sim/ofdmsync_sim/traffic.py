"""The patterns in which the bench offers and takes words."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import repeat
from random import Random

from ofdmsync_golden.config.core import Timing
from ofdmsync_sim.drivers import Sink, Source
from ofdmsync_sim.runs import Traffic

Pauses = Iterator[bool]
"""For each clock, whether a port pauses."""

_BLOCKED_CLOCKS = 24


@dataclass
class Watch:
    """What the patterns may know of the whole core."""

    motionless: int = 0
    """Clocks since any word moved."""


def patterns(
    traffic: Traffic,
    sources: list[Source],
    sinks: list[Sink],
    timing: Timing,
    watch: Watch,
    rng: Random,
) -> list[Pauses]:
    """A pattern for each source, then for each sink."""
    never = repeat(False)
    if traffic == "paced":
        return [_paced(sources[0], timing), *[never] * (len(sources) - 1 + len(sinks))]
    if traffic == "backed-up":
        return [*[never] * len(sources), *(_backed_up(sink, watch, rng) for sink in sinks)]
    return [_random(rng) for _ in (*sources, *sinks)]


def _paced(source: Source, timing: Timing) -> Pauses:
    for last in source.words["last"]:
        yield False
        while source.offering:
            yield False
        yield from repeat(True, timing.clocks_per_sample - 1 + last * timing.burst_gap)
    yield from repeat(False)


def _random(rng: Random) -> Pauses:
    """Spells of full rate, of scattered pauses and of standstill."""
    while True:
        chance = rng.choice((0.0, 0.0, 0.2, 0.5, 0.9, 1.0))
        for _ in range(rng.randint(1, 48)):
            yield rng.random() < chance


def _backed_up(sink: Sink, watch: Watch, rng: Random) -> Pauses:
    while True:
        while not (sink.stalled and watch.motionless >= _BLOCKED_CLOCKS):
            yield True
        yield from repeat(False, rng.choice((1, 2, 8, 64)))
