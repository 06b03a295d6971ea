"""What `rx` says of VHT, STBC, two streams and two antennas, and what others read in its pcap."""

import shutil
import subprocess
from functools import cache

import numpy as np
import pytest
from pytest import approx
from scapy.layers.dot11 import Dot11
from scapy.utils import rdpcap

from ofdmsync import rx
from ofdmsync.pcap_reader import read_pcap
from ofdmsync_golden.config.wifi.receiver import WifiRxConfig
from ofdmsync_golden.link.bits import with_fcs
from ofdmsync_golden.standards.wifi.frames import aggregate
from ofdmsync_golden.standards.wifi.phy import ALL_MODES
from ofdmsync_golden.standards.wifi.transmitter import transmit
from tests.wifi_support import receive

MODES = {mode.name(): mode for mode in ALL_MODES}
BODIES = [bytes(Dot11(type=2, SC=16 * n)) + bytes(range(60 + n)) for n in range(2)]
FRAMES = list(map(with_fcs, BODIES))
AGGREGATE = aggregate(FRAMES, vht=True)
GAP, NOISE = 600, 0.002
GAINS = np.array([[0.2, 0.1j], [0.05j, 0.1]])
"""As [receiver, transmitter]."""
SENT = [
    transmit(FRAMES[0], MODES["24"]),
    transmit(FRAMES[0], MODES["mcs3"], short_guard=True),
    transmit(FRAMES[0], MODES["mcs2-stbc"]),
    transmit(FRAMES[0], MODES["mcs11"]),
    transmit(AGGREGATE, MODES["vht-mcs8"], group=63, partial_aid=301, beamformed=1),
    transmit(AGGREGATE, MODES["vht-mcs4-2ss"], short_guard=True),
    transmit(AGGREGATE, MODES["vht-mcs1-stbc"]),
]
UNSUPPORTED = [
    transmit(FRAMES[0], MODES["mcs1"], wide=1, ldpc=1, extension_streams=1),
    transmit(AGGREGATE, MODES["vht-mcs3"], width=2, ldpc=1, partial_aid=77),
    transmit(AGGREGATE, MODES["vht-mcs3"], group=5),
]
ENGINES = ["float", "fixed"]


def on_air(packets):
    padded = [np.pad(np.atleast_2d(each), [(0, 2 - each.ndim), (GAP, 0)]) for each in packets]
    air = GAINS @ np.hstack([*padded, np.zeros((2, GAP))])
    return air + NOISE * np.random.default_rng(0).standard_normal((*air.shape, 2)) @ [1, 1j]


@cache
def packets(engine):
    return list(rx(on_air(SENT), rate=20e6, antennas=2, engine=engine).packets)


@pytest.fixture(scope="module")
def pcap(tmp_path_factory):
    path = tmp_path_factory.mktemp("pcap") / "air.pcap"
    return rx(on_air(SENT), rate=20e6, antennas=2, engine="float", pcap=path).pcap


@pytest.mark.parametrize("engine", ENGINES)
def test_each_format_has_the_standards_rate_and_its_length_on_the_air(engine):
    found = packets(engine)
    assert [(x.format, x.mcs, x.streams, x.stbc, x.rate_mbps, x.mode) for x in found] == [
        ("legacy", None, 1, False, 24, "24"),
        ("ht", 3, 1, False, 28.9, "mcs3-short"),
        ("ht", 2, 1, True, 19.5, None),
        ("ht", 11, 2, False, 52, None),
        ("vht", 8, 1, False, 78, None),
        ("vht", 4, 2, False, 86.7, None),
        ("vht", 1, 1, True, 13, None),
    ]
    assert [x.end - x.start for x in found] == [each.shape[-1] for each in SENT]
    assert [x.payloads for x in found] == [BODIES[:1]] * 4 + [BODIES] * 3
    assert all(x.fcs_ok and x.evm_db < -22 for x in found)


@pytest.mark.parametrize("engine", ENGINES)
def test_each_antenna_has_its_own_level_and_snr(engine):
    antennas, gains = packets(engine)[0].antennas, abs(GAINS[:, 0])
    assert [each.level for each in antennas] == approx(gains, rel=0.1)
    assert [each.snr_db for each in antennas] == approx(
        10 * np.log10(gains**2 / 2 / NOISE**2), abs=2
    )


@pytest.mark.parametrize("engine", ENGINES)
def test_the_channel_has_an_axis_for_streams_and_one_for_antennas(engine):
    config = WifiRxConfig(receive_antennas=2, **WifiRxConfig.every_format(2))
    legacy, one, _, two = receive(engine, on_air(SENT[:4]), config=config)
    assert [x.channel.shape for x in (legacy, one, two)] == [(2, 52), (2, 56), (2, 2, 56)]
    assert [len(x.channel_carriers) for x in (legacy, one, two)] == [52, 56, 56]
    gains = abs(two.channel).mean(axis=-1) * [x.level / x.weight for x in two.antennas]
    assert gains / gains[0, 0] == approx(abs(GAINS.T / GAINS[0, 0]), rel=0.05)


@pytest.mark.parametrize("engine", ENGINES)
def test_unsupported_packets_say_why(engine):
    found = rx(on_air(UNSUPPORTED)[0], rate=20e6, engine=engine).packets
    keys = "format", "mcs", "streams", "width_mhz", "ldpc", "extension_streams", "group_id"
    assert [tuple(getattr(x, key) for key in (*keys, "partial_aid")) for x in found] == [
        ("ht", 1, 1, 40, True, 1, None, None),
        ("vht", 3, 1, 80, True, None, 0, 77),
        ("vht", None, None, 20, None, None, 5, None),
    ]
    assert {(x.status, x.mode, x.rate_mbps, x.antennas) for x in found} == {
        ("unsupported", None, None, None)
    }


def test_a_core_without_the_later_formats_claims_nothing_that_it_has_not_read():
    basic = {"stbc": False, "vht": False}
    found = rx(on_air(UNSUPPORTED)[0], rate=20e6, parameters=basic).packets
    assert [(x.format, x.mcs) for x in found] == [("ht", 1), ("vht", None), ("vht", None)]
    assert {(x.stbc, x.width_mhz, x.ldpc, x.group_id) for x in found} == {(None,) * 4}


def test_tx_and_scapy_read_the_pcap(pcap):
    assert read_pcap(pcap.name, pcap.read_bytes()) == (BODIES[:1] * 4 + BODIES * 3, ())
    records = rdpcap(str(pcap))
    assert [(x.MCS_index, x.STBC_streams) for x in records[1:4]] == [(3, 0), (2, 1), (11, 0)]
    assert [(x.mcs_nss[0], x.GroupID) for x in records[4::2]] == [(0x81, 63), (0x42, 0), (0x11, 0)]
    # The standard's preambles, in µs.
    preambles = [x.mac_timestamp - float(x.time) * 1e6 for x in (*records[:4], *records[4::2])]
    assert preambles == approx([20, 36, 40, 40, 40, 44, 44], abs=1.01)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("tshark"), reason="needs Wireshark's tshark")
def test_wireshark_reads_the_pcap(pcap):
    def column(name):
        options = "-o", "wlan.check_checksum:TRUE", "-T", "fields", "-e", name
        run = subprocess.run(["tshark", "-r", pcap, *options], capture_output=True, check=True)
        return run.stdout.decode().splitlines()

    rates = [24, 28.9, 19.5, 52, 78, 78, 86.7, 86.7, 13, 13]
    assert list(map(float, column("wlan_radio.data_rate"))) == approx(rates, abs=0.05)
    assert column("wlan.fcs.status") == ["1"] * 10
    assert column("radiotap.vht.stbc")[4::2] == ["0", "0", "1"]
    assert column("radiotap.vht.beamformed")[4::2] == ["1", "0", "0"]
    assert column("radiotap.vht.paid")[4::2] == ["301", "0", "0"]
    assert column("radiotap.antenna") == ["0,1"] * 10
    signal, noise = (column(f"radiotap.db_ant{x}")[0].split(",") for x in ("signal", "noise"))
    assert list(map(int, signal)) == approx(128 + 20 * np.log10(abs(GAINS[:, 0])), abs=1)
    assert list(map(int, noise)) == approx([128 + 10 * np.log10(2 * NOISE**2)] * 2, abs=2)
