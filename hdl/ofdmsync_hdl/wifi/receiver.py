"""`wifi-rx`: the chain of stages, steered by the packet decoder."""

from amaranth import Value
from amaranth.lib import data

from ofdmsync_golden.config.wifi.receiver import WifiRxConfig
from ofdmsync_hdl.receiver.packets import PacketReceiver
from ofdmsync_hdl.wifi.decoder import Decoder


class WifiRx(PacketReceiver[WifiRxConfig]):
    """Finds and decodes 802.11 packets in `samples`, at 20 MS/s, and gives their bytes on `psdu`.

    `result` has a word for each packet, with its header, FCS verdict and measurements, and one that
    closes the recording. `carriers` has the equalised carriers, and `channel` their gains.
    """

    def new_decoder(self) -> Decoder:
        return Decoder(self.config.decoder)

    def retrained(self, tail: data.View, verdict: data.View) -> Value:
        """The chain's count has HT-STF and HT-LTF in it, which give no carriers."""
        return (tail.symbols[:2] - verdict.symbols[:2])[1]
