"""Handshake patterns: on which clocks the bench holds `valid` or `ready` low."""

from collections.abc import Callable, Iterator
from itertools import repeat
from random import Random

from ofdmsync_golden.config.core import Timing
from ofdmsync_sim.drivers import Sink, Source
from ofdmsync_sim.runs import Traffic

Pauses = Iterator[bool]
"""For each clock, whether a port pauses."""

_STALLED_CLOCKS = 24  # with no transfer for so long, the core's buffers count as full


def patterns(
    traffic: Traffic,
    sources: list[Source],
    sinks: list[Sink],
    timing: Timing,
    idle_clocks: Callable[[], int],
    rng: Random,
) -> list[Pauses]:
    """A pattern for each source, then for each sink. `idle_clocks` counts since any transfer."""
    never = repeat(False)
    if traffic == "paced":
        return [_paced(sources[0], timing), *[never] * (len(sources) - 1 + len(sinks))]
    if traffic == "backpressure":
        return [*[never] * len(sources), *(_backpressure(s, idle_clocks, rng) for s in sinks)]
    return [_random(rng) for _ in (*sources, *sinks)]


def _paced(source: Source, timing: Timing) -> Pauses:
    for last in source.words["last"]:
        yield False
        while source.offering:
            yield False
        yield from repeat(True, timing.clocks_per_sample - 1 + last * timing.burst_gap)
    yield from repeat(False)


def _random(rng: Random) -> Pauses:
    """Stretches of up to 48 clocks, each with its own probability of a pause, from 0 to 1."""
    while True:
        chance = rng.choice((0.0, 0.0, 0.2, 0.5, 0.9, 1.0))
        for _ in range(rng.randint(1, 48)):
            yield rng.random() < chance


def _backpressure(sink: Sink, idle_clocks: Callable[[], int], rng: Random) -> Pauses:
    while True:
        while not (sink.stalled and idle_clocks() >= _STALLED_CLOCKS):
            yield True
        yield from repeat(False, rng.choice((1, 2, 8, 64)))
