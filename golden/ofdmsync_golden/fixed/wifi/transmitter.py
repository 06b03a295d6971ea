"""`wifi-tx`, bit for bit."""

from ofdmsync_golden.config.wifi.transmitter import (
    HT_SIGNAL_CONSTELLATION,
    WifiTxConfig,
    blocks_of,
    constellation_of,
)
from ofdmsync_golden.fixed.transmitter.packets import PacketTransmitterModel, Planned
from ofdmsync_golden.standards.wifi.bits import encode, scramble
from ofdmsync_golden.standards.wifi.headers import ht_signal_bits, signal_bits
from ofdmsync_golden.standards.wifi.phy import HEADER_MODE, SENT_MODES
from ofdmsync_golden.standards.wifi.transmitter import legacy_length, seed_after


class WifiTxModel(PacketTransmitterModel[WifiTxConfig]):
    def __init__(self, config: WifiTxConfig) -> None:
        super().__init__(config)
        self._seed = config.seed

    def plan(self, psdu: bytes, mode: int) -> Planned:
        (sent, short_guard), length, upright = (
            SENT_MODES[mode],
            len(psdu),
            constellation_of(HEADER_MODE),
        )
        headers = [(upright, signal_bits(sent.mcs, length))]
        if sent.ht:
            ht_signal = ht_signal_bits(mcs=sent.mcs, length=length, short_guard=short_guard)
            signal = signal_bits(HEADER_MODE.mcs, legacy_length(sent, short_guard, length))
            headers = [(upright, signal), (HT_SIGNAL_CONSTELLATION, ht_signal)]
        codewords = [(points, encode(bits, HEADER_MODE)) for points, bits in headers]
        codewords.append((constellation_of(sent), encode(scramble(psdu, sent, self._seed), sent)))
        self._seed = seed_after(self._seed, 1)
        return blocks_of(sent, short_guard, length), codewords
