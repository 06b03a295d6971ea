"""`cfo-null` with `form=adaptive`: the published recursion, pace, statuses and loss."""

from functools import cache

import numpy as np
import pytest

import ofdmsync
from ofdmsync.catalog import find
from ofdmsync.catalog.cfo_data_symbols import data_words
from ofdmsync.commands.verify import verify_design
from ofdmsync.engines import Runner
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.floating.cfo.null import null_adaptive_cfo
from ofdmsync_golden.link.impairments import add_noise, complex_noise, quantise
from ofdmsync_golden.standards.presets import preset
from ofdmsync_golden.standards.published_links import guard_band_link
from ofdmsync_sim.harness import Harness
from tests.hdl.cfo.data_symbols import push, received, verdicts
from tests.support import assert_same_words

ENTRY = find("cfo-null")
REFERENCE = ENTRY.reference.updated({"form": "adaptive"})
SMALL = ENTRY.small.updated({"form": "adaptive", "guess": 0.75, "gain": 0.02})
design, slow = cache(ENTRY.design), pytest.mark.slow
both_sizes = pytest.mark.parametrize(
    "config", [SMALL, pytest.param(REFERENCE, marks=slow)], ids=["small", "reference"]
)


def fixed(config, samples):
    return push(ENTRY.model(config), config, samples)


def paced_rtl(config, words):
    """The latency at the stated pace, which must never stall and must give the model's words."""
    core = Harness(design(config), paced=True)
    assert_same_words(core.push({"samples": words}), ENTRY.model(config).push({"samples": words}))
    assert (core.activity.refused, core.activity.untaken) == (0, 0)
    return core.activity.latency


def tracks(config, outputs, bursts):
    return config.port("track").values(outputs["track"], "cfo").reshape(bursts, -1)


@both_sizes
def test_rtl_equals_fixed_under_cocotb(config):
    result = verify_design(ENTRY, config, design(config), seed=1)
    assert result.failure is None
    assert result.words > 0


@both_sizes
def test_a_long_burst_never_stalls_at_the_stated_pace(config):
    words = data_words(config, received(config, config.guess + np.array([0.3, -0.2]), 200))
    latency = paced_rtl(config, words)
    assert latency <= config.timing.latency <= 1.25 * latency + 2


@pytest.mark.parametrize("level", [2.0**-9, 0.2])
@pytest.mark.parametrize("changes", [{}, {"guess": -3.1, "gain": 0.02}, {"gain": 0.0005}])
def test_every_step_is_that_of_the_published_recursion(changes, level):
    config = REFERENCE.updated(changes)
    sent = received(config, config.guess + np.array([0.3, -0.2]), 40, level=1)
    samples = quantise(level * add_noise(np.random.default_rng(0), sent, 20), config.input_bits)
    expected = null_adaptive_cfo(samples, config.link, config.guess, config.gain)
    # The central difference errs by up to 0.7% of the way travelled.
    assert tracks(config, fixed(config, samples), 2) == pytest.approx(expected, abs=0.007 * 0.3)


def test_it_follows_a_drift_over_whole_spacings_and_says_when_it_leaves_the_range():
    samples = received(SMALL, [0, 0], 600)
    cfo = 0.75 + np.outer([-2.5, 2], np.linspace(0, 1, samples.shape[-1]))
    outputs = fixed(SMALL, samples * np.exp(2j * np.pi * np.cumsum(cfo, axis=-1) / SMALL.size))
    found, statuses = verdicts(SMALL, outputs)
    assert found == pytest.approx(cfo[:, -1], abs=0.08)
    assert statuses == [Status.OK, Status.OUT_OF_RANGE]


def test_statuses_and_symbols_of_zeros():
    samples = received(SMALL, 1, 6)
    gap = samples * (np.arange(samples.shape[-1]) < SMALL.length)
    bursts = samples[:, : SMALL.length - 1], samples[:, : SMALL.length], gap, 0 * samples
    found, statuses = zip(*(verdicts(SMALL, fixed(SMALL, burst)) for burst in bursts), strict=True)
    assert np.ravel(statuses).tolist() == [Status.SHORT, Status.OK, Status.OK, Status.SILENT]
    assert found[0] == found[3] == 0
    assert found[1] == found[2] > SMALL.guess


def test_chunks_change_nothing():
    words, model = data_words(SMALL, received(SMALL, [0.9, 0.6], 5)), ENTRY.model(SMALL)
    pieces = [model.push({"samples": piece}) for piece in np.array_split(words, 23)]
    assert_same_words(model.join(pieces), ENTRY.model(SMALL).push({"samples": words}))


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_noise_alone_is_silent_and_a_weak_signal_is_not(engine):
    rng, runner = np.random.default_rng(1), Runner(ENTRY, SMALL, engine)
    noise = 0.1 * complex_noise(rng, (200, SMALL.burst_length(16)))
    weak = 0.1 * add_noise(rng, received(SMALL, np.ones(20), 32, level=1), 0)
    assert sum(each["status"] != "silent" for each in runner.on_bursts(noise)) <= 2
    assert {each["status"] for each in runner.on_bursts(weak)} == {"ok"}


@slow
def test_loss_against_the_published_method_and_rtl_from_10_to_30_db():
    sweep = {"snr_db": [10, 20, 30], "trials": 200, "rtl_trials": 200}
    for point in ofdmsync.compare("cfo-null", configs=[REFERENCE], **sweep).points:
        assert (point.rtl_trials, point.rtl_mismatches) == (200, 0)
        assert point.loss_db <= 0.25
        assert point.fixed_gross == point.float_gross


@slow
@pytest.mark.parametrize(
    "changes",
    [
        {"link": preset("wifi"), "max_cfo": 0.4, "gain": 1, "input_bits": 8, "bin_bits": 12},
        {"link": preset("lte", 1.92e6), "symbols": 8, "rounds": 4, "start": 5, "false_alarm": 1},
        {"link": guard_band_link(32, 20), "rounds": 1, "gain": 1e-4, "guess": -7.9},
    ],
    ids=["wifi", "lte", "coarse"],
)
def test_other_configs(changes):
    config = REFERENCE.updated(changes)
    for inputs in ENTRY.stimuli(config, np.random.default_rng(0)).values():
        assert paced_rtl(config, inputs["samples"]) <= config.timing.latency


def test_a_guess_outside_the_range_is_refused():
    with pytest.raises(InputError, match="raise max_cfo"):
        REFERENCE.updated({"guess": 9})
