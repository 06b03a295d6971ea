"""`joint-fast` with `speed=high`."""

import numpy as np
import pytest

import ofdmsync
from ofdmsync.commands.verify import bench_runs, verify_design
from ofdmsync_golden.config.phase_noise.joint_fast import JointFastConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.link.impairments import add_noise
from ofdmsync_golden.standards.presets import preset
from ofdmsync_golden.standards.published_links import joint_link
from ofdmsync_sim.cosim import run_bench
from ofdmsync_sim.harness import Harness
from tests.hdl.phase_noise import test_joint_fast as normal
from tests.hdl.phase_noise.test_joint_fast import ENTRY, compare, each, fixed
from tests.support import assert_same_words, design_of

HIGH = {"speed": "high"}
SMALL, REFERENCE = (config.updated(HIGH) for config in (ENTRY.small, ENTRY.reference))
SHAPES = {
    "reference": REFERENCE,
    "null carriers": JointFastConfig(link=preset("wifi"), **HIGH),
    "odd carriers": JointFastConfig(link=preset("gnuradio"), taps=8, **HIGH),
    "no power of two": JointFastConfig(link=joint_link(46), taps=7, step_deg=0.3, **HIGH),
    "most taps": JointFastConfig(link=joint_link(256), taps=48, **HIGH),
}
EXTREMES = {
    name: normal.EXTREMES[name].updated(HIGH) for name in ("shortest words", "short solver")
}
SNRS = [10, 20, 30, 40]


def test_rtl_equals_fixed_under_cocotb_with_gaps_and_stalls():
    design = design_of(ENTRY, SMALL)
    runs = [run for run in bench_runs(ENTRY, SMALL, design, 2) if "gaps" in run.name]
    (outcome,) = run_bench(design, runs, simulator="icarus", seed=2)
    assert outcome.failure is None
    assert outcome.words > 0


def test_an_estimate_takes_at_most_1700_clocks():
    assert REFERENCE.timing.latency <= 1700


@each(SHAPES)
def test_the_outputs_rebuild_the_burst_in_physical_units(config):
    normal.test_the_outputs_rebuild_the_burst_in_physical_units(config)


@each(SHAPES)
def test_it_is_faster_with_the_same_ports_offset_and_levels(config):
    slow = config.updated({"speed": "normal"})
    assert config.timing.latency < 0.6 * slow.timing.latency
    assert (config.inputs, config.outputs[0]) == (slow.inputs, slow.outputs[0])
    assert config.outputs == slow.updated({"projection": "direct"}).outputs
    samples = add_noise(np.random.default_rng(0), normal.sent(config, 0.3), 45)
    assert np.array_equal(fixed(config, samples)["result"], fixed(slow, samples)["result"])


def test_a_full_scale_burst_under_the_stiffest_prior_does_not_overflow():
    """The two sides' sums meet in the middle row, which holds twice what either does."""
    config, rng = REFERENCE.updated({"step_deg": 0.01, "min_fit": 0}), np.random.default_rng(1)
    half = rng.choice([-1, 1], (20, 32, 2)) @ [0.9, 0.9j]
    samples = add_noise(rng, np.tile(half, 2), 35)
    for speed in ("normal", "high"):
        statuses = fixed(config.updated({"speed": speed}), samples)["result"]["status"]
        assert set(statuses) == {Status.OK}


@pytest.mark.parametrize(
    ("changes", "cure"),
    [
        ({"projection": "fft"}, "leave projection and lanes at their defaults"),
        ({"lanes": 4}, "leave projection and lanes at their defaults"),
        ({"link": joint_link(256), "taps": 49}, "lower taps, or use speed=normal"),
    ],
)
def test_what_it_cannot_do_is_refused(changes, cure):
    with pytest.raises(InputError, match=cure):
        JointFastConfig(**changes, **HIGH)


@pytest.mark.slow
@each({"small": SMALL, "reference": REFERENCE})
def test_the_whole_bench_passes(config):
    result = verify_design(ENTRY, config, design_of(ENTRY, config), seed=1)
    assert result.failure is None
    assert result.words > 0


@pytest.mark.slow
@each(SHAPES | EXTREMES)
def test_rtl_equals_fixed_in_the_stated_clocks(config):
    cases, design = ENTRY.stimuli(config, np.random.default_rng(4)), design_of(ENTRY, config)
    inputs = {p.name: p.join(case[p.name] for case in cases.values()) for p in config.inputs}
    assert_same_words(Harness(design).push(inputs), ENTRY.model(config).push(inputs))
    paced = Harness(design, paced=True)
    paced.push(cases["channels"])
    assert paced.activity.refused == 0
    assert config.timing.latency - 20 <= paced.activity.latency <= config.timing.latency


@pytest.mark.slow
@pytest.mark.parametrize("phase_noise", ["wiener", "gaussian"])
def test_it_loses_under_a_quarter_db_and_rtl_equals_fixed(phase_noise):
    rtl_trials = 200 * (phase_noise == "wiener")
    for point in compare(REFERENCE, SNRS, 2000, rtl_trials, phase_noise=phase_noise):
        assert point.loss_db < 0.25
        assert (point.fixed_gross, point.rtl_trials, point.rtl_mismatches) == (0, rtl_trials, 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes", [{"step_deg": 0.3}, {"step_deg": 2}, {"taps": 4}, {"taps": 16, "steps": 6}], ids=str
)
def test_other_oscillators_and_channels_lose_under_a_quarter_db(changes):
    settings = {"snr_db": SNRS, "trials": 500, "rtl_trials": 0, "scenario": {"max_cfo": 0.5}}
    config = REFERENCE.updated(changes)
    for point in ofdmsync.compare("joint-fast", configs=[config], **settings).points:
        assert point.loss_db < 0.25
        assert point.fixed_gross == 0


@pytest.mark.slow
def test_it_answers_within_16_microseconds_on_an_lfe5u_25f(tmp_path):
    built = ofdmsync.build("joint-fast", tmp_path, device="ecp5-25f", parameters=HIGH)
    assert REFERENCE.timing.latency / built.fmax_mhz <= 16
