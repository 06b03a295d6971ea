import itertools
import math

import pytest

import ofdmsync
from ofdmsync.tuning import search
from ofdmsync_golden.config.cfo.moose import CfoMooseConfig

SAVINGS = {"input_bits": 30, "angle_bits": 10}


def losses(configs):
    """Quantisation noise: each bit is 6 dB."""
    return [
        10 * math.log10(1 + 4.0 ** (7 - c.input_bits) + 4.0 ** (10 - c.angle_bits)) for c in configs
    ]


def test_each_floor_is_the_last_step_within_the_budget():
    start = CfoMooseConfig()
    assert search.tunable_parameters(start, {"input_bits": 16}) == ["angle_bits"]
    assert search.most_steps(start, list(SAVINGS), losses, 0.1) == {
        "input_bits": 6,
        "angle_bits": 5,
    }


@pytest.mark.parametrize("budget", [0.02, 0.1, 0.3, 1.1])
def test_the_descent_ends_where_an_exhaustive_search_does(budget):
    def area(config):
        return sum(saved * getattr(config, name) for name, saved in SAVINGS.items())

    grid = itertools.product(range(8, 17), range(8, 19))
    configs = [CfoMooseConfig(input_bits=i, angle_bits=a) for i, a in grid]
    best = min(area(c) for c, loss in zip(configs, losses(configs), strict=True) if loss <= budget)
    assert area(search.descend(CfoMooseConfig(), SAVINGS, losses, budget)[-1]) == best


def test_the_descent_stays_where_areas_were_measured():
    bounded = search.bounded_below({"input_bits": 11, "angle_bits": 8}, losses)
    assert search.descend(CfoMooseConfig(), SAVINGS, bounded, 1.1)[-1].input_bits == 11


def test_a_start_that_is_over_the_budget_is_reported(tmp_path):
    with pytest.raises(ofdmsync.CheckError, match="already loses"):
        ofdmsync.tune("cfo-moose", tmp_path, snr_db=[40], trials=50, parameters={"angle_bits": 8})


@pytest.mark.slow
@pytest.mark.parametrize("core", ["cfo-moose", "joint-fast"])
def test_the_choice_is_smaller_and_holds_on_other_trials(core, cli, tmp_path):
    run = cli("tune", core, "-o", tmp_path, "--max-loss", 0.2, "--snr", "10,20", "--json")
    assert run.status == 0
    assert run.out["chosen"]["lut"] < 0.85 * run.out["start"]["lut"]
    assert run.out["saving"] > 0.15
    again = ofdmsync.compare(core, configs=[run.out["config"]], snr_db=[10, 20], seed=9)
    assert all(point.loss_db < 0.2 and point.rtl_mismatches == 0 for point in again.points)
    assert "<svg" in (tmp_path / "report.html").read_text()
