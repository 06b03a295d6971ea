"""`tx`, and `rx --link` on what it has sent."""

import json
import struct
import zlib

import numpy as np
import pytest

import ofdmsync
from tests.modem_support import EXAMPLES, framed

LINK = EXAMPLES / "point-to-point.toml"
PAYLOADS = [b"\x01", bytes(range(200)), b"\xff" * 77]


def with_crc(payload):
    return payload + zlib.crc32(payload).to_bytes(4, "little")


def received(path, **options):
    return [x for packet in ofdmsync.rx(path, **options).packets for x in packet.payloads]


def pcap(link_type, records, order="<", magic=0xA1B2C3D4):
    head = struct.pack(f"{order}IHHiIII", magic, 2, 4, 0, 0, 65535, link_type)
    return head + b"".join(struct.pack(f"{order}4I", 0, 0, len(x), len(x)) + x for x in records)


def pcapng(link_type, records):
    def block(kind, body):
        size = struct.pack("<I", 12 + len(body) + -len(body) % 4)
        return struct.pack("<I", kind) + size + body + bytes(-len(body) % 4) + size

    head = block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1))
    head += block(1, struct.pack("<HHI", link_type, 0, 0)) + block(4, bytes(4))
    return head + b"".join(
        block(6, struct.pack("<5I", 0, 0, 0, len(x), len(x)) + x) for x in records
    )


def radiotap(frame, flags):
    """With a second bitmap and a time before the flags."""
    return struct.pack("<BBHII4xQB", 0, 0, 25, 0x8000_0003, 0, 12345, flags) + frame


@pytest.mark.parametrize("engine", ["fixed", "float"])
def test_a_file_goes_through_a_link_of_ones_own_and_back(cli, tmp_path, engine):
    data = np.random.default_rng(0).bytes(2500)
    (tmp_path / "file").write_bytes(data)
    shared, samples = ("--link", LINK, "--engine", engine, "--json"), tmp_path / "sent.sigmf-meta"
    flags = ("--mode", "64QAM:5/6", "--size", 1000, "--gap", 0)
    sent = cli("tx", tmp_path / "file", "-o", samples, *flags, *shared).out["packets"]
    assert [(x["length"], x["mode"]) for x in sent] == [(n, "64qam:5/6") for n in (1004, 1004, 504)]
    assert sent[1]["start"] - sent[0]["start"] == (2 + 1 + 5) * 576
    annotations = json.loads(samples.read_text())["annotations"]
    assert [x["core:sample_start"] for x in annotations] == [x["start"] for x in sent]

    found = cli("rx", samples, "--data", tmp_path / "copy", *shared).out["packets"]
    assert (tmp_path / "copy").read_bytes() == data
    keys = ("start", "end", "length", "mode")
    assert [[x[key] for key in keys] for x in found] == [[x[key] for key in keys] for x in sent]
    assert found[2]["psdu"] == with_crc(data[2000:]).hex()
    assert (found[2]["number"], found[2]["rate_mbps"], found[2]["fcs_ok"]) == (2, 50.67, True)
    assert found[2]["evm_db"] < -40


@pytest.mark.parametrize(
    ("mode", "mbps"), [(None, 6), ("54", 54), ("mcs7", 65), ("MCS7-short", 72.2)]
)
def test_wifi_is_the_default_link(tmp_path, mode, mbps):
    sent = ofdmsync.tx(PAYLOADS, tmp_path / "sent.cs16", mode=mode)
    found = ofdmsync.rx(sent.output, rate=sent.rate).packets
    assert [(x.start, x.rate_mbps) for x in found] == [(x.start, mbps) for x in sent.packets]
    assert [x.psdu for x in found] == [with_crc(x).hex() for x in PAYLOADS]


@pytest.mark.parametrize(
    "suffix",
    ["sigmf-data", "sigmf", "cf32", "CS16", "cs8", "cu8", "wav", "npy", "npz", "mat", "csv"],
)
def test_the_suffix_gives_the_format_as_for_reading(tmp_path, suffix):
    plain = ofdmsync.tx(PAYLOADS, tmp_path / "plain.cf64", link="modem").output
    path = ofdmsync.tx(PAYLOADS, tmp_path / f"sent.{suffix}", link="modem").output
    capture = ofdmsync.open_capture(
        path, full_scale=None if suffix[-1] in "86va" or suffix == "sigmf" else 1
    )
    samples = np.concatenate(list(capture.chunks()))
    np.testing.assert_allclose(
        samples, np.fromfile(plain, complex), atol=0.006 if "8" in suffix else 1e-7
    )
    assert capture.rate == (10e6 if suffix in ("sigmf-data", "sigmf", "wav") else None)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.hex", "".join(f"{x.hex()}\n" for x in PAYLOADS).encode()),
        (
            "a.HEX",
            "# three\r\n\r\n".encode("utf-16")
            + "\r\n".join(x.hex(" ").upper() for x in PAYLOADS).encode("utf-16-le"),
        ),
        ("a.hex", "\n".join(", ".join(f"0x{byte:02x}" for byte in x) for x in PAYLOADS).encode()),
        ("a.pcap", pcap(1, PAYLOADS)),
        ("a.cap", pcap(147, PAYLOADS, ">", 0xA1B23C4D)),
        ("a.pcap", pcap(105, map(with_crc, PAYLOADS))),
        ("a.pcap", pcap(127, [radiotap(x, 0) for x in PAYLOADS])),
        ("a.pcapng", pcapng(127, [radiotap(with_crc(x), 0x10) for x in PAYLOADS])),
    ],
    ids=["hex", "windows", "c", "ethernet", "big-endian", "802.11", "radiotap", "pcapng"],
)
def test_payloads_as_users_save_them(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    assert received(ofdmsync.tx(tmp_path / name, tmp_path / "sent.wav").output) == PAYLOADS


@pytest.mark.parametrize("link", ["wifi", "gnuradio"])
@pytest.mark.parametrize("flag", ["pcap", "data"])
def test_what_rx_writes_can_be_sent_again(tmp_path, link, flag):
    path = tmp_path / {"pcap": "found.pcap", "data": "found.hex"}[flag]
    first = ofdmsync.tx(PAYLOADS, tmp_path / "first.wav", link=link).output
    ofdmsync.rx(first, link=link, **{flag: path})
    assert (
        ofdmsync.tx(path, tmp_path / "second.wav", link=link).output.read_bytes()
        == first.read_bytes()
    )


def test_frames_that_were_received_with_errors_are_not_sent(tmp_path):
    (tmp_path / "a.pcap").write_bytes(pcap(127, [radiotap(b"wrong....", 0x50), radiotap(b"ok", 0)]))
    sent = ofdmsync.tx(tmp_path / "a.pcap", tmp_path / "sent.wav")
    assert received(sent.output) == [b"ok"]
    assert "1 frame(s)" in sent.warnings[0]


def test_a_clipped_packet_is_not_ok(tmp_path):
    sent = ofdmsync.tx(PAYLOADS[1], tmp_path / "sent.wav", parameters={"backoff_db": 2})
    assert [packet.status for packet in sent.packets] == ["overflow"]
    assert "raise backoff_db" in sent.warnings[0]


def test_a_link_too_fast_for_the_usual_clock_still_goes_through_files(tmp_path):
    link = framed("wifi", ["256qam:5/6"], sample_rate=80e6)
    assert (
        received(ofdmsync.tx(PAYLOADS, tmp_path / "a.wav", link=link).output, link=link) == PAYLOADS
    )


def test_a_link_without_a_rate_takes_the_recordings_and_a_report_lists_its_packets(tmp_path):
    lines = LINK.read_text().splitlines()
    (link := tmp_path / "link.toml").write_text(
        "\n".join(x for x in lines if "sample_rate" not in x)
    )
    sent = ofdmsync.tx(PAYLOADS, tmp_path / "a.wav", link=LINK)
    found = ofdmsync.rx(sent.output, link=link, output=tmp_path / "out")
    assert (found.link_rate, len(found.packets)) == (15.36e6, 3)
    assert found.report.read_text().count("qpsk:1/2") == 3


def test_a_saved_config_of_the_modem_names_its_link(tmp_path):
    link = ofdmsync.load_link(LINK)
    sending = ofdmsync.save_config(ofdmsync.cores.ModemTxConfig(link=link), tmp_path / "tx.toml")
    receiving = ofdmsync.save_config(ofdmsync.cores.ModemRxConfig(link=link), tmp_path / "rx.toml")
    sent = ofdmsync.tx(PAYLOADS, tmp_path / "a.wav", config=sending)
    assert received(sent.output, config=receiving) == PAYLOADS


def test_the_rtl_writes_the_file_that_the_model_does(tmp_path):
    config = ofdmsync.catalog.find("modem-tx").small
    results = (
        ofdmsync.tx([b"a", b"bc"], tmp_path / f"{x}.cs16", config=config, engine=x)
        for x in ("rtl", "fixed")
    )
    rtl, fixed = results
    assert (rtl.hardware, rtl.output.read_bytes()) == ("simulator", fixed.output.read_bytes())


@pytest.mark.parametrize(
    ("name", "content", "flags", "cure"),
    [
        ("a.bin", b"", (), "at least one byte"),
        ("a.hex", b"00 11\n2 33\n", (), "line 2"),
        ("a.hex", b"00" * 4092, (), "give 1 to 4091"),
        ("a.pcap", b"words", (), "no pcap file"),
        ("a.pcap", pcap(1, PAYLOADS)[:-5], (), "72 of the 77 bytes"),
        ("a.pcapng", pcapng(1, PAYLOADS)[:-5], (), "truncated"),
        ("a.bin", b"x", ("--size", 0), "--size"),
        ("a.bin", b"x", ("--size", 5000), "at most 4091"),
        ("a.bin", b"x", ("--gap", -1), "--gap"),
        ("a.bin", b"xy", ("--size", 1, "--gap", 10**10), "shorter --gap"),
        ("a.bin", b"x", ("--mode", "mcs8"), "mcs0 to mcs7"),
        ("a.bin", b"x", ("--link", LINK, "--mode", "bpsk"), "choose from qpsk:1/2"),
        ("a.bin", b"x", ("--link", EXAMPLES / "wide-1024.toml"), "add a [frame]"),
        ("a.bin", b"x", ("--format", "rf32_le"), "complex type"),
        ("a.bin", b"x", ("-o", "sent.dat"), "give --format"),
        ("a.cs16", b"x", ("-o", "a.cs16"), "is an input"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_gets_one_message_and_nothing_is_written(
    cli, tmp_path, monkeypatch, name, content, flags, cure
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_bytes(content)
    run = cli("tx", name, "-o", "sent.cs16", *flags)
    assert (run.status, run.err.count("\n")) == (2, 1)
    assert cure in run.err
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [(name, content)]
