from dataclasses import replace

import numpy as np

from ofdmsync_golden.config.core import Timing
from ofdmsync_sim.harness import Harness, count_mismatches
from tests.example_core import SERVO
from tests.support import assert_same_words

CONFIG = SERVO.small
SAMPLES, SETTINGS = CONFIG.inputs


def test_the_loop_closes_at_its_stated_delay_and_settles_on_the_target():
    inputs = {
        "samples": SAMPLES.bursts(x=np.full(400, 160), update=np.arange(400) == 200),
        "settings": SETTINGS.bursts(target=-50),
    }
    y = Harness(SERVO.design(CONFIG)).push(inputs)["steered"]["y"]
    assert list(y[:7]) == [160] * 5 + [150, 140]  # 160 / 2**4 a sample, after a delay of 4
    assert (y[199], y[204], y[-1]) == (0, 0, -50)
    assert y[205] < 0


def test_words_that_wait_for_a_setting_are_kept_for_the_next_push():
    rtl, model = Harness(SERVO.design(CONFIG)), SERVO.model(CONFIG)
    first = {"samples": SAMPLES.bursts(x=np.arange(10), update=np.arange(10) == 4)}
    assert_same_words(rtl.push(first), model.push(first))
    assert rtl.activity.untaken == 6
    second = {"settings": SETTINGS.bursts(target=[1, 2])}
    assert_same_words(rtl.push(second), model.push(second))
    assert rtl.activity.untaken == 0


def test_a_paced_push_takes_the_stated_clocks():
    timing = Timing(clocks_per_sample=3, burst_gap=10, latency=1)
    rtl = Harness(replace(SERVO.design(CONFIG), timing=timing), paced=True)
    rtl.push({"samples": SAMPLES.bursts(x=np.ones((2, 5)))})
    assert (rtl.activity.clocks, rtl.activity.latency) == (9 * 3 + 10 + 2, 1)


def test_wrong_missing_and_extra_words_all_count():
    words = {"samples": SAMPLES.bursts(x=[1, 2, 3])}
    assert count_mismatches(words, words) == 0
    assert count_mismatches(words, {"samples": SAMPLES.bursts(x=[1, 5, 3])}) == 1
    assert count_mismatches(words, {"samples": words["samples"][:1]}) == 2
    assert count_mismatches(words, {"samples": np.tile(words["samples"], 2)}) == 3


def test_a_pace_need_not_be_whole():
    def clocks(count):
        rtl = Harness(SERVO.design(CONFIG), pace=7.25)
        rtl.push({"samples": SAMPLES.bursts(x=np.zeros(count))})
        return rtl.activity.clocks

    assert clocks(500) - clocks(100) == 400 * 7.25
