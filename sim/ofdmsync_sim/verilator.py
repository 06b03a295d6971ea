"""Compiling a design with Verilator, through the cache."""

import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from ofdmsync_golden.cache import cached
from ofdmsync_sim.tools import Tool, find

_COMMON = ("--cc", "--exe", "--prefix", "Vtop", "-o", "simulation", "-Mdir", ".")
# One C++ file compiles in a fraction of the CPU time of many. Lint is a check of its own.
_COMMON_FLAGS = (*_COMMON, "--output-split", "0", "--no-timing", "-Wno-fatal", "-Wno-lint")


def compile_simulation(
    top: str, sources: Mapping[str, str], flags: Sequence[str] = (), optimise: str = "-O1"
) -> Path:
    """The executable made from `sources`: Verilog, C++ and control files, by file name."""
    tool = find("verilator")

    def build(folder: Path) -> None:
        runtime = _runtime(tool, flags)
        # make cannot work in a folder with a space in its name, as the cache's may have.
        with TemporaryDirectory() as scratch:
            work = Path(scratch)
            _verilate(tool, work, top, sources, flags)
            for compiled in runtime.glob("*.o"):
                shutil.copy(compiled, work)
            tool.run(["make", "-f", "Vtop.mk", f"OPT_FAST={optimise}"], work)
            shutil.copy(work / "simulation", folder)

    key = [str(tool), top, *_COMMON_FLAGS, *flags, optimise, *sources, *sources.values()]
    return cached("verilator", key, build) / "simulation"


def _verilate(
    tool: Tool, folder: Path, top: str, sources: Mapping[str, str], flags: Sequence[str]
) -> None:
    for name, text in sources.items():
        (folder / name).write_text(text)
    listed = [name for name in sources if not name.endswith(".h")]
    tool.run([tool.path, *_COMMON_FLAGS, "--top-module", top, *flags, *listed], folder)


def _runtime(tool: Tool, flags: Sequence[str]) -> Path:
    """Verilator's own library, which takes longer to compile than most cores."""

    def build(folder: Path) -> None:
        with TemporaryDirectory() as scratch:
            work = Path(scratch)
            sources = {"empty.v": "module empty(input a); endmodule", "main.cpp": "int main() {}"}
            _verilate(tool, work, "empty", sources, flags)
            objects = "objects: $(VK_GLOBAL_OBJS)"
            (work / "runtime.mk").write_text(f"include Vtop.mk\n{objects}\n")
            tool.run(["make", "-f", "runtime.mk", "objects"], work)
            for compiled in work.glob("verilated*.o"):
                shutil.copy(compiled, folder)

    return cached("runtime", [str(tool), *_COMMON_FLAGS, *flags], build)
