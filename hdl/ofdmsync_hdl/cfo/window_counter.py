"""Where each sample of a burst of data symbols lies in its FFT window."""

from amaranth import Array, Module, Signal, Value

from ofdmsync_golden.config.cfo.data_symbols import DataSymbolConfig


class WindowCounter:
    """Describes the sample on offer, and moves on with `advance`. Reset it between bursts."""

    def __init__(self, m: Module, config: DataSymbolConfig, advance: Value) -> None:
        self._m, self._advance, self._prefixes = m, advance, config.link.prefixes
        prefixes = self._prefixes
        positions = range(-max(config.first_window, *prefixes, 1), config.size)
        self._position = position = Signal(positions, init=-config.first_window)
        self._slot = slot = Signal(range(len(prefixes)), init=1 % len(prefixes))
        self.in_window, self.final = ~position[-1], Signal()
        with m.If(advance & self.final):
            m.d.sync += [
                position.eq(Array(-prefix for prefix in prefixes)[slot]),
                slot.eq(Array([*range(1, len(prefixes)), 0])[slot]),
                self.final.eq(0),
            ]
        with m.Elif(advance):
            m.d.sync += [position.eq(position + 1), self.final.eq(position == config.size - 2)]

    def is_at(self, position: int) -> Signal:
        """A register that marks this position, counted from a window's first sample."""
        m, mark = self._m, Signal(init=self._position.init == position)
        with m.If(self._advance & self.final):
            m.d.sync += mark.eq(Array(-prefix == position for prefix in self._prefixes)[self._slot])
        with m.Elif(self._advance):
            m.d.sync += mark.eq(self._position == position - 1)
        return mark
