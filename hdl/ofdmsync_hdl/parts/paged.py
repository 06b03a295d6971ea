"""A buffer of many block RAMs that still keeps a fast clock."""

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal, Value
from amaranth.hdl import ShapeLike
from amaranth.utils import ceil_log2, exact_log2

from ofdmsync_golden.config.parts.stages import BANK_PAGES, PAGE_WORDS, paged_stages
from ofdmsync_hdl.arithmetic import at_least
from ofdmsync_hdl.parts.buffers import FrameBuffer, ram_attributes
from ofdmsync_hdl.parts.ram import Ram
from ofdmsync_hdl.parts.stages import FreeRunning, parts_of


class PagedBuffer(FrameBuffer):
    """A `FrameBuffer` of one axis that is not padded to a power of two. A step may read it once.

    Its *pages* are grouped in *banks*. Addresses and words pass from bank to bank, a stage for
    each, so that no wire has to reach every block RAM.
    """

    def __init__(
        self,
        depth: int,
        shape: ShapeLike,
        *,
        is_complex: bool = False,
        page_words: int = PAGE_WORDS,
    ) -> None:
        super().__init__(depth, shape, is_complex=is_complex)
        self.stages, self._page_bits = paged_stages(depth, page_words), exact_log2(page_words)
        self._depths = [min(page_words, depth - start) for start in range(0, depth, page_words)]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        pipe, bits = FreeRunning(m), self._page_bits
        ((reads, output),) = self._reads
        reads.connect(m)
        self._writes.connect(m)
        (read_address,), (write_address, written) = reads.signals, self._writes.signals
        writes: Value = self._writes.valid
        word: Value = Cat(parts_of(written))
        found: Any = None
        for first in range(0, len(self._depths), BANK_PAGES):
            depths = self._depths[first : first + BANK_PAGES]
            enables = Signal(len(depths))
            chosen = (write_address[bits:] == first + n for n in range(len(depths)))
            m.d.sync += enables.eq(Cat(writes & each for each in chosen))
            writes = pipe.register(writes)
            word = pipe.register(word)
            write_address = pipe.register(write_address)
            read_address = pipe.register(read_address)
            stored = []
            for depth, enable in zip(depths, enables, strict=True):
                page = Ram(m, len(word), max(depth, 2), ram_attributes(depth, len(word)))
                page.write(write_address[:bits], word, enable)
                stored.append(pipe.register(page.read(read_address[:bits]), name="stored"))
            number = pipe.delay(read_address[bits:], 2)
            own = Value.cast(Array(stored)[number[: ceil_log2(len(stored))]])
            found = pipe.register(Mux(at_least(number, first), own, found) if first else own)
        m.d.comb += Cat(parts_of(output)).eq(found)
        return m
