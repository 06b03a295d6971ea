"""The host's choice of the LTE cells that the core is told to receive."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ofdmsync import progress
from ofdmsync.measuring.diagnosis import diagnose
from ofdmsync.measuring.downconverter import Downconverter
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.floating.lte.search import SEARCH_SAMPLES, FoundCell, find_cells
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.standards.lte.frame import NARROW_FRAME, NARROW_RATE, SPACING
from ofdmsync_golden.standards.presets import preset

_BLOCKS = 2
"""A second, in case the radio had not settled in the first."""


def cell_link(options: dict[str, Any], rate: float = NARROW_RATE) -> Link:
    """The preset with these options."""
    written = ",".join(f"{key}={value}" for key, value in options.items())
    return preset(f"lte:{written}", rate)


def search(ddc: Downconverter, max_cfo: float) -> list[FoundCell]:
    """The cells at the start of the capture. `frame_start` is of each one's first whole frame."""
    samples = _start(ddc, _BLOCKS * SEARCH_SAMPLES)
    with progress.task("looking for cells"):
        for first in range(0, len(samples), SEARCH_SAMPLES):
            if cells := find_cells(samples[first : first + SEARCH_SAMPLES], max_cfo):
                return [
                    cell._replace(frame_start=first + cell.frame_start % NARROW_FRAME)
                    for cell in cells
                ]
    return []


def diagnose_no_cell(ddc: Downconverter, max_cfo: float) -> tuple[str, ...]:
    ddc = ddc.rewound()
    samples = _start(ddc, _BLOCKS * SEARCH_SAMPLES)
    if causes := list(_causes(ddc, samples[:SEARCH_SAMPLES], max_cfo)):
        return diagnose(ddc, "LTE cell", causes=causes)
    scope = (
        f"The search took the first {_ms(samples)}, and sought a cell with the normal prefix "
        f"within {max_cfo * SPACING / 1e3:g} kHz of the centre: --start and --offset move it."
    )
    return (*diagnose(ddc, "LTE cell", can_tune=False), scope)


def _causes(ddc: Downconverter, samples: Complex, max_cfo: float) -> Iterator[str]:
    if len(samples) < NARROW_FRAME:
        yield f"It lasts {_ms(samples)}, and a frame 10 ms: record 80 ms or more, or check --rate."
        return
    swapped = ddc.of(ddc.capture.swapped()).moved_to(ddc.centre)
    if cells := find_cells(_start(swapped, SEARCH_SAMPLES), max_cfo):
        yield f"With I and Q swapped, cell {cells[0].cell} appears: add --swap-iq, or drop it."


def _start(ddc: Downconverter, length: int) -> Complex:
    """Up to so many samples at 1.92 MS/s. A pipe will give them again."""
    chunks = [np.zeros(0, complex)]
    for chunk in ddc.baseband(ddc.capture.opening().chunks()):
        chunks.append(chunk)
        if sum(map(len, chunks)) >= length:
            break
    return np.concatenate(chunks)[:length]


def _ms(samples: Complex) -> str:
    return f"{1e3 * len(samples) / NARROW_RATE:.3g} ms"
