"""`rx` on LTE: the host picks the cells, and reads each one's MIB from the core's carriers."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal

from ofdmsync.continuous.lte_search import cell_link, diagnose_no_cell, search
from ofdmsync.continuous.request import StreamRequest
from ofdmsync.measuring.diagnosis import diagnose
from ofdmsync.measuring.downconverter import Downconverter
from ofdmsync.measuring.figures import dbfs
from ofdmsync.recording_results import Reception
from ofdmsync.results import Table
from ofdmsync_golden.config.stream.receiver import StreamRxConfig
from ofdmsync_golden.floating.lte.broadcast import FrameReading, Tally, read_frames
from ofdmsync_golden.floating.lte.pss import MAX_PPM
from ofdmsync_golden.floating.lte.search import FoundCell
from ofdmsync_golden.link.stream_symbol import Guess
from ofdmsync_golden.parameters import require
from ofdmsync_golden.standards.lte.frame import NARROW_FRAME, NARROW_RATE, NARROW_SIZE, narrow_start
from ofdmsync_golden.standards.presets import preset, preset_options

_COLUMNS = (
    *("cell_id", "duplex", "level_dbfs", "cfo_hz", "sfo_ppm", "ports", "n_rb", "sfn", "mib"),
    *("frames", "frames_with_good_crc"),
)
_SAME_TIMING = 32
"""Samples by which the paths of one cell may differ."""
_ENOUGH_GOOD = 0.8
"""The share of frames with a good CRC from which a cell needs no assisted start."""
_FAILURES = {
    "no_lock": "the receiver did not lock on it in time for any frame",
    "no_mib": "its MIB was not read in the {frames} frame(s) after lock",
}


@dataclass(frozen=True, kw_only=True)
class SeenCell:
    """What the search says of a cell, and how far the receiver came."""

    cell_id: int
    duplex: Literal["FDD", "TDD"]
    status: Literal["ok", "no_lock", "no_mib"]
    level_dbfs: float | None
    """Of one carrier of its PSS and SSS. None for a cell that the user named and no search saw."""
    frames: int
    """Those whose broadcast channel came after the first lock."""
    assisted: bool
    """Whether the core started from the search's timing and offset, having done worse by itself."""


@dataclass(frozen=True, kw_only=True)
class DecodedCell(SeenCell):
    table: ClassVar[Table] = Table("cells", _COLUMNS)

    frames_with_good_crc: int
    frames_combined: int
    """Further frames, whose CRC was good only together with the frames before them."""
    cfo_hz: float
    cfo_ppm: float | None
    sfo_ppm: float
    prefix: str = "normal"
    ports: int
    n_rb: int
    phich: str
    frame_start: int
    """The first sample of the frame whose `sfn` and `mib` are given."""
    sfn: int
    mib: str
    first_sfn_read: int
    """`sfn` is counted back from it."""


@dataclass(frozen=True, kw_only=True)
class LteReception(Reception):
    table: ClassVar[Table] = DecodedCell.table

    link: str = "lte"
    cells: Sequence[DecodedCell]
    """Strongest first."""
    undecoded_cells: Sequence[SeenCell]


def receive_lte(request: StreamRequest) -> LteReception:
    stated = preset_options(str(request.link).lower())
    require(request.link_rate is None, "LTE has one carrier spacing: leave out --link-rate")
    require(
        stated.get("blocks", 6) == 6,
        "rx receives the middle 6 blocks of a cell, which hold its MIB: leave out blocks",
    )
    ddc = request.downconverter(preset("lte", NARROW_RATE))
    request = _with_defaults(request)
    # Only the MIB tells a cell's ports, so the core estimates the channels of two.
    ports = {"ports": stated.get("ports", 2)}
    core = request.core_config(cell_link({"cell": 0} | ports))
    max_cfo = core.format.max_cfo
    found = {cell.cell: cell for cell in search(ddc, max_cfo)}
    seen: list[SeenCell] = []
    for cell_id in [stated["cell"]] if "cell" in stated else found:
        sighting = found.get(cell_id)
        options = {"cell": cell_id, "duplex": sighting.duplex if sighting else "fdd"} | stated
        # The first cell takes all of a pipe, and the others what was kept of it.
        own = replace(request, capture=request.capture.opening()) if seen else request
        seen.append(cell := _best_reception(own, core, options | ports, sighting))
        if request.each and isinstance(cell, DecodedCell):
            request.each(cell)
    cells = [cell for cell in seen if isinstance(cell, DecodedCell)]
    undecoded = [cell for cell in seen if not isinstance(cell, DecodedCell)]
    diagnosis = () if seen else diagnose_no_cell(ddc, max_cfo)
    if seen and not cells:
        causes = [
            "A cell may be too weak, or the recording too short: lock takes 25 ms or more."
            if found
            else "The search sees no cell either."
        ]
        diagnosis = diagnose(ddc.rewound(), "MIB", causes=causes)
    return LteReception(
        cells=cells,
        undecoded_cells=undecoded,
        diagnosis=diagnosis,
        **request.result_keys(ddc, _remarks(seen)),
    )


def _with_defaults(request: StreamRequest) -> StreamRequest:
    """One build serves every cell. A cell's neighbours seldom leave it a high SNR."""
    defaults = {"loadable": True, "snr_db": 10} if request.config is None else {}
    return replace(request, parameters={**defaults, **(request.parameters or {})})


def _best_reception(
    request: StreamRequest,
    core: StreamRxConfig,
    options: dict[str, Any],
    sighting: FoundCell | None,
) -> SeenCell:
    """The core's own, unless that is poor and an assisted start does better."""
    own = _receive(request, core, options, sighting)
    is_good = isinstance(own, DecodedCell) and own.frames_with_good_crc >= _ENOUGH_GOOD * own.frames
    if is_good or not sighting or not core.loadable:
        return own
    again = replace(request, capture=request.capture.opening())
    guess = sighting.frame_start + narrow_start(0), sighting.cfo
    return max(own, _receive(again, core, options, sighting, guess), key=_merit)


def _merit(cell: SeenCell) -> tuple[int, int, bool]:
    if isinstance(cell, DecodedCell):
        return cell.frames_with_good_crc, cell.frames_combined, True
    return 0, 0, cell.status != "no_lock"


def _receive(
    request: StreamRequest,
    core: StreamRxConfig,
    options: dict[str, Any],
    sighting: FoundCell | None,
    guess: Guess | None = None,
) -> SeenCell:
    ddc = request.downconverter(cell_link(options))
    core = core if core.loadable else request.core_config(ddc.link)
    tally = Tally(read_frames(options["cell"], request.symbols(ddc, core, guess)))
    seen = SeenCell(
        cell_id=options["cell"],
        duplex=options["duplex"].upper(),
        status="ok" if tally.first else "no_mib" if tally.frames(0) else "no_lock",
        level_dbfs=dbfs(ddc, sighting.power / NARROW_SIZE) if sighting else None,
        frames=tally.frames(request.capture.length / ddc.step),
        assisted=guess is not None,
    )
    return _decoded(seen, tally, ddc, sighting) if tally.first else seen


def _decoded(
    seen: SeenCell, tally: Tally, ddc: Downconverter, sighting: FoundCell | None
) -> DecodedCell:
    first, latest = tally.first, tally.latest
    assert first and first.mib and latest
    start = sighting.frame_start if sighting and _agree(sighting, first) else first.start
    mib = first.mib.after(round((start - first.start) / latest.length))
    cfo_hz = ddc.cfo_hz(tally.cfo)
    return DecodedCell(
        **vars(seen),
        frames_with_good_crc=tally.good,
        frames_combined=tally.combined,
        cfo_hz=cfo_hz,
        cfo_ppm=ddc.carrier_frequency and 1e6 * cfo_hz / ddc.carrier_frequency,
        sfo_ppm=latest.sfo,
        ports=mib.ports,
        n_rb=mib.n_rb,
        phich=mib.phich,
        frame_start=ddc.file_index(start),
        sfn=mib.sfn,
        mib=bytes(mib).hex(),
        first_sfn_read=first.mib.sfn,
    )


def _agree(sighting: FoundCell, reading: FrameReading) -> bool:
    """Whether whole frames lie between them, as they do unless samples were dropped."""
    distance = reading.start - sighting.frame_start
    return abs(math.remainder(distance, NARROW_FRAME)) < _SAME_TIMING + 1e-6 * MAX_PPM * distance


def _remarks(seen: Sequence[SeenCell]) -> Iterator[str]:
    for cell in seen:
        name = f"cell {cell.cell_id} ({cell.duplex})"
        if isinstance(cell, DecodedCell):
            if not cell.frames_with_good_crc:
                yield f"{name} is so weak that its MIB was read only from several frames together"
            continue
        failure = _FAILURES[cell.status].format(frames=cell.frames)
        if cell.level_dbfs is None:
            yield f"the search did not see {name}, and {failure}"
        elif cell is seen[0]:
            yield f"the search saw {name}, but {failure}"
        else:
            below = (seen[0].level_dbfs or 0) - cell.level_dbfs
            yield f"the search saw {name} {below:.0f} dB below the strongest, but {failure}"
