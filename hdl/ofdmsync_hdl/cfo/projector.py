"""Derotates a stored burst, adds its blocks, and multiplies the sum by a stored matrix."""

from amaranth import Elaboratable, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream

from ofdmsync_golden.config.cfo.projector import COEFFICIENT_BITS, TIME_BITS, ProjectorConfig
from ofdmsync_golden.config.parts.stages import MULTIPLY_STAGES
from ofdmsync_hdl.kernels.phasor import phasor
from ofdmsync_hdl.parts.buffers import BurstBuffer, Table
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.multiplier import multiply
from ofdmsync_hdl.parts.reductions import accumulate, accumulator, times_constant
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import Aligned, Timed, select, staged
from ofdmsync_hdl.streams import new_stream


class Projector(Elaboratable):
    """Runs the step `project`. Other steps may borrow `mixer`, a complex multiply-accumulator."""

    def __init__(self, c: ProjectorConfig) -> None:
        self._config = c
        self.mixer = Lane(is_complex=True, terms=c.words)
        self._lanes = [
            Lane(is_complex=True, multipliers=c.lane_multipliers) for _ in range(c.lanes)
        ]
        self._tables = [
            Table(c.matrices[:, lane :: c.lanes], signed(c.matrix_bits)) for lane in range(c.lanes)
        ]

    def run(self, steps: Sequencer, burst: BurstBuffer, offset: Value, matrix: Value) -> Timed:
        """`matrices[matrix]` times z(offset), in a flow of the config's `parts_shape`."""
        c, flow = self._config, steps.run("project")
        _, _, group, n, _ = flow.indices
        z = self._derotated(flow, burst, offset)
        z = accumulate(z).wrap(c.sample_bits + 2) if c.lag else z
        first, final = n == 0, flow.ends(2)
        sums = [
            self._sum(lane.multiply(z, table.read(matrix, group, n, along=z)), first).when(final)
            for lane, table in zip(self._lanes, self._tables, strict=True)
        ]
        parts = _serialise([part for value in sums for part in (value.i, value.q)])
        received = steps.receive("project", parts, c.parts_shape)
        return received["part"].round(1).wrap(COEFFICIENT_BITS).register()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules += [self.mixer, *self._lanes, *self._tables]
        return m

    def _sum(self, products: Timed, first: Timed) -> Timed:
        """The running sum, with one bit more than a coefficient: a single adder rounds them all."""
        c = self._config
        terms = Aligned(first, products >> (c.sum_shift - c.guard_bits))
        restart, term = terms.values
        total = accumulator(terms.flow.m, terms.effect(), restart, term, c.window)
        return (terms.result(total, 1) >> (c.guard_bits - 1)).wrap(COEFFICIENT_BITS + 1)

    def _derotated(self, flow: Flow, burst: BurstBuffer, offset: Value) -> Timed:
        """Stored sample n times exp(-j 2π offset n / fft_size), less its block's sent phase."""
        c, oscillator = self._config, self._config.oscillator
        antenna, sign, _, n, block = flow.indices
        sample = (n + select(block, c.lag, 0)).register() if c.lag else n
        time = (times_constant(sample, c.time_scale) >> c.time_shift)[:TIME_BITS]
        phase = staged(MULTIPLY_STAGES, multiply, time, offset) >> c.phase_shift
        if c.sent_phase:
            phase += select(block, c.sent_phase, 0)
        if c.correlates:  # half a turn on the second block gives the blocks' difference
            phase ^= (block & ~sign) << (oscillator.phase_bits - 1)
        rotation = staged(
            oscillator.phasor_stages,
            lambda pipe, turns: phasor(flow.m, pipe, oscillator, turns[: oscillator.phase_bits]),
            phase,
        )
        stored = burst.read(sample, antenna, along=rotation)
        mixed = self.mixer.multiply(stored, rotation, conjugate=True)
        return mixed.round(oscillator.product_shift).wrap(oscillator.output_bits).register()


def _serialise(values: list[Timed]) -> stream.Interface:
    """A shift register that sends values of one word on consecutive clocks. It cannot stall."""
    together = Aligned(*values)
    m, load, shape = together.flow.m, together.effect(), together.values[0].shape()
    held = [Signal(shape, name="held", reset_less=True) for _ in values]
    filled = Signal(len(values))
    words = new_stream(data.StructLayout({"part": shape}))
    for register, value, following in zip(held, together.values, [*held[1:], None], strict=True):
        m.d.sync += register.eq(value if following is None else Mux(load, value, following))
    m.d.sync += filled.eq(Mux(load, -1, filled >> 1))
    m.d.comb += [words.payload.part.eq(held[0]), words.valid.eq(filled[0])]
    return words
