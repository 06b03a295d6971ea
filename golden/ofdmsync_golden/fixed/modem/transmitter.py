"""`modem-tx`, bit for bit."""

from ofdmsync_golden.config.modem.transmitter import ModemTxConfig
from ofdmsync_golden.fixed.transmitter.packets import PacketTransmitterModel, Planned
from ofdmsync_golden.link.bits import FCS_BYTES
from ofdmsync_golden.standards.modem.formats import Header


class ModemTxModel(PacketTransmitterModel[ModemTxConfig]):
    _number = 0

    def plan(self, psdu: bytes, mode: int) -> Planned:
        c, header = self.config, Header(len(psdu) - FCS_BYTES, mode, self._number)
        self._number = (self._number + 1) % c.layout.format.numbers
        constellations = c.constellations[-1], c.constellations[mode]
        codewords = zip(constellations, c.layout.labels(header, psdu), strict=True)
        return c.itinerary.blocks(c.layout.payload(header).end), codewords
