"""The signal by which `analyze` measures a radio: an LTE cell, a DVB-T channel, or the user's."""

import math
from itertools import islice
from typing import Any, NamedTuple

from ofdmsync.continuous.dvbt import diagnose_no_dvbt, dvbt_meter, locate_dvbt
from ofdmsync.continuous.lte_search import cell_link, diagnose_no_cell, search
from ofdmsync.continuous.receivers import standard_of
from ofdmsync.continuous.request import StreamRequest
from ofdmsync.continuous.search import clearest, likely_centres, start_of
from ofdmsync.measuring.downconverter import Downconverter
from ofdmsync_golden.floating.lte.broadcast import Tally, read_frames
from ofdmsync_golden.floating.lte.search import MAX_CFO
from ofdmsync_golden.floating.stream.receiver import receive_stream
from ofdmsync_golden.measurement.baseband import PASSBAND
from ofdmsync_golden.measurement.stream_evm import EvmMeter, constellations_of
from ofdmsync_golden.parameters import require
from ofdmsync_golden.standards.lte.frame import BANDWIDTHS, NARROW_RATE, SPACING
from ofdmsync_golden.standards.lte.mib import MIB_FRAMES, Mib
from ofdmsync_golden.standards.presets import preset, preset_options

_BLOCK_HZ = 12 * SPACING
_FILLED = 0.85
"""The most of its rate that a link's carriers may fill."""


class Found(NamedTuple):
    ddc: Downconverter
    data: EvmMeter | None
    """None if there is nothing to measure. The `diagnosis` then says why."""
    diagnosis: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def find_signal(request: StreamRequest) -> Found:
    standard = standard_of(request.link)
    if standard == "lte":
        return _find_cell(request)
    if standard == "dvbt":
        ddc, is_worth_trying, seen = locate_dvbt(request)
        if not is_worth_trying:
            return Found(ddc, None, diagnose_no_dvbt(ddc, seen))
        return Found(clearest([ddc]) or ddc, dvbt_meter(ddc.link))
    ddc = request.downconverter(request.link)
    data = EvmMeter(ddc.link, constellations_of(ddc.link))
    return Found(clearest(likely_centres(ddc)) or ddc, data)


def _find_cell(request: StreamRequest) -> Found:
    """The named cell or the strongest, on as many of its blocks as were recorded."""
    require(request.link_rate is None, "LTE has one carrier spacing: leave out --link-rate")
    stated = preset_options(str(request.link).lower())
    narrow = request.downconverter(preset("lte", NARROW_RATE))
    cells = [cell for cell in search(narrow, MAX_CFO) if stated.get("cell", cell.cell) == cell.cell]
    if not (cells or "cell" in stated):
        return Found(narrow, None, diagnose_no_cell(narrow, MAX_CFO))
    options: dict[str, Any] = {"cell": cells[0].cell, "duplex": cells[0].duplex} if cells else {}
    options |= stated
    mib = _mib(request, options | {"ports": 2, "blocks": 6})
    room = 2 * (PASSBAND * narrow.rate - abs(narrow.centre)) / _BLOCK_HZ
    fitting = (blocks for blocks in BANDWIDTHS if mib and blocks <= min(mib.n_rb, room))
    options.setdefault("ports", min(mib.ports, 2) if mib else 1)
    options.setdefault("blocks", max(fitting, default=6))
    require(
        options["blocks"] <= max(room, 6),
        f"blocks of lte is {options['blocks']}, and the recording holds {max(int(room), 6)}: "
        "give fewer, or leave it out",
    )
    rate = NARROW_RATE * math.ceil(options["blocks"] * _BLOCK_HZ / _FILLED / NARROW_RATE)
    ddc = request.downconverter(cell_link(options, rate))
    unread = f"the cell's MIB was not read, so its ports and width are taken as in {ddc.link}"
    return Found(ddc, EvmMeter(ddc.link, ()), warnings=() if mib else (unread,))


def _mib(request: StreamRequest, options: dict[str, Any]) -> Mib | None:
    start = start_of(request.downconverter(cell_link(options)))
    symbols = receive_stream(start.link, start.baseband(start.capture.chunks()))
    first = Tally(islice(read_frames(options["cell"], symbols), 2 * MIB_FRAMES)).first
    return first.mib if first else None
