"""`wifi-rx` with STBC, VHT and two streams, from samples to bytes."""

from itertools import groupby, product

import numpy as np
import pytest

from ofdmsync import catalog
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.wifi.receiver import WifiRxConfig
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.fixed.wifi.receiver import WifiRxModel
from ofdmsync_golden.floating.wifi.packet import PacketReader
from ofdmsync_golden.link.impairments import add_noise, complex_noise, shift_carrier, shift_sampling
from ofdmsync_golden.link.multipath import apply_channel
from ofdmsync_golden.link.waveform import preamble_samples
from ofdmsync_golden.standards.wifi import phy
from ofdmsync_golden.standards.wifi.frames import aggregate, random_frame
from ofdmsync_golden.standards.wifi.headers import Header
from ofdmsync_golden.standards.wifi.transmitter import padded, transmit
from ofdmsync_sim.cosim import run_bench
from ofdmsync_sim.harness import Harness
from ofdmsync_sim.runs import Run
from tests.support import assert_same_words
from tests.wifi_signals import mimo_packets, mimo_samples
from tests.wifi_support import (
    EVERY_FORMAT,
    as_words,
    design_of,
    labelled,
    odd_later_packets,
    receive,
)

ONE_ANTENNA = WifiRxConfig(**WifiRxConfig.every_format(1))
FASTEST = phy.VHT_TWO_STREAM_MODES[8]
TAPS = np.array([[[0.9, 0.2j], [0.3j, 0.1]], [[-0.2, 0.2], [0.8, -0.2j]]])
"""As [receive antenna, transmit antenna, delay]."""

both_forms = pytest.mark.parametrize(
    "engine", ["fixed", pytest.param("rtl", marks=pytest.mark.slow)]
)
both_configs = pytest.mark.parametrize(
    "config", [ONE_ANTENNA, EVERY_FORMAT], ids=["one antenna", "two antennas"]
)


def on_air(rng, *packets, config=EVERY_FORMAT, ppm=20):
    """Back to back, with the carrier offset of that crystal at 5.8 GHz."""
    rows = [np.pad(x, [(0, 2 - len(x)), (0, 0)]) for x in map(np.atleast_2d, packets)]
    sent = np.pad(np.hstack(rows), [(0, 0), (50, 100)])
    heard = np.array([apply_channel(sent, taps).sum(axis=0) for taps in TAPS])
    heard = shift_sampling(heard[: config.receive_antennas], ppm)
    return np.squeeze(0.1 * add_noise(rng, shift_carrier(heard, 5800 * ppm, 20e6), 38))


def foreign_recordings(signals, config):
    """Each recording of another generator as this config takes it, with its labels and modes."""
    for name, packets in groupby(mimo_packets(signals), key=lambda packet: packet[0]):
        labels = [packet[1:] for packet in packets]
        samples = mimo_samples(signals, f"{name}.rx2")
        for heard in samples if config.receive_antennas == 1 else [samples]:
            yield name, heard, labels


@both_forms
@both_configs
def test_the_packets_of_another_generator(signals, config, engine):
    for name, samples, labels in foreign_recordings(signals, config):
        packets = receive(engine, samples, config=config)
        for packet, (label, mode) in zip(packets, labels, strict=True):
            assert packet.header.mode == mode
            if mode in config.formats:
                assert (packet.psdu.hex(), packet.fcs_ok) == (label["psdu"], True), name
            else:
                assert packet.status == Status.UNSUPPORTED


@pytest.mark.slow
def test_those_packets_under_stalls(signals):
    recordings = foreign_recordings(signals, EVERY_FORMAT)
    firsts = [
        x[:, labels[0][0]["start"] - 50 : labels[1][0]["start"] - 400]
        for _, x, labels in recordings
    ]
    inputs = as_words(*firsts, config=EVERY_FORMAT)
    outputs = WifiRxModel(EVERY_FORMAT).push(inputs)
    assert [packet.fcs_ok for packet in PacketReader(EVERY_FORMAT).push(outputs)] == [True] * 11
    runs = [Run("random", inputs | outputs, "random")]
    assert [each.failure for each in run_bench(design_of(EVERY_FORMAT), runs, seed=0)] == [None]


@both_forms
@both_configs
def test_every_mode_with_either_guard(config, engine):
    rng = np.random.default_rng(0)
    kinds = [(x, short) for x, short in product(config.formats.modes, (0, 1)) if x.ht >= short]
    frames = [random_frame(rng, rng.integers(20, 200)) for _ in kinds]
    sent, headers = [], []
    for frame, (mode, short) in zip(frames, kinds, strict=True):
        psdu = padded(aggregate([frame], vht=True), mode) if mode.vht else frame
        sent.append(transmit(psdu, mode, short_guard=short))
        fields = len(psdu), short, mode.vht, mode.streams, mode.stbc
        headers.append(Header(mode.format, mode.mcs, *fields))
    # Between samples, the sharp edges of these symbols would set a floor to the EVM.
    packets = receive(engine, on_air(rng, *sent, config=config, ppm=0), config=config)
    assert [packet.header for packet in packets] == headers
    assert [packet.frames for packet in packets] == [[frame] for frame in frames]
    assert all(packet.fcs_ok for packet in packets)
    for packet, (mode, _) in zip(packets, kinds, strict=True):
        # Each of two streams has half the power, and these paths favour the first.
        assert packet.evm_db < (-33 if mode.space_time_streams == 1 else -29), mode.name()


@both_forms
def test_a_packet_that_cannot_be_decoded_shows_its_header_and_never_costs_the_next(engine):
    rng = np.random.default_rng(1)
    odd, psdu = odd_later_packets(rng), random_frame(rng, 30)
    good = transmit(psdu, phy.HT_TWO_STREAM_MODES[7])
    parts = [part for sent, _, _ in odd.values() for part in (sent, good)]
    packets = receive(engine, on_air(rng, *parts), config=EVERY_FORMAT)
    for packet, (name, (_, status, fields)) in zip(packets[::2], odd.items(), strict=True):
        assert packet.status == status, name
        assert fields.items() <= vars(packet.header).items(), name
    assert [packet.psdu for packet in packets[1::2]] == [psdu] * len(odd)


@both_forms
@pytest.mark.parametrize(
    "mode",
    [phy.HT_TWO_STREAM_MODES[3], phy.STBC_MODES[3], phy.STBC_MODES[-6], phy.VHT_MODES[3], FASTEST],
    ids=phy.Mode.name,
)
def test_a_recording_may_end_in_any_symbol(mode, engine):
    rng = np.random.default_rng(2)
    psdu = rng.bytes(mode.capacity(6))
    heard = on_air(rng, transmit(psdu, mode))
    whole = range(1, mode.header_symbols + 7)
    recordings = [heard[:, : 50 + 320 + 80 * symbols + 30] for symbols in whole]
    packets = receive(engine, *recordings, config=EVERY_FORMAT)
    results = WifiRxModel(EVERY_FORMAT).push(as_words(*recordings, config=EVERY_FORMAT))["result"]
    for symbols, packet, result in zip(whole, packets, results[::2], strict=True):
        data = max(symbols - mode.header_symbols, 0)
        data -= data % (1 + mode.stbc)
        assert result["symbols"] == min(symbols, 3) + data
        assert result["trainings"] == 1 + (symbols >= mode.header_symbols - mode.vht)
        assert packet.status == (Status.OK if data == 6 else Status.SHORT)
        assert len(packet.psdu) == max(mode.capacity(data), 0)
        assert psdu.startswith(packet.psdu[:-4])


@both_forms
def test_a_packet_that_the_next_one_cuts_never_costs_that(engine):
    rng = np.random.default_rng(3)
    psdu = random_frame(rng, 30)
    good = transmit(psdu, phy.STBC_MODES[4])
    cut = [transmit(rng.bytes(1500), mode) for mode in (FASTEST, phy.STBC_MODES[7])]
    parts = [x for sent in cut for end in range(400, 1300, 53) for x in (sent[:, :end], good)]
    packets = receive(engine, on_air(rng, *parts), config=EVERY_FORMAT)
    assert [packet.psdu for packet in packets if packet.fcs_ok] == [psdu] * (len(parts) // 2)


@both_forms
@both_configs
def test_the_later_trainings_are_not_taken_for_a_new_packet(config, engine):
    """Without the synchroniser's `holdoff`, they cut one packet in 25 on two antennas."""
    rng, parts = np.random.default_rng(5), []
    psdus = [random_frame(rng, 30) for _ in range(300)]
    for psdu in psdus:
        sent = np.pad(transmit(psdu, phy.STBC_MODES[1]), [(0, 0), (50, 50)])
        paths = complex_noise(rng, (config.receive_antennas, 2, 6)) * np.exp(-np.arange(6) / 2)
        parts.append([apply_channel(sent, taps).sum(axis=0) for taps in paths])
    packets = receive(
        engine, np.squeeze(0.05 * add_noise(rng, np.hstack(parts), 30)), config=config
    )
    assert [packet.psdu for packet in packets] == psdus


@both_forms
def test_vht_signal_b_refines_the_gains_of_one_stream(engine):
    """Only the training is noisy, so it is not smoothed, and its errors are those of the data.

    Half a step, spread as 1/4, 1/2, 1/4, leaves (3/4)² + 2 (1/8)² of their power.
    """
    rng, errors = np.random.default_rng(6), []
    noises = 0.05 * complex_noise(rng, (10, 80))
    for mode in (phy.HT_MODES[1], phy.VHT_MODES[1]):
        sent = np.array([transmit(rng.bytes(mode.capacity(2)), mode) for _ in noises])
        sent[:, 640:720] += noises
        samples = 0.1 * add_noise(rng, np.pad(sent, [(0, 0), (50, 50)]).ravel(), 50)
        packets = receive(engine, samples, config=ONE_ANTENNA)
        errors.append(np.mean([abs(x.carriers[0] - x.sent[0]) ** 2 for x in packets]))
    assert errors[1] / errors[0] == pytest.approx(0.594, abs=0.05)


def with_short_training(samples, label):
    """The packet, behind an ideal short training field of its level and offset."""
    start = label["start_ltf"] - 32
    rest = samples[start : start + 1000] - samples.mean()
    field = shift_carrier(preamble_samples(phy.LINK)[0, :160], label["cfo_hz"], 20e6)
    return np.concatenate([np.zeros(100), field * np.std(rest[:160]), rest])


def test_the_headers_of_recorded_packets_of_two_streams(recordings):
    """One antenna heard them, and the radio's trigger cut off much of their short training."""
    found = [
        (label, receive("fixed", with_short_training(samples, label), config=ONE_ANTENNA))
        for _, samples, labels in labelled(recordings)
        for label in labels["packets"]
        if label.get("mcs", 0) > 7
    ]
    assert len(found) == 15
    for label, (packet,) in found:
        fields = label["mcs"], label["length"], label["short_gi"], label["aggregate"]
        assert packet.header == Header(phy.Format.HT, *fields, streams=2)
        assert packet.status == Status.UNSUPPORTED


@pytest.mark.slow
@pytest.mark.parametrize(("symbols", "count"), [(1, 40), (2, 30), (9, 20), (40, 10), (500, 2)])
@pytest.mark.parametrize(
    ("config", "mode"),
    [
        (EVERY_FORMAT, FASTEST),
        (EVERY_FORMAT, phy.HT_TWO_STREAM_MODES[7]),
        (EVERY_FORMAT, phy.STBC_MODES[-1]),
        (ONE_ANTENNA, phy.VHT_MODES[8]),
        (ONE_ANTENNA, phy.STBC_MODES[-1]),
        (WifiRxConfig(stbc=True), phy.STBC_MODES[7]),
        (WifiRxConfig(receive_antennas=2, streams=2), phy.HT_TWO_STREAM_MODES[7]),
    ],
    ids=lambda each: each.name() if isinstance(each, phy.Mode) else str(each.formats),
)
def test_packets_back_to_back_never_stall_the_input(config, mode, symbols, count):
    rng = np.random.default_rng(4)
    length = min(mode.capacity(symbols), mode.longest(short_guard=True))
    psdus = [padded(rng.bytes(length), mode) for _ in range(count)]
    sent = [transmit(psdu, mode, short_guard=True) for psdu in psdus]
    needs_gap = not mode.vht and symbols < 9
    for pace, gap in ((config.timing.clocks_per_sample, 0), (config.least_pace, 200 * needs_gap)):
        apart = (np.pad(np.atleast_2d(each), [(0, 0), (0, gap)]) for each in sent)
        inputs = as_words(on_air(rng, *apart, config=config, ppm=40), config=config)
        rtl = Harness(design_of(config), pace=pace)
        outputs = rtl.push(inputs)
        assert_same_words(outputs, WifiRxModel(config).push(inputs))
        assert [packet.psdu for packet in PacketReader(config).push(outputs)] == psdus
        assert rtl.activity.refused == 0, pace


def test_options_that_cannot_work_are_refused_with_the_cure():
    with pytest.raises(InputError, match="set receive_antennas=2"):
        WifiRxConfig(streams=2)
    with pytest.raises(InputError, match="with vht: raise clock_mhz to 87,"):
        WifiRxConfig(vht=True)
    assert WifiRxConfig(vht=True, clock_mhz=87).timing.clocks_per_sample == 5


@pytest.mark.slow
@both_configs
def test_the_stimuli_of_the_catalog_reach_every_later_format(config):
    stimuli = catalog.find("wifi-rx").stimuli(config, np.random.default_rng(0))
    whole = set()
    for inputs in stimuli.values():
        outputs = Harness(design_of(config)).push(inputs)
        assert_same_words(outputs, WifiRxModel(config).push(inputs))
        packets = PacketReader(config).push(outputs)
        whole |= {packet.header.mode for packet in packets if packet.status == Status.OK}
    found, wanted = (
        {(x.format, x.streams, x.stbc) for x in each} for each in (whole, config.formats.modes)
    )
    assert found == wanted
