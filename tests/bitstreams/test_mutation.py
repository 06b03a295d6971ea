"""The mutation run: which faults may be drawn, and that the bench's verdicts come from them."""

from random import Random

import pytest

from benchmarks import mutation
from benchmarks.faults import draw_faults, mutate
from benchmarks.netlist import Netlist
from ofdmsync import catalog
from ofdmsync.commands.verify import bench_runs
from ofdmsync_sim.cosim import run_bench
from ofdmsync_sim.runs import Run


def cell(kind, **pins):
    ways = {port: "output" if port in "YQ" else "input" for port in pins}
    return {"type": kind, "connections": pins, "port_directions": ways}


# Only bit 1 of a registered three-bit sum is used.
SUM = Netlist(
    {
        "cells": {
            "add": cell("$add", A=[2, 3, 4], B=["1", "0", "0"], Y=[5, 6, 7]),
            "hold": cell("$dff", CLK=[1], D=[5, 6, 7], Q=[8, 9, 10]),
        },
        "netnames": {"total": {"bits": [8, 9, 10], "hide_name": 0}},
        "ports": {"out": {"direction": "output", "bits": [9]}},
    }
)


def test_only_bits_with_no_path_to_an_output_are_dead():
    operands = {("add", port, bit) for port in "AB" for bit in (0, 1)}
    rest = {("add", "Y", 1), ("hold", "D", 1), ("hold", "Q", 1), ("hold", "CLK", 0)}
    assert SUM.observable == operands | rest
    assert SUM.nearest_named_net(("add", "A", 0)) == "total[1]"


def test_every_live_bit_but_the_clock_can_be_drawn_and_no_constant_sticks_at_itself():
    drawn = {(f.pin, f.mode) for seed in range(200) for f in draw_faults(SUM, 1, Random(seed))}
    assert {pin for pin, _ in drawn} == SUM.observable - {("hold", "CLK", 0)}
    assert {mode for pin, mode in drawn if pin[1] == "B"} == {"inv"}
    assert len(drawn) == 5 * 3 + 2


def test_faults_fail_the_bench_and_mostly_pass_one_that_sends_nothing(servo, tmp_path):
    design = servo.design(servo.small)
    mutant, _ = mutate(design, 5, 0, tmp_path)

    def failures(runs):
        return [bool(outcome.failure) for outcome in run_bench(mutant, runs, faults=range(11))]

    sound, *faulty = failures(bench_runs(servo, servo.small, design, 0))
    assert not sound
    assert sum(faulty) >= 9
    idle = Run("idle", {port.name: port.port.empty() for port in design.ports}, "paced")
    assert sum(failures([idle])) < 5


@pytest.mark.slow
def test_the_bench_catches_nine_faults_in_ten():
    draws = [draw for entry in catalog.entries().values() for draw in mutation.survivors(entry)]
    assert sum(map(len, draws)) <= 0.1 * mutation.FAULTS * len(draws)
