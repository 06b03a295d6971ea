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
    config: CfoPrefixConfig, products: Pair, powers: Ints, symbols: int, settings: dict[str, int]
) -> tuple[int, dict[str, int]]:
    """The window's first bin, and every field of `result` but `sample` and `last`."""
    grid, width = config.grid, config.sum_bits
    powers = powers >> 1
    shift = headroom(powers, width)
    products = products.map(scale, shift, width, BIN_BITS)
    powers = scale(powers, shift, width, BIN_BITS)
    position = grid.aligned_position
    if not settings["known_timing"]:
        position, strength = _strongest_window(config, products)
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
    correlated = power(products)
    uncorrelated = np.maximum(powers * (powers + 1) - correlated - 1, 0)
    odds = _log2(correlated) - _log2(uncorrelated) >> formats.ODDS_SHIFT
    return config.measured_weights.take(odds - formats.LOWEST_ODDS, mode="clip")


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
