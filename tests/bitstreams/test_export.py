"""`export`, held against the tools that its users have."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import ofdmsync
from ofdmsync import InputError, Status, catalog
from ofdmsync_bitstreams.export.datasheet import STATUS_MEANINGS
from ofdmsync_sim.tools import find
from tests.bitstreams.support import icarus
from tests.example_core import SERVO

ROOT = Path(__file__).parents[2]
QUICK = ("servo", "fft", "cfo-moose")
EVERY_CORE = [
    pytest.param(entry, id=entry.name, marks=[] if entry.name in QUICK else pytest.mark.slow)
    for entry in (SERVO, *catalog.entries().values())
]


def simulate(export, *flags):
    """The exit status and the last line of the export's own testbench."""
    status, text = icarus([export.testbench, export.verilog], export.verilog.parent, *flags)
    return status, text.splitlines()[-1]


def change_lines(path, change):
    lines = path.read_text().splitlines()
    change(lines)
    path.write_text("".join(f"{line}\n" for line in lines))


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.fixture
def exported(servo, tmp_path):
    return ofdmsync.export("servo", tmp_path, top="top", axi_lite=True)


def export_and_lint(entry, config, folder):
    settable = any(port.name == "settings" for port in config.inputs)
    export = ofdmsync.export(entry.name, folder, config=config, axi_lite=settable)
    verilator = find("verilator")
    verilator.run([verilator.path, "--lint-only", export.verilog], folder)
    if settable:
        verilator.run([verilator.path, "--lint-only", export.verilog, export.axi_lite], folder)
    return export


@pytest.mark.slow
@pytest.mark.parametrize("entry", catalog.entries().values(), ids=lambda entry: entry.name)
def test_the_reference_config_lints(entry, tmp_path):
    export = export_and_lint(entry, entry.reference, tmp_path)
    waived = re.findall(r"lint_off (\w+)", export.verilog.read_text())
    assert waived == ["WIDTH", "CASEINCOMPLETE"]


@pytest.mark.parametrize("entry", EVERY_CORE)
def test_it_lints_passes_and_fails_with_one_word_changed(entry, servo, tmp_path):
    config = entry.small
    export = export_and_lint(entry, config, tmp_path)
    expected = [tmp_path / f"{export.top}_{port.name}.mem" for port in config.outputs]
    words = sum(len(path.read_text().splitlines()) for path in expected)
    assert simulate(export) == (0, f"PASS: {words} words")

    def flip_a_bit(lines):
        lines[1] = f"{int(lines[1], 16) ^ 1:0{len(lines[1])}x}"

    change_lines(expected[0], flip_a_bit)
    status, verdict = simulate(export)
    assert status == 1
    assert verdict.startswith(f"FAIL: word 1 of {config.outputs[0].name} is")


@pytest.mark.parametrize(("budget", "bursts"), [(0, 1), (2 * 10**5, 2)])
def test_short_vectors_keep_to_their_budget_but_hold_a_whole_burst(
    budget, bursts, tmp_path, monkeypatch
):
    monkeypatch.setattr("ofdmsync.vectors._ICARUS_STATEMENTS", budget)
    config = catalog.find("cfo-moose").small

    def results(**options):
        export = ofdmsync.export("cfo-moose", tmp_path, config=config, **options)
        lines = export.vectors[-1].read_text().splitlines()
        assert simulate(export) == (0, f"PASS: {len(lines)} words")
        return lines

    short, whole = results(), results(long_vectors=True)
    assert bursts <= len(short) < len(whole) and (budget or len(short) == 1)
    assert short[:bursts] == whole[:bursts]


def test_it_passes_when_read_as_systemverilog(tmp_path):
    export = ofdmsync.export("fft", tmp_path, config=catalog.find("fft").small, iq_order="qi")
    assert simulate(export, "-g2012")[1].startswith("PASS")


@pytest.mark.parametrize(
    ("total", "verdict"),
    [(14, "FAIL: result has a leftover word"), (16, "FAIL: result hangs at word 15")],
)
def test_the_testbench_counts_the_words(exported, total, verdict):
    text = exported.testbench.read_text()
    exported.testbench.write_text(text.replace("result_total = 15", f"result_total = {total}"))
    status, said = simulate(exported)
    assert (status, said[: len(verdict)]) == (1, verdict)


def test_the_testbench_needs_its_vectors_and_can_be_told_their_folder(exported, tmp_path):
    (tmp_path / "else where").mkdir()
    for path in exported.vectors:
        path.rename(tmp_path / "else where" / path.name)
    status, verdict = simulate(exported)
    assert (status, verdict[:4], "is missing" in verdict) == (1, "FAIL", True)
    assert simulate(exported, '-Ptop_tb.VECTORS="else where/"')[1].startswith("PASS")


@pytest.mark.slow
def test_the_testbench_runs_in_verilator(exported, tmp_path):
    tool = find("verilator")
    tool.run([tool.path, "--binary", exported.testbench, exported.verilog, "-o", "tb"], tmp_path)
    assert "PASS: 615 words" in tool.run([tmp_path / "obj_dir/tb"], tmp_path)


@pytest.mark.parametrize(
    ("target", "simulator", "said"),
    [("sim", "icarus", "PASS: 615 words"), ("lint", "verilator", "--lint-only")],
)
def test_it_runs_through_fusesoc(exported, target, simulator, said, tmp_path):
    fusesoc = [sys.executable, "-m", "fusesoc.main", "--cores-root", "."]
    homes = {f"XDG_{kind}_HOME": str(tmp_path / "home") for kind in ("CACHE", "CONFIG", "DATA")}
    done = subprocess.run(
        [*fusesoc, "run", f"--target={target}", "ofdmsync:cores:top"],
        cwd=tmp_path,
        env=find(simulator).environment | homes,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    assert said in done.stdout + "".join(map(Path.read_text, tmp_path.glob("build/**/*.vc")))


def test_two_exports_of_one_core_live_in_one_design(exported, servo, tmp_path):
    other = ofdmsync.export("servo", tmp_path, top="other", axi_lite=True, config=servo.small)
    files = sorted(tmp_path.glob("*.v"))
    assert len(files) == 6
    # Either testbench would end the run of both, so each runs in turn among all the modules.
    for export in (exported, other):
        assert icarus(files, tmp_path, "-s", f"{export.top}_tb") == (0, "PASS: 615 words\n")


def test_the_datasheets_command_makes_the_same_files_and_none_has_a_path(tmp_path):
    link = ROOT / "examples/links/two-halves-256.toml"
    export = ofdmsync.export("cfo-moose", tmp_path, link=link, parameters={"input_bits": 12})
    first = contents(tmp_path)
    for name, content in first.items():
        for path in (ROOT, tmp_path, "/home/", link.name):
            assert str(path).encode() not in content, name
        if name != export.config.name:
            (tmp_path / name).unlink()
    lines = first[export.datasheet.name].decode().splitlines()
    (command,) = (line.split() for line in lines if line.startswith("ofdmsync export"))
    environment = os.environ | {"PYTHONHASHSEED": "1234"}
    subprocess.run([sys.executable, "-m", *command], cwd=tmp_path, env=environment, check=True)
    assert contents(tmp_path) == first


def test_the_datasheet_follows_the_config(tmp_path):
    export = ofdmsync.export("cfo-moose", tmp_path, iq_order="qi", parameters={"input_bits": 12})
    sheet, timing = export.datasheet.read_text(), ofdmsync.load_config(export.config).timing
    assert "| `tdata[15:0]` | `q` | 12-bit signed x 2^-11 | -1 to 0.99951 | full scale |" in sheet
    assert "| `tdata[31:16]` | `i` |" in sheet
    assert "| `input_bits` | 12 |" in sheet
    assert f"| Latency | {timing.latency} |" in sheet
    assert set(STATUS_MEANINGS) == set(Status)


def test_a_failed_export_changes_nothing(exported, servo, tmp_path, monkeypatch):
    before, write = contents(tmp_path), Path.write_bytes

    def until_the_disk_is_full(path, content):
        if path.suffix == ".mem":
            raise OSError(28, "No space left on device")
        write(path, content)

    monkeypatch.setattr(Path, "write_bytes", until_the_disk_is_full)
    with pytest.raises(InputError, match="No space left"):
        ofdmsync.export("servo", tmp_path, top="top", config=servo.small)
    assert contents(tmp_path) == before


def test_an_earlier_front_goes_but_a_users_file_stays(exported, tmp_path):
    exported.header.write_text("my own")
    assert ofdmsync.export("servo", tmp_path, top="top").axi_lite is None
    assert (exported.axi_lite.exists(), exported.header.read_text()) == (False, "my own")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"top": "../up"}, "cannot name a Verilog module"),
        ({"top": "module"}, "keyword"),
        ({"top": "logic"}, "keyword"),
        ({"iq_order": "ii"}, "iq or qi"),
        ({"axi_lite": True}, "no run-time settings"),
    ],
)
def test_bad_options_are_refused_before_any_file(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        ofdmsync.export("cfo-moose", tmp_path, **options)
    assert not contents(tmp_path)
