"""`modem-rx`: the chain of stages, steered by each packet's header."""

from ofdmsync_golden.config.modem.receiver import ModemRxConfig
from ofdmsync_hdl.modem.decoder import Decoder
from ofdmsync_hdl.receiver.packets import PacketReceiver


class ModemRx(PacketReceiver[ModemRxConfig]):
    """Finds and decodes a link's packets in `samples`, and gives their bytes on `psdu`.

    `result` has a word for each packet, with its header, CRC verdict and measurements, and one that
    closes the recording. `carriers` has the equalised carriers, and `channel` their gains.
    """

    def new_decoder(self) -> Decoder:
        return Decoder(self.config.decoder)
