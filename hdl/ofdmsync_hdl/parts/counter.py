"""Nested counters, which give a flow its indices."""

from collections.abc import Sequence
from itertools import accumulate

from amaranth import Cat, Module, Mux, Signal, Value

from ofdmsync_hdl.arithmetic import increment, look_up
from ofdmsync_hdl.parts.multiplexer import any_of


class Counter:
    """Counts through `shape`, the last axis fastest, and is back at zero after a whole round.

    It steps when any of `advances` is high, and returns to zero when any of `clears` is.
    """

    def __init__(self, shape: tuple[int, ...], name: str = "") -> None:
        self.shape = shape
        names = [f"{name}_index{n if len(shape) > 1 else ''}" for n in range(len(shape))]
        axes = list(zip(shape, names, strict=True))
        self.indices = [Signal(range(max(size, 2)), name=index) for size, index in axes]
        self.advances: list[Value] = []
        self.clears: list[Value] = []
        self._at_ends = [Signal(init=size == 1, name=f"{index}_at_end") for size, index in axes]

    def starts(self, axes: int) -> Value:
        """Whether the last `axes` indices are all zero."""
        return Cat(self.indices[len(self.shape) - axes :]) == 0

    def ends(self, axes: int) -> Value:
        """Whether the last `axes` indices all have their final value."""
        return Cat(1, self._at_ends[len(self.shape) - axes :]).all()

    def connect(self, m: Module) -> None:
        inner_first = reversed(list(zip(self.shape, self.indices, self._at_ends, strict=True)))
        for inner, (size, index, at_end) in enumerate(inner_first):
            if size == 1:
                continue
            with m.If(any_of(self.advances) & self.ends(inner)):
                power_of_two, following = size == 1 << len(index), increment(index)
                m.d.sync += index.eq(following if power_of_two else Mux(at_end, 0, following))
                m.d.sync += at_end.eq(index == size - 2)
            if self.clears:
                with m.If(any_of(self.clears)):
                    m.d.sync += [index.eq(0), at_end.eq(0)]


def cycle(
    m: Module, cycles: Sequence[Sequence[int]], choice: Value, restart: Value, advance: Value
) -> Signal:
    """A register that goes round the codes of `cycles[choice]`, from the clock after `restart`."""
    starts = list(accumulate(map(len, cycles), initial=0))
    codes = [code for each in cycles for code in each]
    successors = [
        start + (n + 1) % len(each)
        for start, each in zip(starts, cycles, strict=False)
        for n in range(len(each))
    ]
    place = Signal(range(max(len(codes), 2)), reset_less=True)
    code = Signal(max(max(codes).bit_length(), 1), reset_less=True)
    for when, table, index in ((advance, successors, place), (restart, starts[:-1], choice)):
        with m.If(when):
            following = [codes[at] for at in table]
            m.d.sync += [place.eq(look_up(table, index)), code.eq(look_up(following, index))]
    return code
