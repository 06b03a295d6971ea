import pytest

from ofdmsync_golden.errors import ToolError
from ofdmsync_sim import tools
from ofdmsync_sim.cache import cached


@pytest.fixture
def bare_machine(tmp_path, monkeypatch):
    """An empty cache, and a PATH that holds only what the test puts there."""
    monkeypatch.setenv("OFDMSYNC_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("PATH", str(tmp_path))

    def provide(folder, **programs):
        folder.mkdir(parents=True, exist_ok=True)
        for name, says in programs.items():
            (folder / name).write_text(f"#!/bin/sh\necho '{says}'\n")
            (folder / name).chmod(0o755)

    return provide


def test_a_missing_simulator_names_the_cure(bare_machine):
    with pytest.raises(ToolError, match=r"iverilog 11.0 or later.*ofdmsync tools install"):
        tools.find("icarus")


def test_an_old_verilator_on_path_is_passed_over(bare_machine, tmp_path):
    bare_machine(tmp_path, verilator="Verilator 5.006 2023-01-22", make="")
    with pytest.raises(ToolError, match=r"is 5\.006"):
        tools.find("verilator")
    bare_machine(tmp_path / "cache/simulators/bin", verilator="Verilator 5.052", make="")
    assert tools.find("verilator").version == "5.052"


def test_fit_versions_on_path_are_used_and_nothing_is_installed(bare_machine, tmp_path):
    bare_machine(tmp_path, verilator="Verilator 5.040", make="", iverilog="version 11.0", vvp="")
    tools.install()
    assert tools.find("icarus").path == tmp_path / "iverilog"
    assert not (tmp_path / "cache/simulators").exists()


def test_a_build_is_made_once_and_a_failed_one_leaves_nothing(bare_machine):
    def fails(folder):
        (folder / "half").touch()
        raise ToolError("broke")

    with pytest.raises(ToolError):
        cached("test", ["a"], fails)
    folder = cached("test", ["a"], lambda folder: (folder / "whole").touch())
    assert [file.name for file in folder.iterdir()] == ["whole"]
    assert cached("test", ["a"], fails) == folder
    assert cached("test", ["b"], lambda folder: None) != folder
