"""The modulator: it lays each block's carriers out, transforms them, and adds the prefix."""

from amaranth import Cat, Elaboratable, Module, Mux, Signal, Value
from amaranth.lib import data, stream

from ofdmsync_golden.config.transmitter.modulator import (
    CARRIERS,
    DATA_CELLS,
    RESULT,
    ModulatorConfig,
)
from ofdmsync_hdl.core import layout
from ofdmsync_hdl.kernels.fft.core import Fft
from ofdmsync_hdl.parts.ram import Rom
from ofdmsync_hdl.parts.stages import Pair
from ofdmsync_hdl.pipeline import Pipeline
from ofdmsync_hdl.streams import Fifo, Register, Skid, behind, forward, moves, new_stream
from ofdmsync_hdl.transmitter.alamouti import AlamoutiEncoder
from ofdmsync_hdl.transmitter.prefixer import Prefixer

_BLOCKS_UNDER_WAY = 6
_CELL_STAGES = 4


def block_fields(config: ModulatorConfig) -> dict[str, range]:
    return {"row": range(max(len(config.counts), 2)), "form": range(max(len(config.shapes), 2))}


class Modulator(Elaboratable):
    """Sends each of `blocks`, with data from `carriers`.

    It takes a block's word once that is laid out, and `ended` then says that the burst is over.
    """

    def __init__(self, config: ModulatorConfig) -> None:
        self._config = config
        # Inputs
        self.blocks = new_stream(data.StructLayout(block_fields(config)))
        self.carriers = new_stream(layout(CARRIERS))
        # Outputs
        self.ended = Signal()
        self.samples = new_stream(layout(config.port))
        self.result = new_stream(layout(RESULT))

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self._config
        m.submodules.fft = fft = Fft(c.fft)
        m.submodules.prefixer = prefixer = Prefixer(c)
        m.submodules.laid_out = laid_out = Fifo(prefixer.blocks.payload.shape(), _BLOCKS_UNDER_WAY)
        grid = new_stream(fft.samples.payload.shape())
        if c.spatial == "alamouti":
            m.submodules.alamouti = alamouti = AlamoutiEncoder(grid.payload.shape(), c.size)
            uncoded = new_stream(alamouti.i.payload.shape())
            self._lay_out(m, uncoded, laid_out.i)
            forward(m, behind(m, Skid, behind(m, Register, uncoded)), alamouti.i)
            forward(m, alamouti.o, grid)
        else:
            self._lay_out(m, grid, laid_out.i)
        for source, sink in (
            (behind(m, Skid, behind(m, Register, grid)), fft.samples),
            (fft.bins, prefixer.symbols),
            (fft.result, prefixer.checks),
            (laid_out.o, prefixer.blocks),
            (prefixer.samples, self.samples),
            (prefixer.result, self.result),
        ):
            forward(m, source, sink)
        return m

    def _lay_out(self, m: Module, grid: stream.Interface, laid_out: stream.Interface) -> None:
        """Every carrier of the block in turn, from the lowest, and antenna after antenna."""
        c, block = self._config, self.blocks.payload
        positions, cells = new_stream(0), new_stream(0)
        pipe = Pipeline(m, positions, cells, _CELL_STAGES)
        position, filled = Signal((c.antennas * c.size).bit_length()), Signal()
        m.d.comb += positions.valid.eq(self.blocks.valid & ~position[-1])
        with m.If(moves(positions)):
            m.d.sync += position.eq(position + 1)

        codes = Rom(m, c.cells.ravel().tolist(), range(c.values.shape[1]))
        code = pipe.register(codes.read(Cat(position[:-1], block.row), pipe.enable))
        bits = CARRIERS["i"].bits
        i, q = c.values % (1 << bits)
        values = Rom(m, (i | q << bits).tolist(), 2 * bits)
        known = Pair.unpack(pipe.register(values.read(code, pipe.enable)))
        is_data = pipe.delay(code.matches(*DATA_CELLS), 2)

        place = position[: c.format.size_bits]
        ends_symbol = pipe.delay(place.all(), _CELL_STAGES)
        exhausted, takes, ends_block = self.ended, is_data, ends_symbol
        if c.spatial:
            antenna = pipe.delay(position[-2], _CELL_STAGES)
            ends_block = ends_symbol & antenna
        if c.spatial == "alamouti":
            # A pair's first symbol takes the carriers of both, and cannot end the burst.
            exhausted, second = Signal(), self._is_second(m, moves(grid) & is_data)
            takes = is_data & ~second
            m.d.comb += [
                self.ended.eq(exhausted & second),
                grid.payload.place.eq(pipe.delay(place, _CELL_STAGES)),
                grid.payload.antenna.eq(antenna),
                grid.payload.second.eq(second),
                grid.payload.is_data.eq(is_data),
            ]

        wanted, carrier = takes & ~exhausted, self.carriers.payload
        m.d.comb += [
            grid.valid.eq(cells.valid & (self.carriers.valid | ~wanted)),
            cells.ready.eq(grid.ready & (self.carriers.valid | ~wanted)),
            self.carriers.ready.eq(grid.ready & cells.valid & wanted),
            grid.payload.i.eq(Mux(wanted, carrier.i, known.i)),
            grid.payload.q.eq(Mux(wanted, carrier.q, known.q)),
            grid.payload.last.eq(ends_symbol),
            laid_out.payload.form.eq(block.form),
            laid_out.payload.last.eq(self.ended),
            laid_out.valid.eq(filled),
            self.blocks.ready.eq(moves(laid_out)),
        ]
        with m.If(moves(self.carriers)):
            m.d.sync += exhausted.eq(carrier.last)
        with m.If(moves(grid)):
            m.d.sync += filled.eq(ends_block)
        with m.If(moves(laid_out)):
            m.d.sync += [position.eq(0), filled.eq(0)]
            with m.If(self.ended if c.spatial == "alamouti" else 1):
                m.d.sync += exhausted.eq(0)

    def _is_second(self, m: Module, data_moves: Value) -> Signal:
        """Whether the block is the second of a pair. Those without data do not count."""
        second, has_data = Signal(), Signal()
        with m.If(data_moves):
            m.d.sync += has_data.eq(1)
        with m.If(moves(self.blocks)):
            m.d.sync += [second.eq(second ^ has_data), has_data.eq(0)]
        return second
