"""The LTE downlink as the keys of a link file."""

from typing import Any, Literal

import numpy as np

from ofdmsync_golden.parameters import require
from ofdmsync_golden.standards.lte import frame, sequences
from ofdmsync_golden.standards.lte.frame import FRAME_SYMBOLS, Duplex
from ofdmsync_golden.standards.numerology import cellular_keys, widest_channel


def lte_link(
    sample_rate: float = 30.72e6,
    *,
    blocks: int | None = None,
    cell: int | None = None,
    duplex: Duplex | None = None,
    ports: Literal[1, 2] | None = None,
    uplink_downlink: Literal[0, 1, 2, 3, 4, 5, 6] | None = None,
) -> dict[str, Any]:
    """The downlink with the normal prefix. It has pilots only if it is given a `cell`."""
    keys = cellular_keys("lte", sample_rate, frame.SPACING, frame.PREFIXES_AT_128)
    if blocks is None:
        blocks = widest_channel(keys["fft_size"], frame.BANDWIDTHS)
    most = min((keys["fft_size"] - 2) // 12, frame.MAX_BLOCKS)
    require(
        6 <= blocks <= most,
        f"blocks of lte is {blocks}: give 6 to {most} at {sample_rate / 1e6:g} MS/s",
    )
    keys["carriers"] = f"-{6 * blocks}..-1, 1..{6 * blocks}"
    if cell is None:
        require(
            (duplex, ports, uplink_downlink) == (None, None, None),
            "duplex, ports and uplink_downlink of lte describe a cell: add cell=ID",
        )
        return keys
    require(0 <= cell < frame.CELL_IDS, f"cell of lte is {cell}: give 0 to {frame.CELL_IDS - 1}")
    require(
        uplink_downlink is None or duplex == "tdd",
        "uplink_downlink of lte is for TDD: add duplex=tdd, or leave it out",
    )
    duplex, antennas = duplex or "fdd", ports or 1
    downlink = np.flatnonzero(frame.downlink_symbols(duplex, uplink_downlink)).tolist()
    references = [
        _reference_table(cell, symbol, blocks, port)
        for port in range(antennas)
        for symbol in downlink
        if symbol % frame.SLOT_SYMBOLS in sequences.REFERENCE_SYMBOLS
    ]
    return keys | {"antennas": antennas, "pilots": references + _sync_tables(cell, duplex)}


def _reference_table(cell: int, symbol: int, blocks: int, port: int) -> dict[str, Any]:
    return {
        "carriers": sequences.reference_carriers(cell, symbol, blocks, port),
        "values": sequences.reference_values(cell, symbol, blocks),
        "sequence": _only_in(symbol),
        "antenna": port,
    }


def _sync_tables(cell: int, duplex: Duplex) -> list[dict[str, Any]]:
    primary, secondary = frame.PSS_SYMBOL[duplex], frame.SSS_SYMBOL[duplex]
    half = FRAME_SYMBOLS // 2
    first, second = sequences.sss(cell)
    signals = [
        (sequences.pss(cell % 3), _only_in(primary, primary + half)),
        (first, _only_in(secondary)),
        (second, _only_in(secondary + half)),
    ]
    return [
        {"carriers": sequences.SYNC_CARRIERS, "values": values, "sequence": sequence, "sync": True}
        for values, sequence in signals
    ]


def _only_in(*symbols: int) -> list[int]:
    return [int(symbol in symbols) for symbol in range(FRAME_SYMBOLS)]
