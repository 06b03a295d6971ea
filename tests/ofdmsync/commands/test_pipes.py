"""Captures that are read as they come."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
import tracemalloc
from contextlib import contextmanager, suppress
from queue import Empty, Queue

import numpy as np
import pytest
from scapy.utils import PcapReader, rdpcap
from scipy.io import savemat, wavfile

from ofdmsync import InputError, analyze, estimate, open_capture, rx
from ofdmsync.captures import stream
from tests.ofdmsync.commands.test_rx import AIR, FRAMES, STARTS, check
from tests.radios import widened

CODES = np.rint(AIR.view(float) * 32768).astype("<i2")
SAMPLES = (CODES / 32768).view(complex)
FLAGS = ["--format", "ci16_le", "--rate", "20e6"]
PATIENCE = 120  # seconds: only a hang takes this long


@contextmanager
def fifo(folder, pieces, name="fifo"):
    """A FIFO into which a thread writes the pieces."""

    def write():
        with suppress(BrokenPipeError), path.open("wb", buffering=0) as file:
            for piece in pieces:
                file.write(piece)

    os.mkfifo(path := folder / name)
    threading.Thread(target=write, daemon=True).start()
    yield path
    path.unlink()


def in_pieces(data, size=1001):
    return (data[at : at + size] for at in range(0, len(data), size))


def test_an_array_a_npy_a_mat_and_a_pipe_give_the_packets_of_the_file(tmp_path):
    CODES.tofile(tmp_path / "x.cs16")
    np.save(tmp_path / "x.npy", SAMPLES)
    savemat(tmp_path / "x.mat", {"x": SAMPLES, "fs": 20e6})
    wavfile.write(tmp_path / "x.wav", 20_000_000, CODES.reshape(-1, 2))
    expected = rx(tmp_path / "x.cs16", rate=20e6)
    check(expected)
    assert rx(SAMPLES, rate=20e6) == rx(tmp_path / "x.npy", rate=20e6) == expected
    assert rx(tmp_path / "x.mat") == expected
    floats = SAMPLES.astype("<c8").tobytes()
    for data in (
        floats,
        *((tmp_path / f"x.{x}").read_bytes() for x in ("cs16", "npy", "mat", "wav")),
    ):
        with fifo(tmp_path, in_pieces(data)) as path:
            assert rx(path, rate=20e6) == expected


def test_estimate_analyze_and_the_report_take_a_pipe_and_an_array(tmp_path):
    def piped(command, *first, **options):
        with fifo(tmp_path, in_pieces(CODES.tobytes()), "x.cs16") as path:
            return command(*first, open_capture(path, start=77, count=9000), rate=20e6, **options)

    span = open_capture(SAMPLES, start=77, count=9000)
    behind = {"behind": "acquire", "rate": 20e6}
    assert piped(estimate, "cfo-moose", behind="acquire") == estimate("cfo-moose", span, **behind)
    assert piped(analyze).bursts == analyze(span, rate=20e6).bursts
    assert len(np.load(piped(rx, output=tmp_path).channels)["channels"]) == len(STARTS)
    assert analyze(SAMPLES, rate=20e6).bursts[0].sample == STARTS[0] + 192


def test_a_wide_stream_is_searched_in_its_opening_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(stream, "OPENING", 5000)
    monkeypatch.setattr(stream, "_BLOCK", 1000)
    wide, ratio = widened(np.pad(AIR, (0, -len(AIR) % 500)), 2.5, 0.2)
    with fifo(tmp_path, [wide.astype("<c8").tobytes()], "x.cf32") as path:
        found = rx(path, rate=50e6)
    check(found, ratio, cfo_hz=10e6 + 93750)
    assert "only in its first 5000 samples, so only +10" in found.warnings[-1]


def test_each_packet_is_given_before_the_next_is_sent(tmp_path):
    heard, in_time = Queue(), []

    def pieces():
        for piece in np.split(CODES, 2 * STARTS[1:] - 200):
            yield np.concatenate([piece, CODES[:500], CODES[:500]]).tobytes()
            with suppress(Empty):
                in_time.append(heard.get(timeout=PATIENCE))

    with fifo(tmp_path, pieces(), "x.cs16") as path:
        assert list(rx(path, rate=20e6, each=heard.put).packets) == in_time
    assert len(in_time) == len(STARTS)


def test_a_float_stream_is_not_scaled_and_warns(tmp_path):
    def warnings(gain, **options):
        with fifo(tmp_path, [(gain * AIR).astype("<c8").tobytes()], "x.cf32") as path:
            return " ".join(rx(open_capture(path, rate=20e6, **options)).warnings)

    assert "clipped at the full scale of 1: give --full-scale above" in warnings(10)
    assert "give a lower --full-scale" in warnings(1e-3)
    assert not warnings(10, full_scale=8)
    with pytest.raises(InputError, match=r"sample 0 of .* is NaN"):
        warnings(np.nan)


def test_a_stream_says_when_it_is_faster_than_its_reader(tmp_path):
    def warnings(rate):
        with fifo(tmp_path, [CODES.tobytes()], "x.cs16") as path:
            capture = open_capture(path, rate=rate)
            for _ in capture.chunks(100):
                time.sleep(1e-3)
        return capture.warnings

    assert "comes faster than" in warnings(20e6)[0]
    assert not warnings(1)


def test_a_stream_is_read_once_and_says_what_it_lacked(tmp_path):
    with fifo(tmp_path, [bytes(4002)], "x.cs16") as path:
        found = estimate("acquire", capture := open_capture(path, count=2000))
    assert len(capture.warnings) == 3 and "same value" in found.diagnosis[1]
    with pytest.raises(InputError, match="gives its samples once"):
        estimate("acquire", capture)
    with fifo(tmp_path, []) as path, pytest.raises(InputError, match="is empty"):
        open_capture(path)


def test_the_memory_for_a_pipe_is_flat(tmp_path):
    def peak(copies):
        with fifo(tmp_path, [np.tile(CODES, 10).tobytes()] * copies, "x.cs16") as path:
            tracemalloc.start()
            assert len(estimate("acquire", path).estimates) == 50 * copies
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    peak(1)
    assert peak(30) < peak(5) + (2 << 20)


def started(*words):
    command = [sys.executable, "-m", "ofdmsync", *map(str, words)]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    process = subprocess.Popen(
        command, bufsize=0, **pipes, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    (watchdog := threading.Timer(PATIENCE, process.kill)).daemon = True
    watchdog.start()
    process.stdin.write(CODES.tobytes() + CODES[:500].tobytes() * 2)
    return process


def test_wireshark_gets_the_frames_while_the_radio_runs():
    with started("rx", "-", *FLAGS, "--pcap", "-") as process:
        reader = PcapReader(os.fdopen(os.dup(process.stdout.fileno()), "rb"))
        records = [reader.read_packet() for _ in FRAMES]
        assert [bytes(record)[record.len :] for record in records] == FRAMES
        out, err = process.communicate()
    assert (process.returncode, out) == (0, b"") and b"3 of 5 packets" in err


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 0), (signal.SIGTERM, 143)])
def test_a_stopped_stream_keeps_what_it_has_heard(tmp_path, number, status):
    with started("rx", "-", *FLAGS, "--json", "--pcap", tmp_path / "x.pcap") as process:
        lines = [process.stdout.readline() for _ in range(2 + len(STARTS))]
        process.send_signal(number)
        assert process.wait() == status
        assert b"Traceback" not in process.stderr.read()
        if number == signal.SIGINT:
            assert len(json.loads(b"".join(lines) + process.stdout.read())["packets"]) == 5
    assert len(rdpcap(str(tmp_path / "x.pcap"))) == len(FRAMES)
