"""Nested counters, which give a flow its indices."""

from amaranth import Cat, Module, Mux, Signal, Value

from ofdmsync_hdl.arithmetic import increment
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
