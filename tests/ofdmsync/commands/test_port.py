"""`--port` and `--bridge`. Every device here is a pseudo-terminal that the test made."""

import csv
import json
import os
import re
import shlex
import termios
import threading
from contextlib import closing, contextmanager, suppress

import numpy as np
import pytest
from bs4 import BeautifulSoup

import ofdmsync
from ofdmsync import InputError, catalog, models
from ofdmsync.captures import stream, write_sigmf
from ofdmsync.designs import cached_design
from ofdmsync.running.hardware import simulated_board
from ofdmsync_bitstreams.bridge import host, line
from ofdmsync_golden.standards.wifi.frames import random_frame
from ofdmsync_golden.standards.wifi.phy import LEGACY_MODES
from ofdmsync_golden.standards.wifi.transmitter import transmit
from tests.cable import Cable, Noise, terminal
from tests.radios import widened

MOOSE, WIFI_RX = catalog.find("cfo-moose"), catalog.find("wifi-rx")
FEW = ["--snr", "10,20", "--trials", "20"]


@pytest.fixture(autouse=True)
def patience_for_a_busy_machine(monkeypatch):
    monkeypatch.setattr(line, "PATIENCE_SECONDS", 60)


def board_with(entry):
    return closing(simulated_board(cached_design(entry, entry.reference)))


@pytest.fixture
def device():
    """Of a board that holds `cfo-moose`."""
    with board_with(MOOSE) as board:
        yield board.device


@pytest.fixture
def bursts(tmp_path):
    tone = 0.3 * np.exp(2j * np.pi * 0.2 * np.arange(3 * 144 + 20) / 64)
    return write_sigmf(tmp_path / "bursts", tone, 20e6)


def check_comparison(run, folder, hardware, said):
    assert (run.status, run.out["hardware"]) == (0, hardware)
    for point in run.out["points"]:
        assert (point["rtl_trials"], point["rtl_mismatches"]) == (20, 0)
        assert (point["rtl_db"], point["hardware"]) == (point["fixed_db"], hardware)
    rows = csv.DictReader((folder / "results.csv").read_text().splitlines())
    assert [row["hardware"] for row in rows] == [hardware] * 2
    page = BeautifulSoup((folder / "report.html").read_text(), "html.parser")
    assert f"{said} against the fixed model" in page.text
    return page


def test_compare_on_the_simulated_board_equals_the_fixed_model(cli, tmp_path):
    run = cli("compare", "cfo-moose", *FEW, "--port", "simulated", "-o", tmp_path, "--json")
    page = check_comparison(run, tmp_path, "simulated board", "RTL on the simulated board")
    assert "RTL on the simulated board" in [heading.text for heading in page("th")]
    assert "--port=simulated" in page.pre.text


def test_compare_does_on_a_noisy_line_too(cli, device, tmp_path):
    noise = Noise(request=2000, reply=100)
    with Cable(device, noise) as cable:
        run = cli("compare", "cfo-moose", *FEW, "--port", cable.device, "-o", tmp_path, "--json")
    check_comparison(run, tmp_path, cable.device, f"RTL on the board at {cable.device}")
    assert noise.did_every_harm


def test_without_a_port_the_hardware_is_the_simulator_or_none(cli, bursts, tmp_path):
    run = cli("compare", "cfo-moose", *FEW, "-o", tmp_path, "--json")
    check_comparison(run, tmp_path, "simulator", "Simulated RTL")
    assert ofdmsync.compare("cfo-moose", snr_db=[10], trials=2, rtl_trials=0).hardware is None
    assert ofdmsync.estimate("cfo-moose", bursts, engine="rtl").hardware == "simulator"
    assert ofdmsync.estimate("cfo-moose", bursts).hardware is None


def test_workers_leave_the_board_to_one_process(device):
    trials = 3 * MOOSE.comparison.scenario(MOOSE.reference).batch
    options = {"snr_db": [10, 20], "trials": trials, "rtl_trials": 3, "workers": 2}
    on_board = ofdmsync.compare("cfo-moose", port=device, **options).points
    for found, expected in zip(
        on_board, ofdmsync.compare("cfo-moose", **options).points, strict=True
    ):
        assert vars(found) == vars(expected) | {"hardware": device}


def test_estimate_gives_the_fixed_estimates_and_says_where_it_ran(cli, device, bursts, tmp_path):
    found = ofdmsync.estimate("cfo-moose", bursts, port=device, output=tmp_path / "found.npz")
    assert found.estimates == ofdmsync.estimate("cfo-moose", bursts).estimates
    assert [each.status for each in found.estimates] == ["ok", "ok", "ok", "short"]
    assert (found.engine, found.hardware, np.load(found.output)["hardware"]) == (
        "rtl",
        *[device] * 2,
    )
    assert (
        f"ran on the board at {device}"
        in cli("estimate", "cfo-moose", bursts, "--port", device).out
    )


@pytest.mark.slow
def test_a_burst_core_runs_on_the_board_behind_its_front_end():
    wifi, rng = ofdmsync.load_link("wifi"), np.random.default_rng(0)
    sent = np.pad(models.random_bursts(wifi, rng, 3, symbols=5).samples, [(0, 0), (200, 200)])
    samples, options = models.add_noise(rng, sent.ravel(), 30) / 8, {"behind": "acquire"}
    found = ofdmsync.estimate("cfo-moose", samples, port="simulated", **options).estimates
    assert len(found) == 3 and found == ofdmsync.estimate("cfo-moose", samples, **options).estimates


def refusal(run):
    assert (run.status, run.out) == (2, "")
    return run.err.splitlines()[-1]


def test_another_config_is_refused_with_the_command_that_builds_this_one(cli, device, bursts):
    said = refusal(cli("estimate", "cfo-moose", bursts, "--port", device, "--set", "input_bits=12"))
    assert f"{device} holds ofdmsync_cfo_moose with another config" in said
    words = shlex.split(said.split("`")[1])
    assert words[:4] == ["ofdmsync", "build", "cfo-moose", "--config"] and "--bridge" in words
    assert ofdmsync.load_config(words[4]) == MOOSE.reference.updated({"input_bits": 12})


def test_another_core_is_refused_and_the_device_is_free_again(servo, device, bursts):
    with pytest.raises(InputError) as kept:
        ofdmsync.compare("servo", port=device, trials=1)
    assert "holds the core ofdmsync_cfo_moose, and not ofdmsync_servo" in str(kept.value)
    assert ofdmsync.estimate("cfo-moose", bursts, port=device).estimates


def test_another_version_of_the_protocol_is_refused(cli, device, bursts, monkeypatch):
    monkeypatch.setattr(host, "VERSION", 2)
    monkeypatch.setattr(host, "identity", lambda design: "2 of another form")
    said = refusal(cli("estimate", "cfo-moose", bursts, "--port", device))
    assert "holds a bridge from another version of ofdmsync" in said


@contextmanager
def talking(text):
    """A device that repeats `text` at 115,200 baud, which at another rate reads as zeros."""
    stopped = threading.Event()
    with terminal() as (board_end, device):

        def talk():
            while not stopped.wait(0.05):
                is_heard = termios.tcgetattr(board_end)[4] == termios.B115200
                os.write(board_end, text if is_heard else bytes(len(text)))

        (thread := threading.Thread(target=talk)).start()
        try:
            yield device
        finally:
            stopped.set()
            thread.join()


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (b"PASS ofdmsync_cfo_moose\r\n", "holds a self-test (PASS ofdmsync_cfo_moose): load"),
        (b"FAIL wrong word\r\n", "holds a self-test (FAIL wrong word): load"),
        (b"", "gave no reply for 0.2 s, so it is another device or has no bridge: load"),
    ],
)
def test_a_self_test_or_silence_is_named(cli, bursts, monkeypatch, text, said):
    monkeypatch.setattr(line, "PATIENCE_SECONDS", 0.2)
    with talking(text) as device:
        assert said in refusal(cli("estimate", "cfo-moose", bursts, "--port", device))


def test_a_missing_busy_or_false_device_is_refused_before_any_work(cli, bursts, tmp_path):
    out = tmp_path / "out"
    with terminal() as (_, device), closing(line.Line(device)):
        for port, said in [
            (tmp_path / "ttyUSB0", "there is no serial device"),
            (device, "is busy"),
            (bursts, "is no serial device"),
            (tmp_path, "is no serial device"),
            ("", "--port is empty"),
        ]:
            assert said in refusal(cli("compare", "cfo-moose", "--port", port, "-o", out))
            assert said in refusal(cli("rx", bursts, "--port", port, "-o", out))
    assert not out.exists()


def test_a_pulled_cable_leaves_no_result(cli, device, tmp_path):
    with Cable(device, lambda way, at, chunk: chunk if at < 5000 else None) as cable:
        run = cli("compare", "cfo-moose", *FEW, "--port", cable.device, "-o", tmp_path)
    assert f"the connection to {cable.device} was lost" in refusal(run)
    assert not [*tmp_path.glob("re*")]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("estimate cfo-moose CAPTURE --port DEVICE --engine fixed", "leave out --engine fixed"),
        ("rx CAPTURE --port DEVICE --engine float", "leave out --engine float"),
        ("compare cfo-moose --port DEVICE --rtl-trials 0 -o OUT", "raise --rtl-trials"),
        ("compare two-preamble-ml --port DEVICE -o OUT", "only float methods"),
        ("compare cfo-moose --port DEVICE --sweep input_bits=12,16 -o OUT", "this needs 2"),
        ("build cfo-moose --bridge -o OUT", "name a --board"),
        ("build cfo-moose --bridge --board ulx3s --clock 5 -o OUT", "needs 8 MHz or more"),
    ],
)
def test_flags_that_do_not_go_together_are_refused(cli, bursts, tmp_path, words, said):
    with terminal() as (_, device):
        places = {"CAPTURE": bursts, "DEVICE": device, "OUT": tmp_path / "out"}
        assert said in refusal(cli(*(places.get(word, word) for word in words.split())))


@pytest.fixture
def recording(recordings):
    """The flags for the start of a recording over the air, and how many good packets it has."""
    name, count = "n210_air_11n_65mbps.dat", 8000
    labels = json.loads((recordings / "truth.json").read_text())["files"][name]["packets"]
    whole = (each for each in labels if each["fcs_ok"] and each["stf_samples"] == 160)
    good = sum(each["end"] <= count for each in whole)
    return [
        recordings / name,
        "--format=ci16_le",
        "--rate=20e6",
        f"--count={count}",
        "--json",
    ], good


@pytest.mark.slow
def test_rx_on_the_simulated_board_equals_the_fixed_model(cli, recording, tmp_path):
    flags, good = recording
    run = cli("rx", *flags, "--port", "simulated", "-o", tmp_path)
    assert (run.status, run.out["engine"], run.out["hardware"]) == (0, "rtl", "simulated board")
    assert run.out["packets"] == cli("rx", *flags).out["packets"]
    assert sum(packet["fcs_ok"] for packet in run.out["packets"]) == good > 0
    assert "Packets, from the simulated board" in (tmp_path / "report.html").read_text()


@pytest.mark.slow
def test_rx_does_on_a_noisy_line_too(cli, recording):
    flags, noise = recording[0], Noise(request=3000, reply=3000)
    with board_with(WIFI_RX) as board, Cable(board.device, noise) as cable:
        run = cli("rx", *flags, "--port", cable.device)
    assert run.out["packets"] == cli("rx", *flags).out["packets"] != []
    assert noise.did_every_harm


@pytest.fixture
def two_channels():
    """40 MS/s with a packet 10 MHz below the centre, one above, and both again."""
    rng = np.random.default_rng(0)
    clean = np.pad(transmit(random_frame(rng, 80), LEGACY_MODES[7]), 500)
    turns = [widened(clean, 2, centre)[0] for centre in (-0.25, 0.25)]
    return models.add_noise(rng, np.concatenate(turns * 2), 45) / 8


@pytest.mark.slow
def test_the_channels_of_a_wide_recording_take_turns_on_the_board(two_channels):
    found = ofdmsync.rx(two_channels, rate=40e6, port="simulated").packets
    assert found == ofdmsync.rx(two_channels, rate=40e6).packets
    assert [packet.channel_hz > 0 for packet in found if packet.fcs_ok] == [False, True] * 2


def test_those_of_a_pipe_cannot(two_channels, tmp_path, monkeypatch):
    monkeypatch.setattr(stream, "OPENING", len(two_channels))
    monkeypatch.setattr(stream, "_BLOCK", 1000)
    os.mkfifo(path := tmp_path / "radio.cf32")

    def write():
        with suppress(BrokenPipeError), path.open("wb", buffering=0) as pipe:
            while True:
                pipe.write(two_channels.astype("<c8").tobytes())

    threading.Thread(target=write, daemon=True).start()
    with pytest.raises(InputError, match="2 channels, and a board takes one at a time"):
        ofdmsync.rx(path, rate=40e6, port="simulated")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("core", "board", "mhz", "header"),
    [
        ("cfo-moose", "icebreaker", None, "7eaa997e"),
        ("cfo-moose", "ulx3s-25f", 80, "41111043"),
        ("wifi-rx", "ulx3s-25f", None, "41111043"),
    ],
)
def test_a_bridge_bitstream_builds(core, board, mhz, header, tmp_path):
    built = ofdmsync.build(core, tmp_path, board=board, bridge=True, clock_mhz=mhz)
    assert (built.timing_met, built.bridge, built.bitstream.stem) == (True, True, "bridge")
    assert built.clock_mhz == (mhz or {"icebreaker": 12, "ulx3s-25f": 25}[board])
    assert bytes.fromhex(header) in built.bitstream.read_bytes()[:256]
    entry = catalog.find(core)
    expected = cached_design(entry, entry.reference).verilog  # the one that `--port` asks for
    assert (tmp_path / f"{entry.top}.v").read_text() == expected
    (log,) = tmp_path.glob("nextpnr-*.log")
    derived = re.findall(r"Derived frequency constraint of ([\d.]+) MHz", log.read_text())
    assert ("80.0" in derived) == (mhz == 80)
