"""`modem-tx` in floating point."""

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.modem.transmitter import ModemTxConfig
from ofdmsync_golden.floating.transmitter.ofdm_tx import ofdm_burst
from ofdmsync_golden.link.bits import with_fcs
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.parameters import require
from ofdmsync_golden.standards.modem.formats import Header
from ofdmsync_golden.standards.modem.packets import layout_of


def modem_packet(
    link: Link, payload: bytes, mode: str | None = None, number: int = 0, window: int = 0
) -> Complex:
    """The samples [time] of one packet of a link that has a `[frame]`, with a preamble of power 1.

    `mode` is one of the frame's, by default the first. `number` counts the packets, and `window`
    is that of `ofdm_burst`. A link with `spatial` gives [antenna, time].
    """
    layout = layout_of(link)
    longest = layout.format.longest
    require(
        1 <= len(payload) <= longest, f"the payload has {len(payload)} bytes: give 1 to {longest}"
    )
    header = Header(len(payload), layout.frame.index(mode), number % layout.format.numbers)
    return ofdm_burst(link, layout.points(header, with_fcs(payload)), window)


def send_modem(config: ModemTxConfig, payload: bytes, mode: int, count: int) -> Complex:
    """What the core sends after `count` other packets, with full scale 1."""
    packet = modem_packet(config.link, payload, config.mode_names[mode], count, config.window)
    return config.modulator.rms * packet
