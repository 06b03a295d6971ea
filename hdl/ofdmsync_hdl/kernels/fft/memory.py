"""Memories of complex words: the FFT's delay lines, frames and twiddle factors."""

from collections.abc import Iterable

from amaranth import Cat, Module, Value

from ofdmsync_golden.config.kernels.fft import BLOCK_RAM_DEPTH
from ofdmsync_hdl.parts.ram import BLOCK_RAM, NO_RW_CHECK, Ram
from ofdmsync_hdl.parts.stages import Pair

_BLOCK_WIDTH = 36


class ComplexMemory:
    """Its user never takes a word that was read on the clock that wrote it."""

    def __init__(
        self,
        m: Module,
        bits: int,
        depth: int,
        init: Iterable[tuple[int, int]] = (),
        *,
        in_block: bool = False,
    ) -> None:
        self._m, self._bits = m, bits
        words = [int(i) % (1 << bits) + (int(q) % (1 << bits) << bits) for i, q in init]
        in_block |= depth >= BLOCK_RAM_DEPTH
        # In a shallow block, a few bits too many go into LUTs and not into a second block.
        first = min(2 * bits, _BLOCK_WIDTH) if in_block and depth <= BLOCK_RAM_DEPTH else 2 * bits
        self._banks = [self._bank(words, 0, first, depth, in_block=in_block)]
        if first < 2 * bits:
            self._banks.append(self._bank(words, first, 2 * bits, depth, in_block=False))

    def _bank(
        self, words: list[int], low: int, high: int, depth: int, *, in_block: bool
    ) -> tuple[slice, Ram]:
        attrs = BLOCK_RAM if in_block else NO_RW_CHECK
        init = [word % (1 << high) >> low for word in words]
        return slice(low, high), Ram(self._m, high - low, depth, attrs, init)

    def write(self, enable: Value, address: Value, word: Pair) -> None:
        packed = Cat(Cat(part, part[-1].replicate(self._bits))[: self._bits] for part in word)
        for bits, bank in self._banks:
            bank.write(address, packed[bits], enable)

    def read(self, address: Value) -> Pair:
        """The word one clock on. It comes late in that clock, so register it at once."""
        return Pair.unpack(Cat(bank.read(address) for _, bank in self._banks))
