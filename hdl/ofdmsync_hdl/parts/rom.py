"""A table in an inferred memory. For a few words as logic, see `arithmetic.look_up`."""

from collections.abc import Sequence
from typing import Any

from amaranth import Module, Value
from amaranth.hdl import ShapeLike, ValueLike
from amaranth.lib.memory import Memory


class Rom:
    """Adds a read-only memory of `words` to `m`. Each read takes a port of its own."""

    def __init__(self, m: Module, words: Sequence[Any], shape: ShapeLike) -> None:
        self._m, self._memory = m, Memory(shape=shape, depth=len(words), init=words)
        m.submodules += self._memory

    def read(self, address: Value, enable: ValueLike = 1) -> Value:
        """The word at `address`, one enabled clock later. It suits a block RAM."""
        port = self._memory.read_port()
        self._m.d.comb += [port.addr.eq(address), port.en.eq(enable)]
        return Value.cast(port.data)

    def read_async(self, address: Value) -> Value:
        """The word at `address`, on the same clock."""
        port = self._memory.read_port(domain="comb")
        self._m.d.comb += port.addr.eq(address)
        return Value.cast(port.data)
