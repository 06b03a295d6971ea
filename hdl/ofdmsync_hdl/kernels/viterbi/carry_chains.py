"""Many short additions in few carry chains."""

from collections.abc import Callable, Sequence

from amaranth import Cat, Value


def chained(
    operation: Callable[[Value, Value], Value],
    pairs: Sequence[tuple[Value, Value]],
    stops: tuple[Value, Value],
    count: int,
) -> list[Value]:
    """Sums or differences as wide as their operands, with `count` of them in each carry chain.

    The two ends of a chain cost four LUTs on an ECP5. `stops` lie between the operands and must
    stop the carry. They are signals, because synthesis cuts a chain at constants.
    """
    bits, results = len(pairs[0][0]), []
    for first in range(0, len(pairs), count):
        sides = zip(zip(*pairs[first : first + count], strict=True), stops, strict=True)
        left, right = (Cat(Cat(each, stop) for each in side)[:-1] for side, stop in sides)
        whole = operation(left, right)
        results += [whole[at : at + bits] for at in range(0, len(left), bits + 1)]
    return results
