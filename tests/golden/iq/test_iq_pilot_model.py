"""The fixed model of `iq-pilot` against the float method, and against the truth."""

import hashlib

import numpy as np
import pytest

from ofdmsync.catalog.iq_pilot import IQ_PILOT
from ofdmsync_golden.config.iq.pilot import IqPilotConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.link.impairments import add_noise, complex_noise, shift_carrier
from ofdmsync_golden.link.iq_imbalance import IqImbalance
from ofdmsync_golden.scenarios.iq import IqScenario

CONFIG = IqPilotConfig()
PILOT, RECEIVER, RESULT = CONFIG.pilot, IqScenario().imbalance, CONFIG.port("result")
NAMES = [field.name for field in CONFIG.compensator.coefficients]
BALANCED = {"phase_deg": 0, "response": (1,)}


def decibels(ratios):
    return 10 * np.log10(np.mean(ratios))


def run(frames, config=CONFIG):
    port = config.port("samples")
    return IQ_PILOT.model(config).push({"samples": port.bursts(**port.complex_codes(frames))})


def pilots(snr_db, **changes):
    return IqScenario(**changes).draw(np.random.default_rng(5), snr_db, 1).observed["samples"][0]


def image_db(word):
    *taps, cross = (RESULT.values(word, name) for name in NAMES)
    return decibels(RECEIVER.image_level(taps, cross))


def float_and_fixed(snr_db, config=CONFIG, count=10, **changes):
    """Each score's figure for the two forms, on the same trials."""
    comparison = IQ_PILOT.comparison
    scenario = comparison.scenario(config).updated(changes)
    trials = scenario.draw(np.random.default_rng(4), snr_db, count)
    outputs = IQ_PILOT.model(config).push(comparison.feed(config, scenario, trials.observed))
    fixed = comparison.read(config, scenario, trials.observed, outputs)
    forms = scenario.methods()["iq-debiased"](trials.observed), fixed
    return {
        name: [decibels(score.error(form[score.estimate], trials)) for form in forms]
        for name, score in scenario.scores().items()
    }


@pytest.mark.parametrize("snr_db", [10, 20, 30])
@pytest.mark.parametrize(
    "changes",
    [{}, {"step": 0}, {"step": 0, "step_spread": 1.4}, {"same_channel": True}, BALANCED],
    ids=str,
)
def test_fixed_is_close_to_float(snr_db, changes):
    for floating, fixed in float_and_fixed(snr_db, **changes).values():
        assert fixed == pytest.approx(floating, abs=0.25)


@pytest.mark.parametrize(
    "changes",
    [
        {"taps": 1, "frames": 1, "input_bits": 12},
        {"repeats": 4, "length": 64, "prefix": 20, "taps": 15, "iterations": 20, "points": 64},
        {"repeats": 16, "length": 8, "points": 512, "coefficient_bits": 18, "frames": 100},
    ],
    ids=str,
)
def test_other_sizes_are_close_to_float(changes):
    for floating, fixed in float_and_fixed(25, CONFIG.updated(changes), 3).values():
        assert fixed == pytest.approx(floating, abs=0.5)


@pytest.mark.parametrize("level_db", [-66, -48, -30, -10])
def test_the_level_does_not_matter(level_db):
    assert image_db(run(pilots(20) * 10 ** (level_db / 20))["result"][-1]) < -44


@pytest.mark.parametrize("snr_db", [10, 20, 30])
@pytest.mark.parametrize("cfo", [0, 0.1])
@pytest.mark.parametrize("receiver", [IqImbalance(), RECEIVER], ids=["balanced", "imbalanced"])
def test_the_payload_comes_out_as_from_a_perfect_receiver(receiver, cfo, snr_db):
    rng = np.random.default_rng(6)
    sent = np.hstack([np.tile(PILOT.samples, (24, 1)), complex_noise(rng, (24, 200))])
    noisy = add_noise(rng, sent, snr_db)
    out = run(receiver.apply(shift_carrier(noisy, cfo, PILOT.length)) / 8)["corrected"]
    out = 8 * CONFIG.port("corrected").complex_values(out).reshape(sent.shape)

    def error_db(found):
        """Behind an equaliser of three taps, fitted anew to each 50 samples."""
        y = found[16:, PILOT.span : -50].reshape(-1, 50, 1)
        delayed = [np.roll(sent, n)[16:, PILOT.span : -50].reshape(-1, 50) for n in (-1, 0, 1)]
        x = np.stack(delayed, axis=-1)
        fit = x @ np.linalg.pinv(x) @ y
        return decibels(np.abs(y - fit) ** 2) - decibels(np.abs(fit) ** 2)

    assert error_db(out) == pytest.approx(error_db(noisy), abs=0.1)


def test_offsets_read_true_in_fine_steps_and_are_flagged_past_the_range():
    def results(shares):
        sent = shift_carrier(PILOT.samples, shares * PILOT.cfo_limit, PILOT.length)
        return run(RECEIVER.apply(sent) / 8)["result"]

    hertz = 4e6 / PILOT.length
    inside = np.hstack([np.linspace(-0.9, 0.9, 61), np.arange(0, 1e4, 100) / hertz * 6])
    found = results(inside)
    assert np.all(found["status"] == Status.OK)
    assert RESULT.values(found, "cfo") * hertz == pytest.approx(inside * hertz / 6, abs=10)
    assert np.all(results(np.array([-1, 1, 1.1]))["status"] == Status.OUT_OF_RANGE)
    assert np.all(results(np.linspace(1.25, 1.75, 11))["status"] == Status.SILENT)
    assert abs(RESULT.values(results(np.array([2.0])), "cfo")) * hertz < 10


def test_frames_without_a_pilot_change_nothing():
    rng, good = np.random.default_rng(7), pilots(20) / 8
    noise = complex_noise(rng, (200, PILOT.span)) / 8
    others = np.vstack([noise, 0 * noise[:1]])
    mixed = run(np.vstack([good[:5], others, good[5:]]))["result"]
    skipped = mixed[5 : 5 + len(others)]
    assert np.all(skipped["status"] == Status.SILENT)
    assert np.all(skipped["cfo"] == mixed["cfo"][4])
    np.testing.assert_array_equal(mixed[-11:], run(good)["result"][5:])


def test_coefficients_change_only_at_a_solve():
    found = run(pilots(20, frames=33) / 8)["result"]
    assert list(np.flatnonzero(found["solved"])) == [15, 31]
    assert found[NAMES][14].item() == CONFIG.compensator.neutral
    assert found[NAMES][15] == found[NAMES][30] != found[NAMES][31]


def test_an_imbalance_too_large_is_reported_and_not_loaded():
    word = run(pilots(30, response=(1.7,)) / 8)["result"][-1]
    assert (word["status"], word["solved"]) == (Status.OVERFLOW, 0)
    assert word[NAMES].item() == CONFIG.compensator.neutral


def test_the_search_table_is_pinned():
    assert (
        hashlib.sha256(CONFIG.weights.astype("<i8").tobytes()).hexdigest()[:16]
        == "3f1bc1353557eaa2"
    )


@pytest.mark.parametrize(
    ("changes", "cure"),
    [
        ({"repeats": 9}, "even"),
        ({"taps": 4}, "odd"),
        ({"taps": 9}, "prefix"),
        ({"points": 32}, "40"),
    ],
)
def test_refusals_name_the_cure(changes, cure):
    with pytest.raises(InputError, match=cure):
        CONFIG.updated(changes)
