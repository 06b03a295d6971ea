"""A stage's tables of pilots: ROMs, and beside each a RAM if they can be loaded at run time."""

from typing import TypeVar

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data

from ofdmsync_golden.config.stream.format import PilotStageConfig
from ofdmsync_golden.config.stream.tables import TABLE_STAGES, PilotTable
from ofdmsync_hdl.core import Core, shape
from ofdmsync_hdl.parts.ram import NO_RW_CHECK, Ram, Rom
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.parts.timed import Aligned, Timed

C = TypeVar("C", bound=PilotStageConfig)


class TableMemory:
    """Read it in one place only. The receiver's loader drives the four signals."""

    def __init__(self, table: PilotTable, loadable: bool) -> None:
        self._table, self._loadable = table, loadable
        self.layout = data.StructLayout({each.name: shape(each) for each in table.layout.fields})
        self.writes, self.loaded = Signal(), Signal()
        self.address, self.row = Signal(range(len(table.rows))), Signal(self.layout.size)

    def read(self, address: Timed) -> dict[str, Timed]:
        """The row's fields, `TABLE_STAGES` later."""
        aligned = Aligned(address)
        row = self.read_at(address.flow.m, *aligned.values)
        return {name: aligned.result(row[name], TABLE_STAGES) for name in self.layout.members}

    def read_at(self, m: Module, address: Value) -> data.View:
        """The same for a plain address, which it takes on every clock."""
        pipe, width = FreeRunning(m), self.layout.size
        address = pipe.register(address, self.address.shape())
        fixed = Rom(m, self._table.packed.tolist(), width)
        row: Value = pipe.register(fixed.read(address))
        if self._loadable:
            loaded = Ram(m, width, len(self._table.rows), NO_RW_CHECK)
            loaded.write(self.address, self.row, self.writes)
            row = Mux(self.loaded, pipe.register(loaded.read(address)), row)
        return self.layout(pipe.register(row))


class PilotStage(Core[C]):
    """A stage with a memory for each table of its config."""

    def __init__(self, config: C) -> None:
        super().__init__(config)
        self.tables = {
            name: TableMemory(table, config.loadable) for name, table in config.tables.items()
        }
