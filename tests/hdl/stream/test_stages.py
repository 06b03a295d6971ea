"""Stages of `stream-rx` alone on the bench, with the words that they meet in the chain."""

import pytest

from ofdmsync_hdl.stream.controller import Controller
from ofdmsync_hdl.stream.equalise import StreamEqualise
from ofdmsync_hdl.stream.profile import Profile
from ofdmsync_hdl.stream.smooth import Smooth
from tests.stream_support import check_stage

STAGES = {
    "controller": Controller,
    "profile": Profile,
    "smooth": Smooth,
    "equalise": StreamEqualise,
}
every_stage = pytest.mark.parametrize("stage", STAGES)


@every_stage
@pytest.mark.slow
@pytest.mark.parametrize("variant", ["lte", "dvbt", "dvbt 8k"])
def test_it_equals_the_model(stage, variant):
    check_stage(variant, stage, STAGES[stage], under_cocotb=False)


@every_stage
@pytest.mark.slow
def test_stalls_and_power_up_values_change_nothing(stage):
    check_stage("scattered", stage, STAGES[stage], under_cocotb=True)
