"""A pass over one symbol's pilots, which gives the channel's gain at each."""

from typing import NamedTuple

from amaranth import Value

from ofdmsync_golden.config.stream.format import BIN_BITS, INVERSE_BITS, INVERSE_POINT
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.paged import PagedBuffer
from ofdmsync_hdl.parts.timed import Timed, pair
from ofdmsync_hdl.stream.tables import TableMemory


class Run(NamedTuple):
    """The rows of a table that hold a symbol's pilots."""

    table: TableMemory
    start: Value
    length: Value


class Pilots(NamedTuple):
    listed: Timed
    """The flow is as long as the longest run. Unless this is set, the other values are unknown."""
    row: dict[str, Timed]
    address: Timed
    """Of the pilot's bin."""
    gain: Timed
    """That bin times the pilot's inverse, at `gain_stages`."""


def pilot_gains(
    flow: Flow, run: Run, bins: PagedBuffer, multipliers: int, base: Value | int = 0
) -> Pilots:
    """The symbol's band lies in `bins` from `base` on."""
    lane = Lane(BIN_BITS, INVERSE_BITS, is_complex=True, multipliers=multipliers)
    flow.m.submodules.gain_lane = lane
    row = run.table.read((flow.index + run.start).register())
    address = (row["index"] + base).register()
    product = lane.multiply(bins.read(address), pair(row["inverse_i"], row["inverse_q"]))
    listed = (flow.index < run.length).register()
    return Pilots(listed, row, address, product.narrow(INVERSE_POINT, BIN_BITS))
