"""Shift-register sequences and checksums, several bits a clock."""

from collections.abc import Callable

from amaranth import Cat, Value


def following(history: Value, taps: tuple[int, ...], count: int) -> Value:
    """A scrambler's next bits after those of `history`, whose newest is the highest."""
    bits = [history[n] for n in range(len(history))]
    for _ in range(count):
        bits.append(Cat(bits[-tap] for tap in taps).xor())
    return Cat(bits[len(history) :])


def checksum(function: Callable[[int], int], bits: Value, width: int) -> Value:
    """A CRC of `bits` as logic. It is affine, so its values at 0 and at each lone 1 define it."""
    offset = function(0)
    columns = [function(1 << n) ^ offset for n in range(len(bits))]
    sums = (Cat(bits[n] for n, x in enumerate(columns) if x >> k & 1).xor() for k in range(width))
    return Cat(sums) ^ offset
