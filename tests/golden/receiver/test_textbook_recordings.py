"""The float receivers on whole recordings: chunks, memory, cut bursts and false ones."""

import tracemalloc

import numpy as np
import pytest

from ofdmsync.cores import OfdmRxConfig, WifiRxConfig
from ofdmsync.models import receive_bursts, receive_packets
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.floating.wifi.receiver import receive_results
from ofdmsync_golden.link.impairments import complex_noise
from ofdmsync_golden.link.multipath import frequency_response
from ofdmsync_golden.standards.wifi.frames import random_frame
from ofdmsync_golden.standards.wifi.phy import HT_MODES, LEGACY_MODES
from ofdmsync_golden.standards.wifi.transmitter import transmit
from tests.receiver_support import GAP, WIFI, evm_db, impair, send
from tests.wifi_support import on_air

BURSTS, PACKETS = OfdmRxConfig(link=WIFI), WifiRxConfig()
BLOCK = 1 << 16
"""The receiver searches this many samples at once."""


def packets_of(samples):
    return list(receive_packets(PACKETS, [samples]))


def test_no_result_depends_on_the_chunks_and_no_burst_falls_between_blocks():
    rng, lead = np.random.default_rng(0), BLOCK - 2600
    samples, sent = send(rng, WIFI, 2, bursts=4)
    received = impair(rng, np.pad(samples, (lead, 0)), WIFI, 30, cfo=5.3)
    config = BURSTS.updated({"symbols": 2})
    chunks = np.split(received, np.sort([0, BLOCK, *rng.integers(0, len(received), 300)]))
    whole, cut = (list(receive_bursts(config, each)) for each in ([received], chunks))
    np.testing.assert_equal(cut, whole)
    assert [burst["sample"] for burst in whole] == list(lead + GAP + 192 + 880 * np.arange(4))
    assert evm_db(np.array([burst["carriers"] for burst in whole]), sent) < -29


def test_memory_does_not_grow_with_the_recording():
    rng = np.random.default_rng(1)
    chunk = impair(rng, np.pad(send(rng, WIFI, 16)[0], (0, BLOCK)), WIFI, 30)

    def peak(copies):
        tracemalloc.start()
        assert sum(1 for _ in receive_bursts(BURSTS, [chunk] * copies)) == copies
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    assert peak(12) < 1.1 * peak(3)


def test_noise_dc_and_tones_hold_no_burst():
    noise = complex_noise(np.random.default_rng(2), (100_000,))
    tones = [np.exp(2j * np.pi * f * np.arange(5000)) for f in (1 / 16, 0.013, -0.3, 1e-3)]
    noisy = [tone + level * noise[:5000] for tone in tones for level in (0.01, 1)]
    for samples in (noise, noise + 30, np.zeros(2000), np.full(2000, 0.1j), [], *tones, *noisy):
        assert not list(receive_bursts(BURSTS, [np.asarray(samples)]))


@pytest.mark.parametrize("snr_db", [1, 8, 60])
def test_an_ht_stf_gives_no_packet(snr_db):
    rng = np.random.default_rng(3)
    sent = [transmit(random_frame(rng, 10), HT_MODES[0], mcs=n % 2 * 8) for n in range(12)]
    packets = packets_of(on_air(rng, *sent, snr_db=snr_db, hz=80e3))
    starts = 50 + 192 + len(sent[0]) * np.arange(12)
    assert [packet.sample for packet in packets] == pytest.approx(starts, abs=1)


@pytest.mark.parametrize("mode", [LEGACY_MODES[0], HT_MODES[7]], ids=str)
def test_a_packet_that_is_cut_or_drowned_at_any_point_never_costs_the_next(mode):
    rng = np.random.default_rng(4)
    weak, psdu = transmit(random_frame(rng, 1500), mode), random_frame(rng, 30)
    strong, parts, ends = transmit(psdu, LEGACY_MODES[2]), [], range(170, 1200, 73)
    for end in ends:
        drowned = np.pad(strong, (end, 0))
        parts += [weak[:end], strong, drowned + 0.18 * weak[: len(drowned)]]
    packets = packets_of(on_air(rng, *parts))
    assert [packet.psdu for packet in packets if packet.fcs_ok] == 2 * len(ends) * [psdu]
    assert any(packet.status == Status.SHORT and packet.psdu for packet in packets)


def test_a_recording_may_end_anywhere():
    rng = np.random.default_rng(5)
    samples = on_air(rng, transmit(random_frame(rng, 60), HT_MODES[3]))
    fields = {field.name for field in PACKETS.port("result").fields}
    fields |= {"psdu", "carriers", "carriers_weight", "channel"}
    for length in range(0, len(samples) - 110, 29):
        found = list(receive_results(PACKETS, [samples[:length]]))
        assert len(found) == 1 if length > 50 + 300 else len(found) <= 1
        assert all(each.keys() == fields and each["status"] == Status.SHORT for each in found)


@pytest.mark.parametrize(
    ("length", "status", "symbols"), [(290, Status.SHORT, 0), (320, Status.OK, 0), (720, 0, 5)]
)
def test_a_cut_burst_gives_its_whole_symbols(length, status, symbols):
    rng = np.random.default_rng(6)
    samples = impair(rng, send(rng, WIFI, 16)[0], WIFI, 30)[: GAP + length]
    (burst,) = receive_bursts(BURSTS, [samples])
    assert (burst["status"], burst["symbols"]) == (status, symbols)
    assert (len(burst["carriers"]), len(burst["channel"])) == (48 * symbols, 52 * (not status))


@pytest.mark.parametrize(("first_path_db", "delay"), [(10, 0), (3, 7), (None, 7)])
def test_the_sample_lies_on_the_first_path_and_the_channel_counts_from_it(first_path_db, delay):
    rng, taps = np.random.default_rng(7), np.array([0.5, 0, 0, 0, 0, 0, 0, 1j])
    samples = impair(rng, send(rng, WIFI, 16)[0], WIFI, 35, taps=taps)
    (burst,) = receive_bursts(BURSTS.updated({"first_path_db": first_path_db}), [samples])
    assert burst["sample"] == GAP + 192 + delay
    true = frequency_response(np.roll(np.pad(taps, (0, 56)), -delay), 64)[list(WIFI.carriers)]
    assert abs(np.vdot(true, burst["channel"])) > 0.999 * np.linalg.norm(true) * np.sqrt(52)


def test_a_collision_does_not_spoil_the_image():
    rng, image = np.random.default_rng(8), 0.05j
    clean = send(rng, WIFI, 16, bursts=3)[0]
    collided = np.pad(0.1 * clean, (0, 720)) + np.pad(clean, (720, 0))
    received = impair(rng, np.concatenate([clean, collided, clean]), WIFI, 50, cfo=0.3)
    *_, final = receive_bursts(BURSTS, [received + image * received.conj()])
    assert complex(final["image_i"], final["image_q"]) == pytest.approx(image, abs=0.003)
