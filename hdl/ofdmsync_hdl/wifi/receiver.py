"""`wifi-rx`: the demodulator, steered by the packet decoder."""

from amaranth import Module
from amaranth.lib import stream

from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.wifi.receiver import MEASURES, WifiRxConfig
from ofdmsync_hdl.core import Core, layout
from ofdmsync_hdl.receiver.demodulator import Demodulator
from ofdmsync_hdl.streams import Fork, Register, forward, moves
from ofdmsync_hdl.wifi.decoder import Decoder


class WifiRx(Core[WifiRxConfig]):
    """Finds and decodes 802.11 packets in `samples`, at 20 MS/s, and gives their bytes on `psdu`.

    `result` has a word for each packet, with its header, FCS verdict and measurements, and one that
    closes the recording. `carriers` has the equalised carriers, and `channel` their gains.
    """

    samples: stream.Interface
    psdu: stream.Interface
    result: stream.Interface
    carriers: stream.Interface
    channel: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self.config
        m.submodules.demodulator = demodulator = Demodulator(c.demodulator)
        m.submodules.decoder = decoder = Decoder(c.decoder)
        m.submodules.carriers = carriers = Fork(layout(c.port("carriers")))
        # With these, the demodulator can train on the next packet while this one is decoded.
        m.submodules.head = head = Register(layout(c.demodulator.port("head")))
        m.submodules.tail = tail = Register(layout(c.demodulator.port("tail")))
        for source, sink in (
            (self.samples, demodulator.samples),
            (demodulator.head, head.i),
            (head.o, decoder.head),
            (decoder.plan, demodulator.plan),
            (demodulator.symbol, decoder.symbol),
            (demodulator.carriers, carriers.i),
            (carriers.o[0], decoder.carriers),
            (carriers.o[1], self.carriers),
            (demodulator.channel, self.channel),
            (demodulator.tail, tail.i),
            (decoder.psdu, self.psdu),
        ):
            forward(m, source, sink)

        result, measured, verdict = self.result.payload, tail.o.payload, decoder.verdict.payload
        # The demodulator's count has HT-STF and HT-LTF in it, which give no carriers.
        retrained = (measured.symbols[:2] - verdict.symbols[:2])[1]
        m.d.comb += [
            *(result[name].eq(measured[name]) for name in MEASURES),
            *(result[name].eq(verdict[name]) for name in verdict.shape().members),
            result.trainings.eq((measured.status == Status.OK) + retrained),
            self.result.valid.eq(tail.o.valid & decoder.verdict.valid),
            tail.o.ready.eq(moves(self.result)),
            decoder.verdict.ready.eq(moves(self.result)),
        ]
        return m
