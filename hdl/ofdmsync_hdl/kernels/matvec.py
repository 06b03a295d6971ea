"""y = A·x for a stored matrix A: exact sums of products, then rounded and saturated."""

from amaranth import Const, Module, Mux, Signal, Value
from amaranth.lib import stream

from ofdmsync_golden.config.kernels.matvec import MatvecConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.core import Core, signature
from ofdmsync_hdl.parts.flow import Burst
from ofdmsync_hdl.parts.matrix import MatrixLanes
from ofdmsync_hdl.parts.reductions import ever
from ofdmsync_hdl.parts.sequencer import Sequencer


class Matvec(Core[MatvecConfig]):
    """`product` [rows] = A · `vector` [columns], then a `result`. `settings` loads A by rows."""

    vector: stream.Interface
    settings: stream.Interface
    product: stream.Interface
    result: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self.config
        # Loaded matrices lie beside the config's, so that reset has only flags to clear.
        loaded = Signal(c.banks)
        m.submodules.matrix = matrix = MatrixLanes(
            (c.banks, c.rows, c.columns),
            c.lanes,
            matrix_bits=c.coefficient_bits,
            vector_bits=c.input_bits,
            complex_matrix=c.complex_matrix,
            complex_vector=c.complex_vector,
        )
        matrix.preload(c.matrices)
        settings = self._load(m, matrix, loaded) if c.loadable else None
        with Sequencer(m, c.schedule) as steps:
            burst = steps.take("take", self.vector, settings)
            matrix.write_vector(burst.indices, burst.pair() if c.complex_vector else burst["value"])
            bank = self._bank(burst)
            steps.only_if("complete", burst.complete)

            flow = steps.run("multiply")
            is_loaded = flow.steady(loaded.bit_select(bank, 1)) if c.loadable else None
            sums = matrix.product(bank, *flow.indices, written=is_loaded)
            rounded = sums.round(c.drop).register()
            y = rounded.saturate(c.output_bits).register()
            flow.send(self.product, **{"iq" if c.complex_vector else "value": y})

            overflowed = burst.complete & ever(rounded.overflows(c.output_bits))
            steps.run("report").report(self.result, Mux(overflowed, Status.OVERFLOW, burst.status))
        return m

    def _load(self, m: Module, matrix: MatrixLanes, loaded: Signal) -> stream.Interface:
        """Store each word of `settings` as it passes to the stream that is given back."""
        c = self.config
        stored, passed = (signature(c.port("settings")).create() for _ in range(2))
        for branch, other in ((stored, passed), (passed, stored)):
            m.d.comb += branch.payload.eq(self.settings.payload)
            m.d.comb += branch.valid.eq(self.settings.valid & other.ready)
        m.d.comb += self.settings.ready.eq(stored.ready & passed.ready)
        with Sequencer(m, c.loading) as steps:
            group = steps.take("load", stored)
            bank = self._bank(group)
            coefficient = group.pair() if c.complex_matrix else group["value"]
            matrix.write_matrix((bank, *group.indices), coefficient.register())
            group.last.register(2).keep(loaded.bit_select(bank, 1))
        return passed

    def _bank(self, burst: Burst) -> Value:
        return burst["bank"].when(burst.first).keep() if self.config.banks > 1 else Const(0)
