"""The stream parts that cores share. Each holds its output while stalled and loses no word."""

from typing import Any

from amaranth import Cat, Module, Mux, Shape, Signal, Value
from amaranth.hdl import ShapeLike, ValueLike
from amaranth.lib import data, fifo, stream, wiring
from amaranth.lib.wiring import In, Out

from ofdmsync_hdl.naming import named, stream_name

BYTE = data.StructLayout({"data": 8, "last": 1})


def new_stream(shape: ShapeLike, *, always_ready: bool = False) -> stream.Interface:
    """A stream whose signals are named after the variable that takes it."""
    return stream.Signature(shape, always_ready=always_ready).create(src_loc_at=1)


def new_view(layout: data.Layout, **options: Any) -> data.View:
    """`Signal(layout, **options)`, in the form whose fields mypy can see."""
    return layout(Signal(layout, src_loc_at=1, **options))


def moves(port: stream.Interface) -> Value:
    """High on the clock that transfers a word."""
    return port.valid & port.ready


def sample_fields(port: stream.Interface) -> dict[str, Value]:
    """`i`, `q` and `last` of the word on offer, without its tags."""
    return {name: port.payload[name] for name in ("i", "q", "last")}


def forward(
    m: Module,
    source: stream.Interface,
    sink: stream.Interface,
    *,
    unless: Value | None = None,
    **fields: ValueLike,
) -> None:
    """Connect two streams, whichever side of a component each is seen from.

    With `fields`, it drives those of the sink's word and no others. Words wait while `unless`.
    """
    word = [sink.payload[name].eq(value) for name, value in fields.items()]
    m.d.comb += word or sink.payload.eq(source.payload)
    m.d.comb += sink.valid.eq(source.valid if unless is None else source.valid & ~unless)
    m.d.comb += source.ready.eq(sink.ready if unless is None else sink.ready & ~unless)


def feed(m: Module, source: stream.Interface, sink: stream.Interface) -> None:
    """As `forward`, for a source that cannot wait and a sink that never stalls."""
    m.d.comb += [sink.payload.eq(source.payload), sink.valid.eq(source.valid)]


class Buffer(wiring.Component):
    """A part that passes words on unchanged, from `i` to `o`."""

    i: stream.Interface
    o: stream.Interface

    def __init__(self, shape: ShapeLike) -> None:
        self.shape = shape
        super().__init__({"i": In(stream.Signature(shape)), "o": Out(stream.Signature(shape))})


class Register(Buffer):
    """A register slice: one clock of latency at full rate. `ready` passes straight through."""

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.i.ready.eq(self.o.ready | ~self.o.valid)
        with m.If(self.i.ready):
            m.d.sync += [self.o.payload.eq(self.i.payload), self.o.valid.eq(self.i.valid)]
        return m


class Slot(Buffer):
    """Holds one word, and takes no other meanwhile: half the rate, but no path leads through."""

    def elaborate(self, platform: object) -> Module:
        m = Module()
        word = Signal(Shape.cast(self.shape), reset_less=True)
        m.d.comb += [self.i.ready.eq(~self.o.valid), self.o.payload.eq(word)]
        m.d.sync += self.o.valid.eq(Mux(self.o.valid, ~self.o.ready, self.i.valid))
        with m.If(self.i.ready):
            m.d.sync += word.eq(self.i.payload)
        return m


class Skid(Buffer):
    """A skid buffer: no latency, and `i.ready` is a flip-flop that can enable a whole pipeline."""

    def elaborate(self, platform: object) -> Module:
        m = Module()
        spare = Signal(Shape.cast(self.shape), reset_less=True)
        empty = Signal(init=1)
        m.d.comb += [
            self.i.ready.eq(empty),
            self.o.valid.eq(self.i.valid | ~empty),
            self.o.payload.eq(Mux(empty, Value.cast(self.i.payload), spare)),
        ]
        m.d.sync += empty.eq(self.o.ready | ~self.o.valid)
        with m.If(empty):
            m.d.sync += spare.eq(self.i.payload)
        return m


class Fifo(Buffer):
    """Holds `depth` words in inferred memory; two clocks of latency."""

    def __init__(self, shape: ShapeLike, depth: int) -> None:
        super().__init__(shape)
        self.depth = depth

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # Amaranth's stubs give the wrong type to a FIFO's streams.
        queue: Any = fifo.SyncFIFOBuffered(width=Shape.cast(self.shape).width, depth=self.depth)
        m.submodules.queue = queue
        forward(m, self.i, queue.w_stream)
        forward(m, queue.r_stream, self.o)
        return m


class Fork(wiring.Component):
    """Gives each word to every one of `o`; they may take it on different clocks."""

    i: stream.Interface
    o: list[stream.Interface]

    def __init__(self, shape: ShapeLike, count: int = 2) -> None:
        words = stream.Signature(shape)
        super().__init__({"i": In(words), "o": Out(words).array(count)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        taken = Signal(len(self.o))
        served = taken | Cat(branch.ready for branch in self.o)
        for n, branch in enumerate(self.o):
            m.d.comb += [
                branch.payload.eq(self.i.payload),
                branch.valid.eq(self.i.valid & ~taken[n]),
            ]
        m.d.comb += self.i.ready.eq(served.all())
        with m.If(self.i.valid):
            m.d.sync += taken.eq(Mux(self.i.ready, 0, served))
        return m


def behind(m: Module, kind: type[Buffer], source: stream.Interface) -> stream.Interface:
    """`source` behind a new buffer."""
    buffer = kind(source.payload.shape())
    m.submodules += named(buffer, f"{stream_name(source)}_{kind.__name__.lower()}")
    forward(m, source, buffer.i)
    return buffer.o


def forked(m: Module, source: stream.Interface, count: int) -> list[stream.Interface]:
    """The branches of a new `Fork` of `source`."""
    fork = Fork(source.payload.shape(), count)
    m.submodules += named(fork, f"{stream_name(source)}_fork")
    forward(m, source, fork.i)
    return fork.o


class SettingsGate(wiring.Component):
    """Holds a word with `update` until a group of settings, up to its `last`, has been taken.

    The owner stores a setting whenever `moves(gate.settings)`. The marked word leaves on a later
    clock than the group's final word, and all earlier words have left before its first.
    """

    i: stream.Interface
    settings: stream.Interface
    o: stream.Interface

    def __init__(self, shape: ShapeLike, settings_shape: ShapeLike) -> None:
        words = stream.Signature(shape)
        super().__init__(
            {"i": In(words), "settings": In(stream.Signature(settings_shape)), "o": Out(words)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        applied = Signal()
        waiting = self.i.valid & self.i.payload.update & ~applied
        m.d.comb += self.settings.ready.eq(waiting)
        forward(m, self.i, self.o, unless=waiting)
        with m.If(moves(self.settings) & self.settings.payload.last):
            m.d.sync += applied.eq(1)
        with m.If(moves(self.i)):
            m.d.sync += applied.eq(0)
        return m
