"""The two-preamble estimators against independent floating-point measurements of their setting."""

import numpy as np
import pytest

from ofdmsync_golden.floating.channel.two_preamble import two_preamble_channel_bound
from ofdmsync_golden.link.training_pair import training_matrix
from ofdmsync_golden.scenarios.two_preamble import TwoPreambleScenario

ESTIMATORS = [
    "two-preamble-ml",
    "carrier-energy",
    "carrier-correlation",
    "lag-correlation",
    "alias-test",
]
ML = ESTIMATORS[0]


def measure(scenario, snr_db, count, methods):
    """Mean errors by (method, score), and mean bounds by ("bound", score)."""
    rng, sums = np.random.default_rng(1), {}
    for _ in range(count // 250):
        trials = scenario.draw(rng, snr_db, 250)
        estimates = {name: scenario.methods()[name](trials.observed) for name in methods}
        for key, score in scenario.scores().items():
            if score.bound:
                sums.setdefault(("bound", key), []).append(score.bound(trials))
            for name, estimate in estimates.items():
                if score.estimate in estimate:
                    errors = score.error(estimate[score.estimate], trials)
                    sums.setdefault((name, key), []).append(errors)
    return {key: np.mean(parts) for key, parts in sums.items()}


def db(value):
    return 10 * np.log10(value)


# SNR: the five estimators, the bound, the fully loaded bound, the channel and its bound.
SNR_SWEEP = {
    0: [-35.0, -25.7, -25.9, -31.2, -33.7, -35.5, -35.1, -8.7, -9.2],
    5: [-40.4, -39.0, -37.5, -38.7, -40.4, -40.6, -40.1, -13.8, -14.2],
    10: [-45.4, -44.5, -44.5, -44.3, -45.4, -45.6, -45.2, -18.8, -19.2],
    20: [-55.6, -54.8, -54.8, -54.7, -55.5, -55.5, -55.1, -28.8, -29.2],
}
DRIVEN_BY_OUTLIERS = {0: [0, 1, 2, 3, 4], 5: [1, 2]}


def snr_sweep_row(snr_db, count):
    means = measure(TwoPreambleScenario(data_symbols=0), snr_db, count, ESTIMATORS)
    columns = [(name, "cfo") for name in [*ESTIMATORS, "bound"]]
    columns += [("bound", "cfo-full-band"), (ML, "channel"), ("bound", "channel")]
    return db([means[column] for column in columns])


def test_the_snr_sweep_at_20_db():
    assert snr_sweep_row(20, 2000) == pytest.approx(SNR_SWEEP[20], abs=0.6)


@pytest.mark.slow
@pytest.mark.parametrize("snr_db", SNR_SWEEP)
def test_the_snr_sweep(snr_db):
    tolerance = np.full(9, 0.3)
    tolerance[DRIVEN_BY_OUTLIERS.get(snr_db, [])] = 2
    row = snr_sweep_row(snr_db, 40_000)
    assert np.all(np.abs(row - SNR_SWEEP[snr_db]) <= tolerance), row


# Offset: for each estimator its MSE in dB if negative, or else its aliases in percent.
OFFSET_SWEEP = {
    0.0: [-45.6, -44.6, -44.6, -44.4, -45.6],
    0.3: [-45.6, 0.12, 0.25, -44.4, -45.6],
    0.39: [-45.4, 0.05, 0.15, 4.8, -45.4],
    0.45: [-45.5, 0.22, 0.27, 100, -45.5],
    0.5: [-45.4, 0.20, 0.38, 100, -45.3],
}


@pytest.mark.slow
@pytest.mark.parametrize("cfo", OFFSET_SWEEP)
def test_the_offset_sweep(cfo):
    means = measure(TwoPreambleScenario(cfo=cfo, data_symbols=0), 10, 4000, ESTIMATORS)
    for name, expected in zip(ESTIMATORS, OFFSET_SWEEP[cfo], strict=True):
        if expected < 0:
            assert db(means[name, "cfo"]) == pytest.approx(expected, abs=0.5), name
        else:
            tolerance = 1.5 if expected == 4.8 else 0.3
            assert 100 * means[name, "aliases"] == pytest.approx(expected, abs=tolerance), name


# Settings, trace((2 BᴴB)⁻¹), cond(BᴴB), and in dB the offset's MSE, its bound and the channel's.
PREAMBLES = [
    ({}, 0.1208, 11.1, [-45.5, -45.6, -18.8]),
    ({"optimise_power": True}, 0.0727, 3.8, [-45.6, -45.6, -20.8]),
    ({"preamble": "disjoint"}, 0.4974, 11.7, [-46.0, -45.9, -12.8]),
    ({"preamble": "disjoint", "optimise_power": True}, 0.3218, 5.5, [-45.9, -45.9, -14.6]),
    ({"preamble": "phase-shift"}, 0.5162, 16.1, [-46.0, -46.0, -12.7]),
    ({"preamble": "phase-shift", "shift": 8}, 7.6635, 567, [-45.8, -45.9, -1.1]),
]


@pytest.mark.parametrize(("settings", "trace", "condition"), [row[:3] for row in PREAMBLES])
def test_how_well_each_preamble_is_conditioned(settings, trace, condition):
    link = TwoPreambleScenario(**settings).sent_link
    assert two_preamble_channel_bound(link, 8, 1) == pytest.approx(trace, abs=5e-5)
    assert np.linalg.cond(training_matrix(link, 8)) ** 2 == pytest.approx(condition, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("settings", "expected"), [(row[0], row[3]) for row in PREAMBLES])
def test_the_errors_of_each_preamble(settings, expected):
    means = measure(TwoPreambleScenario(**settings, data_symbols=0), 10, 10_000, [ML])
    row = db([means[ML, "cfo"], means["bound", "cfo"], means[ML, "channel"]])
    assert row == pytest.approx(expected, abs=0.3)


RECEIVERS = ["known-channel", "known-offset", ML]
ALAMOUTI = {"preamble": "disjoint", "optimise_power": True}
# Settings, PSK order, data symbols, each receiver's bit error rate, and the last one's losses.
BIT_ERRORS = [
    ({}, 16, 2, [0.0260, 0.0279, 0.0290], [0.6, 0.2]),
    ({}, 64, 2, [0.115, 0.119, 0.124], [0.9, 0.5]),
    ({}, 16, 10, [0.0269, 0.0288, 0.0430], [2.6, 2.3]),
    (ALAMOUTI, 16, 2, [0.0093, 0.0117, 0.0123], [1.0, 0.2]),
    (ALAMOUTI, 64, 2, [0.095, 0.103, 0.107], [1.2, 0.4]),
    (ALAMOUTI, 16, 10, [0.0094, 0.0117, 0.0221], [3.3, 2.5]),
]


def bit_error_rates(settings, order, symbols, snr_db, count):
    scenario = TwoPreambleScenario(
        **settings, modulation=f"{order}psk", data_symbols=symbols, cfo=0.5, step=1 / 32
    )
    means = measure(scenario, snr_db, count, RECEIVERS)
    return np.array([means[name, "bit-errors"] for name in RECEIVERS])


@pytest.mark.parametrize("row", [BIT_ERRORS[0], BIT_ERRORS[3]])
def test_bit_error_rates_of_short_frames(row):
    assert bit_error_rates(*row[:3], 20, 1000) == pytest.approx(row[3], rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("row", BIT_ERRORS)
def test_bit_error_rates_and_losses(row):
    at_14, at_20 = (bit_error_rates(*row[:3], snr_db, 4000) for snr_db in (14, 20))
    # Ratios become dB by the slope of the receiver that estimates the channel but has no offset.
    losses = 6 * np.log(at_20[2] / at_20[:2]) / np.log(at_14[1] / at_20[1])
    assert at_20 == pytest.approx(row[3], rel=0.1)
    assert losses == pytest.approx(row[4], abs=0.3)


@pytest.mark.slow
def test_the_phase_shift_preamble_gives_the_bit_error_rate_of_the_disjoint_one():
    rates = bit_error_rates({"preamble": "phase-shift"}, 16, 2, 20, 4000)
    assert rates[2] == pytest.approx(0.0128, rel=0.1)
