from dataclasses import replace

import pytest

from ofdmsync_hdl.stream.track import StreamTrack
from tests.stream_support import check_stage

slow = pytest.mark.slow


@pytest.mark.parametrize(
    "variant", ["scattered", *(pytest.param(v, marks=slow) for v in ("lte", "dvbt", "dvbt 8k"))]
)
def test_rtl_equals_the_model(variant):
    check_stage(variant, "track", StreamTrack, under_cocotb=False)


@slow
def test_a_small_budget_takes_more_multipliers_and_gives_the_same_words():
    def hurried(config):
        config = replace(config, budget=400)
        assert config.multipliers == 4
        assert config.symbol_clocks <= config.budget
        return StreamTrack(config)

    check_stage("scattered", "track", hurried, under_cocotb=False)


@slow
@pytest.mark.parametrize("variant", ["scattered", "lte"])
def test_stalls_and_a_random_power_up_change_nothing(variant):
    check_stage(variant, "track", StreamTrack, under_cocotb=True)
