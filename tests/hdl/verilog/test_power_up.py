"""With every `initial` statement removed. tests/test_every_core.py does so under cocotb too."""

import re
from dataclasses import replace

import pytest

import ofdmsync
from ofdmsync import catalog
from ofdmsync.commands.verify import bench_runs
from ofdmsync_sim.cosim import run_bench
from ofdmsync_sim.tools import find
from tests.bitstreams.support import icarus
from tests.example_core import SERVO
from tests.support import design_of, uninitialised, without_initial


def stripped_export(entry, folder):
    export = ofdmsync.export(entry.name, folder, config=entry.small)
    export.verilog.write_text(without_initial(export.verilog.read_text()))
    return [export.testbench, export.verilog]


def test_a_core_with_a_table_passes_its_testbench_in_four_states(tmp_path):
    status, text = icarus(stripped_export(catalog.find("nco"), tmp_path), tmp_path)
    assert (status, text.splitlines()[-1][:4]) == (0, "PASS")


@pytest.mark.slow
@pytest.mark.parametrize("entry", catalog.entries().values(), ids=list(catalog.entries()))
def test_every_export_passes_its_testbench_from_random_values(entry, tmp_path):
    tool, files = find("verilator"), stripped_export(entry, tmp_path)
    tool.run([tool.path, "--binary", "--output-split", "0", *files, "-o", "tb"], tmp_path)
    starts = [["+verilator+rand+reset+2", f"+verilator+seed+{seed}"] for seed in range(1, 9)]
    for start in (*starts, ["+verilator+rand+reset+1"]):  # the last is all ones
        assert "PASS" in tool.run([tmp_path / "obj_dir/tb", *start], tmp_path), start


def test_the_bench_notices_a_core_that_needs_its_power_up_values():
    design = design_of(SERVO, SERVO.small)
    never_reset, count = re.subn(r"assign rst = .*", "assign rst = 0;", design.verilog)
    assert count == 1
    design = replace(design, verilog=never_reset)
    first_run = bench_runs(SERVO, SERVO.small, design, 1)[:1]
    assert run_bench(design, first_run)[0].failure is None
    assert run_bench(uninitialised(design), first_run)[0].failure
