"""`joint-cg` against the floating direct solve, and its simulated Verilog against the model."""

from functools import partial

import numpy as np
import pytest

from ofdmsync.catalog import find
from ofdmsync.catalog.joint import LEVEL
from ofdmsync.catalog.shared_words import burst_words
from ofdmsync.commands.verify import verify_design
from ofdmsync.links import load_link
from ofdmsync_golden.config.phase_noise.channel_projection import (
    DirectProjectionConfig,
    FftProjectionConfig,
)
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.floating.cfo.moose import moose_cfo
from ofdmsync_golden.floating.phase_noise.joint import joint_direct
from ofdmsync_golden.floating.phase_noise.joint_cg import joint_cg
from ofdmsync_golden.floating.phase_noise.training_block import TrainingBlock
from ofdmsync_golden.link.impairments import add_noise, complex_noise, shift_carrier
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.scenarios.phase_noise import squared_error
from ofdmsync_golden.standards.published_links import joint_link
from tests.comparisons import compared
from tests.support import assert_same_words, design_of, run_rtl

ENTRY = find("joint-cg")
REFERENCE = ENTRY.reference
TWELVE_BITS = REFERENCE.updated({"input_bits": 12})
SNR_DB = [10, 20, 30, 40]
TAPS = np.array([0.8, 0.5j, 0, -0.3])
ODD_CARRIERS = Link.from_dict(
    {
        "fft_size": 24,
        "prefix": 3,
        "carriers": "-12..11",
        "sample_rate": 1e6,
        "preamble": {"carriers": "odd", "zadoff_chu": 5, "prefix": 3},
    }
)
slow = pytest.mark.slow
points = partial(compared, ENTRY)


def fixed(config, inputs):
    return ENTRY.model(config).push(inputs)


def rtl(config, inputs):
    return run_rtl(ENTRY, config, inputs)


def sent(config, cfo, level=LEVEL):
    clean = TrainingBlock(config.block.waveform, len(TAPS)).receive(TAPS)
    return level * shift_carrier(clean, cfo, config.link.fft_size)


def taps_of(config, outputs):
    taps = config.port("channel").complex_values(outputs["channel"])
    return taps.reshape(-1, config.channel_taps) / 2.0 ** outputs["result"]["shift"][:, None]


@pytest.mark.parametrize(
    ("phase_noise", "trials", "rtl_trials"),
    [
        ("wiener", 100, 0),
        ("gaussian", 100, 0),
        pytest.param("wiener", 1000, 1000, marks=slow),
        pytest.param("gaussian", 1000, 100, marks=slow),
    ],
)
def test_within_a_quarter_db_of_the_direct_solve(phase_noise, trials, rtl_trials):
    options = {"scenario": {"phase_noise": phase_noise}}
    found = points(TWELVE_BITS, SNR_DB, trials, rtl_trials, "moose-least-squares", **options)
    assert found[7].float_db - found[3].fixed_db == pytest.approx(8, abs=1)
    for point in found[:4]:
        assert point.fixed_gross == 0
        assert abs(point.loss_db) <= 0.25


@slow
@pytest.mark.parametrize(("phase_noise", "rtl_trials"), [("wiener", 5), ("gaussian", 0)])
def test_256_carriers(phase_noise, rtl_trials):
    config = TWELVE_BITS.updated({"link": joint_link(256, prefix=40)})
    for point in points(config, SNR_DB, 100, rtl_trials, scenario={"phase_noise": phase_noise}):
        assert point.fixed_gross == 0
        assert point.loss_db <= 0.25


def test_the_published_iterations_follow_their_float_form():
    """Five without a preconditioner are too few at 40 dB, and ten are enough."""
    plain = TWELVE_BITS.updated({"preconditioned": False, "iterations": 5})
    five, floating = points(plain, [40], 150, 0, "joint-moose-cg")
    assert five.fixed_db == pytest.approx(floating.float_db, abs=0.2)
    assert five.loss_db > 0.4
    assert points(plain.updated({"iterations": 10}), [40], 100)[0].loss_db <= 0.25


@pytest.mark.parametrize(("trials", "rtl_trials"), [(200, 0), pytest.param(1000, 200, marks=slow)])
def test_two_linearisations_hold_a_quarter_db_at_50_db(trials, rtl_trials):
    changes = {"prior_floor_bits": 9, "iterations": 8, "linearisations": 2, "projection": "direct"}
    (point,) = points(REFERENCE.updated(changes), [50], trials, rtl_trials)
    assert point.fixed_gross == 0
    assert point.loss_db <= 0.25


def test_float_passes_reach_the_relinearised_direct_solve():
    scenario = ENTRY.comparison.scenario(REFERENCE).updated({"step_deg": 3, "max_cfo": 0})
    samples = scenario.draw(np.random.default_rng(0), 40, 5).observed["samples"]
    given = samples, TrainingBlock(REFERENCE.block.waveform, 10), 0, scenario.assumed_oscillator
    by_cg = joint_cg(*given, 1e-4, iterations=64, preconditioner="tridiagonal", passes=2)
    assert by_cg.phase == pytest.approx(joint_direct(*given, 1e-4, passes=2).phase, abs=1e-6)


@pytest.mark.parametrize(("trials", "rtl_trials"), [(60, 0), pytest.param(1000, 200, marks=slow)])
@pytest.mark.parametrize(
    "changes", [{}, {"preconditioned": False, "iterations": 5}], ids=["default", "as published"]
)
def test_the_gaussian_prior_loses_under_a_quarter_db_to_table_3(changes, trials, rtl_trials):
    config = TWELVE_BITS.updated({"prior": "gaussian"} | changes)
    for point in points(config, [10, 20, 30], trials, rtl_trials):
        assert point.fixed_gross == 0
        assert point.loss_db <= 0.25


def test_the_circulant_prior_holds_a_whole_covariance():
    """A spur, which no random walk stands for."""
    rng, times = np.random.default_rng(0), np.arange(64)
    spur = 0.03**2 * np.cos(2 * np.pi * np.subtract.outer(times, times) / 8) + 1e-5 * np.eye(64)
    phase = rng.multivariate_normal(np.zeros(64), spur, 30, method="cholesky")
    samples = add_noise(rng, sent(REFERENCE, 0, 1) * np.exp(1j * phase), 30)

    def error(prior):
        config = REFERENCE.updated({"prior": prior, "covariance": spur, "preconditioned": False})
        words = fixed(config, {"samples": burst_words(config, LEVEL * samples)})["phase"]
        found = 2 * np.pi * config.port("phase").values(words, "phase").reshape(-1, 64)
        return np.var(found - phase, axis=-1).mean()

    training = TrainingBlock(REFERENCE.block.waveform, 10)
    exact = joint_direct(samples, training, moose_cfo(samples, 32, 64), spur, 1e-3)
    direct = np.var(exact.phase - phase, axis=-1).mean()
    assert error("gaussian") < 1.2 * direct
    assert error("wiener") > 3 * direct


def test_iterations_past_convergence_do_no_harm():
    (point,) = points(TWELVE_BITS.updated({"iterations": 40}), [40], 30)
    assert point.fixed_gross == 0
    assert point.loss_db <= 0.25


@pytest.mark.parametrize("phase_noise", ["wiener", "gaussian"])
def test_the_weighted_offset_equals_the_published_one_and_beats_moose(phase_noise):
    config = TWELVE_BITS.updated({"weighted_cfo": True, "iterations": 1})
    options = {"score": "cfo", "scenario": {"phase_noise": phase_noise}}
    low, high, _, moose = points(config, [10, 40], 250, 0, "moose-least-squares", **options)
    assert [low.loss_db, high.loss_db] == pytest.approx([0, 0], abs=0.25)
    assert high.fixed_db < moose.float_db - 0.6


def test_the_phase_is_as_good_as_the_direct_one():
    for point in points(TWELVE_BITS, [20, 40], 60, score="phase"):
        assert point.loss_db <= 0.25


def test_the_float_form_on_a_burst_agrees_with_the_model():
    config = REFERENCE.updated({"weighted_cfo": True})
    trial = ENTRY.comparison.scenario(config).draw(np.random.default_rng(0), 30, 1)
    (samples,) = trial.observed["samples"] / 16
    floating = ENTRY.capture.floating(config, samples)
    outputs = fixed(config, {"samples": burst_words(config, samples)})
    cfo = config.port("result").values(outputs["result"], "cfo")
    assert cfo == pytest.approx([floating["cfo"]], abs=2e-3)
    taps = config.port("channel").complex_values(outputs["channel"])
    assert squared_error(taps[None], floating["channel"][None]) < 1e-4 * np.vdot(taps, taps).real


def test_the_clocks_of_an_estimate():
    def clocks(size, **changes):
        link = joint_link(size, prefix=10 * size // 64)
        return size + REFERENCE.updated({"link": link} | changes).timing.burst_gap

    assert clocks(64) < clocks(64, weighted_cfo=True) <= 10_000
    assert clocks(1024) < 16 * clocks(64)


def test_the_projection_is_by_fft_wherever_the_training_allows():
    assert isinstance(REFERENCE.projector, FftProjectionConfig)
    assert isinstance(
        REFERENCE.updated({"link": load_link("wifi")}).projector, DirectProjectionConfig
    )


def test_the_long_field_of_802_11a():
    (point,) = points(TWELVE_BITS.updated({"link": load_link("wifi")}), [30], 60)
    assert point.fixed_gross == 0
    assert point.loss_db <= 0.25


@pytest.mark.parametrize(("weighted_cfo", "rounding"), [(False, 1e-4), (True, 5e-4)])
def test_bursts_without_noise_give_their_offsets_and_taps(weighted_cfo, rounding):
    """Only rounding is then left to set the mean phase."""
    config = REFERENCE.updated({"weighted_cfo": weighted_cfo})
    cfo = np.r_[np.arange(0, 2001, 100) / config.link.spacing, np.linspace(-0.99, 0.99, 19)]
    outputs = fixed(config, {"samples": burst_words(config, sent(config, cfo))})
    assert np.all(outputs["result"]["status"] == Status.OK)
    found = config.port("result").values(outputs["result"], "cfo")
    assert found == pytest.approx(cfo, abs=rounding)
    assert squared_error(taps_of(config, outputs) / LEVEL, np.tile(TAPS, (40, 1))).max() < 1e-5


def test_every_level_gives_the_channel_to_its_own_precision():
    levels = 2.0 ** np.arange(-12, -1)
    outputs = fixed(
        REFERENCE, {"samples": burst_words(REFERENCE, sent(REFERENCE, 0.3, levels[:, None]))}
    )
    errors = squared_error(taps_of(REFERENCE, outputs) / levels[:, None], np.tile(TAPS, (11, 1)))
    assert np.all(errors < (2.0**-15 / levels) ** 2 / 4 + 1e-5)


@pytest.mark.parametrize("engine", [fixed, pytest.param(rtl, marks=slow)])
def test_odd_bursts_get_a_status_and_spare_the_next(engine):
    config, port = REFERENCE, REFERENCE.port("samples")
    plain = burst_words(config, sent(config, 0.4))
    odd = [
        (np.zeros(64), Status.SILENT, 0),
        (complex_noise(np.random.default_rng(0), (64,)) / 8, Status.SILENT, 0),
        (sent(config, 0.2, level=1.5), Status.OK, 1),
        (sent(config, 0.2)[:63], Status.SHORT, 0),
        (np.resize(sent(config, 0.2), 99), Status.LONG, 0),
    ]
    alone = fixed(config, {"samples": plain})
    for samples, status, clipped in odd:
        outputs = engine(config, {"samples": port.join([burst_words(config, samples), plain])})
        assert tuple(outputs["result"][["status", "clipped"]][0]) == (status, clipped)
        assert len(outputs["channel"]) == (1 + status.usable) * config.channel_taps
        assert_same_words({name: outputs[name][-len(alone[name]) :] for name in alone}, alone)


@slow
@pytest.mark.parametrize(
    "changes",
    [
        {"weighted_cfo": True, "preconditioned": False, "link": ODD_CARRIERS, "iterations": 60},
        {"weighted_cfo": True, "link": joint_link(32, 4), "fft_form": "folded", "lanes": 1}
        | {"input_bits": 8, "word_bits": 10, "solver_bits": 18, "iterations": 1},
        {"weighted_cfo": True, "word_bits": 17, "solver_bits": 10, "lanes": 2, "bypass": True},
        {"linearisations": 3, "prior_floor_bits": 11},
        {"prior": "gaussian", "linearisations": 2, "fft_form": "folded", "word_bits": 10},
    ],
    ids=[
        "odd carriers and early stops",
        "short words",
        "short solver",
        "linearisations",
        "gaussian",
    ],
)
def test_the_options_and_the_ends_of_the_ranges(changes):
    config = ENTRY.small.updated(changes)
    cases = list(ENTRY.stimuli(config, np.random.default_rng(0)).values())
    ports = config.inputs
    outputs = rtl(config, {p.name: p.join(case[p.name] for case in cases) for p in ports})
    assert list(outputs["result"]["status"][:2]) == [Status.OK] * 2


@slow
def test_the_gaussian_prior_and_two_linearisations_under_cocotb():
    config = ENTRY.small.updated({"prior": "gaussian", "linearisations": 2})
    assert verify_design(ENTRY, config, design_of(ENTRY, config), seed=1).failure is None
