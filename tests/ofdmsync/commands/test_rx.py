"""`rx` on packets of known bytes, and on real recordings."""

import hashlib
import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import sigmf
from pytest import approx
from scapy.layers.dot11 import Dot11, Dot11FCS, RadioTap
from scapy.utils import rdpcap

from ofdmsync import InputError, load_link, open_capture, rx
from ofdmsync.captures import write_sigmf
from ofdmsync_golden.link.bits import with_fcs
from ofdmsync_golden.link.impairments import add_noise
from ofdmsync_golden.standards.wifi.frames import aggregate
from ofdmsync_golden.standards.wifi.phy import HT_MODES, LEGACY_MODES
from ofdmsync_golden.standards.wifi.transmitter import transmit
from tests.radios import GAP, received, saved, widened

WIFI = load_link("wifi")
ADDRESS = "02:00:00:00:00:{:02x}".format
FRAMES = [
    with_fcs(bytes(Dot11(type=2, addr1=ADDRESS(n))) + np.random.default_rng(n).bytes(61 + n))
    for n in range(6)
]
FRAMES[4] = FRAMES[4][:-1] + bytes([FRAMES[4][-1] ^ 1])
SENT = [
    transmit(FRAMES[0], LEGACY_MODES[0]),
    transmit(FRAMES[1], LEGACY_MODES[7]),
    transmit(FRAMES[2], HT_MODES[7], short_guard=True),
    transmit(FRAMES[2], HT_MODES[1], ldpc=1),
    transmit(aggregate(FRAMES[3:]), HT_MODES[3], aggregate=True),
]
STARTS = np.cumsum([GAP + len(before) for before in [[], *SENT[:-1]]])
AIR = received(
    WIFI, np.concatenate([*(np.pad(p, (GAP, 0)) for p in SENT), np.zeros(GAP)]), snr_db=35
)
ENGINES = ["float", "fixed", pytest.param("rtl", marks=pytest.mark.slow)]


def check(found, ratio=1.0, slowness=1, cfo_hz=93750):
    packets = list(found.packets)
    assert [p.status for p in packets] == ["ok", "ok", "ok", "unsupported", "ok"]
    assert [p.start_ltf for p in packets] == approx((STARTS + 192) * ratio, abs=ratio)
    assert [p.cfo_hz for p in packets] == approx([cfo_hz] * 5, abs=600)
    del packets[3]
    assert [p.format for p in packets] == ["legacy", "legacy", "ht", "ht"]
    assert [p.rate_mbps * slowness for p in packets] == approx([6, 54, 72.2, 26], abs=0.03)
    assert [bytes.fromhex(p.psdu) for p in packets] == [*FRAMES[:3], aggregate(FRAMES[3:])]
    assert [p.length for p in packets] == [len(p.psdu) // 2 for p in packets]
    assert [p.fcs_ok for p in packets] == [True, True, True, False]
    assert [(bytes.fromhex(f.mpdu), f.fcs_ok) for f in packets[3].subframes] == list(
        zip(FRAMES[3:], [True, False, True], strict=True)
    )
    assert all(-37 < p.evm_db < -28 for p in packets) and not found.diagnosis


@pytest.mark.parametrize("engine", ENGINES)
def test_each_engine_gives_the_packets(tmp_path, engine):
    found = rx(saved(tmp_path, AIR, 20e6), engine=engine)
    check(found)
    assert found.packets[2].end == STARTS[2] + len(SENT[2])


@pytest.mark.parametrize("slowness", [2, 4])
def test_a_narrow_channel_has_its_own_rates(tmp_path, slowness):
    check(rx(saved(tmp_path, AIR, 20e6 / slowness)), 1, slowness, 93750 / slowness)


@pytest.mark.parametrize(
    ("rate", "offset_hz", "slowness", "options"),
    [
        (25e6, 0, 1, {}),
        (61.44e6, -12e6, 1, {}),
        (40e6, 5e6, 1, {"offset": 5e6}),
        (12.5e6, 0, 2, {}),
        (20e6, 2e6, 4, {"link_rate": 5e6}),
    ],
)
def test_a_wider_recording_is_resampled(tmp_path, rate, offset_hz, slowness, options):
    wide, ratio = widened(
        np.pad(AIR, (0, -len(AIR) % 500)), rate * slowness / 20e6, offset_hz / rate
    )
    found = rx(saved(tmp_path, wide + 0.05, rate), **options)
    check(found, ratio, slowness, 93750 / slowness + offset_hz - options.get("offset", 0))


def test_the_pcap_and_the_other_files(cli, tmp_path):
    capture, pcap = write_sigmf(tmp_path / "air", AIR, 20e6), tmp_path / "air.pcap"
    run = cli("rx", capture, "--pcap", pcap, "-o", tmp_path, "--frequency", 2.437e9, "--json")
    records = rdpcap(str(pcap))
    assert [bytes(record)[record.len :] for record in records] == FRAMES
    assert [record[Dot11FCS].addr1 for record in records] == list(map(ADDRESS, range(6)))
    assert [bool(record[RadioTap].Flags.badFCS) for record in records] == [n == 4 for n in range(6)]
    assert [record.Rate for record in records[:2]] == [6, 54]
    assert [(r.MCS_index, r.guard_interval) for r in records[2:4]] == [(7, 1), (3, 0)]
    assert {(record.A_MPDU_ref, record.ChannelFrequency) for record in records[3:]} == {(4, 2437)}
    assert [float(r.time) for r in records[:3]] == approx(STARTS[:3] / 20e6, abs=1e-6)
    # The data begins 20 µs into a legacy packet, and 36 µs into an HT one.
    assert [r.mac_timestamp for r in records[:3]] == approx(STARTS[:3] / 20 + [20, 20, 36], abs=0.6)
    assert {int(record.knownMCS) for record in records[2:]} == {0x7F}
    assert [int(record.A_MPDU_flags) for record in records[3:]] == [0x04, 0x04, 0x0C]

    document = sigmf.fromfile(run.out["annotations"])
    document.validate()
    labels = ["6 Mb/s", "54 Mb/s", "72.2 Mb/s", "unsupported", "26 Mb/s, bad FCS"]
    assert [row["core:label"] for row in document.get_annotations()] == labels
    assert len(np.load(run.out["channels"])["channels"]) == 5
    assert "<h2>Packets</h2>" in Path(run.out["report"]).read_text()

    lines = cli("rx", capture, "--start", 100).out.splitlines()
    assert [int(line.split()[0]) for line in lines[1:-1]] == list(STARTS + 192)
    assert lines[-1] == "3 of 5 packets have a good FCS"


@pytest.mark.parametrize(
    ("samples", "said"),
    [
        (1j * AIR.conj(), "swapped, 5 bursts appear"),
        (received(WIFI, np.pad(SENT[1], GAP), snr_db=12), "too poor"),
        (received(WIFI, np.pad(SENT[1], GAP), cfo=8), "--offset"),
        (np.zeros(1), "same value"),
    ],
)
def test_it_says_why_it_heard_nothing(tmp_path, samples, said):
    found = rx(saved(tmp_path, samples, 20e6), pcap=tmp_path / "none.pcap", output=tmp_path)
    assert said in found.diagnosis[-1] and not any(packet.fcs_ok for packet in found.packets)
    assert all(record.Flags.badFCS for record in rdpcap(str(found.pcap)))


def test_a_cut_packet_is_listed_and_not_written(tmp_path):
    found = rx(saved(tmp_path, AIR[:1500], 20e6), pcap=tmp_path / "cut.pcap")
    assert [(p.status, p.fcs_ok, p.evm_db) for p in found.packets] == [("short", False, None)]
    assert not rdpcap(str(found.pcap))


def test_bad_input_names_its_cure_and_spares_the_recording(tmp_path):
    capture = saved(tmp_path, AIR, 20e6)
    for options, cure in [
        ({"pcap": capture.name}, "another name"),
        ({"pcap": tmp_path}, "a file's name"),
        ({"engine": "flaot"}, "did you mean float"),
        ({"parameters": {"input_bitz": 8}}, "input_bits"),
    ]:
        with pytest.raises(InputError, match=cure):
            rx(capture, **options)
    check(rx(capture, parameters={"input_bits": 12}))


def test_memory_does_not_grow_with_the_file(tmp_path):
    def peak(copies):
        capture = saved(tmp_path, np.tile(np.pad(AIR, (0, 1 << 17)), copies), 20e6, "<i2", 32768)
        tracemalloc.start()
        assert len(rx(capture, pcap=tmp_path / "long.pcap").packets) == 5 * copies
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak(1)
    assert peak(12) < 1.2 * peak(3)


def gains(recordings, **options):
    """Of EVM over the labels' baseline, by file, for each good packet with the labelled bytes."""
    found = {}
    for name, labels in json.loads((recordings / "truth.json").read_text())["files"].items():
        form = "ci16_le" if name.endswith(".dat") else None
        found[name] = []
        for packet in rx(
            open_capture(recordings / name, format=form, rate=20e6), **options
        ).packets:
            near = [p for p in labels["packets"] if abs(p["start_ltf"] - packet.start_ltf) <= 4]
            if packet.fcs_ok:
                (label,) = near
                assert (
                    hashlib.sha256(bytes.fromhex(packet.psdu)).hexdigest() == label["psdu_sha256"]
                )
                assert (packet.format, packet.length) == (label["format"], label["length"])
                assert packet.rate_mbps == approx(label["rate_mbps"], abs=0.03)
                assert packet.cfo_hz == approx(label["cfo_hz"], abs=2500)
                found[name].append(label["evm_db"] - packet.evm_db)
    return found


@pytest.mark.parametrize("engine", ENGINES)
def test_the_recordings_give_the_labelled_bytes_and_a_better_evm(recordings, engine):
    found = gains(recordings, engine=engine)
    assert sum(map(len, found.values())) >= 267
    assert np.median(np.concatenate([g for name, g in found.items() if "n210" in name])) >= 3.5


def test_the_evm_gains_without_iq_correction_too(recordings):
    found = gains(recordings, parameters={"iq_correction": False})
    assert np.median(np.concatenate(list(found.values()))) >= 1


def test_no_subframe_of_a_cut_aggregate_is_marked_as_last(tmp_path):
    rx(AIR[: STARTS[4] + len(SENT[4]) - 200], rate=20e6, frequency=5.5e9, pcap=tmp_path / "x.pcap")
    assert [int(record.A_MPDU_flags) for record in rdpcap(str(tmp_path / "x.pcap"))[3:]] == [4, 0]


@pytest.mark.parametrize(
    ("rate", "networks"),
    [
        (40e6, {-10e6: 0, 10e6: 0}),
        (61.44e6, {-20e6: 0, 0: -25, 20e6: -6}),
        (40e6, {-5e6: 0, 0: -3, 10e6: 0}),
    ],
    ids=["adjacent", "one weak", "overlapping"],
)
def test_every_channel_of_a_wide_recording_is_decoded(tmp_path, rate, networks):
    """The networks take turns, each at its level in dB."""
    clean = np.pad(SENT[1], 1000)
    turns = [
        widened(clean, rate / 20e6, hz / rate)[0] * 10 ** (db / 20) for hz, db in networks.items()
    ]
    wide = add_noise(np.random.default_rng(0), np.concatenate(turns * 2), 45)
    found = rx(wide, rate=rate, frequency=5.5e9, pcap=tmp_path / "x.pcap", output=tmp_path)
    good = [packet for packet in found.packets if packet.fcs_ok]
    assert len({packet.channel_hz for packet in found.packets}) == len(networks)
    assert [bytes.fromhex(packet.psdu) for packet in good] == [FRAMES[1]] * 2 * len(turns)
    assert [packet.channel_hz for packet in good] == approx([*networks] * 2, abs=5e5)
    assert [packet.cfo_hz for packet in good] == approx([*networks] * 2, abs=1000)
    mhz = [5500 + hz / 1e6 for hz in networks]
    assert [record.ChannelFrequency for record in rdpcap(str(found.pcap))] == mhz * 2
    rows = sigmf.fromfile(str(found.annotations)).get_annotations()
    rows = [row for row in rows if row["ofdmsync:fcs_ok"]]
    assert [row["core:freq_lower_edge"] / 1e6 + 8.3 for row in rows] == approx(mhz * 2, abs=0.6)
    assert sum(packet.fcs_ok for packet in rx(wide, rate=rate, offset=max(networks)).packets) == 2


def test_the_files_of_thousands_of_packets_on_one_of_two_channels(tmp_path):
    """Past every limit at which the report thins its points and rows."""
    air = np.tile(received(WIFI, np.pad(SENT[1], (60, 0))), 2100)
    found = rx(open_capture(np.stack([0 * air, air]), channel=1), rate=20e6, output=tmp_path)
    document = json.loads(found.annotations.read_text())
    assert len(document["annotations"]) == len(np.load(found.channels)["channels"]) == 2100
    assert document["global"]["core:num_channels"] == 2
    assert found.report.stat().st_size < 3 << 20
