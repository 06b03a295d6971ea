"""From carriers to bytes, in the fixed model."""

from itertools import product

import numpy as np
import pytest

from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.receiver.soft_bits import soft_bits
from ofdmsync_golden.floating.wifi.textbook import DecodedPacket
from ofdmsync_golden.link.impairments import complex_noise
from ofdmsync_golden.link.modulation import constellation
from ofdmsync_golden.standards.wifi.frames import random_frame
from ofdmsync_golden.standards.wifi.headers import Header
from ofdmsync_golden.standards.wifi.phy import (
    ALL_MODES,
    HT_MODES,
    LEGACY_MODES,
    MODES,
    VHT_MODES,
    Format,
)
from ofdmsync_golden.standards.wifi.transmitter import padded, transmit
from tests.wifi_carriers import KnownBurst
from tests.wifi_support import CONFIG, EVERY_FORMAT, odd_later_packets, odd_packets
from tests.wifi_symbols import KnownSymbols

PORT = CONFIG.decoder.port("carriers")


def decode(rng, sent, config=CONFIG, **channel):
    burst = KnownBurst(rng, sent, config.decoder.port("carriers"), **channel)
    return burst.decoded(config.decoder), burst


@pytest.mark.parametrize("mode", LEGACY_MODES[::2], ids=lambda mode: mode.modulation)
def test_soft_bits_have_the_signs_of_their_labels_and_grow_with_the_weight(mode):
    points, per_axis = constellation(mode.modulation), max(mode.carrier_bits // 2, 1)
    lanes = [*range(per_axis), *range(3, 3 + per_axis)][: mode.carrier_bits]
    bits = np.arange(len(points))[:, None] >> np.arange(mode.carrier_bits)[::-1] & 1
    words = (PORT.words(**PORT.complex_codes(points), power=w, carrier=1) for w in (1024, 2048))
    weak, strong = (
        soft_bits(CONFIG.decoder.soft_bits, each, mode.modulation, {"snr_db": 0, "cfo": 0})
        for each in words
    )
    np.testing.assert_array_equal(np.sign(weak[:, lanes]), 2 * bits - 1)
    np.testing.assert_allclose(strong[:, lanes], 2 * weak[:, lanes], atol=1)


def test_every_mode_decodes_and_its_plans_name_the_pilots_that_were_sent():
    rng = np.random.default_rng(1)
    for mode, short in [*product(MODES, [False]), *product(HT_MODES, [True])]:
        psdu = random_frame(rng, 500)
        verdict, burst = decode(rng, transmit(psdu, mode, short_guard=short))
        assert (verdict.psdu, verdict.fcs_ok) == (psdu, True)
        assert verdict.header == Header(Format(mode.ht), mode.mcs, 500, short)
        assert burst.pilot_error < 1e-9


def test_every_later_mode_decodes_and_its_plans_name_what_both_antennas_sent():
    rng = np.random.default_rng(1)
    for mode, short in product(ALL_MODES[len(LEGACY_MODES) :], [False, True]):
        psdu = padded(rng.bytes(rng.integers(1, 500)), mode)
        verdict, burst = decode(rng, transmit(psdu, mode, short_guard=short), EVERY_FORMAT)
        assert (verdict.status, verdict.psdu) == (Status.OK, psdu)
        assert verdict.header == Header(
            mode.format, mode.mcs, len(psdu), short, mode.vht, mode.streams, mode.stbc
        )
        assert verdict.symbols == 3 + mode.symbols(len(psdu))
        assert burst.pilot_error < 1e-9


def test_the_tail_of_a_vht_packet_guards_its_final_bytes():
    """With 0 to 6 bits of padding before it, the last byte is lost no more often than others."""
    rng, mode, wrong = np.random.default_rng(6), VHT_MODES[0], []
    for symbols in [8, 9, 10, 11] * 100:
        psdu = rng.bytes(mode.capacity(symbols))
        verdict, _ = decode(rng, transmit(psdu, mode), EVERY_FORMAT, snr_db=-0.5)
        if len(verdict.psdu) == len(psdu):
            wrong.append([verdict.psdu[n] != psdu[n] for n in range(-16, 0)])
    *earlier, final = np.sum(wrong, axis=0)
    assert final <= max(earlier) < 40


def test_what_no_option_decodes_shows_its_header():
    rng = np.random.default_rng(2)
    for name, (sent, status, fields) in odd_later_packets(rng).items():
        verdict, _ = decode(rng, sent, EVERY_FORMAT, snr_db=8)
        assert (verdict.status, verdict.psdu) == (status, b""), name
        assert fields.items() <= vars(verdict.header).items(), name


def test_what_cannot_be_decoded_is_named():
    rng = np.random.default_rng(2)
    for name, (sent, status, format) in odd_packets(rng).items():
        verdict, _ = decode(rng, sent, snr_db=8)
        assert (verdict.status, verdict.header.format, verdict.psdu) == (status, format, b""), name


def test_a_cut_packet_gives_its_first_bytes_and_no_good_fcs():
    rng = np.random.default_rng(3)
    psdu = random_frame(rng, 400)
    verdict, _ = decode(rng, transmit(psdu, LEGACY_MODES[4])[:2000])
    assert (verdict.status, verdict.fcs_ok, len(verdict.psdu)) == (Status.SHORT, False, 237)
    assert verdict.psdu[:230] == psdu[:230]


@pytest.mark.parametrize(("mode", "snr_db"), [(LEGACY_MODES[1], 8), (HT_MODES[7], 24)])
def test_fixed_loses_under_half_a_decibel_in_deep_fades(mode, snr_db):
    rng = np.random.default_rng(4)
    psdu = random_frame(rng, 200)
    sent = transmit(psdu, mode)
    taps = complex_noise(rng, (400, 8))
    channels = np.fft.fft(taps / np.linalg.norm(taps, axis=-1, keepdims=True), 64)

    def fixed(rng, **channel):
        return decode(rng, sent, **channel)[0].fcs_ok

    def textbook(rng, **channel):
        return DecodedPacket(KnownSymbols(rng, sent, **channel)).psdu == psdu

    def lost(is_good, snr_db):
        rng = np.random.default_rng(5)
        return sum(not is_good(rng, snr_db=snr_db, gains=each) for each in channels)

    assert 15 < lost(fixed, snr_db + 0.5) <= lost(textbook, snr_db)
