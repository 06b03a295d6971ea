"""Burst estimators on noise alone, and what their test for it costs on weak signals."""

import numpy as np
import pytest

from ofdmsync.catalog import find
from ofdmsync.engines import Runner
from ofdmsync_golden.config.cfo.data_symbols import null_share_threshold
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.design.correlation_threshold import (
    correlation_threshold,
    power_ratio_threshold,
)
from ofdmsync_golden.link.impairments import complex_noise
from ofdmsync_golden.standards.presets import preset
from tests.hdl.cfo.data_symbols import push, received, verdicts
from tests.hdl.cfo.test_track import EIGHTH_TURNS
from tests.support import run_rtl

CORES = ["cfo-moose", "cfo-null", "cfo-track", "iq-pilot"]
slow = pytest.mark.slow


def share_not_silent(entry, config, engine, levels, count, length=None):
    shape = (count, length or entry.capture.length(config))
    noise = np.resize(levels, (count, 1)) * complex_noise(np.random.default_rng(1), shape)
    estimates = Runner(entry, config, engine).on_bursts(noise)
    return np.mean([estimate["status"] != "silent" for estimate in estimates])


def share_dropped(name, snr_db, count, **changes):
    entry = find(name)
    config = entry.reference.updated(changes)
    scenario = entry.comparison.scenario(config)
    observed = scenario.draw(np.random.default_rng(2), snr_db, count).observed
    result = entry.model(config).push(entry.comparison.feed(config, scenario, observed))["result"]
    return np.mean(result["status"] == Status.SILENT)


def test_the_thresholds_against_simulated_noise():
    a, b = complex_noise(np.random.default_rng(0), (2, 40_000, 6))
    energy_a, energy_b = (np.sum(np.abs(x) ** 2, axis=-1) for x in (a, b))
    coefficient = 2 * np.abs(np.vecdot(a, b)) / (energy_a + energy_b)
    single = np.abs(a[:, 0]) ** 2
    passes = [
        coefficient > correlation_threshold(6, 0.05),
        single / energy_b > power_ratio_threshold(6, 0.05),
        single / energy_a < null_share_threshold(1, 6, 0.05),
    ]
    assert np.mean(passes, axis=1) == pytest.approx([0.05] * 3, abs=0.004)


@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize("size", ["small", pytest.param("reference", marks=slow)])
@pytest.mark.parametrize("name", CORES)
def test_noise_alone_is_silent_from_one_code_to_clipping(name, size, engine):
    entry = find(name)
    config = getattr(entry, size)
    levels = [2.0 ** (1 - config.input_bits), 0.01, 0.2, 2]
    assert share_not_silent(entry, config, engine, levels, 1000) <= 0.01


@pytest.mark.parametrize("name", ["cfo-moose", "cfo-track"])
def test_stray_lsbs_are_silent(name):
    entry, levels = find(name), np.array([0.25, 0.33, 0.4, 1]) * 2**-15
    assert share_not_silent(entry, entry.reference, "fixed", levels, 1000) <= 0.01


@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize("link", ["two-preamble", "gnuradio"])
def test_moose_has_the_false_alarm_rate_that_was_asked_for(link, engine):
    entry = find("cfo-moose")
    config = entry.reference.updated({"link": preset(link), "false_alarm": 0.1})
    assert share_not_silent(entry, config, engine, [0.1], 1000) == pytest.approx(0.1, abs=0.03)


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_a_long_burst_of_noise_does_not_wear_the_tracker_down(engine):
    entry = find("cfo-track")
    length = entry.small.burst_length(40)
    assert share_not_silent(entry, entry.small, engine, [0.2, 2], 200, length) <= 0.01


@pytest.mark.parametrize(
    ("name", "snr_db", "count", "changes"),
    [
        ("cfo-moose", 10, 500, {}),
        ("cfo-null", 10, 200, {}),
        ("cfo-track", 10, 500, {}),
        ("cfo-track", 5, 200, {"symbols": 8}),
        ("iq-pilot", 3, 5, {}),
    ],
)
def test_real_bursts_are_kept(name, snr_db, count, changes):
    assert share_dropped(name, snr_db, count, **changes) == 0


@pytest.mark.parametrize("name", CORES[:3])
def test_at_a_false_alarm_rate_of_one_nothing_is_dropped(name):
    assert share_dropped(name, -20, 20) > 0.9
    assert share_dropped(name, -20, 20, false_alarm=1) == 0


@slow
@pytest.mark.parametrize("false_alarm", [1, 0.5, 1e-9])
@pytest.mark.parametrize("name", [*CORES, "cfo-prefix"])
def test_rtl_equals_fixed_at_the_ends_of_the_range(name, false_alarm):
    entry = find(name)
    config = entry.small.updated({"false_alarm": false_alarm})
    cases = entry.stimuli(config, np.random.default_rng(3)).values()
    ports = [port for port in config.inputs if port.name in next(iter(cases))]
    run_rtl(entry, config, {p.name: p.join(case[p.name] for case in cases) for p in ports})


def test_the_tracker_finds_a_signal_too_weak_for_its_first_test():
    entry = find("cfo-track")
    config, samples = entry.reference, received(entry.reference, np.zeros(20), 33, level=0.05)
    samples += 0.07 * complex_noise(np.random.default_rng(4), samples.shape)
    short, long = (
        verdicts(config, push(entry.model(config), config, burst))[1]
        for burst in (samples[:, :144], samples)
    )
    assert short.count(Status.SILENT) >= 10
    assert set(long) == {Status.OK}


def test_the_tracker_warns_of_a_link_without_empty_carriers():
    config = find("cfo-track").reference.updated({"link": EIGHTH_TURNS})
    assert "noise alone will give estimates" in config.warnings[0]
