"""The correcting stage: an `iq-compensator`, set anew for each burst."""

from amaranth import Module, Mux, Signal
from amaranth.lib import stream

from ofdmsync_golden.config.receiver.correct import CorrectConfig
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.iq.compensator import IqCompensator
from ofdmsync_hdl.streams import Register, Skid, forward, moves


class Correct(Core[CorrectConfig]):
    """`samples` = `aligned` without the latest of `images` and the offset that was `found`."""

    aligned: stream.Interface
    found: stream.Interface
    images: stream.Interface
    samples: stream.Interface
    bursts: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.compensator = compensator = IqCompensator(self.config.compensator)
        self._open(m, compensator.settings)
        m.submodules.marked = marked = Register(compensator.samples.payload.shape())
        m.submodules.after = after = Skid(self.samples.payload.shape())
        word, is_first = self.aligned.payload, Signal(init=1)
        with m.If(moves(self.aligned)):
            m.d.sync += is_first.eq(word.last)
        forward(
            m, self.aligned, marked.i, i=word.rx0_i, q=word.rx0_q, last=word.last, update=is_first
        )
        forward(m, marked.o, compensator.samples)
        forward(m, compensator.corrected, after.i)
        forward(m, after.o, self.samples)
        return m

    def _open(self, m: Module, settings: stream.Interface) -> None:
        """Join each word of `found` with an image. Its burst's first sample waits for both."""
        found, image, burst = self.found.payload, self.images.payload, self.bursts.payload
        has_learnt, opens, is_open = Signal(), Signal(), Signal()
        # The word stays where it is until both its readers have taken it, which saves a copy.
        is_read = is_open & ~self.bursts.valid & ~settings.valid
        m.d.sync += [self.found.ready.eq(is_read), is_open.eq(opens | is_open & ~is_read)]
        is_free = ~is_open & ~opens & ~self.found.ready
        m.d.sync += opens.eq(is_free & self.found.valid & (self.images.valid | ~has_learnt))
        m.d.comb += self.images.ready.eq(opens & has_learnt)
        m.d.comb += [burst[x].eq(found[x]) for x, _ in found.shape()]
        for port in (self.bursts, settings):
            with m.If(port.ready):
                m.d.sync += port.valid.eq(0)
        with m.If(opens):
            m.d.sync += [has_learnt.eq(1), self.bursts.valid.eq(1), settings.valid.eq(~found.last)]
            for part in ("rx0_image_i", "rx0_image_q"):
                m.d.sync += burst[part].eq(Mux(has_learnt & ~found.last, image[part], 0))
        tap, cross = self.config.compensator.neutral
        m.d.comb += [
            settings.payload.tap0.eq(tap - burst.rx0_image_i),
            settings.payload.cross.eq(cross - burst.rx0_image_q),
            settings.payload.frequency.eq(burst.cfo),
            settings.payload.last.eq(1),
        ]
