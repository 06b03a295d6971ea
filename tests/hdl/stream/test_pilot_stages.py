"""The tracker and the interpolator of `stream-rx`, each alone on the bench."""

from dataclasses import replace

import pytest

from ofdmsync_hdl.stream.interpolate import Interpolate
from ofdmsync_hdl.stream.track import StreamTrack
from tests.stream_support import check_stage

STAGES = {"track": StreamTrack, "interpolate": Interpolate}
both_stages = pytest.mark.parametrize("stage", STAGES)
slow = pytest.mark.slow


@both_stages
@pytest.mark.parametrize(
    "variant", ["scattered", *(pytest.param(v, marks=slow) for v in ("lte", "dvbt", "dvbt 8k"))]
)
def test_rtl_equals_the_model(stage, variant):
    check_stage(variant, stage, STAGES[stage], under_cocotb=False)


@slow
@pytest.mark.parametrize(("stage", "multipliers"), [("track", 4), ("interpolate", 2)])
def test_a_small_budget_takes_more_multipliers_and_gives_the_same_words(stage, multipliers):
    def hurried(config):
        config = replace(config, budget=400)
        assert config.multipliers == multipliers
        clocks = config.symbol_clocks if stage == "track" else config.schedule.clocks
        assert clocks <= config.budget
        return STAGES[stage](config)

    check_stage("scattered", stage, hurried, under_cocotb=False)


@slow
@both_stages
@pytest.mark.parametrize("variant", ["scattered", "lte"])
def test_stalls_and_a_random_power_up_change_nothing(stage, variant):
    check_stage(variant, stage, STAGES[stage], under_cocotb=True)
