"""No command loses an input or a user's file, or leaves part of one."""

import os
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from ofdmsync import InputError, cores, export, load_link, rx, save_config, save_link
from ofdmsync.captures import write_sigmf
from ofdmsync.catalog.entry import Entry
from ofdmsync.writing.folder import LEDGER, OutputFolder
from ofdmsync.writing.unlisted import unlisted_files
from tests.ofdmsync.commands.test_rx import AIR

COMPARE = ["compare", "cfo-moose", "--snr", "10", "--trials", "4", "--rtl-trials", "0"]
COMMANDS = {
    "compare": (COMPARE, ["report.html", "plot.png", "results.csv", "cfo-moose.toml"]),
    "export": (["export", "nco", "--top", "top"], ["top.v", "top.toml", "top_samples.mem"]),
    "analyze": (["analyze", "air"], ["report.html", "channels.npz", "annotations.sigmf-meta"]),
    "rx": (["rx", "air"], ["report.html"]),
    "build": (["build", "nco", "--no-route"], ["report.json", "nextpnr-ecp5.log"]),
    "board": (["build", "nco", "--board", "ulx3s"], ["pins.lpf", "selftest.v", "selftest.bit"]),
    "tune": (["tune", "cfo-moose"], ["config.toml", "report.html"]),
    "demo": (["demo"], ["capture.sigmf-data", "report.html", "icebreaker/pins.pcf"]),
}
QUICK = ["compare", "export", "analyze", "rx"]
SLOW = [pytest.param(name, marks=pytest.mark.slow) for name in COMMANDS if name not in QUICK]


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_sigmf("air", AIR, 20e6)


def contents(folder):
    return {str(path): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize("name", COMMANDS)
def test_a_users_file_is_refused_before_the_work(cli, name, monkeypatch):
    words, files = COMMANDS[name]
    if name != "demo":  # its plan elaborates
        monkeypatch.setattr(Entry, "design", None)
    for n, file in enumerate(files):
        (path := Path(f"out{n}", file)).parent.mkdir(parents=True)
        path.write_text("mine")
        run = cli(*words, "-o", f"out{n}")
        assert run.status == 2 and file in run.err and "--force" in run.err
        assert contents(f"out{n}") == {str(path): b"mine"}


@pytest.mark.parametrize("name", QUICK + SLOW)
def test_a_command_runs_again_on_its_own_folder_until_a_file_is_edited(cli, name):
    words, files = COMMANDS[name]
    words = [*words, *(["--trials", "20", "--snr", "10"] if name == "tune" else []), "-o", "out"]
    assert cli(*words).status == cli(*words).status == 0
    written = contents("out")
    for ledger in Path("out").rglob(LEDGER):  # as release 0.1.0 left it
        ledger.unlink()
        assert set(unlisted_files(ledger.parent)) == set(
            filter(Path.is_file, ledger.parent.iterdir())
        )
    assert cli(*words).status == 0 and contents("out").keys() == written.keys()

    with Path("out", files[0]).open("ab") as file:
        file.write(b"my note")
    assert cli(*words).status == 2
    assert cli(*words, "--force").status == 0
    assert not Path("out", files[0]).read_bytes().endswith(b"my note")


def test_a_saved_config_is_a_users_file_even_beside_our_report(cli):
    assert cli(*COMPARE, "-o", "out").status == 0
    Path("out", LEDGER).unlink()
    save_config(cores.CfoPilotConfig(), "out/cfo-pilot.toml")
    assert "cfo-pilot.toml is not as" in cli("compare", "cfo-pilot", "-o", "out").err


def test_not_even_force_replaces_an_input(cli):
    save_link(load_link("wifi"), "cfo-moose.toml")
    Path("own.toml").write_text('link = "cfo-moose.toml"')
    Path("results.csv").write_text("# a plugin")
    Path("x.pcap").hardlink_to("air.sigmf-data")
    shutil.copy("air.sigmf-data", "channels.npz")
    before = contents(".")
    for words in (
        [*COMPARE, "--link", "cfo-moose.toml", "-o", ".", "--force"],
        [*COMPARE, "--config", "own.toml", "-o", ".", "--force"],
        [*COMPARE, "--plugin", "results.csv", "-o", ".", "--force"],
        [
            "export",
            "cfo-moose",
            "--config",
            "own.toml",
            "--top",
            "own",
            "--set",
            "input_bits=9",
            "-o",
            ".",
            "--force",
        ],
        ["analyze", "channels.npz", "-o", ".", "--force"],
        ["estimate", "acquire", "channels.npz", "-o", "channels.npz"],
        ["rx", "air", "--pcap", "x.pcap"],
        ["verify", "cfo-moose", "--config", "own.toml", "--junit", "own.toml"],
    ):
        run = cli(*words)
        assert run.status == 2 and "is an input" in run.err, words
        assert contents(".") == before


def test_a_config_in_use_stays_as_it_is(cli):
    Path("cfo-moose.toml").write_text("input_bits = 12  # mine")
    assert cli(*COMPARE, "--config", "cfo-moose.toml", "-o", ".").status == 0
    assert Path("cfo-moose.toml").read_text().endswith("# mine")


def test_a_users_file_is_not_taken_for_running_totals_or_waves(cli):
    for name in ("unfinished.json", "nco.vcd"):
        Path(name).write_text('["mine"]')
    assert "unfinished.json is not ofdmsync's" in cli(*COMPARE, "-o", ".").err
    assert "nco.vcd holds no waves of nco" in cli("verify", "nco", "--waves").err
    assert Path("unfinished.json").read_text() == Path("nco.vcd").read_text() == '["mine"]'


def test_links_and_fifos_are_written_through():
    Path("out").mkdir()
    Path("out/report.html").symlink_to("../elsewhere.html")
    Path("x.pcap").symlink_to("frames.pcap")
    os.mkfifo("out/channels.npz")
    taken = []
    reader = threading.Thread(target=lambda: taken.append(Path("out/channels.npz").read_bytes()))
    reader.start()
    rx("air", output="out", pcap="x.pcap")
    reader.join()
    assert Path("x.pcap").is_symlink() and Path("frames.pcap").stat().st_size > 500
    assert Path("out/report.html").is_symlink() and "<svg" in Path("elsewhere.html").read_text()
    Path("taken.npz").write_bytes(taken[0])
    assert Path("out/channels.npz").is_fifo() and len(np.load("taken.npz")["channels"]) == 5


def test_an_export_removes_only_its_own_outdated_wrappers():
    wrapper = export("nco", "out", axi_lite=True)
    wrapper.header.write_text(wrapper.header.read_text() + "/* mine */")
    export("nco", "out")
    assert wrapper.header.exists() and not wrapper.axi_lite.exists()


def test_a_failure_leaves_the_folder_as_it_was():
    with pytest.raises(InputError), OutputFolder("out", ["a"], force=False).staged() as stage:
        (stage / "a").write_text("whole")
        (stage / "missing/b").write_text("fails")
    assert not list(Path("out").iterdir())


STOPPED = """
import os, sys
from ofdmsync import cli, pcap

def records(*_):
    try:
        os.kill(os.getpid(), {number})
    except BaseException as error:
        raise SystemError("as compiled code does") from error

pcap._records = records
cli.main()
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_no_partial_file_and_no_traceback(number):
    Path("x.pcap").write_text("the one before")
    before = contents(".")
    done = subprocess.run(
        [sys.executable, "-c", STOPPED.format(number=int(number)), "rx", "air", "--pcap", "x.pcap"],
        capture_output=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert done.returncode == 128 + number and b"Traceback" not in done.stderr
    assert contents(".") == before


def test_names_need_not_be_utf_8():
    name = os.fsdecode(b"caf\xe9")
    shutil.copy("air.sigmf-data", f"{name}.cs16")
    save_link(load_link("wifi"), f"{name}.toml")
    for words in (
        ["rx", f"{name}.cs16", "-o", name, "--pcap", f"{name}.pcap"],
        [*COMPARE, "--link", f"{name}.toml", "-o", name],
    ):
        strict = os.environ | {"PYTHONIOENCODING": "utf-8:strict"}
        command = [sys.executable, "-m", "ofdmsync", *words]
        done = subprocess.run(command, capture_output=True, env=strict)
        assert done.returncode == 0, done.stderr
