"""Running the cocotb bench on a design, under Verilator or Icarus."""

import os
import pickle
import shutil
import subprocess
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO

from cocotb_tools import config as cocotb_config

from ofdmsync_golden.errors import ToolError
from ofdmsync_hdl.design import FAULT_BITS, FAULT_PIN, Design, axis_signature
from ofdmsync_sim.runs import JOB_FILE, OUTCOMES_FILE, Job, Outcome, Run
from ofdmsync_sim.tools import Simulator, embeddable_python, find
from ofdmsync_sim.verilator import compile_simulation

_WAVES = "dump.vcd"


def run_bench(
    design: Design,
    runs: Sequence[Run],
    *,
    simulator: Simulator = "verilator",
    seed: int = 0,
    waves: IO[bytes] | None = None,
    faults: Sequence[int] = (),
) -> list[Outcome]:
    """Play the runs one after another; `waves` gets a VCD file.

    A design with injected faults is played once with each of `faults`, up to its first mismatch.
    """
    pins = {name: pin.shape for name, pin in axis_signature(design.ports).members.items()}
    pins |= {FAULT_PIN: FAULT_BITS} if faults else {}
    four_state = simulator == "icarus"
    job = Job(design.ports, pins, design.timing, tuple(runs), seed, four_state, tuple(faults))
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        if simulator == "icarus":
            command = _icarus(design, folder, waves is not None)
        else:
            command = [*_verilator(design, pins, waves is not None), *_random_power_up(seed)]
        (folder / JOB_FILE).write_bytes(pickle.dumps(job))
        done = subprocess.run(
            [embeddable_python(), "-m", "ofdmsync_sim.cocotb_child", design.top, *command],
            cwd=folder,
            env=_environment(simulator),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            check=False,
        )
        if not (folder / OUTCOMES_FILE).exists():
            tail = "\n".join((done.stdout + done.stderr).splitlines()[-25:])
            raise find(simulator).error(f"the bench did not finish under {simulator}:\n{tail}")
        if waves:
            with (folder / _WAVES).open("rb") as dump:
                shutil.copyfileobj(dump, waves)
        return pickle.loads((folder / OUTCOMES_FILE).read_bytes())


def _environment(simulator: Simulator) -> dict[str, str]:
    inherited = find(simulator).environment
    return {key: value for key, value in inherited.items() if not key.startswith("COCOTB_")} | {
        "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path),
        "COCOTB_REWRITE_ASSERTION_FILES": "",  # it would recompile every module that is imported
        # Time passes between every write and read, so cocotb need not wake again to apply them.
        "COCOTB_TRUST_INERTIAL_WRITES": "1",
    }


def _random_power_up(seed: int) -> list[str]:
    """Verilator's options for random bits in whatever no `initial` statement sets."""
    return ["+verilator+rand+reset+2", f"+verilator+seed+{seed % (1 << 30) + 1}"]


def _verilator(design: Design, pins: Iterable[str], waves: bool) -> list[str]:
    # Only the pins are opened to cocotb, so that Verilator can still optimise the inside.
    opened = "".join(f'public_flat_rw -module "{design.top}" -var "{pin}"\n' for pin in pins)
    sources = {
        "pins.vlt": "`verilator_config\n" + opened,
        "design.v": design.verilog,
        "main.cpp": (cocotb_config.share_dir / "lib/verilator/verilator.cpp").read_text(),
    }
    libraries = cocotb_config.libs_dir
    link = f"'-Wl,-rpath,{libraries}' '-L{libraries}' -lcocotbvpi_verilator"
    trace = ["--trace"] if waves else []
    flags = ["--vpi", "-LDFLAGS", link, *trace]
    # Python sets the speed here, so an optimising compiler would only cost time.
    return [str(compile_simulation(design.top, sources, flags, optimise="-O0")), *trace]


def _icarus(design: Design, folder: Path, waves: bool) -> list[str]:
    tool = find("icarus")
    dump = f'initial begin $dumpfile("{_WAVES}"); $dumpvars(0, {design.top}); end' if waves else ""
    (folder / "design.v").write_text(f"{design.verilog}\nmodule dump; {dump} endmodule\n")
    rest = ["-s", design.top, "-s", "dump", "-o", "design.vvp", "design.v"]
    try:
        tool.run([tool.path, "-g2005", *rest], folder)
    except ToolError:
        tool.run([tool.path, "-g2012", *rest], folder)  # a user's own module may need it
    return ["vvp", "-m", str(cocotb_config.lib_name_path("vpi", "icarus")), "design.vvp"]
