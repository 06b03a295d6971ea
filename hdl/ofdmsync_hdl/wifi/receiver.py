"""`wifi-rx`: the chain of stages, steered by the packet decoder."""

from amaranth import Value
from amaranth.lib import data

from ofdmsync_golden.config.wifi import phy
from ofdmsync_golden.config.wifi.receiver import WifiRxConfig
from ofdmsync_hdl.receiver.packets import PacketReceiver
from ofdmsync_hdl.wifi.decoder import Decoder


class WifiRx(PacketReceiver[WifiRxConfig]):
    """Finds and decodes 802.11 packets in `samples`, at 20 MS/s, and gives their bytes on `psdu`.

    `result` has a word for each packet, with its header, FCS verdict and measurements, and one that
    closes the recording. `carriers` has the equalised carriers, and `channel` their gains.
    """

    def new_decoder(self) -> Decoder:
        self._decoder = Decoder(self.config.decoder)
        return self._decoder

    def retrained(self, tail: data.View, verdict: data.View) -> Value:
        """With one stream of HT alone, the counts tell: HT-STF and HT-LTF give no carriers."""
        if self.config.formats != phy.BASIC_FORMATS:
            return self._decoder.retrained
        return (tail.symbols[:2] - verdict.symbols[:2])[1]
