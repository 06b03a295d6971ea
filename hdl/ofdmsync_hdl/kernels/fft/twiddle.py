"""Multiplying by twiddle factors, on three multipliers.

The parts are (i + q)·cos - q·(cos + sin) and (i + q)·cos - i·(cos - sin).
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from amaranth import Module, Mux, Value, signed
from amaranth.lib import data

from ofdmsync_golden.config.kernels.fft import (
    BLOCK_RAM_DEPTH,
    PRODUCT_GUARD_BITS,
    QUARTER_WAVE_BLOCK,
    QUARTER_WAVE_STAGES,
    FftConfig,
    FftPass,
)
from ofdmsync_hdl.arithmetic import look_up
from ofdmsync_hdl.kernels.fft.frame_bus import FrameBus, LaneBus, Lanes
from ofdmsync_hdl.kernels.fft.scaling import saturate_frame
from ofdmsync_hdl.parts.multiplier import multiply
from ofdmsync_hdl.parts.ram import BLOCK_RAM, Ram
from ofdmsync_hdl.parts.stages import FreeRunning, Pair

_STAGES = 5


def rotate(m: Module, config: FftConfig, bus: FrameBus, block: int, position: Value) -> FrameBus:
    """Each word times the factor of its `position` in a block, given a clock ahead."""
    bits, (cosines, sines) = config.word_bits, config.twiddles(block)
    columns = np.array([cosines, cosines + sines, cosines - sines])
    if block < BLOCK_RAM_DEPTH:
        factor = _read(m, columns, bits, position)
    elif block >= QUARTER_WAVE_BLOCK:
        cosine, sine = _from_quarter_wave(m, config, block, position)
        factor = [cosine, (cosine + sine)[:bits].as_signed(), (cosine - sine)[:bits].as_signed()]
        word = bus.word.map(FreeRunning(m).delay, QUARTER_WAVE_STAGES)
        bus = bus.later(m, word, QUARTER_WAVE_STAGES)
    else:  # a block RAM is wide enough for two of the three
        cosine, cos_plus_sin = _read(m, columns[:2], bits, position)
        factor = [cosine, cos_plus_sin, (cosine.shift_left(1) - cos_plus_sin)[:bits].as_signed()]
    return saturate_frame(m, bus.later(m, _product(m, config, bus.word, *factor), _STAGES), bits)


def rotate_lanes(
    m: Module, config: FftConfig, bus: LaneBus, fft_pass: FftPass, position: Value
) -> LaneBus:
    """Each lane times its own factors, a bit wider. `position` is given a clock ahead."""
    cosines, sines = (
        table.reshape(-1, config.lanes, fft_pass.stride).swapaxes(0, 1).reshape(config.lanes, -1)
        for table in config.twiddles(fft_pass.block)
    )
    turning = np.flatnonzero(sines.any(axis=1))
    columns = np.stack([cosines, cosines + sines, cosines - sines], axis=1)[turning]
    factors = _read(m, np.concatenate(columns), config.word_bits, position)
    words = list(bus.word.map(FreeRunning(m).delay, _STAGES))
    for n, lane in enumerate(turning):
        words[lane] = _product(m, config, bus.word[lane], *factors[3 * n : 3 * n + 3])
    return bus.later(m, Lanes(words), _STAGES)


def _from_quarter_wave(m: Module, config: FftConfig, block: int, position: Value) -> Pair:
    """The factor at `position` in a block, `2 + QUARTER_WAVE_STAGES` clocks later.

    A block's quarters turn by 0, 2, 1 and 3 steps a word, so the third is the table for them all.
    """
    pipe, bits = FreeRunning(m), config.word_bits
    index, quarter = position[:-2], position[-2:]
    steps = Mux(quarter[0], index.shift_left(1), 0) + Mux(quarter[1], index, 0)
    angle = pipe.register(steps, len(position))
    table = np.array(config.twiddles(block)).reshape(2, 4, -1)[:, 2]
    cosine, sine = _read(m, table, bits, angle)
    # Each quadrant is the one before it times -j. No angle reaches the fourth.
    second, third = pipe.delay(angle[-2:], 2)
    turned = Pair(Mux(second, sine, cosine), Mux(second, cosine, sine))
    factor = Pair(Mux(third, -turned.i, turned.i), Mux(second | third, -turned.q, turned.q))
    return factor.map(pipe.register, signed(bits))


def _read(m: Module, columns: Any, bits: int, position: Value) -> Sequence[Value]:
    """An entry of each of `columns` [column, place], two clocks after `position` gives it."""
    pipe, (count, depth) = FreeRunning(m), columns.shape
    place = position[: depth.bit_length() - 1]
    if depth < BLOCK_RAM_DEPTH:
        place = pipe.register(place)
        return [pipe.register(look_up(column, place, bits).as_signed()) for column in columns]
    row = data.ArrayLayout(signed(bits), count)
    entries = row(pipe.register(Ram(m, row, depth, BLOCK_RAM, columns.T.tolist()).read(place)))
    return [entries[n] for n in range(count)]


def _product(
    m: Module, config: FftConfig, word: Pair, cosine: Value, plus: Value, minus: Value
) -> Pair:
    """`_STAGES` after `word`. The factor comes a clock after it, as cos and cos ± sin.

    i + q has one bit too many, so its lowest bit bypasses the multiplier, with the rounding half.
    """
    pipe, bits, guard = FreeRunning(m), config.word_bits, PRODUCT_GUARD_BITS

    def truncated(product: Value) -> Value:
        """A rotation lengthens a part by at most one bit, so the bits above that can wrap."""
        return product.shift_right(config.twiddle_point - guard)[: guard + bits + 1].as_signed()

    # Every multiplier has operand registers that no logic drives, so they can be placed beside it.
    total = pipe.register(word.i + word.q)
    halved = multiply(pipe, total.shift_right(1), cosine)
    odd = Mux(pipe.register(total[0]), pipe.register(cosine), 0)
    rest = pipe.register(truncated(odd + (1 << (config.twiddle_point - 1))))
    shared = pipe.register(truncated(halved.shift_left(1)) + rest)

    word, plus, minus = word.map(pipe.delay, 2), pipe.register(plus), pipe.register(minus)
    products = Pair(multiply(pipe, word.q, plus), multiply(pipe, word.i, minus))
    others = products.map(truncated)
    product = others.map(lambda other: (shared - other)[guard : guard + bits + 1].as_signed())
    return product.map(pipe.register)
