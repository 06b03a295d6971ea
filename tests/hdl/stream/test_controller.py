"""The controller of an endless frame alone on the bench, with the words that it meets."""

import pytest

from ofdmsync_hdl.stream.controller import Controller
from tests.stream_support import check_stage


@pytest.mark.parametrize("variant", ["scattered", "lte"])
def test_it_plans_as_the_model_does(variant):
    check_stage(variant, "controller", Controller, under_cocotb=False)


@pytest.mark.slow
@pytest.mark.parametrize("variant", ["scattered", "dvbt", "dvbt 8k"])
def test_stalls_and_power_up_values_change_nothing(variant):
    check_stage(variant, "controller", Controller, under_cocotb=True)
