"""`wifi-rx`: the chain of stages, steered by the packet decoder."""

from amaranth import Module
from amaranth.lib import stream

from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.wifi.receiver import MEASURES, WifiRxConfig
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.receiver.chain import Chain
from ofdmsync_hdl.receiver.equalise import forward_weighted
from ofdmsync_hdl.streams import forked, forward, moves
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
        m.submodules.chain = chain = Chain(c.demodulator)
        m.submodules.decoder = decoder = Decoder(c.decoder)
        decoded, given = forked(m, chain.carriers, 2)
        forward_weighted(m, given, self.carriers)
        for source, sink in (
            (self.samples, chain.samples),
            (chain.heads, decoder.heads),
            (decoder.plans, chain.plans),
            (chain.answers, decoder.answers),
            (decoded, decoder.carriers),
            (chain.channel, self.channel),
            (decoder.psdu, self.psdu),
        ):
            forward(m, source, sink)

        result, measured, verdict = (
            self.result.payload,
            chain.tails.payload,
            decoder.verdict.payload,
        )
        # The chain's count has HT-STF and HT-LTF in it, which give no carriers.
        retrained = (measured.symbols[:2] - verdict.symbols[:2])[1]
        m.d.comb += [
            *(result[name].eq(measured[name]) for name in MEASURES),
            *(result[name].eq(verdict[name]) for name in verdict.shape().members),
            result.trainings.eq((measured.status == Status.OK) + retrained),
            self.result.valid.eq(chain.tails.valid & decoder.verdict.valid),
            chain.tails.ready.eq(moves(self.result)),
            decoder.verdict.ready.eq(moves(self.result)),
        ]
        return m
