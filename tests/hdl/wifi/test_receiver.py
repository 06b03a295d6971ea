"""`wifi-rx` on generated packets. Unless it says otherwise, the RTL runs at 20 MS/s and 80 MHz."""

from itertools import product

import numpy as np
import pytest

from ofdmsync_golden.config.status import Status
from ofdmsync_golden.floating.wifi.packet import PacketReader
from ofdmsync_golden.link.impairments import add_dc, add_noise, quantise
from ofdmsync_golden.link.multipath import apply_channel
from ofdmsync_golden.scenarios.wifi_packets import WifiPacketScenario
from ofdmsync_golden.standards.wifi.frames import aggregate, random_frame
from ofdmsync_golden.standards.wifi.headers import Header
from ofdmsync_golden.standards.wifi.phy import HT_MODES, LEGACY_MODES, LINK, MODES, Format
from ofdmsync_golden.standards.wifi.transmitter import transmit
from ofdmsync_sim.harness import Harness
from tests.wifi_support import CONFIG, as_words, design_of, odd_packets, on_air, receive

FASTEST = HT_MODES[7]
CLOCKS_PER_US = 80
every_form = pytest.mark.parametrize("engine", ["float", "rtl"])


def good(packets):
    return [packet.psdu for packet in packets if packet.fcs_ok]


def fastest(psdu):
    return transmit(psdu, FASTEST, short_guard=True)


@every_form
def test_every_mode_with_what_it_says_of_itself(engine):
    rng = np.random.default_rng(0)
    kinds = [*product(MODES, [False]), *product(HT_MODES, [True])]
    psdus = [random_frame(rng, 100) for _ in kinds]
    sent = [transmit(p, mode, short_guard=s) for p, (mode, s) in zip(psdus, kinds, strict=True)]
    packets = receive(engine, on_air(rng, *sent, hz=100e3))
    assert good(packets) == psdus
    start = 50
    for packet, samples, (mode, short) in zip(packets, sent, kinds, strict=True):
        assert packet.header == Header(Format(mode.ht), mode.mcs, 100, short)
        assert (packet.sample, packet.samples) == (start + 192, len(samples))
        assert packet.cfo * LINK.spacing == pytest.approx(100e3, abs=500)
        # The noise alone gives -35.6 dB or less, and an unsmoothed HT-LTF would add 3 dB.
        assert -36.5 < packet.evm_db < -32.6
        assert len(packet.channel_carriers) == 52 + 4 * mode.ht
        start += len(samples)


@every_form
def test_an_aggregate_gives_its_subframes_and_the_channel_its_echo(engine):
    rng, taps = np.random.default_rng(1), np.array([1, 0, 0.4j])
    frames = [random_frame(rng, n) for n in (61, 300, 14)]
    spoilt = [frames[0], bytes(300), frames[2]]
    sent = [
        transmit(aggregate(each), HT_MODES[4], aggregate=True, short_guard=True)
        for each in (frames, spoilt)
    ]
    first, second = receive(engine, apply_channel(on_air(rng, *sent), taps))
    assert (first.frames, first.fcs_ok, second.frames, second.fcs_ok) == (
        frames,
        True,
        spoilt,
        False,
    )
    gains = np.fft.fft(taps, 64)[list(first.channel_carriers)]
    ratio = first.channel / gains
    assert np.abs(ratio / ratio.mean() - 1).max() < 0.1


@every_form
def test_a_packet_that_cannot_be_decoded_never_costs_the_next(engine):
    rng = np.random.default_rng(2)
    odd, psdu = odd_packets(rng).values(), random_frame(rng, 30)
    parts = [part for sent, _, _ in odd for part in (sent, fastest(psdu))]
    packets = receive(engine, on_air(rng, *parts))
    assert [(p.status, p.header.format) for p in packets[::2]] == [each[1:] for each in odd]
    assert good(packets[1::2]) == len(odd) * [psdu]


@pytest.mark.parametrize("mode", [LEGACY_MODES[0], LEGACY_MODES[7], FASTEST], ids=str)
def test_nor_does_one_that_is_cut_or_drowned_at_any_point(mode):
    rng = np.random.default_rng(3)
    weak, psdu = transmit(random_frame(rng, 1500), mode), random_frame(rng, 30)
    strong, parts, ends = transmit(psdu, LEGACY_MODES[2]), [], range(170, 1200, 37)
    for end in ends:
        drowned = np.pad(strong, (end, 0))
        parts += [weak[:end], strong, drowned + 0.18 * weak[: len(drowned)]]
    packets = receive("rtl", on_air(rng, *parts))
    assert good(packets) == 2 * len(ends) * [psdu]
    assert any(packet.status == Status.SHORT and packet.psdu for packet in packets)


def test_the_reader_gives_the_same_packets_however_the_ports_lag():
    rng = np.random.default_rng(4)
    psdus = [random_frame(rng, 50) for _ in range(4)]
    outputs = Harness(design_of()).push(as_words(on_air(rng, *map(fastest, psdus))))
    pieces = {
        name: np.split(words, np.sort(rng.integers(0, len(words), 9)))
        for name, words in outputs.items()
    }
    reader = PacketReader(CONFIG)
    packets = [p for n in range(10) for p in reader.push({k: v[n] for k, v in pieces.items()})]
    assert good(packets) == psdus
    assert max(packet.evm_db for packet in packets) < -30


@pytest.mark.parametrize(
    ("mode", "length", "count"),
    [
        (FASTEST, 5, 40),
        (FASTEST, 62, 30),
        (FASTEST, 647, 20),
        (FASTEST, 30000, 2),
        (LEGACY_MODES[7], 14, 60),
        (LEGACY_MODES[0], 5, 40),
    ],
    ids=lambda value: str(getattr(value, "mcs", value)),
)
def test_packets_back_to_back_never_stall_the_input(mode, length, count):
    rng = np.random.default_rng(5)
    psdus = [random_frame(rng, length) for _ in range(count)]
    sent = [transmit(psdu, mode, short_guard=mode.ht) for psdu in psdus]
    assert CONFIG.timing.clocks_per_sample * LINK.sample_rate == CLOCKS_PER_US * 1e6
    assert good(receive("rtl", on_air(rng, *sent, ppm=40))) == psdus


def verdict_delay_us(rng, sent, pace):
    """From the last sample of three packets to their last `result`, at `pace` clocks a sample."""
    words, end = as_words(on_air(rng, sent, sent, sent, 200))["samples"], 50 + 3 * len(sent)
    # The verdict on the shortest packets waits for samples beyond their end.
    for later in (0, 52, 124):
        rtl = Harness(design_of(), pace=pace)
        if rtl.push({"samples": words[: end + later]})["result"]["fcs_ok"].sum() == 3:
            return (later + rtl.activity.latency / pace) / LINK.sample_rate * 1e6
    return np.inf


@pytest.mark.parametrize(
    ("mode", "pace", "any_us", "long_us"),
    [
        (LEGACY_MODES[0], 5, 10, 5),
        (LEGACY_MODES[7], 5, 10, 7),
        (FASTEST, 5, 10, 7),
        (LEGACY_MODES[7], 4, 15, 10),
        (FASTEST, 4, 18, 14),
    ],
    ids=["6 Mb/s", "54 Mb/s", "72.2 Mb/s", "54 Mb/s at 80 MHz", "72.2 Mb/s at 80 MHz"],
)
def test_the_verdict_comes_when_the_manual_says(mode, pace, any_us, long_us):
    rng = np.random.default_rng(6)
    for symbols, limit_us in ((1, any_us), (2, any_us), (20, long_us), (22, long_us)):
        psdu = random_frame(rng, max((symbols * mode.data_bits - 22) // 8, 5))
        assert verdict_delay_us(rng, transmit(psdu, mode, short_guard=mode.ht), pace) <= limit_us


def test_a_recording_may_end_anywhere_within_the_stated_latency():
    rng = np.random.default_rng(6)
    sent = fastest(random_frame(rng, 62))
    heard = on_air(rng, sent, sent)
    for end in range(len(heard) - 640, len(heard), 13):
        rtl = Harness(design_of(), paced=True)
        rtl.push(as_words(heard[:end]))
        assert rtl.activity.latency <= CONFIG.timing.latency


def test_dc_noise_and_tones_give_no_packet():
    rng = np.random.default_rng(7)
    noise = add_noise(rng, np.zeros(4000), 50)
    tones = (noise + 0.2 * np.exp(2j * np.pi * f * np.arange(4000)) for f in (1 / 16, 0.013, -0.3))
    assert not receive("rtl", add_dc(noise, -10), *tones)


def test_the_offset_has_no_steps():
    rng, offsets = np.random.default_rng(8), np.arange(0, 10_001, 100)
    sent = transmit(random_frame(rng, 30), LEGACY_MODES[0])
    packets = receive("rtl", *(on_air(rng, sent, snr_db=70, hz=hz) for hz in offsets))
    found = np.array([packet.cfo for packet in packets]) * LINK.spacing
    assert np.all(np.diff(found) > 0)
    assert np.abs(found - offsets).max() < 50


@every_form
def test_64_qam_up_to_the_edge_of_the_range_and_with_a_carrier_on_dc(engine):
    rng, offsets = np.random.default_rng(9), np.array([312.5e3, 450e3, 600e3])
    psdu = random_frame(rng, 1000)
    for hz, sent in product(
        [*offsets, *-offsets], (fastest(psdu), transmit(psdu, LEGACY_MODES[7]))
    ):
        (packet,) = receive(engine, add_dc(on_air(rng, sent, snr_db=30, hz=hz), -20))
        assert (packet.psdu, packet.fcs_ok) == (psdu, True)
        assert packet.cfo * LINK.spacing == pytest.approx(hz, abs=500)
        assert packet.evm_db < -28


def test_past_the_range_no_fcs_is_good():
    rng = np.random.default_rng(10)
    sent = transmit(random_frame(rng, 30), LEGACY_MODES[0])
    assert not good(receive("rtl", *(on_air(rng, sent, hz=hz) for hz in (-900e3, 700e3, 2e6))))


@every_form
@pytest.mark.parametrize(("hz", "ppm"), [(0, 90), (232e3, 40), (-232e3, -40)])
def test_long_packets_keep_their_evm_and_both_offsets_apart(engine, hz, ppm):
    rng = np.random.default_rng(11)
    mode, length = (LEGACY_MODES[0], 4095) if hz > 0 else (FASTEST, 20000)
    sent = transmit(random_frame(rng, length), mode, short_guard=mode.ht)
    (packet,) = receive(engine, on_air(rng, sent, snr_db=30, hz=hz, ppm=ppm))
    assert packet.fcs_ok
    assert packet.sfo_ppm == pytest.approx(ppm, abs=2)
    assert packet.cfo * LINK.spacing == pytest.approx(hz, abs=500)
    assert np.mean(np.abs(packet.carriers - packet.sent)[-3:] ** 2) < 10 ** (-26 / 10)


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
def test_the_longest_packet_with_a_cheap_crystal(sign):
    rng = np.random.default_rng(12)
    psdu = random_frame(rng, 65535)
    assert good(receive("rtl", on_air(rng, fastest(psdu), hz=sign * 232e3, ppm=sign * 40))) == [
        psdu
    ]


def evm_by_level(bits):
    """Of a noise-free packet of QPSK whose peaks fill so many bits."""
    rng = np.random.default_rng(13)
    sent = on_air(
        rng, transmit(random_frame(rng, 300), LEGACY_MODES[2]), snr_db=99, hz=50e3, level=1
    )
    packets = receive("rtl", *(quantise(sent * 2.0 ** (n - 16) / 3, 16) for n in bits))
    assert len(good(packets)) == len(bits)
    return np.array([packet.evm_db for packet in packets])


def test_evm_follows_the_adc_from_four_bits_to_clipping():
    bits = np.arange(4, 19)
    evm_db, adc_db = evm_by_level(bits), -10 * np.log10(6 * (2.0**bits / 6) ** 2 * 64 / 52)
    assert np.all(evm_db[bits <= 16] < np.maximum(adc_db + 2, -40)[bits <= 16])


@pytest.mark.parametrize(
    ("mode", "snr_db", "margin_db"),
    [
        pytest.param({"mcs": 0}, -0.3, 3, marks=pytest.mark.slow),
        ({"mcs": 2}, 2.5, 1.5),
        ({"mcs": 7}, 16.8, 1.5),
        ({"mcs": 1, "ht": True}, 2.7, 1.5),
    ],
    ids=str,
)
def test_packet_errors_stay_near_those_of_the_ideal_receiver(mode, snr_db, margin_db):
    rng, scenario = np.random.default_rng(14), WifiPacketScenario(**mode)
    clean, lost = scenario.noiseless(rng, 60), scenario.scores()["packet-errors"].error
    poorer, better = (scenario.in_noise(rng, clean, snr_db + more) for more in (0, margin_db))
    ideal = scenario.methods()["wifi-ideal"](poorer.observed)
    fixed = scenario.estimates(receive("fixed", row) for row in better.observed["samples"])
    assert lost(fixed["psdu"], better).sum() <= lost(ideal["psdu"], poorer).sum() < 30
