"""`python -m ofdmsync_sim.cocotb_child TOP COMMAND...` runs the bench through cocotb-test.

It is a process of its own because cocotb-test takes over logging, warnings and signals.
"""

import sys

from cocotb_test.simulator import Simulator


class _Compiled(Simulator):
    """The simulation comes from the build cache, so that only its own command is left to run."""

    def build_command(self) -> list[list[str]]:
        return [sys.argv[2:]]


if __name__ == "__main__":
    _Compiled(toplevel=sys.argv[1], module="ofdmsync_sim.bench", sim_build=".").run()
