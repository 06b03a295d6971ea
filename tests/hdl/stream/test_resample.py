"""The resampler's RTL against its model, and its pace."""

from dataclasses import replace

import numpy as np
import pytest

from ofdmsync_golden.config.stream.format import SFO
from ofdmsync_golden.fixed.stream.resample import Resampler
from ofdmsync_hdl.design import make_design
from ofdmsync_hdl.stream.resample import Resample
from ofdmsync_sim.harness import Harness
from tests.stream_support import CONFIGS, check_stage
from tests.support import assert_same_words

SLOW = pytest.mark.slow


@pytest.mark.parametrize(
    "variant", ["scattered", *(pytest.param(each, marks=SLOW) for each in list(CONFIGS)[1:])]
)
def test_it_equals_the_model(variant):
    check_stage(variant, "resample", Resample, under_cocotb=False)


@SLOW
def test_it_equals_the_model_under_stalls():
    check_stage("scattered", "resample", Resample, under_cocotb=True)


def test_the_fastest_form_keeps_its_pace_and_its_slack_at_the_largest_offsets():
    config = replace(CONFIGS["scattered"].resample, clocks_per_sample=3)
    assert config.lanes * config.rounds > config.taps
    rng, model, port = np.random.default_rng(1), Resampler(config), config.port
    i, q = samples = rng.integers(-(2**15), 2**15, (2, 12000))
    model.push(samples)
    requests, resampled, answers = [], [], []
    while not answers or not answers[-1]["last"]:
        count, sfo = int(rng.integers(64, 150)), SFO.high if len(answers) < 50 else SFO.low
        is_cut, ends = not model.has(count, sfo), np.arange(count) == count - 1
        outputs, sample = model.answer(count, sfo)
        requests.append(port("requests").words(count=count, sfo=sfo))
        resampled.append(
            port("resampled").words(i=outputs[0], q=outputs[1], ends=ends, last=ends & is_cut)
        )
        answers.append(port("answers").words(sample=sample, last=is_cut))

    harness = Harness(make_design(Resample(config), "stream_resample"), paced=True)
    early, rest = np.split(port("samples").bursts(i=i, q=q), [config.slack])
    harness.push({"samples": early})
    assert harness.activity.refused == 0
    found = harness.push({"samples": rest, "requests": np.concatenate(requests)})
    assert harness.activity.refused == 0
    assert harness.activity.latency <= config.timing.latency
    expected = {"resampled": np.concatenate(resampled), "answers": np.concatenate(answers)}
    assert_same_words(found, expected)
