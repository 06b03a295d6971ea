"""Loads another link's tables, between two recordings."""

from collections.abc import Sequence

from amaranth import Array, Elaboratable, Module, Signal, Value
from amaranth.lib import stream

from ofdmsync_golden.config.stream.receiver import StreamRxConfig
from ofdmsync_hdl.core import layout
from ofdmsync_hdl.stream.tables import TableMemory
from ofdmsync_hdl.streams import moves, new_stream, new_view


class Loader(Elaboratable):
    """A word with `update` ends the recording before it, so each sample waits here for the next.

    That word then waits until the receiver `is_idle`, and for a group of `settings`. Its final
    row is the guess, which comes after those of `tables` and serves one recording.
    """

    def __init__(self, config: StreamRxConfig, tables: Sequence[TableMemory]) -> None:
        self._tables, self._depths = tables, [len(each.rows) for each in config.tables.values()]
        # Inputs
        self.samples, self.settings = (new_stream(layout(port)) for port in config.inputs)
        self.is_idle = Signal()
        # Outputs
        self.recordings = new_stream(layout(config.inputs[0]))
        self.guesses = new_stream(layout(config.controller.guesses))
        self._guess_bits = sum(field.bits for field in config.controller.guesses.fields)

    def elaborate(self, platform: object) -> Module:
        m, source, sink = Module(), self.samples, self.recordings
        held, is_held = new_view(source.payload.shape(), reset_less=True), Signal()
        waits, next_is_seen = Signal(), Signal()
        m.d.comb += [source.ready.eq(~is_held), sink.payload.eq(held)]
        may_pass = self._offer_guesses(m)
        m.d.comb += sink.valid.eq(is_held & ~waits & may_pass & (held.last | next_is_seen))
        with m.If(~is_held):
            m.d.sync += [held.eq(source.payload), is_held.eq(source.valid), next_is_seen.eq(0)]
            m.d.sync += waits.eq(source.valid & source.payload.update)
        with m.Elif(source.valid):
            m.d.sync += [next_is_seen.eq(1), held.last.eq(held.last | source.payload.update)]
        with m.If(moves(sink)):
            m.d.sync += is_held.eq(0)
        m.d.sync += self.settings.ready.eq(waits & self.is_idle)
        with m.If(moves(self.settings) & self.settings.payload.last):
            m.d.sync += [waits.eq(0), self.settings.ready.eq(0)]
        self._write(m, self.settings)
        return m

    def _offer_guesses(self, m: Module) -> Value:
        """One with each recording's first sample, which may pass once the one before is taken."""
        guesses, is_within = self.guesses, Signal()
        with m.If(moves(guesses)):
            m.d.sync += [guesses.valid.eq(0), guesses.payload.eq(0)]
        with m.If(moves(self.recordings)):
            m.d.sync += is_within.eq(~self.recordings.payload.last)
            with m.If(~is_within):
                m.d.sync += guesses.valid.eq(1)
        return is_within | ~guesses.valid

    def _write(self, m: Module, settings: stream.Interface) -> None:
        table, address = Signal(range(len(self._depths))), Signal(range(max(self._depths)))
        row, written = Signal.like(settings.payload.row, reset_less=True), Signal.like(address)
        loaded = Signal()
        m.d.sync += [row.eq(settings.payload.row), written.eq(address)]
        with m.If(moves(settings)):
            m.d.sync += [address.eq(address + 1), loaded.eq(1)]
            with m.If(Array(address == depth - 1 for depth in self._depths)[table]):
                m.d.sync += [address.eq(0), table.eq(table + 1)]
            with m.If(settings.payload.last):
                m.d.sync += [address.eq(0), table.eq(0)]
            with m.If(table == len(self._tables)):
                m.d.sync += self.guesses.payload.eq(settings.payload.row[: self._guess_bits])
        for number, memory in enumerate(self._tables):
            m.d.sync += memory.writes.eq(moves(settings) & (table == number))
            m.d.comb += [memory.address.eq(written), memory.row.eq(row), memory.loaded.eq(loaded)]
