"""How a stage holds what it is given: the word that describes a symbol, and whole frames."""

from collections.abc import Callable
from typing import Any, cast

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.utils import ceil_log2, exact_log2

from ofdmsync_golden.config.parts.stages import READ_STAGES
from ofdmsync_golden.config.receiver.frame import FrameFormat, Kind
from ofdmsync_hdl.arithmetic import increment
from ofdmsync_hdl.parts.flow import Flow, Received
from ofdmsync_hdl.parts.ram import BLOCK_RAM, NO_RW_CHECK, Ram
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.shared import Shared
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.parts.timed import Aligned, Timed
from ofdmsync_hdl.streams import moves, new_stream, new_view

Reader = Callable[..., tuple[Timed, ...]]


def take_symbol(steps: Sequencer, symbols: stream.Interface) -> tuple[Received, Any]:
    """The flow of the step "symbol", and a register that holds its word from then on."""
    word, symbol = steps.receive("symbol", symbols), new_view(symbols.payload.shape())
    for name, _ in symbols.payload.shape():
        word[name].keep(symbol[name])
    return word, symbol


def sampled(flow: Flow, register: Value) -> Timed:
    """A register as it was when the flow began, though the flow itself changes it."""
    return Timed(flow, register, 0)


def once_for_each_pass(
    steps: Sequencer, loop: str, flow: Flow, symbol: Received, format: FrameFormat
) -> None:
    """Repeat `loop`, which starts with `flow`: to observe, and for each frame of data."""
    is_data = symbol["kind"] == Kind.DATA
    if format.decides_skips:
        is_data |= symbol["follows"]
    again = symbol["observes"] | is_data & symbol["spatial"][0]
    remaining = is_data.map(lambda a, b: Cat(a | b, a & b), again).keep()
    steps.only_if(loop, remaining[0])
    with steps.m.If(flow.step.start):
        steps.m.d.sync += remaining.eq(remaining >> 1)


def delayed_in_ram(*values: Timed, stage: int) -> tuple[Timed, ...]:
    """The values at a much later `stage`, by a block RAM in place of hundreds of flip-flops."""
    aligned = Aligned(*values)
    m, depth = aligned.flow.m, stage - aligned.stage - 1
    ring, oldest = Ram(m, len(Cat(aligned.values)), depth, BLOCK_RAM), Signal(range(depth))
    delayed = [Signal(value.shape(), reset_less=True) for value in aligned.values]
    ring.write(FreeRunning(m).register(oldest), Cat(aligned.values), Const(1))
    m.d.sync += [
        Cat(delayed).eq(ring.read(oldest)),
        oldest.eq(Mux(oldest == depth - 1, 0, increment(oldest))),
    ]
    return cast(tuple[Timed, ...], aligned.result(delayed, depth + 1))


class FrameStore:
    """Stores the frames of `source` in a ring of `banks`, whatever step the stage is in.

    A word on `frames` says that the next frame is whole. Taking it turns the readers to that frame,
    and frees the one before.
    """

    def __init__(
        self,
        m: Module,
        source: stream.Interface,
        words: int,
        banks: int,
        *,
        bit_reversed: bool = False,
    ) -> None:
        self._m, self._banks, self.frames = m, banks, new_stream(0)
        bits = exact_log2(banks)
        index, writing, self._reading = (
            Signal(ceil_log2(words)),
            Signal(bits),
            Signal(bits, init=-1),
        )
        m.d.comb += source.ready.eq(writing != self._reading)
        with m.If(moves(source)):
            last = source.payload.last
            m.d.sync += [index.eq(Mux(last, 0, increment(index))), writing.eq(writing + last)]
        has_frame = writing != increment(self._reading)
        m.d.sync += self.frames.valid.eq(has_frame & ~moves(self.frames))
        with m.If(moves(self.frames)):
            m.d.sync += self._reading.eq(increment(self._reading))

        self._index_bits, self._stores = len(index), Signal()
        self._address = FreeRunning(m).register(
            Cat(index[::-1] if bit_reversed else index, writing)
        )
        m.d.sync += self._stores.eq(moves(source))

    def column(self, *parts: Value) -> Reader:
        """A memory of these parts of the source's words.

        It is a function of a word's index, and of how many frames to look back, if any.
        """
        m, pipe = self._m, FreeRunning(self._m)
        memory = Ram(m, len(Cat(parts)), self._banks << self._index_bits, NO_RW_CHECK)
        memory.write(self._address, pipe.register(Cat(parts)), self._stores)
        index, stored = (
            Signal(self._index_bits),
            [Signal(x.shape(), reset_less=True) for x in parts],
        )
        back = Signal.like(self._reading, init=0)
        word = memory.read(pipe.register(Cat(index, (self._reading - back)[: len(back)])))
        m.d.sync += Cat(stored).eq(word)
        m.submodules += (reader := Shared(lambda *_: stored, index, back, stages=READ_STAGES))
        return lambda index, back=0: reader(
            index, Value.cast(back) if isinstance(back, int) else back
        )
