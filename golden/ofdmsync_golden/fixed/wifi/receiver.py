"""`wifi-rx`, bit for bit."""

from collections.abc import Mapping

from ofdmsync_golden.config.wifi.receiver import WifiRxConfig
from ofdmsync_golden.fixed.receiver.packets import PacketReceiverModel
from ofdmsync_golden.fixed.receiver.process import Waiting
from ofdmsync_golden.fixed.wifi.controller import Verdict, decode_packet


class WifiRxModel(PacketReceiverModel[WifiRxConfig]):
    def decode(self, head: Mapping[str, int]) -> Waiting[Verdict]:
        return decode_packet(self.config.decoder, self.chain, head)
