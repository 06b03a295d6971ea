"""The RTL of `iq-pilot`: on an unbroken stream, and over many trials."""

from dataclasses import replace

import numpy as np
import pytest

import ofdmsync
from ofdmsync.catalog.iq_pilot import IQ_PILOT
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.link.impairments import complex_noise
from ofdmsync_sim.harness import Harness
from tests.support import assert_same_words, run_rtl

SMALL, REFERENCE = IQ_PILOT.small, IQ_PILOT.reference
SNR_DB = [10, 20, 30]


def stream(config, length, count):
    rng, port = np.random.default_rng(0), config.port("samples")
    scenario = IQ_PILOT.comparison.scenario(config).updated({"frames": count})
    [pilots] = scenario.draw(rng, 20, 1).observed["samples"]
    frames = np.hstack([pilots, complex_noise(rng, (count, length - config.pilot.span))])
    return {"samples": port.bursts(**port.complex_codes(frames / 8))}


@pytest.mark.parametrize(
    ("config", "length"),
    [
        (SMALL, SMALL.least_frame),
        pytest.param(REFERENCE, REFERENCE.least_frame, marks=pytest.mark.slow),
        # 4 MS/s at 100 MHz, with a pilot every millisecond.
        pytest.param(REFERENCE, 4000, marks=pytest.mark.slow),
    ],
)
def test_frames_follow_each_other_without_a_pause(config, length):
    design, inputs = IQ_PILOT.design(config), stream(config, length, 2 * config.frames + 1)
    rtl = Harness(replace(design, timing=replace(design.timing, burst_gap=0)), paced=True)
    outputs = rtl.push(inputs)
    assert_same_words(outputs, IQ_PILOT.model(config).push(inputs))
    assert (rtl.activity.refused, rtl.activity.untaken) == (0, 0)
    assert outputs["result"]["solved"].sum() == 2


def test_every_status_comes_out_as_in_the_model():
    rng, port = np.random.default_rng(1), SMALL.port("samples")
    scenario = IQ_PILOT.comparison.scenario(SMALL).updated({"step_spread": 2})
    frames = scenario.draw(rng, 0, 300).observed["samples"] / 8
    frames[:20].real = 0
    words = port.bursts(**port.complex_codes(frames))
    words["last"][-5] = 1
    found = run_rtl(IQ_PILOT, SMALL, {"samples": words})["result"]["status"]
    assert set(found) == {status for status in Status if status < Status.END} - {Status.LONG}


@pytest.mark.slow
def test_rtl_equals_fixed_on_200_small_trials_at_each_snr():
    found = ofdmsync.compare("iq-pilot", configs=[SMALL], snr_db=SNR_DB, trials=200, rtl_trials=200)
    assert [(point.rtl_trials, point.rtl_mismatches) for point in found.points] == [(200, 0)] * 3


@pytest.mark.slow
def test_the_reference_size_lowers_the_image_as_the_float_method_does():
    """A trial is 16 frames and 320,000 clocks, so the RTL runs 400 frames at each SNR."""
    points = ofdmsync.compare("iq-pilot", snr_db=SNR_DB, trials=200, rtl_trials=25).points
    for point in points:
        assert (point.rtl_trials, point.rtl_mismatches, point.fixed_gross) == (25, 0, 0)
        assert point.fixed_db == pytest.approx(point.float_db, abs=0.1)
    assert max(points[1].fixed_db, points[1].rtl_db) < -47
