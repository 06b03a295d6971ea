"""Compiling a design with Verilator, through the cache."""

import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from ofdmsync_golden.cache import cached
from ofdmsync_sim.tools import Tool, find

_FLAGS = (
    *("--cc", "--exe", "--prefix", "Vtop", "-o", "simulation", "-Mdir", ".", "--no-timing"),
    *("--output-split", "0"),  # one C++ file compiles in a fraction of the CPU time of many
    *("-Wno-fatal", "-Wno-lint"),  # lint is a check of its own
)


def compile_simulation(
    top: str, sources: Mapping[str, str], flags: Sequence[str] = (), optimise: str = "-O1"
) -> Path:
    """The executable made from `sources`: Verilog, C++ and control files, by file name."""
    tool = find("verilator")

    def build(folder: Path) -> None:
        with _verilated(tool, top, sources, flags) as work:
            for compiled in _runtime(tool, flags).glob("*.o"):
                shutil.copy(compiled, work)
            tool.run(["make", "-f", "Vtop.mk", f"OPT_FAST={optimise}"], work)
            shutil.copy(work / "simulation", folder)

    key = [str(tool), top, *_FLAGS, *flags, optimise, *sources, *sources.values()]
    return cached("verilator", key, build) / "simulation"


def _runtime(tool: Tool, flags: Sequence[str]) -> Path:
    """Verilator's own library, which takes longer to compile than most cores."""

    def build(folder: Path) -> None:
        sources = {"empty.v": "module empty(input a); endmodule", "main.cpp": "int main() {}"}
        with _verilated(tool, "empty", sources, flags) as work:
            (work / "runtime.mk").write_text("include Vtop.mk\nobjects: $(VK_GLOBAL_OBJS)\n")
            tool.run(["make", "-f", "runtime.mk", "objects"], work)
            for compiled in work.glob("verilated*.o"):
                shutil.copy(compiled, folder)

    return cached("runtime", [str(tool), *_FLAGS, *flags], build)


@contextmanager
def _verilated(
    tool: Tool, top: str, sources: Mapping[str, str], flags: Sequence[str]
) -> Iterator[Path]:
    """A scratch folder with the C++ and its makefile: make fails if the cache's path has spaces."""
    with TemporaryDirectory() as scratch:
        for name, text in sources.items():
            Path(scratch, name).write_text(text)
        listed = [name for name in sources if not name.endswith(".h")]
        tool.run([tool.path, *_FLAGS, "--top-module", top, *flags, *listed], Path(scratch))
        yield Path(scratch)
