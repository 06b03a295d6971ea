"""Nested counters."""

from amaranth import Cat, Module, Mux, Signal, Value

from ofdmsync_hdl.parts.multiplexer import any_of


class Counter:
    """Counts through `shape`, the last axis fastest, and is back at zero after a whole round."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape = shape
        self.indices = [Signal(range(max(size, 2)), name="index") for size in shape]
        self.advances: list[Value] = []
        self.clears: list[Value] = []
        self._tops = [Signal(init=size == 1, name="top") for size in shape]

    def starts(self, axes: int) -> Value:
        """Whether the last `axes` indices are all zero."""
        return Cat(self.indices[len(self.shape) - axes :]) == 0

    def ends(self, axes: int) -> Value:
        """Whether the last `axes` indices all have their final value."""
        return Cat(1, self._tops[len(self.shape) - axes :]).all()

    def connect(self, m: Module) -> None:
        inner_first = reversed(list(zip(self.shape, self.indices, self._tops, strict=True)))
        for inner, (size, index, top) in enumerate(inner_first):
            if size == 1:
                continue
            with m.If(any_of(self.advances) & self.ends(inner)):
                wraps_alone = size == 1 << len(index)
                m.d.sync += index.eq(index + 1 if wraps_alone else Mux(top, 0, index + 1))
                m.d.sync += top.eq(index == size - 2)
            if self.clears:
                with m.If(any_of(self.clears)):
                    m.d.sync += [index.eq(0), top.eq(0)]
