"""`wifi-rx`, with its default config, on real 802.11 recordings."""

from hashlib import sha256

import numpy as np
import pytest

from benchmarks.diversity_on_recordings import good_packets, thresholds_db
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.link.impairments import quantise, shift_carrier
from ofdmsync_golden.standards.wifi.phy import LINK
from tests.wifi_support import CONFIG, labelled, receive

LEAST = 265
"""Of the 267 good packets that have a whole short training field."""


def matched(engine, recordings, change=lambda samples: samples, config=CONFIG):
    """The file's name, the packet and its label, for every packet that has one."""
    for name, samples, labels in labelled(recordings):
        for packet in receive(engine, change(samples), config=config):
            near = [p for p in labels["packets"] if abs(p["start_ltf"] - packet.sample) <= 4]
            if near and packet.fcs_ok and near[0]["fcs_ok"]:
                assert sha256(packet.psdu).hexdigest() == near[0]["psdu_sha256"]
            yield from ((name, packet, label) for label in near)
            assert near or not packet.fcs_ok


def decoded(found):
    return [
        (name, packet, label)
        for name, packet, label in found
        if packet.fcs_ok and label["fcs_ok"] and label.get("stf_samples", 160) == 160
    ]


def median_gain_db(found):
    return np.median([label["evm_db"] - packet.evm_db for _, packet, label in found])


@pytest.mark.parametrize(
    ("engine", "least_db"), [("rtl", 4.39), pytest.param("float", 4, marks=pytest.mark.slow)]
)
def test_the_packets_equal_their_labels(recordings, engine, least_db):
    found = list(matched(engine, recordings))
    good = decoded(found)
    assert len(good) >= LEAST
    for _, packet, label in good:
        assert packet.rate_mbps == label["rate_mbps"]
        assert packet.samples == label["end"] - label["start"]
        assert packet.cfo * LINK.spacing == pytest.approx(label["cfo_hz"], abs=2500)
    assert all(p.status == Status.UNSUPPORTED for _, p, label in found if label.get("mcs", 0) > 7)
    assert median_gain_db(each for each in good if each[0].startswith("n210")) >= least_db


def test_evm_beats_the_baseline_without_iq_correction(recordings):
    good = decoded(matched("fixed", recordings, config=CONFIG.updated({"iq_correction": False})))
    assert len(good) >= LEAST
    assert median_gain_db(good) >= 1


def shifted(hz):
    return lambda x: shift_carrier(x - x.mean(), hz, LINK.sample_rate)


def at_level(rms):
    return lambda x: quantise(x * rms / 32768 / np.percentile(np.abs(x - x.mean()), 70), 16)


OTHER_RADIOS = {
    "+450 kHz": shifted(485e3),
    "-450 kHz": shifted(-415e3),
    "8 bits": lambda x: quantise(at_level(7000)(x), 8),
    "50 rms": at_level(50),
    "12,000 rms": at_level(12000),
}


@pytest.mark.parametrize("engine", ["fixed", pytest.param("rtl", marks=pytest.mark.slow)])
@pytest.mark.parametrize("radio", OTHER_RADIOS)
def test_they_decode_as_another_radio_would_give_them(recordings, radio, engine):
    good = decoded(matched(engine, recordings, OTHER_RADIOS[radio]))
    assert len(good) >= LEAST


@pytest.mark.slow
def test_a_second_antenna_lowers_the_threshold(recordings):
    packets = good_packets(recordings)
    one, two = (thresholds_db(packets, antennas, step_db=2) for antennas in (1, 2))
    assert len(packets) >= LEAST
    assert np.mean(one - two) >= 2.5
