"""A burst core on a recording: behind a front end that finds the bursts, or with no gaps."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import count, tee
from typing import Any

import numpy as np

from ofdmsync import catalog
from ofdmsync.antennas import antennas_of
from ofdmsync.catalog.entry import Entry, Estimate, OnBursts, OnStream
from ofdmsync.configs import choose_config
from ofdmsync.engines import Runner, is_usable
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.stream.receiver import StreamRxConfig
from ofdmsync_golden.parameters import require

_BURST = "burst"  # the port on which a front end passes samples on
_ANTENNA_GAINS = "_level", "_weight"  # by which it has scaled each of several antennas


def find_cores(core: str, behind: str | None) -> tuple[Entry[Any], Entry[Any] | None]:
    """The core and any front end, if they run on a recording together."""
    fault = "takes arrays through `ofdmsync.run`, and does not run on a recording"
    entry = _find_among(core, lambda e: e.capture or e.symbols, fault)
    require(
        not (behind and isinstance(entry.capture, OnStream)),
        f"{core} takes the whole recording: leave out --behind",
    )
    front = _find_among(behind, _is_front_end, "passes no bursts on") if behind else None
    if front and gives_symbols(front):
        _find_among(core, lambda e: e.symbols, f"needs a preamble, which {behind} does not give")
    else:
        receiver = next(e.name for e in catalog.entries().values() if gives_symbols(e))
        require(
            entry.capture,
            f"{core} takes carriers, which a front end must make of the samples: give "
            f"--behind {receiver}, and a --link with scattered pilots and no preamble",
        )
    return entry, front


def _find_among(name: str, fits: Callable[[Entry[Any]], object], fault: str) -> Entry[Any]:
    """The core called `name`. One that does not fit is refused, with those that do."""
    entry = catalog.find(name)
    others = ", ".join(other.name for other in catalog.entries().values() if fits(other))
    require(fits(entry), f"{name} {fault}: choose from {others}")
    return entry


def _is_front_end(entry: Entry[Any]) -> bool:
    return gives_symbols(entry) or "burst_samples" in entry.reference.chosen()


def gives_symbols(entry: Entry[Any]) -> bool:
    """Whether it is the receiver of continuous links."""
    return isinstance(entry.reference, StreamRxConfig)


def front_config(
    front: Entry[Any], bursts: OnBursts[Any], config: Any, parameters: Mapping[str, Any]
) -> CoreConfig:
    """The front end's config, for bursts of the length and start that the core behind it needs."""
    changes = {"burst_samples": bursts.length(config), "receive_antennas": antennas_of(config)}
    known = config.link.known_symbol
    if bursts.start and known:
        early = known.start - bursts.start(config)
        require(
            early >= 0,
            f"the core's training comes after the known symbol of {config.link}, where the bursts "
            f"of {front.name} begin: cut the bursts out yourself, and leave out --behind",
        )
        changes["advance"] = min(early + front.reference.advance, known.start)
    chosen = choose_config(front, None, config.link, changes | dict(parameters))
    require(
        antennas_of(chosen) == antennas_of(config),
        "the front end has the capture's antennas: give --antennas, and leave receive_antennas "
        "out of --behind-set",
    )
    return chosen


def behind_front_end(
    chunks: Iterable[Complex], front: Runner, runner: Runner
) -> Iterator[Estimate]:
    """Run a core on each detected burst."""
    fronts, bursts = tee(filter(is_usable, front.on_stream(chunks, [_BURST])))
    for coarse, own in zip(
        fronts, runner.on_bursts(found[_BURST] for found in bursts), strict=True
    ):
        estimate = {"sample": coarse["sample"]} | with_total_cfo(own, coarse["cfo"])
        yield estimate | {key: coarse[key] for key in coarse if key.endswith(_ANTENNA_GAINS)}


def with_total_cfo(own: Estimate, removed: float) -> Estimate:
    """A core's offset adds to the one that the front end has `removed`."""
    if own.get("cfo") is None:
        return own | {"cfo": removed}
    return own | {"cfo": removed + own["cfo"], "residual_cfo": own["cfo"]}


def back_to_back(chunks: Iterable[Complex], length: int, runner: Runner) -> Iterator[Estimate]:
    """Run a core on each `length` samples, and on those that are left."""

    def bursts() -> Iterator[Complex]:
        rest = np.zeros(0, complex)
        for chunk in chunks:
            samples = np.concatenate([rest, chunk], axis=-1) if rest.size else chunk
            *whole, rest = np.split(samples, range(length, samples.shape[-1] + 1, length), axis=-1)
            yield from whole
        if rest.size:
            yield rest

    for start, own in zip(count(0, length), runner.on_bursts(bursts()), strict=False):
        yield {"sample": start} | own
