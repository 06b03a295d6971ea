"""The transmitter against the worked examples of IEEE 802.11, and against recorded packets."""

import json

import numpy as np
import pytest

from ofdmsync_golden.errors import InputError
from ofdmsync_golden.link.convolutional import STANDARD_CODE
from ofdmsync_golden.standards.wifi import bits, frames, headers
from ofdmsync_golden.standards.wifi.phy import (
    HT_MODES,
    LEGACY_MODES,
    MODES,
    Format,
    crc8,
    scrambler_sequence,
)
from ofdmsync_golden.standards.wifi.transmitter import transmit

EXAMPLE = (
    bytes.fromhex("0402002e006008cd37a60020d6013cf1006008ad3baf0000")
    + b"Joy, bright spark of divinity,\nDaughter of Elysium,\nFire-insired we trea"
    + bytes.fromhex("673321b6")
)


def text(values):
    return "".join(map(str, np.ravel(values)))


def test_rates_are_those_of_the_standard():
    assert [mode.rate_mbps() for mode in LEGACY_MODES] == [6, 9, 12, 18, 24, 36, 48, 54]
    assert [mode.rate_mbps() for mode in HT_MODES] == [6.5, 13, 19.5, 26, 39, 52, 58.5, 65]
    assert [mode.rate_mbps(True) for mode in HT_MODES[::7]] == [7.2, 72.2]


def test_the_signal_field_of_the_worked_example():
    signal = headers.signal_bits(5, 100)
    assert text(signal) == "101100010011000000000000"
    assert text(STANDARD_CODE.encode(signal)) == "110100011010000100000010001111100111000000000000"
    sent = bits.encode(signal, LEGACY_MODES[0])
    assert text(sent) == "100101001101000000010100100000110010010010010100"
    assert headers.read_signal(signal) == headers.Header(Format.LEGACY, 5, 100)


def test_the_samples_of_the_worked_example():
    assert frames.fcs_ok(EXAMPLE)
    samples = transmit(EXAMPLE, LEGACY_MODES[5]) * np.sqrt(52) / 64
    assert len(samples) == 880
    printed = {1: -0.132 + 0.002j, 161: 0.012 - 0.098j, 321: 0.033 - 0.044j, 401: 0.004 + 0.014j}
    np.testing.assert_allclose(samples[list(printed)], list(printed.values()), atol=1e-3)


def test_the_scrambler_and_the_crc_give_the_printed_bits():
    assert text(scrambler_sequence(0x7F)[:32]) == "00001110111100101100100100000010"
    message = np.array(list("1111000100100110000000001110000000"), np.uint8)
    assert f"{crc8(message):08b}"[::-1] == "10101000"
    assert frames.aggregate([b""]) == bytes.fromhex("0000144e")


@pytest.mark.parametrize("mode", MODES, ids=str)
def test_every_place_of_a_symbol_is_filled_once(mode):
    assert sorted(mode.places[mode.places >= 0]) == list(range(mode.coded_bits))


def test_descrambling_finds_the_seed():
    for seed in range(1, 128):
        psdu, state = bits.descramble(bits.scramble(EXAMPLE, HT_MODES[3], seed))
        assert (psdu[:100], bits.seed_before(state)) == (EXAMPLE, seed)


def test_any_wrong_bit_fails_a_header():
    for sent, read in (
        (headers.signal_bits(3, 77), headers.read_signal),
        (headers.ht_signal_bits(mcs=3, length=77), headers.read_ht_signal),
    ):
        assert read(sent)
        assert not any(read(sent ^ flip) for flip in np.eye(len(sent), dtype=np.uint8)[:-6])


def test_an_aggregate_survives_a_damaged_delimiter():
    rng = np.random.default_rng(0)
    sent = [frames.random_frame(rng, length) for length in (30, 41, 1500, 7)]
    psdu = bytearray(frames.aggregate([*sent[:2], b"", *sent[2:]]))
    assert frames.split_aggregate(bytes(psdu)) == sent
    assert frames.split_aggregate(bytes(psdu[:-1])) == sent[:3]
    assert frames.aggregate_ok(bytes(psdu))
    psdu[36] ^= 0x10
    assert not frames.aggregate_ok(bytes(psdu))
    assert frames.split_aggregate(bytes(psdu)) == [sent[0], *sent[2:]]


def test_durations_equal_those_of_the_recorded_packets(recordings):
    files = json.loads((recordings / "truth.json").read_text())["files"].values()
    for label in (p for labels in files for p in labels["packets"] if p["fcs_ok"]):
        short = label.get("short_gi", False)
        ht = label["format"] == "ht"
        (mode,) = (m for m in MODES if m.ht == ht and m.rate_mbps(short) == label["rate_mbps"])
        samples = transmit(bytes(label["length"]), mode, short_guard=short)
        assert len(samples) == label["end"] - label["start"]


def test_impossible_packets_are_refused():
    for psdu, options in ((b"", {}), (bytes(4096), {}), (b"x", {"seed": 0}), (b"x", {"ldpc": 1})):
        with pytest.raises(InputError):
            transmit(psdu, LEGACY_MODES[0], **options)
