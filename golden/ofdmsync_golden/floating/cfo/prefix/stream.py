"""The float form of `cfo-prefix`: a recording of any length, block by block."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.config.cfo.prefix import (
    BLIND_ROW,
    ROWS,
    STORED_WEIGHT,
    WEIGHT_POINT,
    WEIGHTS,
    CfoPrefixConfig,
)
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.design.fold_grid import LEAST_SYMBOLS
from ofdmsync_golden.floating.cfo.prefix import fold as prefix_fold
from ofdmsync_golden.floating.cfo.prefix.fold import Window

_DUST = 1e-12
"""What is left of a constant once its mean is taken off lies below this share of it."""


def stream_estimates(
    config: CfoPrefixConfig, chunks: Iterable[Complex]
) -> Iterator[dict[str, Any]]:
    """The fields of the core's `result` for each block, from samples with full scale 1."""
    grid, size = config.grid, config.link.fft_size
    held = np.zeros(size if config.known_timing else 0, complex)
    start, symbol = -len(held), 0
    ends = grid.ends(symbol, config.symbols)
    for chunk in chunks:
        held = np.concatenate([held, chunk])
        while len(held) >= size + ends[-1]:
            yield _estimate(config, held, ends, start)
            held, start, symbol = held[ends[-1] :], start + ends[-1], symbol + len(ends)
            ends = grid.ends(symbol, config.symbols)
    ends = ends[size + ends <= len(held)]
    if len(ends) >= (1 if config.known_timing else config.least_symbols):
        yield _estimate(config, held, ends, start)
    elif not symbol:
        yield {"sample": 0, "cfo": None, "status": Status.SHORT}


def _estimate(config: CfoPrefixConfig, samples: Complex, ends: Ints, start: int) -> dict[str, Any]:
    grid, symbols = config.grid, len(ends)
    window = _window(config, samples[: config.link.fft_size + ends[-1]], ends)
    sample = int(start + ends[0] + (window.position - grid.bins) * grid.step)
    total = _weights(config, window, symbols) @ window.products
    if not total:
        return {"sample": sample, "cfo": None, "status": Status.SILENT}
    return {
        "sample": sample,
        "cfo": float(np.angle(total) / (2 * np.pi)),
        "symbols": symbols,
        "log_weight": math.log2(symbols * abs(total) / window.powers.sum()),
    }


def _window(config: CfoPrefixConfig, samples: Complex, ends: Ints) -> Window:
    grid = config.grid
    if config.known_timing:
        products, powers = prefix_fold.folded(grid, samples, ends)
        return Window(grid.aligned_position, products[-grid.window :], powers[-grid.window :])
    dc = samples.mean()
    centred = np.where(np.abs(samples - dc) > _DUST * abs(dc), samples - dc, 0)
    return prefix_fold.find_window(grid, *prefix_fold.folded(grid, centred, ends), len(ends))


def _weights(config: CfoPrefixConfig, window: Window, symbols: int) -> Real:
    if config.weights != "ml":
        row = ROWS - 1 + WEIGHTS.index(config.weights)
    elif config.noise_db is not None:
        power = window.powers.mean() / (symbols * config.grid.step)
        row = int(np.searchsorted(2.0 ** np.arange(1, ROWS), power / 10 ** (config.noise_db / 10)))
    elif symbols < LEAST_SYMBOLS:
        row = BLIND_ROW
    else:
        return prefix_fold.measured_weights(window)
    return config.weight_rows[row] * STORED_WEIGHT / 2**WEIGHT_POINT
