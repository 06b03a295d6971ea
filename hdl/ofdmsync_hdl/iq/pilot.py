"""Each frame waits in a queue for its own estimate, and then passes the compensator."""

from amaranth import Module, Mux, Signal
from amaranth.lib import stream

from ofdmsync_golden.config.iq.pilot import IqPilotConfig
from ofdmsync_hdl.core import Core, layout
from ofdmsync_hdl.iq.compensator import IqCompensator
from ofdmsync_hdl.iq.pilot_estimator import IqEstimator
from ofdmsync_hdl.streams import Fifo, Fork, Register, Skid, forward, moves


class IqPilot(Core[IqPilotConfig]):
    """Frames on `samples`; the same words on `corrected`, without image and carrier offset.

    A `result` for each frame gives the offset, in the pilot's spacings, and the coefficients.
    """

    samples: stream.Interface
    corrected: stream.Interface
    result: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self.config
        m.submodules.estimator = estimator = IqEstimator(c)
        m.submodules.compensator = compensator = IqCompensator(c.compensator)
        m.submodules.branches = branches = Fork(layout(c.port("samples")))
        m.submodules.results = results = Fork(layout(c.port("result")))
        forward(m, self.samples, branches.i)
        self._cut_pilot(m, branches.o[0], estimator.pilot)
        self._queue(m, branches.o[1], compensator.samples)
        forward(m, estimator.result, results.i)
        forward(m, results.o[0], self.result)
        self._load(m, results.o[1], compensator.settings)
        forward(m, compensator.corrected, self.corrected)
        return m

    def _cut_pilot(self, m: Module, frames: stream.Interface, pilots: stream.Interface) -> None:
        """Pass on the start of each frame as a burst, and drop the payload."""
        span = self.config.pilot.span
        m.submodules.cut = cut = Register(frames.payload.shape())
        count, final, in_payload = Signal(range(span)), Signal(), Signal()
        forward(m, cut.o, pilots)
        m.d.comb += [
            cut.i.payload.eq(frames.payload),
            cut.i.payload.last.eq(frames.payload.last | final),
            cut.i.valid.eq(frames.valid & ~in_payload),
            frames.ready.eq(cut.i.ready | in_payload),
        ]
        with m.If(moves(frames)):
            last = frames.payload.last
            m.d.sync += [
                count.eq(Mux(last, 0, count + 1)),
                final.eq(~last & (count == span - 2)),
                in_payload.eq(~last & (in_payload | final)),
            ]

    def _queue(self, m: Module, frames: stream.Interface, marked: stream.Interface) -> None:
        """Hold the samples, and mark the first of each frame for new settings."""
        m.submodules.queue = queue = Fifo(frames.payload.shape(), self.config.queue_depth)
        # The skid keeps the compensator's `ready` away from the memory's enable.
        m.submodules.skid = skid = Skid(frames.payload.shape())
        m.submodules.head = head = Register(frames.payload.shape())
        forward(m, frames, queue.i)
        forward(m, queue.o, head.i)
        forward(m, head.o, skid.i)
        forward(m, skid.o, marked)
        is_first = Signal(init=1)
        m.d.comb += marked.payload.update.eq(is_first)
        with m.If(moves(marked)):
            m.d.sync += is_first.eq(marked.payload.last)

    def _load(self, m: Module, results: stream.Interface, settings: stream.Interface) -> None:
        word, fields = results.payload, self.config.compensator.coefficients
        coefficients = {field.name: word[field.name] for field in fields}
        forward(m, results, settings, **coefficients, frequency=word.cfo, last=1)
