"""A core on blocks of a continuous link's symbols. Words are only cut, scaled and regrouped."""

from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import replace
from math import ceil, log2

import numpy as np

from ofdmsync.array_bursts import BurstRunner, in_physical_units, scaled_fields
from ofdmsync.bursts import with_total_cfo
from ofdmsync.catalog.entry import Estimate, SymbolBlock
from ofdmsync.catalog.shared_words import LEVEL
from ofdmsync.engines import Runner
from ofdmsync.running.inputs import Inputs
from ofdmsync_golden.design.stream.frame import FramePilots
from ofdmsync_golden.link.fading import tap_responses
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.pilots import Pilots
from ofdmsync_golden.link.stream_symbol import StreamSymbol
from ofdmsync_golden.link.windows import windows_span


def first_antenna(link: Link) -> Link:
    """The link with only the pilots that show its first antenna's channel, and no roles."""
    if not link.has_pilot_roles:
        return link
    pilots, tables = FramePilots.of(link), []
    for place in np.unique(pilots.place[pilots.antenna == 0]):
        own = pilots.chosen((pilots.antenna == 0) & (pilots.place == place))
        carriers, values = tuple(own.carrier.tolist()), tuple(own.value.tolist())
        sequence = tuple(int(n == place) for n in range(pilots.frame))
        tables.append(Pilots(carriers=carriers, values=values, sequence=sequence))
    return replace(link, pilots=tuple(tables), antennas=1, spatial=None)


def on_symbols(symbols: Iterable[StreamSymbol], runner: Runner, link: Link) -> Iterator[Estimate]:
    """An estimate for each block, with the `sample` and the `place` of its first symbol."""
    config, form = runner.config, runner.entry.symbols
    assert form
    core, fields = BurstRunner(runner, Inputs(config, 1)), scaled_fields(runner)
    length, memory = form.symbols(config), (form.memory or form.symbols)(config)
    for run in _runs(symbols, length, form.places(config)):
        middle = round(run[0].middle)
        block = _block(run, link, middle)
        scale = _full_scale(block)
        scaled = SymbolBlock(block.place, *(array / scale for array in block[1:]))
        own = in_physical_units(core.estimate(form.inputs(config, scaled)), fields, scale)
        if "channel" in own:  # the window may slew within a block
            own["symbol_sample"] = np.array([symbol.sample + middle for symbol in run])
        cfo = float(np.mean([symbol.cfo for symbol in run[-memory:]]))
        yield {"sample": run[0].sample + middle, "place": block.place} | with_total_cfo(own, cfo)


def _runs(
    symbols: Iterable[StreamSymbol], length: int, places: Container[int]
) -> Iterator[list[StreamSymbol]]:
    """So many symbols in a row, from one of `places`. A loss of lock drops those before it."""
    run: list[StreamSymbol] = []
    for symbol in symbols:
        run = run if symbol.follows else []
        if run or symbol.place in places:
            run.append(symbol)
        if len(run) == length:
            yield run
            run = []


def _block(run: Sequence[StreamSymbol], link: Link, middle: int) -> SymbolBlock:
    """Its delays count from `middle`. Only the float front end has that away from 0."""
    carriers, grids = list(link.carriers), np.zeros((2, len(run), link.fft_size), complex)
    grids[0][:, carriers] = [symbol.received for symbol in run]
    grids[1][:, carriers] = [symbol.channel[0] for symbol in run]
    if middle:
        grids *= tap_responses(np.arange(link.fft_size), [-middle], link.fft_size)[:, 0]
    pieces = [symbol.aligned for symbol in run if symbol.aligned is not None]
    samples = np.concatenate([np.zeros(0, complex), *pieces])[-windows_span(link, len(run)) :]
    return SymbolBlock(run[0].place, grids[0], grids[1], samples)


def _full_scale(block: SymbolBlock) -> float:
    """The power of two that brings the block's rms to `LEVEL`, or up to an octave below."""
    rms = np.sqrt(np.mean(abs(block.received) ** 2))
    return float(2.0 ** ceil(log2(rms / LEVEL))) if rms else 1.0
