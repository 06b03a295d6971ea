"""Nothing in the cache goes stale, damage is repaired, and no home folder is needed."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numba
import numpy as np
import pytest

import ofdmsync
import ofdmsync_bitstreams
import ofdmsync_golden
import ofdmsync_hdl
import ofdmsync_sim
from ofdmsync import ToolError, catalog, designs, routing
from ofdmsync_bitstreams import flow, yowasp
from ofdmsync_bitstreams.boards import BOARDS
from ofdmsync_bitstreams.devices import ECP5_85F
from ofdmsync_golden import cache
from ofdmsync_golden.compiled import compiled
from ofdmsync_sim import tools
from ofdmsync_sim.harness import Harness

MOOSE = catalog.find("cfo-moose")


def flip_a_byte(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


DAMAGE = {
    "truncated": lambda path: os.truncate(path, path.stat().st_size // 2),
    "emptied": lambda path: path.write_bytes(b""),
    "garbage": lambda path: path.write_bytes(b"\xff\x00garbage" * 20),
    "flipped": flip_a_byte,
    "missing": Path.unlink,
}
each_damage = pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)


@pytest.fixture
def root(tmp_path, monkeypatch):
    """An empty cache, with the simulators still in reach."""
    monkeypatch.setenv("PATH", tools.find("verilator").environment["PATH"])
    monkeypatch.setenv("OFDMSYNC_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def install(folder, *packages):
    for package in packages:
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(package.__path__[0], folder / package.__name__, ignore=ignored)
    return folder


def python(site, *arguments, **variables):
    """Runs on the packages in `site`. A variable given as None is unset."""
    given = os.environ | {"PYTHONPATH": site, "PYTHONDONTWRITEBYTECODE": "1"} | variables
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=site,
        env={name: str(value) for name, value in given.items() if value is not None},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def scaled_package(site):
    """An installed copy, with a compiled function whose constant lies in another file."""
    package = install(site, ofdmsync_golden) / "ofdmsync_golden"
    (package / "gain.py").write_text("GAIN = 2\n")
    (package / "scale.py").write_text(
        "from ofdmsync_golden.compiled import compiled\n"
        "from ofdmsync_golden.gain import GAIN\n"
        "@compiled\n"
        "def scale(x):\n"
        "    return GAIN * x\n"
    )
    return package


SCALE = "from ofdmsync_golden.scale import scale; print(scale(10), len(scale.stats.cache_hits))"


def test_compiled_code_follows_an_upgrade_of_a_constant_in_another_file(root, tmp_path):
    package = scaled_package(tmp_path)
    assert [python(tmp_path, "-c", SCALE) for _ in range(2)] == ["20 0\n", "20 1\n"]
    (package / "gain.py").write_text("GAIN = 3\n")
    assert python(tmp_path, "-c", SCALE) == "30 0\n"


def test_a_process_that_outlives_an_upgrade_leaves_no_code_behind(root, tmp_path):
    gain = scaled_package(tmp_path) / "gain.py"
    upgrade = f"import ofdmsync_golden.compiled; open({str(gain)!r}, 'w').write('GAIN = 3')"
    assert python(tmp_path, "-c", f"{upgrade}; {SCALE}") == "30 0\n"
    gain.write_text("GAIN = 2\n")
    assert python(tmp_path, "-c", SCALE) == "20 0\n"


def triple(x):
    return 3 * x


@each_damage
def test_damaged_machine_code_is_compiled_again(damage, root):
    def run():
        function = compiled(triple)
        return function(5), len(function.stats.cache_hits)

    run()
    (stored,) = root.glob("compiled/*/*")
    damage(stored)
    assert [run(), run()] == [(15, 0), (15, 1)]


def test_each_type_of_argument_has_its_own_code(root):
    for hits in (0, 2):
        function = compiled(triple)
        assert (function(5), function(0.5), len(function.stats.cache_hits)) == (15, 1.5, hits)


def test_a_users_own_functions_keep_numbas_cache(root):
    compiled(triple)(1)
    assert not Path(numba.njit(triple, cache=True).stats.cache_path).is_relative_to(root)


@pytest.mark.parametrize("name", ["files/made", "checksum"])
@pytest.mark.parametrize("damage", [*DAMAGE.values(), None], ids=[*DAMAGE, "none"])
def test_an_entry_is_built_again_only_if_damaged(damage, name, root):
    built = []

    def build(folder):
        built.append((folder / "made").write_text("by the build"))

    folder = cache.cached("kind", ["key"], build)
    if damage:
        damage(folder.parent / name)
    assert cache.already_cached("kind", ["key"]) == (None if damage else folder)
    assert (cache.cached("kind", ["key"], build) / "made").read_text() == "by the build"
    assert len(built) == (2 if damage else 1)


def test_a_failed_build_leaves_nothing_in_the_next(root):
    def fails(folder):
        (folder / "half").touch()
        raise ToolError("broke")

    with pytest.raises(ToolError):
        cache.cached("test", ["a"], fails)
    folder = cache.cached("test", ["a"], lambda folder: (folder / "whole").touch())
    assert [file.name for file in folder.iterdir()] == ["whole"]
    assert cache.cached("test", ["a"], fails) == folder
    assert cache.cached("test", ["b"], lambda folder: None) != folder


def test_a_new_entry_evicts_those_unused_for_a_month(root):
    def use(key):
        return cache.cached("kind", [key], lambda folder: None).parent

    entries = {key: use(key) for key in ("unused", "used again", "recent")}
    for entry, days in zip(entries.values(), (31, 31, 29), strict=True):
        os.utime(entry, (time.time() - days * 24 * 3600,) * 2)
    use("used again")
    use("new")
    assert [key for key, entry in entries.items() if not entry.exists()] == ["unused"]


@pytest.mark.parametrize("spared", ["runtime", pytest.param(None, marks=pytest.mark.slow)])
def test_damaged_verilog_and_simulations_are_built_again(spared, tmp_path, request):
    Harness(designs.cached_design(MOOSE, MOOSE.small))
    shutil.copytree(cache.cache_root() / "runtime", tmp_path / "cache/runtime")  # slow to make
    root = request.getfixturevalue("root")
    ordinary, *_ = MOOSE.stimuli(MOOSE.small, np.random.default_rng(0)).values()

    def simulate():
        return Harness(designs.cached_design(MOOSE, MOOSE.small)).push(ordinary)["result"].tolist()

    expected = MOOSE.model(MOOSE.small).push(ordinary)["result"].tolist()
    assert simulate() == expected
    files = list(root.glob("*/*/files/*"))
    assert {path.parts[-4] for path in files} == {"verilog", "runtime", "verilator"}
    for path in files:
        if path.parts[-4] != spared:
            DAMAGE["garbage"](path)
    assert simulate() == expected


def test_damaged_netlists_routes_and_bitstreams_are_built_again(root, monkeypatch):
    """With stand-ins for the tools, which write what their steps are known by."""

    def run(tool, arguments, folder, patience=None):
        netlist = {"modules": {"top": {"attributes": {"top": 1}, "cells": {}}}}
        used = {
            cell: {"used": 1, "available": 2} for cell in ECP5_85F.family.nextpnr_cells.values()
        }
        written = {
            "yosys": {flow.NETLIST: netlist},
            "nextpnr-ecp5": {flow.REPORT: {"utilization": used}, "routed.txt": 0},
            "ecppack": {"selftest.bit": "bits"},
        }
        assert tool == "yosys" or json.loads((folder / flow.NETLIST).read_text()) == netlist
        for name, content in written[tool].items():
            (folder / name).write_text(json.dumps(content))

    def build_all():
        routing.count(design, ECP5_85F.family)
        routing.route(design, ECP5_85F)
        routing.bitstream({"top.v": "module selftest;"}, BOARDS["ulx3s"], 25)
        return {path: path.read_bytes() for path in root.glob("*/*/files/*")}

    monkeypatch.setattr(yowasp, "run", run)
    design = MOOSE.design(MOOSE.small)
    whole = build_all()
    assert {path.parts[-4] for path in whole} == {"netlist", "counted", "routed", "bitstream"}
    assert list(routing.known_figures(design)) == [ECP5_85F.name]
    for path in whole:
        flip_a_byte(path)
    assert routing.known_figures(design) == {}
    assert build_all() == whole


def test_a_tools_damaged_machine_code_is_compiled_again(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_user_cache", lambda: tmp_path)
    (tmp_path / "empty.asc").write_text(".device 1k\n.sym 1 net\n")
    yowasp.run("icepack", ["empty.asc", "before.bin"], tmp_path)
    (code,) = (path for path in tmp_path.glob("icepack/*/files/**/*") if path.is_file())
    flip_a_byte(code)
    damaged = code.read_bytes()
    yowasp.run("icepack", ["empty.asc", "after.bin"], tmp_path)
    assert code.read_bytes() != damaged
    assert (tmp_path / "after.bin").read_bytes() == (tmp_path / "before.bin").read_bytes()


@pytest.mark.parametrize("name", ["bin/vvp", "conda-meta/icarus.json"])
@pytest.mark.parametrize("damage", ["truncated", "emptied", "garbage"])
def test_a_damaged_simulator_is_named_with_its_cure(damage, name, tmp_path, monkeypatch):
    monkeypatch.setenv("OFDMSYNC_CACHE", str(tmp_path))
    monkeypatch.setenv("PATH", str(tmp_path))
    prefix, script = tmp_path / "simulators", b"#!/bin/sh\necho 99.0; exit 1\n"
    programs = [f"bin/{program}" for program in ("iverilog", "vvp", "verilator", "make")]
    for folder in ("bin", "conda-meta"):
        (prefix / folder).mkdir(parents=True)
    for program in programs:
        (prefix / program).write_bytes(script)
        (prefix / program).chmod(0o755)
    checksum = hashlib.sha256(script).hexdigest()
    paths = [{"_path": path, "path_type": "hardlink", "sha256": checksum} for path in programs]
    (prefix / "conda-meta/icarus.json").write_text(json.dumps({"paths_data": {"paths": paths}}))
    assert tools.ready()
    with pytest.raises(ToolError, match="vvp failed"):
        tools.find("icarus").run(["vvp"], tmp_path)
    DAMAGE[damage](prefix / name)
    assert not tools.ready()
    with pytest.raises(ToolError, match=f"{name} is damaged or missing: run `ofdmsync tools inst"):
        tools.find("icarus").run([prefix / "bin/iverilog"], tmp_path)


@pytest.fixture
def shared(tmp_path, monkeypatch):
    """The temporary folder of a user whose cache cannot be made."""
    (tmp_path / "file").touch()
    monkeypatch.setenv("OFDMSYNC_CACHE", str(tmp_path / "file/cache"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    return tmp_path / f"ofdmsync-{os.getuid()}"


def test_the_temporary_cache_is_private_and_lasts(shared):
    assert cache.cache_root() == shared
    assert shared.stat().st_mode & 0o777 == 0o700


def test_a_user_whom_the_system_knows_no_home_for_gets_it_too(shared, monkeypatch):
    for name in ("OFDMSYNC_CACHE", "XDG_CACHE_HOME", "HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr("pwd.getpwuid", {}.__getitem__)
    monkeypatch.setattr(cache, "_user_cache", cache._user_cache.__wrapped__)
    assert cache.cache_root() == cache.tools_root() == shared


@pytest.mark.parametrize("flaw", ["open to all", "a link", "another user's"])
def test_a_temporary_folder_that_others_could_fill_is_not_used(flaw, shared, monkeypatch):
    if flaw == "another user's":
        monkeypatch.setattr(os, "getuid", lambda: os.geteuid() + 1)
        shared = shared.with_name(f"ofdmsync-{os.getuid()}")
    shared.mkdir(mode=0o700)
    if flaw == "open to all":
        shared.chmod(0o777)
    if flaw == "a link":
        shared.symlink_to(shared.rename(shared.with_name("elsewhere")))
    root = cache.cache_root()
    assert root.resolve() != shared.resolve()
    assert root.stat().st_mode & 0o777 == 0o700


@pytest.mark.parametrize(
    "commands",
    [
        ["compare nco --snr 10 --trials 2 --rtl-trials 0 --workers 1"],
        pytest.param(["export nco", "build cfo-moose --no-route", "demo"], marks=pytest.mark.slow),
    ],
    ids=["models", "tools"],
)
def test_commands_run_from_a_read_only_install_with_no_home(commands, root, tmp_path):
    packages = (ofdmsync, ofdmsync_golden, ofdmsync_hdl, ofdmsync_sim, ofdmsync_bitstreams)
    site = install(tmp_path / "site", *packages)
    for folder in [path for path in site.rglob("*") if path.is_dir()]:
        (folder / "__pycache__").touch()  # a plain file stops even root, as does a home below one
    installed = sorted(site.rglob("*"))
    unset = dict.fromkeys(("OFDMSYNC_CACHE", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "MPLCONFIGDIR"))
    homeless = unset | {"HOME": site / "ofdmsync/__init__.py/home", "TMPDIR": tmp_path}
    for command in commands:
        words = [*command.split(), "-o", tmp_path / "out", "--json"]
        assert json.loads(python(site, "-m", "ofdmsync", *words, **homeless))["format_version"]
    assert sorted(site.rglob("*")) == installed
    assert list(tmp_path.glob("ofdmsync-*/compiled/*/*"))
