"""The bit-true estimate from one block's bins: position, background, weights and angle."""

from typing import Any

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.cfo import prefix as formats
from ofdmsync_golden.config.cfo.prefix import BIN_BITS, LOG_POINT, CfoPrefixConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.arithmetic import round_shift
from ofdmsync_golden.fixed.kernels.angle import angle
from ofdmsync_golden.fixed.parts.multiplier import Pair, power
from ofdmsync_golden.fixed.parts.normaliser import bit_length, headroom, scale


def estimate_block(
    config: CfoPrefixConfig,
    products: Pair,
    powers: Ints,
    symbols: int,
    settings: dict[str, int],
    *,
    is_first: bool,
) -> tuple[int, dict[str, int]]:
    """The window's first bin, and every field of `result` but `sample` and `last`."""
    grid, width = config.grid, config.sum_bits
    powers = round_shift(powers, 1)  # upwards, or faint noise would seem to correlate
    shift = headroom(powers, width)
    products = products.map(scale, shift, width, BIN_BITS)
    powers = scale(powers, shift, width, BIN_BITS)
    position, known_timing = grid.aligned_position, bool(settings["known_timing"])
    if not known_timing:
        position, strength = _strongest_window(config, products)
    if config.tests_block(symbols, known_timing=known_timing, is_first=is_first):
        beats_noise, is_clear = _test_window(config, products, powers, position, symbols)
        if not (beats_noise and (is_clear or known_timing)):
            return position, {"status": Status.SILENT, "symbols": symbols}
    if not known_timing:
        products = _less_spurs(config, products, position, strength, symbols)
    inside = grid.bin_range(position, grid.prefix_bins)
    products, powers = products.at(inside), powers[inside]
    log_power = _log2(powers.sum()) - _log2(symbols)
    if settings["weights"] or settings["known_noise"] or symbols < formats.MEASURING_SYMBOLS:
        row = _stored_row(config, log_power - (shift << LOG_POINT), settings)
        weights = config.stored_weights[row]
    else:
        weights = _measured_weights(config, products, powers)
    total = products.map(np.dot, weights)
    if not (total.i or total.q):
        return position, {"status": Status.SILENT, "symbols": symbols}
    return position, {
        "status": Status.OK,
        "symbols": symbols,
        "cfo": int(angle(config.angle, *total)),
        "log_weight": _log2(total).max() - log_power - (formats.WEIGHT_POINT << LOG_POINT),
    }


def _strongest_window(config: CfoPrefixConfig, products: Pair) -> tuple[int, int]:
    """The first bin of the window with the largest |i| + |q|, and that strength."""
    grid = config.grid
    centred = products.map(lambda part: part - _mean(part[: grid.background_bins]))
    strengths = _magnitude(centred.map(grid.sliding_sum)).sum(axis=0)
    return int(np.argmax(strengths)), int(strengths.max()) >> config.strength_shift


def _test_window(
    config: CfoPrefixConfig, products: Pair, powers: Ints, position: int, symbols: int
) -> tuple[bool, bool]:
    """Whether the window correlates more than noise does, and whether it is strong or alone."""
    grid, shift = config.grid, config.window_shift
    inside = grid.bin_range(position, grid.prefix_bins)
    outside = grid.bin_range(position + grid.background_offset, grid.background_bins)
    centred = products.map(lambda part: part - _mean(part[outside]))
    window = centred.at(inside).map(lambda part: part.sum() >> shift)
    cells = centred.at(outside.reshape(grid.cells, -1)).map(lambda part: part.sum(axis=1) >> shift)
    odds = _log_odds(window, powers[inside].sum() >> shift)
    stands_out = _log2(power(window)) - _log2(power(cells).sum()) > config.contrast_level
    least_odds = config.odds_levels[_log2(symbols) >> formats.COUNT_SHIFT]
    return odds > least_odds, odds > formats.STRONG_LEVEL or stands_out


def _less_spurs(
    config: CfoPrefixConfig, products: Pair, position: int, strength: int, symbols: int
) -> Pair:
    """The products less the background, if that is above the data's own noise."""
    grid = config.grid
    outside = grid.bin_range(position + grid.background_offset, grid.background_bins)
    log_ratio = _log2(products.at(outside).map(np.sum)).max() - _log2(strength)
    if log_ratio + (_log2(symbols) >> 1) <= config.spur_level:
        return products
    return products.map(lambda part: part - _mean(part[outside]))


def _stored_row(config: CfoPrefixConfig, log_power: int, settings: dict[str, int]) -> int:
    if settings["weights"]:
        return formats.ROWS + (settings["weights"] >> 1)
    if not settings["known_noise"]:
        return formats.BLIND_ROW
    log_snr = log_power + config.power_level - settings["log_noise"]
    return min(max(log_snr >> LOG_POINT, 0), formats.ROWS - 1)


def _measured_weights(config: CfoPrefixConfig, products: Pair, powers: Ints) -> Ints:
    odds = _log_odds(products, powers) >> formats.ODDS_SHIFT
    return config.measured_weights.take(odds - formats.LOWEST_ODDS, mode="clip")


def _log_odds(products: Pair, powers: Any) -> Any:
    """log2 of ρ² / (1 - ρ²), with ρ = |product| / power."""
    correlated = power(products)
    return _log2(correlated) - _log2(np.maximum(powers * (powers + 1) - correlated - 1, 0))


def _mean(values: Ints) -> Any:
    return round_shift(values.sum(), len(values).bit_length() - 1)


def _magnitude(value: Any) -> Ints:
    """|value|, one less if it is negative: the ones' complement needs no adder."""
    codes = np.asarray(value, np.int64)
    return np.maximum(codes, ~codes)


def _log2(value: Any) -> Any:
    """log2 |value| in `LOG_POINT` fraction bits: the leading one's position, and the next bits."""
    odd = _magnitude(value) | 1
    octave = bit_length(odd) - 1
    return (octave - 1 << LOG_POINT) + (odd << LOG_POINT >> octave)
