"""The search's RTL against its model, and its pace."""

from dataclasses import replace

import numpy as np
import pytest

from ofdmsync_golden.config.stream.format import Action
from ofdmsync_golden.config.stream.search import SearchConfig
from ofdmsync_golden.fixed.stream import search as model
from ofdmsync_golden.fixed.stream.words import Symbol
from ofdmsync_hdl.design import make_design
from ofdmsync_hdl.stream.search import Search
from ofdmsync_sim.harness import Harness
from tests.stream_support import CONFIGS, check_stage

SLOW = pytest.mark.slow


@pytest.mark.parametrize(
    "variant", ["scattered", *(pytest.param(each, marks=SLOW) for each in list(CONFIGS)[1:])]
)
def test_it_equals_the_model(variant):
    check_stage(variant, "search", Search, under_cocotb=False)


@SLOW
def test_it_equals_the_model_under_stalls():
    check_stage("scattered", "search", Search, under_cocotb=True)


class _WithoutLimits(SearchConfig):
    def _limits(self, pairs, frames, is_steady):
        return np.zeros_like(frames)


def test_several_lanes_find_the_model_s_winner_in_noise_and_in_time():
    """There any wrong term changes the winner. The widest shifts wrap round the FFT's edges."""
    format = replace(CONFIGS["scattered"].format, max_cfo=20)
    config = _WithoutLimits(format=format, budget=400, loadable=False)
    assert config.lanes > 2 and config.shifts % config.lanes
    rng, search = np.random.default_rng(1), model.Search(config, config.tables)
    harness = Harness(make_design(Search(config), "stream_search"))
    for number in range(300):
        symbol = Symbol(Action.SEARCH, number % 2, number % 3, 1, number // 3 % 2, 0, 0, 0, 0)
        i, q = bins = rng.integers(-4, 4, (2, format.size)) << rng.integers(16)
        symbols = np.array([symbol], format.symbols.dtype)
        found = harness.push({"bins": format.bins.bursts(i=i, q=q), "symbols": symbols})
        assert found["matches"].tolist() == [(*search.push(symbol, bins), 0)]
        assert format.size + harness.activity.latency <= config.symbol_clocks
