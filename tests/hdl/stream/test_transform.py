"""The transform stage's RTL against its model, and its pace."""

from dataclasses import replace

import numpy as np
import pytest

from ofdmsync_hdl.design import make_design
from ofdmsync_hdl.stream.transform import StreamTransform
from ofdmsync_sim.harness import Harness
from tests.stream_support import CONFIGS, check_stage, traffic
from tests.support import assert_same_words

SLOW = pytest.mark.slow


@pytest.mark.parametrize(
    "variant", ["scattered", *(pytest.param(each, marks=SLOW) for each in list(CONFIGS)[1:])]
)
def test_it_equals_the_model(variant):
    check_stage(variant, "transform", StreamTransform, under_cocotb=False)


@SLOW
def test_it_equals_the_model_under_stalls():
    check_stage("scattered", "transform", StreamTransform, under_cocotb=True)


@pytest.mark.parametrize(
    ("pace", "form"), [(6, "folded"), pytest.param(4, "streaming", marks=SLOW)]
)
def test_it_keeps_up_with_the_least_budget(pace, form):
    config, words = CONFIGS["scattered"].transform, traffic("scattered")
    link = config.format.link
    config = replace(config, budget=pace * link.symbol_length)
    assert config.fft.form == form
    harness = Harness(make_design(StreamTransform(config), "stream_transform"), paced=True)
    # The first symbols, before the window moves.
    usual = np.argmax(words["windows"]["skip"] != link.prefix)
    samples, bins = usual * link.symbol_length, usual * link.fft_size
    assert usual >= 8
    inputs = {"resampled": words["resampled"][:samples], "windows": words["windows"][:usual]}
    expected = {"bins": words["bins"][:bins], "aligned": words["aligned"][:samples]}
    assert_same_words(harness.push(inputs), expected)
    assert harness.activity.refused == 0
    assert harness.activity.latency <= config.symbol_clocks
