"""`wifi-tx` in floating point."""

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.wifi.transmitter import WifiTxConfig
from ofdmsync_golden.floating.transmitter.ofdm_tx import overlapped
from ofdmsync_golden.link.bits import with_fcs
from ofdmsync_golden.standards.wifi.phy import (
    HT_DATA_START,
    LINK,
    LONG_GUARD,
    SENT_MODES,
    SHORT_GUARD,
    mode_code,
)
from ofdmsync_golden.standards.wifi.transmitter import EXAMPLE_SEED, seed_after, transmit


def wifi_packet(psdu: bytes, mode: str = "6", seed: int = EXAMPLE_SEED, window: int = 0) -> Complex:
    """The samples [time] of one 802.11 packet, with unit power. `psdu` includes its FCS.

    `mode` is a legacy rate such as "54", or "mcs7", or "mcs7-short". `seed` is the scrambler's,
    and `window` is that of `ofdm_burst`.
    """
    sent, short_guard = SENT_MODES[mode_code(mode)]
    samples, size = transmit(psdu, sent, short_guard=short_guard, seed=seed), LINK.fft_size
    spans = [field.span for field in LINK.preamble]
    spans += [LINK.symbol_length] * (HT_DATA_START + 2 if sent.ht else 1)
    spans += [size + (SHORT_GUARD if short_guard else LONG_GUARD)] * sent.symbols(len(psdu))
    blocks = np.split(samples, np.cumsum(spans)[:-1])
    return overlapped([np.append(block, block[-size:][:window]) for block in blocks], window)


def send_wifi(config: WifiTxConfig, payload: bytes, mode: int, count: int) -> Complex:
    """What the core sends after `count` other packets, with full scale 1."""
    psdu, seed = with_fcs(payload) if config.append_fcs else payload, seed_after(config.seed, count)
    return config.modulator.rms * wifi_packet(psdu, config.mode_names[mode], seed, config.window)
