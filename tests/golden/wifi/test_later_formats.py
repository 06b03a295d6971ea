"""Two streams, STBC and VHT: the standard's facts, and the packets of another generator."""

import numpy as np
import pytest

from ofdmsync_golden.errors import InputError
from ofdmsync_golden.link.modulation import constellation
from ofdmsync_golden.standards.wifi import bits, frames, headers, phy
from ofdmsync_golden.standards.wifi.transmitter import (
    data_points,
    legacy_length,
    padded,
    sent_points,
    transmit,
)
from tests.wifi_signals import mimo_packets, mimo_samples


def test_the_samples_equal_those_of_another_generator(signals):
    for name, label, mode in mimo_packets(signals):
        psdu, options = bytes.fromhex(label["psdu"]), {"aggregate": label["aggregate"]}
        ours = np.atleast_2d(transmit(psdu, mode, seed=label["scrambler_seed"], **options))
        theirs = mimo_samples(signals, f"{name}.tx")[:, label["start"] :][:, : label["samples"]]
        assert ours.shape == theirs.shape
        # It halves the samples at each symbol's edges.
        ours, theirs = (x.reshape(len(x), -1, 80)[..., 1:-1] for x in (ours, theirs))
        errors = np.abs(theirs / np.std(theirs) * np.std(ours) - ours).max(axis=(0, 2))
        assert errors.max() < 2e-3, (name, np.flatnonzero(errors >= 2e-3))
        mpdus = list(map(bytes.fromhex, label["mpdus"]))
        if mode.vht:
            assert frames.with_eof_padding(frames.aggregate(mpdus, vht=True), len(psdu)) == psdu
            assert (frames.split_aggregate(psdu), frames.aggregate_ok(psdu)) == (mpdus, True)


def test_rates_are_those_of_the_standard():
    rates = [13, 26, 39, 52, 78, 104, 117, 130]
    assert [mode.rate_mbps() for mode in phy.HT_TWO_STREAM_MODES] == rates
    assert [mode.rate_mbps() for mode in phy.VHT_TWO_STREAM_MODES] == [*rates, 156]
    assert phy.VHT_MODES[8].rate_mbps(True) == 86.7
    assert phy.VHT_TWO_STREAM_MODES[8].rate_mbps(True) == 173.3
    assert len({mode.name() for mode in phy.ALL_MODES}) == len(phy.ALL_MODES)


@pytest.mark.parametrize("short_guard", [False, True])
def test_a_vht_length_follows_from_the_duration(short_guard):
    for mode in (mode for mode in phy.ALL_MODES if mode.vht and mode.mcs in (0, 8)):
        for length in (*range(1, 900, 3), mode.longest(short_guard)):
            fields = {"mcs": mode.mcs, "stbc": mode.stbc, "short_guard": short_guard}
            fields["more_streams"] = mode.space_time_streams - 1
            fields["one_symbol_less"] = mode.symbols(length) % 10 == 9
            stated = legacy_length(mode, short_guard, length)
            header, supported = headers.read_vht_signal(headers.vht_signal_a_bits(**fields), stated)
            assert supported
            assert (header.mode, header.length) == (mode, len(padded(bytes(length), mode)))
        with pytest.raises(InputError, match="give 1 to"):
            transmit(bytes(length + 1), mode, short_guard=short_guard)


def test_any_wrong_bit_fails_vht_sig_a():
    sent = headers.vht_signal_a_bits(mcs=3)
    flips = np.eye(len(sent), dtype=np.uint8)[:-6]
    assert headers.read_vht_signal(sent, 99)
    assert not any(headers.read_vht_signal(sent ^ flip, 99) for flip in flips)


def test_a_vht_subframe_may_have_a_length_of_14_bits():
    frame = frames.random_frame(np.random.default_rng(0), 0x2ABC)
    psdu = frames.aggregate([frame], vht=True)
    assert psdu[:2] == bytes([0b1100_10_0_1, 0xAB])
    assert frames.split_aggregate(frames.with_eof_padding(psdu, 11000)) == [frame]
    with pytest.raises(InputError, match="at most 4095"):
        frames.aggregate([frame])


@pytest.mark.parametrize(
    "mode", [phy.STBC_MODES[3], phy.VHT_TWO_STREAM_MODES[8]], ids=phy.Mode.name
)
def test_the_bits_that_a_psdu_leaves_open_are_decided(mode):
    psdu = padded(np.random.default_rng(0).bytes(330), mode)
    sent = bits.scramble(psdu, mode, 5)
    if mode.vht:
        sent[8:16] ^= 1
        sent[16 + 8 * len(psdu) : -6] ^= 1
    else:
        sent[phy.coded_length(len(psdu)) :] ^= 1
    points = constellation(mode.modulation)[bits.encode(sent, mode)]
    assert not np.array_equal(points, data_points(psdu, mode, 5))
    np.testing.assert_array_equal(sent_points(psdu, mode, 5, points + 0.01), points)
    np.testing.assert_array_equal(sent_points(psdu, mode, 5, -points)[1], points[1])
