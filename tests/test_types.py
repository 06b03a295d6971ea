"""mypy catches the slips that Amaranth's and Numba's dynamic types would hide."""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]

# A comment names the error of its line. No other line may have one.
SNIPPET = """
import numpy as np
from amaranth import Module

from ofdmsync_golden.link.trellis import trace_back
from ofdmsync_hdl.cfo.moose import CfoMoose
from ofdmsync_hdl.streams import forward


class Mine(CfoMoose):
    def wire(self, m: Module, ours: CfoMoose) -> None:
        forward(m, self.samples, ours.samples)
        forward(m, self.sampels, ours.samples)  # attr-defined
        forward(m, self.samples, ours.sampels)  # attr-defined
        forward(m, 3, "x")  # arg-type


trace_back(np.zeros((8, 64), np.uint8), np.zeros(8, np.uint8))
trace_back(np.zeros((8, 64), np.uint8), "bits")  # arg-type
trace_back(np.zeros((8, 64), np.uint8))  # call-arg
"""


def test_mypy_reports_each_slip_and_nothing_else(tmp_path):
    snippet = tmp_path / "slips.py"
    snippet.write_text(SNIPPET)
    # From the root, it has the project's settings and its cache.
    run = subprocess.run(
        [sys.executable, "-m", "mypy", snippet], cwd=ROOT, capture_output=True, text=True
    )
    reported = set(re.findall(r"slips\.py:(\d+): error: .*\[([\w-]+)\]$", run.stdout, re.M))
    expected = {
        (str(number), line.partition("  # ")[2])
        for number, line in enumerate(SNIPPET.splitlines(), 1)
        if "  # " in line
    }
    assert reported == expected, run.stdout + run.stderr
