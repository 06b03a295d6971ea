"""Inferred memories with their ports. For a few words as logic, see `arithmetic.look_up`."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module, Value
from amaranth.hdl import ShapeLike, ValueLike
from amaranth.lib.memory import Memory

from ofdmsync_hdl.naming import named, source_name

NO_RW_CHECK: dict[str, Any] = {"no_rw_check": 1}
"""No word that counts is read while it is written, so synthesis need not guard against it."""
BLOCK_RAM = {"ram_style": "block", **NO_RW_CHECK}
_BLOCK_BITS = 1 << 14
"""What a block RAM holds in words of 4 bits or fewer."""


class Ram:
    """Adds a memory to `m`, with synthesis `attrs`. Each read or write takes a port of its own."""

    def __init__(
        self,
        m: Module,
        shape: ShapeLike,
        depth: int,
        attrs: dict[str, Any] | None = None,
        init: Sequence[Any] = (),
    ) -> None:
        self._m, self._memory = m, Memory(shape=shape, depth=depth, init=init, attrs=attrs)
        m.submodules += named(self._memory, source_name())

    def write(self, address: Value, word: ValueLike, enable: Value) -> None:
        port = self._memory.write_port()
        self._m.d.comb += [port.addr.eq(address), port.data.eq(word), port.en.eq(enable)]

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


class DeepRam:
    """A memory of 4096 words or more, in slices so narrow that one block RAM holds each.

    Synthesis would cut it by address, and put a multiplexer behind the blocks' late outputs.
    """

    LEAST_DEPTH = 4096

    def __init__(self, m: Module, width: int, depth: int) -> None:
        step = max(_BLOCK_BITS >> (depth - 1).bit_length(), 1)
        self._slices = [
            (slice(low, low + step), Ram(m, min(step, width - low), depth, BLOCK_RAM))
            for low in range(0, width, step)
        ]

    def write(self, address: Value, word: Value, enable: Value) -> None:
        for bits, ram in self._slices:
            ram.write(address, word[bits], enable)

    def read(self, address: Value, enable: ValueLike = 1) -> Value:
        """The word at `address`, one enabled clock later."""
        return Cat(ram.read(address, enable) for _, ram in self._slices)


class Rom(Ram):
    """A table. Read it once: synthesis makes a copy of it for each port."""

    def __init__(self, m: Module, words: Sequence[Any], shape: ShapeLike) -> None:
        super().__init__(m, shape, len(words), init=words)
