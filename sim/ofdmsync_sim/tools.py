"""Finding the simulators, and installing them into the user cache."""

import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

from filelock import FileLock
from find_libpython import find_libpython

from ofdmsync_golden.cache import cache_root, chosen_root, file_digest
from ofdmsync_golden.errors import ToolError

Simulator = Literal["verilator", "icarus"]

_PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"


@dataclass(frozen=True)
class _Requirement:
    program: str
    version_flag: str
    min_version: str
    other_programs: tuple[str, ...]

    def met_by(self, version: str) -> bool:
        found, least = ([*map(int, v.split("."))] for v in (version, self.min_version))
        return found >= least


REQUIREMENTS: dict[Simulator, _Requirement] = {
    "verilator": _Requirement("verilator", "--version", "5.036", ("make",)),  # as cocotb needs
    "icarus": _Requirement("iverilog", "-V", "11.0", ("vvp",)),
}


@dataclass(frozen=True)
class Tool:
    path: Path
    version: str

    @property
    def environment(self) -> dict[str, str]:
        """With the tool's folder first on PATH, since it may bring its own compiler and make."""
        inherited = {k: v for k, v in os.environ.items() if k not in ("MAKEFLAGS", "MFLAGS")}
        if self._is_ours:
            inherited.pop("VERILATOR_ROOT", None)  # it would name another installation
        return inherited | {"PATH": f"{self.path.parent}{os.pathsep}{os.environ.get('PATH', '')}"}

    @property
    def _is_ours(self) -> bool:
        return any(map(self.path.is_relative_to, _prefixes()))

    def run(self, command: Sequence[str | Path], folder: Path) -> str:
        name = Path(command[0]).name
        try:
            done = subprocess.run(
                command, cwd=folder, env=self.environment, capture_output=True, errors="replace"
            )
        except OSError as error:
            raise self.error(f"{name} cannot be run: {error.strerror}; install it again") from None
        if done.returncode:
            tail = "\n".join((done.stdout + done.stderr).splitlines()[-15:])
            raise self.error(f"{name} failed:\n{tail}")
        return done.stdout

    def error(self, message: str) -> ToolError:
        """For a failure of the tool. If its installation is damaged, that is the cause to name."""
        if damaged := self.damaged_file():
            message = f"{damaged} is damaged or missing: run `ofdmsync tools install`"
        return ToolError(message)

    def damaged_file(self) -> Path | None:
        """Of our own installation, by conda's checksums. It takes seconds."""
        prefix = self.path.parent.parent
        for suspect in sorted(prefix.glob("conda-meta/*.json")) if self._is_ours else ():
            try:
                for file in json.loads(suspect.read_bytes())["paths_data"]["paths"]:
                    suspect = prefix / file["_path"]
                    if file["path_type"] == "softlink" or suspect.suffix == ".pyc":
                        suspect.lstat()  # these have no lasting checksum
                    elif file_digest(suspect) != file.get("sha256_in_prefix", file.get("sha256")):
                        return suspect
            except (OSError, ValueError, KeyError):
                return suspect
        return None


def _prefixes() -> list[Path]:
    """Where `install` puts the simulators; then where it may have, in a cache that is read-only."""
    return [root / "simulators" for root in dict.fromkeys((cache_root(), chosen_root())) if root]


def _candidates(need: _Requirement) -> Iterator[Tool]:
    for search in (None, *(prefix / "bin" for prefix in _prefixes())):
        path = shutil.which(need.program, path=search)
        whole = all(shutil.which(name, path=search) for name in need.other_programs)
        if path and whole and (version := _version(path, need.version_flag)):
            yield Tool(Path(path), version)


@cache
def _version(path: str, flag: str) -> str | None:
    try:
        printed = subprocess.run(
            [path, flag],
            env=Tool(Path(path), "").environment,
            capture_output=True,
            errors="replace",
            timeout=60,
            check=False,
        ).stdout
    except (OSError, subprocess.TimeoutExpired):
        return None
    found = re.search(r"\d+\.\d+", printed)
    return found[0] if found else None


def locate(simulator: Simulator) -> Tool | None:
    """The first that is new enough: on PATH, or else in the cache."""
    need = REQUIREMENTS[simulator]
    return next((tool for tool in _candidates(need) if need.met_by(tool.version)), None)


def find(simulator: Simulator) -> Tool:
    if tool := locate(simulator):
        return tool
    need = REQUIREMENTS[simulator]
    old = "".join(f" ({tool.path} is {tool.version})" for tool in _candidates(need))
    raise ToolError(
        f"{need.program} {need.min_version} or later was not found{old}: "
        "run `ofdmsync tools install`"
    )


def embeddable_python() -> str:
    """cocotb runs inside the simulator, and so needs a Python with a shared library."""
    if python := _embeddable_python():
        return python
    raise ToolError(
        f"cocotb needs a shared libpython, and {sys.executable} has none: "
        "run `ofdmsync tools install`"
    )


def _embeddable_python() -> str | None:
    """This one, or else one of its version that was installed with the simulators."""
    if _has_libpython():
        return sys.executable
    installed = (prefix / "bin" / f"python{_PYTHON}" for prefix in _prefixes())
    return next((str(path) for path in installed if path.exists()), None)


@cache
def _has_libpython() -> bool:
    return find_libpython() is not None


def ready() -> bool:
    """Whether both simulators are found and undamaged, and cocotb can run in them."""
    found = all(tool and not tool.damaged_file() for tool in map(locate, REQUIREMENTS))
    return found and _embeddable_python() is not None


def install() -> None:
    """Install both simulators from conda-forge, unless they are `ready`."""
    with FileLock(cache_root() / "simulators.lock"):
        if ready():
            return
        wanted = [f"{need.program}>={need.min_version}" for need in REQUIREMENTS.values()]
        wanted += [] if _has_libpython() else [f"python={_PYTHON}"]
        # The installer can abort on exit after a good run: keep it apart and judge by the result.
        command = [sys.executable, "-m", "ofdmsync_sim.conda", str(_prefixes()[0]), *wanted]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        _version.cache_clear()
        if not (all(map(locate, REQUIREMENTS)) and _embeddable_python()):
            cause = (done.stderr.strip().splitlines() or ["no message"])[-1]
            raise ToolError(
                f"installing the simulators from conda-forge failed ({cause}): "
                f"check the network, or put {' and '.join(wanted)} on PATH yourself"
            )
