"""Packets and recordings for the tests of `wifi-rx`."""

import json
from functools import cache

import numpy as np

from ofdmsync import catalog
from ofdmsync.captures import open_capture
from ofdmsync.catalog.shared_words import burst_vectors
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.wifi.receiver import WifiRxConfig
from ofdmsync_golden.fixed.wifi.receiver import WifiRxModel
from ofdmsync_golden.floating.wifi.packet import PacketReader
from ofdmsync_golden.floating.wifi.receiver import receive_packets
from ofdmsync_golden.link.impairments import add_noise, shift_carrier, shift_sampling
from ofdmsync_golden.link.modulation import random_points
from ofdmsync_golden.standards.wifi.headers import (
    Header,
    ht_signal_bits,
    signal_bits,
    vht_signal_a_bits,
)
from ofdmsync_golden.standards.wifi.phy import HEADER_MODE, HT_MODES, LINK, VHT_MODES, Format
from ofdmsync_golden.standards.wifi.transmitter import (
    _preamble,
    _symbols,
    header_points,
    legacy_packet,
    transmit,
)
from ofdmsync_sim.harness import Harness
from tests.support import assert_same_words

CONFIG = WifiRxConfig()
EVERY_FORMAT = WifiRxConfig(receive_antennas=2, **WifiRxConfig.every_format(2))


def foreign_packet(rng, kind, symbols):
    """The marks by which "greenfield", "vht" or "he" is told apart, then random symbols."""
    noise = random_points(rng, "qpsk", (symbols, HEADER_MODE.carriers))
    first, second = header_points(ht_signal_bits(length=100))
    if kind == "greenfield":
        return np.concatenate(
            [_preamble(), _symbols(np.vstack([1j * first, 1j * second, noise]), 0)]
        )
    signal = signal_bits(0, 3 * symbols + (3 if kind == "vht" else 4))
    marks = [first, 1j * second] if kind == "vht" else [header_points(signal), first, second]
    return legacy_packet(signal, np.vstack([*marks, noise]))


@cache
def design_of(config=CONFIG):
    return catalog.find("wifi-rx").design(config)


def as_words(*recordings, config=CONFIG):
    return burst_vectors(config, *recordings)


def receive(engine, *recordings, config=CONFIG):
    """The packets. RTL runs at its pace, must never stall the input, and must equal fixed."""
    if engine == "float":
        return [packet for x in recordings for packet in receive_packets(config, [x])]
    inputs = as_words(*recordings, config=config)
    outputs = expected = WifiRxModel(config).push(inputs)
    if engine == "rtl":
        rtl = Harness(design_of(config), paced=True)
        outputs = rtl.push(inputs)
        assert_same_words(outputs, expected)
        assert rtl.activity.refused == 0
    return PacketReader(config).push(outputs)


def on_air(rng, *parts, snr_db=35, hz=0, ppm=0, level=0.1):
    """Packets, and numbers for the gaps between them, as one recording."""
    sent = np.concatenate([np.zeros(p) if np.isscalar(p) else p for p in (50, *parts, 100)])
    sent = shift_sampling(sent, ppm) if ppm else sent
    return level * add_noise(rng, shift_carrier(sent, hz / LINK.spacing, LINK.fft_size), snr_db)


def odd_packets(rng):
    """Those that cannot be decoded, each with its status and format."""
    junk, payload = random_points(rng, "qpsk", (4, 48)), rng.bytes(40)

    def flipped(*places):
        return legacy_packet(signal_bits(3, 500) ^ np.isin(np.arange(24), places), junk)

    bad = {
        "odd parity": flipped(17),
        "reserved bit": flipped(4, 17),
        "unknown rate": flipped(3, 17),
        "no length": legacy_packet(signal_bits(3, 0), junk),
        "wrong HT CRC": transmit(payload, HT_MODES[2], crc=0),
    }
    fields = {"mcs": 15, "wide": 1, "stbc": 1, "ldpc": 1, "extension_streams": 2, "length": 0}
    packets = {name: (sent, Status.BAD_HEADER, Format.LEGACY) for name, sent in bad.items()}
    for name, value in fields.items():
        sent = transmit(payload, HT_MODES[2], **{name: value})
        packets[name] = sent, Status.UNSUPPORTED, Format.HT
    for kind in ("greenfield", "vht", "he"):
        packets[kind] = foreign_packet(rng, kind, 3), Status.UNSUPPORTED, Format[kind.upper()]
    return packets


@cache
def labelled(folder):
    """Each recording's name, samples and labels."""
    files = json.loads((folder / "truth.json").read_text())["files"]
    formats = {".dat": {"format": "ci16_le"}, ".txt": {}}
    captures = (open_capture(folder / n, rate=20e6, **formats[n[-4:]]) for n in files)
    return [
        (name, np.concatenate(list(capture.chunks())), labels)
        for capture, (name, labels) in zip(captures, files.items(), strict=True)
    ]


def odd_later_packets(rng):
    """Those that no option decodes, each with its status and the fields that it must show."""
    payload, ht, vht = rng.bytes(40), HT_MODES[2], VHT_MODES[2]
    unsupported = {
        "three streams": (ht, {"mcs": 18}, {"mcs": 18, "streams": 3}),
        "duplicate": (ht, {"mcs": 32, "wide": 1}, {"mcs": 32, "streams": 1, "width": 1}),
        "unequal streams": (ht, {"mcs": 33}, {"mcs": 33, "streams": 2}),
        "two streams on three": (ht, {"mcs": 9, "stbc": 1}, {"streams": 2, "stbc": 1}),
        "HT on three": (ht, {"stbc": 2}, {"streams": 1, "stbc": 2, "length": 40}),
        "HT LDPC": (ht, {"ldpc": 1}, {"ldpc": 1, "mcs": 2}),
        "extension": (ht, {"extension_streams": 2}, {"extension_streams": 2}),
        "HT NDP": (ht, {"length": 0}, {"length": 0}),
        "80 MHz": (vht, {"width": 2, "partial_aid": 300}, {"width": 2, "partial_aid": 300}),
        "VHT LDPC": (vht, {"ldpc": 1, "group": 63}, {"ldpc": 1, "group": 63, "mcs": 2}),
        "MCS 9": (vht, {"mcs": 9, "beamformed": 1}, {"mcs": 9, "beamformed": 1}),
        "eight streams": (vht, {"more_streams": 7}, {"streams": 8}),
        "two on four": (vht, {"more_streams": 3, "stbc": 1}, {"streams": 2, "stbc": 1}),
        "one on one": (vht, {"stbc": 1}, {"streams": 1, "stbc": 1}),
        "multi-user": (vht, {"group": 5, "partial_aid": 9}, {"group": 5, "streams": 0, "mcs": 0}),
    }
    packets = {
        name: (transmit(payload, mode, **sent), Status.UNSUPPORTED, shown | {"format": mode.format})
        for name, (mode, sent, shown) in unsupported.items()
    }
    signal_a = header_points(vht_signal_a_bits()) * [[1], [1j]]
    points = np.vstack([signal_a, random_points(rng, "qpsk", (4, 48))])
    for name, length in (("no time", 3), ("VHT NDP", 12), ("no whole byte", 15)):
        shown = {"format": Format.VHT, "length": length}
        packets[name] = legacy_packet(signal_bits(0, length), points), Status.UNSUPPORTED, shown
    packets["wrong VHT CRC"] = transmit(payload, vht, crc=0), Status.BAD_HEADER, vars(Header())
    return packets
