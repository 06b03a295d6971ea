"""The phase-noise cores tell noise alone from their signal, at any level."""

import numpy as np
import pytest
from scipy import stats

from ofdmsync.catalog import find
from ofdmsync.catalog.shared_words import burst_words
from ofdmsync.commands.verify import verify_design
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.design.common_phase import persistence_threshold
from ofdmsync_golden.link.impairments import complex_noise
from ofdmsync_golden.standards.presets import preset
from ofdmsync_golden.standards.published_links import joint_link
from tests.comparisons import compared
from tests.support import design_of, run_rtl

PILOT, JOINT, TRACK = find("cpe-pilot"), find("cpe-joint"), find("phase-track")
FEW_PILOTS = JOINT.small.updated({"symbols": 24})
WIFI = {"link": preset("wifi")}


def noise(config, shape, loudest=1):
    """Bursts of white noise whose levels run from 2 LSB up."""
    levels = np.geomspace(2.0 ** (2 - config.input_bits), loudest, shape[0])
    return (levels * complex_noise(np.random.default_rng(0), shape).T).T


def statuses(entry, config, inputs):
    return entry.model(config).push(inputs)["result"]["status"]


def silent_share(entry, config, inputs):
    return np.mean(statuses(entry, config, inputs) == Status.SILENT)


def drawn(entry, config, snr_db, count, **changes):
    """The core's input words for trials of its scenario."""
    scenario = entry.comparison.scenario(config).updated(changes)
    observed = scenario.draw(np.random.default_rng(1), snr_db, count).observed
    return entry.comparison.feed(config, scenario, observed)


def with_noise(config, inputs, size, **options):
    """The same words, with noise alone in place of the signal."""
    port = config.inputs[0]
    words = inputs[port.name].copy()
    samples = noise(config, (len(words) // size, size), **options).ravel()
    for name, codes in port.complex_codes(samples).items():
        words[name] = codes
    return inputs | {port.name: words}


@pytest.mark.parametrize("name", ["joint-fast", "joint-cg"])
@pytest.mark.parametrize(
    "changes",
    [{}, {"link": joint_link(16, prefix=3)}, {"taps": 32}, {"step_deg": 10}],
    ids=["reference", "16 samples", "32 taps", "strong phase noise"],
)
def test_the_joint_cores_call_noise_silent(name, changes):
    entry = find(name)
    config = entry.reference.updated(changes)
    samples = noise(config, (300, config.length))
    assert silent_share(entry, config, {"samples": burst_words(config, samples)}) >= 0.99
    floating = [entry.capture.floating(config, burst).get("status") for burst in samples]
    assert floating.count(Status.SILENT) >= 0.99 * len(samples)


@pytest.mark.parametrize("name", ["joint-fast", "joint-cg"])
def test_the_joint_cores_keep_faded_bursts_and_can_take_all(name):
    entry = find(name)
    assert compared(entry, entry.reference, [5], 300)[0].fixed_gross == 0
    config = entry.small.updated({"false_alarm": 1})
    inputs = {"samples": burst_words(config, noise(config, (50, config.length)))}
    assert silent_share(entry, config, inputs) == 0


@pytest.mark.parametrize("config", [PILOT.reference, PILOT.small], ids=["16 pilots", "3 pilots"])
@pytest.mark.parametrize("false_alarm", [0.005, 0.2, 1])
def test_cpe_pilot_passes_noise_at_its_false_alarm_rate(config, false_alarm):
    config = config.updated({"false_alarm": false_alarm})
    inputs = with_noise(config, drawn(PILOT, config, 20, 100), config.link.fft_size, loudest=0.3)
    passed = statuses(PILOT, config, inputs) == Status.OK
    low, high = stats.binom.interval(0.999, len(passed), false_alarm)
    assert low - 2 <= passed.sum() <= high  # three pilots of 2 LSB can sum to zero


def test_cpe_pilot_keeps_the_symbols_of_its_scenario():
    assert silent_share(PILOT, PILOT.reference, drawn(PILOT, PILOT.reference, 10, 100)) == 0


@pytest.mark.parametrize("snr_db", [5, 10, 15])
def test_four_pilots_lose_the_symbols_that_theory_says(snr_db):
    config, rng = PILOT.reference.updated(WIFI | {"false_alarm": 0.005}), np.random.default_rng(2)
    pilots = np.tile(config.pilots[0] / abs(config.pilots).max(), (2000, 1))
    received = pilots + 10 ** (-snr_db / 20) * complex_noise(rng, pilots.shape)
    words = burst_words(config, received / 8, channel_i=1000)
    # The energy along the pilots over that across them has a noncentral F distribution.
    least_ratio = 3 * (config.false_alarm ** (-1 / 3) - 1)
    expected = stats.ncf.cdf(least_ratio, 2, 6, 2 * 4 * 10 ** (snr_db / 10))
    assert silent_share(PILOT, config, {"carriers": words}) == pytest.approx(expected, abs=0.02)
    assert silent_share(PILOT, PILOT.reference.updated(WIFI), {"carriers": words}) == 0


@pytest.mark.parametrize(("symbols", "carriers"), [(20, 16), (5, 3), (2, 8), (64, 1)])
def test_the_persistence_of_noise_has_the_designed_tail(symbols, carriers):
    pilots = complex_noise(np.random.default_rng(3), (20_000, symbols, carriers))
    neighbours = np.abs(np.vecdot(pilots[:, 1:], pilots[:, :-1])).sum(axis=-1)
    ratios = neighbours / np.sum(np.abs(pilots) ** 2, axis=(1, 2))
    passed = np.mean(ratios > persistence_threshold(symbols, carriers, 0.005))
    assert passed == pytest.approx(0.005, abs=0.002)


@pytest.mark.parametrize("config", [JOINT.reference, FEW_PILOTS], ids=["reference", "3 pilots"])
def test_cpe_joint_calls_noise_silent(config):
    config = config.updated({"steps": 1})
    blocks = burst_words(config, noise(config, (300, config.pilots.size)))
    assert silent_share(JOINT, config, {"carriers": blocks}) >= 0.99
    untested = config.updated({"false_alarm": 1})
    assert silent_share(JOINT, untested, {"carriers": blocks[: 9 * config.pilots.size]}) == 0


@pytest.mark.parametrize("phase_noise", [1, 1000])
def test_cpe_joint_keeps_its_blocks_at_0_db_whatever_their_phases(phase_noise):
    inputs = drawn(JOINT, JOINT.reference, 0, 30, phase_noise=phase_noise)
    assert silent_share(JOINT, JOINT.reference, inputs) == 0


@pytest.mark.parametrize("config", [TRACK.reference, TRACK.small], ids=["802.11a", "16 carriers"])
def test_phase_track_calls_noise_silent(config):
    inputs = drawn(TRACK, config, 30, 100, symbols=5)
    found = statuses(TRACK, config, with_noise(config, inputs, config.length, loudest=0.3))
    assert np.mean(found == Status.SILENT) >= 0.99
    untested = config.updated({"false_alarm": 1})
    inputs = with_noise(config, drawn(TRACK, config, 30, 10), config.length, loudest=0.3)
    assert silent_share(TRACK, untested, inputs) == 0


def test_phase_track_keeps_the_symbols_of_its_scenario():
    assert silent_share(TRACK, TRACK.reference, drawn(TRACK, TRACK.reference, 15, 100)) == 0


@pytest.mark.parametrize(
    ("entry", "config", "snr_db"),
    [(PILOT, PILOT.small, 10), (JOINT, FEW_PILOTS, 0), (TRACK, TRACK.small, 6)],
    ids=["cpe-pilot", "cpe-joint", "phase-track"],
)
def test_rtl_equals_fixed_where_the_verdict_is_close(entry, config, snr_db):
    found = run_rtl(entry, config, drawn(entry, config, snr_db, 50))["result"]["status"]
    assert 0.1 < np.mean(found == Status.SILENT) < 0.9


@pytest.mark.slow
def test_cpe_joint_gives_its_verdicts_under_stalls():
    design = design_of(JOINT, FEW_PILOTS)
    assert verify_design(JOINT, FEW_PILOTS, design, seed=1).failure is None
