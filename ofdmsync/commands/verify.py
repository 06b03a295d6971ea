"""`verify`: the RTL against the fixed model, under cocotb."""

import re
import shlex
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ofdmsync import catalog, progress
from ofdmsync.catalog.entry import Entry
from ofdmsync.configs import ConfigLike, LinkLike, choose_config, config_text
from ofdmsync.files import (
    PathLike,
    guarding_inputs,
    note_input,
    read_errors_as_input_errors,
    read_text,
)
from ofdmsync.results import Result
from ofdmsync.writing.file import check_output, open_atomically, write_atomically
from ofdmsync_golden.cache import cached
from ofdmsync_golden.config.axis import IqOrder
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.parameters import require, suggest
from ofdmsync_hdl.design import Design
from ofdmsync_sim.cosim import run_bench
from ofdmsync_sim.plan import plan_runs, reset_sweep, with_corners, with_sweeps
from ofdmsync_sim.runs import Run
from ofdmsync_sim.tools import Simulator


@dataclass(frozen=True)
class VerifiedCore:
    name: str
    words: int
    """Output words compared."""
    mismatches: int
    """Wrong, missing and leftover words, and breaches of the handshake or of the stated pace."""
    cycles: int
    latency_cycles: int
    """Clocks, measured at the stated pace, from the final input word to the final output word."""
    failure: str | None
    """The first mismatch, and the command that replays it with waves."""
    waves: Path | None


@dataclass(frozen=True)
class Verification(Result):
    cores: list[VerifiedCore]
    simulator: str
    seed: int
    warnings: tuple[str, ...] = ()

    @property
    def failure(self) -> str | None:
        return "\n".join(f"{c.name}: {c.failure}" for c in self.cores if c.failure) or None


@guarding_inputs()
def verify(
    *cores: str,
    link: LinkLike | None = None,
    config: ConfigLike | None = None,
    parameters: Mapping[str, Any] | None = None,
    simulator: Simulator = "verilator",
    iq_order: IqOrder = "iq",
    seed: int = 0,
    waves: bool = False,
    junit: PathLike | None = None,
    verilog: PathLike | None = None,
    top: str | None = None,
    force: bool = False,
) -> Verification:
    """Check under cocotb that the RTL of the named cores, or of all, equals the fixed model.

    A mismatch comes back as the result's `failure`. `waves` writes `<core>.vcd` here, and `junit`
    names an XML report. `force` lets the waves replace a file that is none of ours.
    With `verilog`, the module `top` in that file takes the place of the one
    core named. `link`, `config`, `parameters` and `iq_order` are as in `export`.
    """
    require(verilog or not top, "--top names a module of your own: add --verilog FILE")
    require(not verilog or len(cores) == 1, "--verilog stands in for one core: name exactly one")
    require(seed >= 0, f"the seed is {seed}: it must be at least 0")
    entries = [catalog.find(name) for name in cores or catalog.entries()]
    configs = [choose_config(entry, config, link, parameters) for entry in entries]
    if verilog:
        note_input(verilog)
    if junit:
        check_output(junit)
    dumps = [_waves_path(entry, top, force) if waves else None for entry in entries]
    checked = []
    for entry, chosen, dump in zip(entries, configs, dumps, strict=True):
        with progress.task(f"verifying {entry.name} under {simulator}"):
            design, flags = entry.design(chosen, iq_order), []
            if verilog:
                design = _users_design(design, Path(verilog), top or design.top)
                flags = ["--verilog", str(verilog), "--top", design.top]
            checked.append(verify_design(entry, chosen, design, simulator, seed, dump, flags))
    if junit:
        write_atomically(junit, _junit(checked, simulator))
    warnings = tuple(text for chosen in configs for text in chosen.warnings)
    return Verification(checked, simulator, seed, warnings)


def _waves_path(entry: Entry[Any], top: str | None, force: bool) -> Path:
    path = Path(f"{entry.name}.vcd").absolute()
    check_output(path)
    if path.is_file() and not force:
        with read_errors_as_input_errors(path), path.open("rb") as file:
            scopes = re.findall(rb"\$scope module (\w+)", file.read(1 << 16))
        require(
            {entry.top, top} & {scope.decode() for scope in scopes[:2]},
            f"{path} holds no waves of {entry.name}, and would be lost: move it, or add --force",
        )
    return path


def _users_design(design: Design, path: Path, top: str) -> Design:
    text = read_text(path)
    modules = re.findall(r"\bmodule\s+([A-Za-z_]\w*)", text, re.ASCII)
    require(modules, f"{path} holds no module: give a Verilog file")
    require(top in modules, f"{path} has no module {top!r}: give --top, {suggest(top, modules)}")
    return replace(design, top=top, verilog=text)


def bench_runs(
    entry: Entry[Any], config: CoreConfig, design: Design, seed: int, *, sweeps: bool = True
) -> list[Run]:
    """The stimuli and their corners, with the fixed model's outputs, as runs of the bench.

    `sweeps` adds the long runs, for which Icarus is too slow.
    """
    rng = np.random.default_rng(seed)
    stimuli = with_corners(design, entry.stimuli(config, rng), rng)
    stimuli = with_sweeps(design, stimuli, rng) if sweeps else stimuli
    stimuli = {name: entry.completed(config, words) for name, words in stimuli.items()}
    cases = {name: words | entry.model(config).push(words) for name, words in stimuli.items()}
    runs = plan_runs(design, cases, rng)
    if sweeps:
        runs += reset_sweep(design, cases["full scale"], next(iter(cases.values())), rng)
    return runs


def verify_design(
    entry: Entry[Any],
    config: CoreConfig,
    design: Design,
    simulator: Simulator = "verilator",
    seed: int = 0,
    waves: Path | None = None,
    replay_flags: Sequence[str] = (),
) -> VerifiedCore:
    runs = bench_runs(entry, config, design, seed, sweeps=simulator != "icarus")
    with open_atomically(waves) if waves else nullcontext() as dump:
        outcomes = run_bench(design, runs, simulator=simulator, seed=seed, waves=dump)
    failure = next((outcome.failure for outcome in outcomes if outcome.failure), None)
    if failure:
        replay = ["ofdmsync", "verify", entry.name, "--sim", simulator, "--seed", str(seed)]
        if config != entry.reference:
            replay += ["--config", str(_cached_config_file(config_text(entry.name, config)))]
        if design.ports[0].iq_order != "iq":
            replay += ["--iq-order", design.ports[0].iq_order]
        failure += f". Replay: {shlex.join([*replay, *replay_flags, '--waves'])}"
    return VerifiedCore(
        name=entry.name,
        words=sum(outcome.words for outcome in outcomes),
        mismatches=sum(outcome.mismatches for outcome in outcomes),
        cycles=sum(outcome.cycles for outcome in outcomes),
        latency_cycles=outcomes[0].latency,
        failure=failure,
        waves=waves,
    )


def _cached_config_file(config: str) -> Path:
    name = "config.toml"
    return cached("replay", [config], lambda folder: (folder / name).write_text(config)) / name


def _junit(cores: Sequence[VerifiedCore], simulator: str) -> bytes:
    failures = sum(core.failure is not None for core in cores)
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(
        root, "testsuite", name="ofdmsync verify", tests=str(len(cores)), failures=str(failures)
    )
    for core in cores:
        case = ElementTree.SubElement(suite, "testcase", classname=simulator, name=core.name)
        if core.failure:
            ElementTree.SubElement(case, "failure", message=core.failure)
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)
