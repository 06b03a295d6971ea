"""The textbook frame controller and decoder of 802.11, on the carriers of known packets."""

from itertools import product

import numpy as np

from ofdmsync_golden.config.status import Status
from ofdmsync_golden.floating.wifi.textbook import DecodedPacket
from ofdmsync_golden.standards.wifi.frames import random_frame
from ofdmsync_golden.standards.wifi.headers import Header
from ofdmsync_golden.standards.wifi.phy import HT_MODES, LEGACY_MODES, MODES, Format
from ofdmsync_golden.standards.wifi.transmitter import transmit
from tests.wifi_support import odd_packets
from tests.wifi_symbols import KnownSymbols


def test_every_mode_decodes_and_names_the_pilots_that_were_sent():
    rng = np.random.default_rng(1)
    for mode, short in [*product(MODES, [False]), *product(HT_MODES, [True])]:
        psdu = random_frame(rng, 500)
        burst = KnownSymbols(rng, transmit(psdu, mode, short_guard=short))
        packet = DecodedPacket(burst)
        assert (packet.psdu, packet.status) == (psdu, Status.OK)
        assert packet.header == Header(Format(mode.ht), mode.mcs, 500, short)
        assert burst.pilot_error < 1e-9


def test_what_cannot_be_decoded_is_named():
    rng = np.random.default_rng(2)
    for name, (sent, status, format) in odd_packets(rng).items():
        packet = DecodedPacket(KnownSymbols(rng, sent, snr_db=8))
        assert (packet.status, packet.header.format, packet.psdu) == (status, format, b""), name


def test_a_cut_packet_gives_its_first_bytes():
    rng = np.random.default_rng(3)
    psdu = random_frame(rng, 400)
    packet = DecodedPacket(KnownSymbols(rng, transmit(psdu, LEGACY_MODES[4])[:2000]))
    assert (packet.status, len(packet.psdu)) == (Status.SHORT, 237)
    assert packet.psdu[:230] == psdu[:230]
