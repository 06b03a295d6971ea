"""The Verilog of the receivers' first stage: every bit, its pace, and how soon it answers."""

import numpy as np
import pytest

from ofdmsync.commands.verify import bench_runs
from ofdmsync_sim.cosim import run_bench
from ofdmsync_sim.harness import Harness
from tests.acquire_support import ACQUIRE, LINKS, PROMPT, as_words, design_of, simulate, train
from tests.hdl.sync.test_acquire import GULLIBLE, check_pace_and_bits, first_clocks
from tests.random_links import front_of
from tests.support import assert_same_words

OTHERS = {
    "gullible": PROMPT.updated({"input_bits": 10, "burst_samples": 300} | GULLIBLE),
    "first path": PROMPT.updated({"first_path_db": 6, "clocks_per_sample": 2, "derotate": True}),
    "not prompt": PROMPT.updated({"prompt": False, "input_bits": 8}),
    "chained passes": front_of(LINKS["wide-1024"], clocks_per_sample=5),
}


def test_hard_traffic_keeps_the_pace_and_every_bit():
    check_pace_and_bits(PROMPT)


@pytest.mark.slow
@pytest.mark.parametrize("name", OTHERS)
def test_other_settings_do_too(name):
    check_pace_and_bits(OTHERS[name])


def test_every_sample_but_the_latest_has_left_once_the_core_is_idle():
    samples, starts = train(PROMPT, np.linspace(-1.5, 1.5, 30), snr_db=2, symbols=3, gap=20)
    words = as_words(PROMPT, 0.1 * samples)["samples"]
    rtl, model = Harness(design_of(PROMPT), paced=True), ACQUIRE.model(PROMPT)
    for piece in np.split(words, range(37, len(words), 37)):
        assert_same_words(rtl.push({"samples": piece}), model.push({"samples": piece}))
    assert len(simulate(PROMPT, {"samples": words})[0]["result"]) > 0.9 * len(starts)


@pytest.mark.slow
def test_stalls_and_resets_under_cocotb():
    design = design_of(PROMPT)
    outcomes = run_bench(design, bench_runs(ACQUIRE, PROMPT, design, 1, sweeps=False), seed=1)
    assert [outcome.failure for outcome in outcomes if outcome.failure] == []
    assert sum(outcome.words for outcome in outcomes) > 0


@pytest.mark.slow
def test_a_burst_starts_within_400_clocks_of_its_preamble_and_may_then_wait():
    clocks = first_clocks(PROMPT, 5, symbols=8)
    assert clocks["result"] <= clocks["burst"] <= 400
