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
            yield _estimate(config, buffered, ends, start, is_first=not symbol)
            buffered, start, symbol = buffered[ends[-1] :], start + ends[-1], symbol + len(ends)
            ends = grid.period_ends(symbol, config.symbols)
    ends = ends[size + ends <= len(buffered)]
    if len(ends) >= (1 if config.known_timing else config.least_symbols):
        yield _estimate(config, buffered, ends, start, is_first=not symbol)
    elif not symbol:
        yield {"sample": 0, "cfo": None, "status": Status.SHORT}


def _estimate(
    config: CfoPrefixConfig, samples: Complex, ends: Ints, start: int, *, is_first: bool
) -> dict[str, Any]:
    grid, symbols, known_timing = config.grid, len(ends), config.known_timing
    block = samples[: config.link.fft_size + ends[-1]]
    if known_timing:
        products, powers = fold.folded(grid, block, ends)
        first = grid.aligned_position
        window = fold.PrefixBins(first, products[first:], powers[first:])
    else:
        products, powers = fold.folded(grid, fold.block_dc(grid, block), ends)
        window = fold.find_window(grid, products, powers, symbols)
    sample = int(start + ends[0] + (window.position - grid.bins) * grid.bin_samples)
    total = _weights(config, window, symbols) @ window.products
    is_noise = config.tests_block(
        symbols, known_timing=known_timing, is_first=is_first
    ) and not fold.holds_prefix(
        config.thresholds, products, window, symbols, known_timing=known_timing
    )
    if is_noise or not total:
        return {"sample": sample, "cfo": None, "status": Status.SILENT}
    return {
        "sample": sample,
        "cfo": float(np.angle(total) / (2 * np.pi)),
        "symbols": symbols,
        "log_weight": math.log2(symbols * abs(total) / window.powers.sum()),
    }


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
