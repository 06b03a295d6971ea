import sys

import pytest

from ofdmsync_golden.errors import ToolError
from ofdmsync_sim import tools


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


def test_simulators_are_found_in_a_cache_that_is_read_only(bare_machine, tmp_path, monkeypatch):
    bare_machine(tmp_path / "cache/simulators/bin", iverilog="version 12.0", vvp="")
    monkeypatch.setattr(tools, "cache_root", lambda: tmp_path / "temporary")
    assert tools.find("icarus").version == "12.0"


def test_a_python_without_a_shared_library_gets_one_from_the_install(tmp_path, monkeypatch):
    monkeypatch.setattr(tools, "_has_libpython", lambda: False)
    monkeypatch.setattr(tools, "_prefixes", lambda: [tmp_path])
    with pytest.raises(ToolError, match=r"shared libpython.*ofdmsync tools install"):
        tools.embeddable_python()
    (python := tmp_path / "bin" / f"python3.{sys.version_info.minor}").parent.mkdir()
    python.touch()
    assert tools.embeddable_python() == str(python)
