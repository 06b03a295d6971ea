"""The float form of `cfo-prefix`: a recording of any length, block by block."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.config.cfo import prefix as formats
from ofdmsync_golden.config.cfo.prefix import ROWS, CfoPrefixConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.design.fold_grid import LEAST_SYMBOLS
from ofdmsync_golden.floating.cfo.prefix import fold

_DC_RESIDUE = 1e-12
"""Rounding leaves less than this share of a constant once its mean is taken off."""


def stream_estimates(
    config: CfoPrefixConfig, chunks: Iterable[Complex]
) -> Iterator[dict[str, Any]]:
    """The fields of the core's `result` for each block, from samples with full scale 1."""
    grid, size = config.grid, config.link.fft_size
    buffered = np.zeros(size if config.known_timing else 0, complex)
    start, symbol = -len(buffered), 0
    ends = grid.period_ends(symbol, config.symbols)
    for chunk in chunks:
        buffered = np.concatenate([buffered, chunk])
        while len(buffered) >= size + ends[-1]:
            yield _estimate(config, buffered, ends, start)
            buffered, start, symbol = buffered[ends[-1] :], start + ends[-1], symbol + len(ends)
            ends = grid.period_ends(symbol, config.symbols)
    ends = ends[size + ends <= len(buffered)]
    if len(ends) >= (1 if config.known_timing else config.least_symbols):
        yield _estimate(config, buffered, ends, start)
    elif not symbol:
        yield {"sample": 0, "cfo": None, "status": Status.SHORT}


def _estimate(config: CfoPrefixConfig, samples: Complex, ends: Ints, start: int) -> dict[str, Any]:
    grid, symbols = config.grid, len(ends)
    window = _window(config, samples[: config.link.fft_size + ends[-1]], ends)
    sample = int(start + ends[0] + (window.position - grid.bins) * grid.bin_samples)
    total = _weights(config, window, symbols) @ window.products
    if not total:
        return {"sample": sample, "cfo": None, "status": Status.SILENT}
    return {
        "sample": sample,
        "cfo": float(np.angle(total) / (2 * np.pi)),
        "symbols": symbols,
        "log_weight": math.log2(symbols * abs(total) / window.powers.sum()),
    }


def _window(config: CfoPrefixConfig, samples: Complex, ends: Ints) -> fold.PrefixBins:
    grid = config.grid
    if config.known_timing:
        products, powers = fold.folded(grid, samples, ends)
        first = grid.aligned_position
        return fold.PrefixBins(first, products[first:], powers[first:])
    dc = samples.mean()
    centred = np.where(np.abs(samples - dc) > _DC_RESIDUE * abs(dc), samples - dc, 0)
    return fold.find_window(grid, *fold.folded(grid, centred, ends), len(ends))


def _weights(config: CfoPrefixConfig, window: fold.PrefixBins, symbols: int) -> Real:
    if config.weights != "ml":
        row = ROWS - 1 + formats.WEIGHTS.index(config.weights)
    elif config.noise_db is not None:
        power = window.powers.mean() / (symbols * config.grid.bin_samples)
        row = int(np.searchsorted(2.0 ** np.arange(1, ROWS), power / 10 ** (config.noise_db / 10)))
    elif symbols < LEAST_SYMBOLS:
        row = formats.BLIND_ROW
    else:
        return fold.measured_weights(window)
    return config.weight_rows[row] * formats.STORED_WEIGHT / 2**formats.WEIGHT_POINT
