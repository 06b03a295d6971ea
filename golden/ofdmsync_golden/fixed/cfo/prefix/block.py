"""The bit-true estimate from one block's bins: position, background, weights and angle."""

from typing import Any

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.cfo import prefix as plan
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
    products, powers = (
        products.map(scale, shift, width, BIN_BITS),
        scale(powers, shift, width, BIN_BITS),
    )
    position = grid.aligned_position
    if not settings["known_timing"]:
        position, strength = _strongest(config, products)
        products = _less_spurs(config, products, position, strength, symbols)
    inside = grid.run(position, grid.window)
    products, powers = products.at(inside), powers[inside]
    level = _log(powers.sum()) - _log(symbols)
    if settings["weights"] or settings["known_noise"] or symbols < plan.MEASURING_SYMBOLS:
        weights = config.stored_weights[_row(config, level - (shift << LOG_POINT), settings)]
    else:
        weights = _measured(config, products, powers)
    total = products.map(np.dot, weights)
    if not (total.i or total.q):
        return position, {"status": Status.SILENT, "symbols": symbols}
    return position, {
        "status": Status.OK,
        "symbols": symbols,
        "cfo": int(angle(config.angle, *total)),
        "log_weight": _log(total).max() - level - (plan.WEIGHT_POINT << LOG_POINT),
    }


def _strongest(config: CfoPrefixConfig, products: Pair) -> tuple[int, int]:
    grid = config.grid
    centred = products.map(lambda part: part - _mean(part[: grid.background]))
    sizes = _magnitude(centred.map(grid.sliding)).sum(axis=0)
    return int(np.argmax(sizes)), int(sizes.max()) >> config.strength_shift


def _less_spurs(
    config: CfoPrefixConfig, products: Pair, position: int, strength: int, symbols: int
) -> Pair:
    outside = config.grid.run(position + config.grid.background_offset, config.grid.background)
    share = _log(products.at(outside).map(np.sum)).max() - _log(strength)
    if share + (_log(symbols) >> 1) <= config.spur_level:
        return products
    return products.map(lambda part: part - _mean(part[outside]))


def _row(config: CfoPrefixConfig, level: int, settings: dict[str, int]) -> int:
    if settings["weights"]:
        return plan.ROWS + (settings["weights"] >> 1)
    if not settings["known_noise"]:
        return plan.BLIND_ROW
    over_noise = level + config.power_level - settings["log_noise"]
    return min(max(over_noise >> LOG_POINT, 0), plan.ROWS - 1)


def _measured(config: CfoPrefixConfig, products: Pair, powers: Ints) -> Ints:
    correlated = power(products)
    rest = np.maximum(powers * (powers + 1) - correlated - 1, 0)
    odds = _log(correlated) - _log(rest) >> plan.ODDS_SHIFT
    return config.measured_weights.take(odds - plan.LOWEST_ODDS, mode="clip")


def _mean(values: Ints) -> Any:
    return round_shift(values.sum(), len(values).bit_length() - 1)


def _magnitude(value: Any) -> Ints:
    """By ones' complement."""
    codes = np.asarray(value, np.int64)
    return np.maximum(codes, ~codes)


def _log(value: Any) -> Any:
    """Of the magnitude: the position of the leading one, and the next bits as the fraction."""
    odd = _magnitude(value) | 1
    octave = bit_length(odd) - 1
    return (octave - 1 << LOG_POINT) + (odd << LOG_POINT >> octave)
