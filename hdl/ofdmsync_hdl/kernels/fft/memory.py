"""Memories of complex words: the FFT's delay lines and frames."""

from amaranth import Cat, Module, Value

from ofdmsync_golden.config.kernels.fft import BLOCK_RAM_DEPTH
from ofdmsync_hdl.parts.ram import BLOCK_RAM, NO_RW_CHECK, DeepRam, Ram
from ofdmsync_hdl.parts.stages import Pair

_BLOCK_WIDTH = 36


class ComplexMemory:
    """Its user never takes a word that was read on the clock that wrote it."""

    def __init__(self, m: Module, bits: int, depth: int, *, in_block: bool = False) -> None:
        self._bits, width = bits, 2 * bits
        in_block |= depth >= BLOCK_RAM_DEPTH
        # In a shallow block, a few bits too many go into LUTs and not into a second block.
        first = min(width, _BLOCK_WIDTH) if in_block and depth <= BLOCK_RAM_DEPTH else width
        attrs, is_deep = BLOCK_RAM if in_block else NO_RW_CHECK, depth >= DeepRam.LEAST_DEPTH
        self._banks: list[tuple[slice, Ram | DeepRam]] = [
            (slice(first), DeepRam(m, first, depth) if is_deep else Ram(m, first, depth, attrs))
        ]
        if first < width:
            self._banks.append((slice(first, width), Ram(m, width - first, depth, NO_RW_CHECK)))

    def write(self, enable: Value, address: Value, word: Pair) -> None:
        packed = Cat(Cat(part, part[-1].replicate(self._bits))[: self._bits] for part in word)
        for bits, bank in self._banks:
            bank.write(address, packed[bits], enable)

    def read(self, address: Value) -> Pair:
        """The word one clock on. It comes late in that clock, so register it at once."""
        return Pair.unpack(Cat(bank.read(address) for _, bank in self._banks))
