"""`ofdm-tx`: the modulator, and a frame controller that follows the link."""

from amaranth import Cat, Module, Signal
from amaranth.lib import stream

from ofdmsync_golden.config.transmitter.ofdm_tx import OfdmTxConfig
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.parts.playlist import Playlist
from ofdmsync_hdl.streams import Skid, behind, forward, moves
from ofdmsync_hdl.transmitter.modulator import Modulator
from ofdmsync_hdl.transmitter.queue import BurstQueue, merge_results


class OfdmTx(Core[OfdmTxConfig]):
    """A burst's data `carriers` in; its `samples` out, with the preamble, and then a `result`."""

    carriers: stream.Interface
    samples: stream.Interface
    result: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, c, itinerary = Module(), self.config, self.config.itinerary
        blocks = [block._asdict() for block in (*itinerary.preamble, *itinerary.period)]
        m.submodules.playlist = playlist = Playlist(blocks, loop=len(itinerary.preamble))
        m.submodules.modulator = modulator = Modulator(c.modulator)
        forward(m, modulator.samples, self.samples)
        if c.stored:
            carriers = self._stored(m, modulator.result)
        else:
            carriers = self.carriers
            forward(m, modulator.result, self.result)
        carriers = behind(m, Skid, carriers)
        forward(m, carriers, modulator.carriers)

        sending, block = Signal(), playlist.o.payload
        forward(m, playlist.o, modulator.blocks, unless=~sending, row=block.row, form=block.form)
        m.d.comb += playlist.restart.eq(~sending)
        m.d.sync += sending.eq((sending | carriers.valid) & ~(moves(playlist.o) & modulator.ended))
        return m

    def _stored(self, m: Module, sent: stream.Interface) -> stream.Interface:
        word = self.carriers.payload
        m.submodules.queue = queue = BurstQueue(2 * len(word.i), [self.config.most_carriers])
        forward(m, self.carriers, queue.i, data=Cat(word.i, word.q), last=word.last)
        m.d.comb += queue.bursts.ready.eq(1)
        merge_results(m, queue.statuses, sent, self.result)
        return queue.o
