"""`tools`: the simulators and build tools."""

from dataclasses import dataclass
from pathlib import Path

from ofdmsync import progress
from ofdmsync.results import Result
from ofdmsync_bitstreams import yowasp
from ofdmsync_sim import tools as simulators


@dataclass(frozen=True)
class FoundTool:
    name: str
    found: bool
    version: str | None = None
    path: Path | None = None
    """None for a tool that came with the package."""


@dataclass(frozen=True)
class Tools(Result):
    tools: list[FoundTool]


def tools(*, install: bool = False) -> Tools:
    """List the simulators and build tools. `install` first fetches any missing simulator."""
    if install and not simulators.ready():
        with progress.task("installing Verilator and Icarus from conda-forge (250 MB)"):
            simulators.install()
    located = {name: simulators.locate(name) for name in simulators.REQUIREMENTS}
    return Tools(
        [
            FoundTool(name, True, tool.version, tool.path) if tool else FoundTool(name, False)
            for name, tool in located.items()
        ]
        + [FoundTool(name, True, version) for name, version in yowasp.versions().items()]
    )
