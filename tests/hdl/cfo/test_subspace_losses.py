"""`cfo-pilot` and `cfo-two-preamble`: fixed against the papers' methods, RTL against fixed."""

import numpy as np
import pytest

import ofdmsync
from ofdmsync.commands.verify import verify_design
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.design.preambles import optimise_preamble_power, phase_shift_preamble
from ofdmsync_golden.errors import InputError
from tests.comparisons import compared
from tests.hdl.cfo.subspace import (
    LONG_SYMBOL,
    MIMO,
    ODD_SIZE,
    PAIR,
    PILOT,
    QUARTER_TURNS,
    SHAPES,
    TWO_ANTENNAS,
    channel_of,
    estimate,
    fixed,
    received,
    slow,
    statuses,
)
from tests.support import run_rtl

LOSSES = {
    "pilot": (PILOT, {}, (10, 20, 30)),
    "1x1": (PAIR, {}, (5, 10, 20, 30)),
    "1x2": (PAIR, {"receive_antennas": 2}, (5, 30)),
    "2x1": (PAIR, {"link": TWO_ANTENNAS}, (5, 30)),
    "2x2": (PAIR, MIMO.chosen(), (5, 30)),
    "phase shift": (PAIR, {"link": phase_shift_preamble(PAIR.reference.link)}, (5, 30)),
    "optimised": (PAIR, {"link": optimise_preamble_power(TWO_ANTENNAS, 8, 100)}, (5, 30)),
}


@pytest.mark.parametrize("count", [150, pytest.param(2000, marks=slow)])
@pytest.mark.parametrize(("entry", "changes", "snrs_db"), LOSSES.values(), ids=LOSSES)
def test_fixed_is_within_a_quarter_of_a_db_of_the_published_method(entry, changes, snrs_db, count):
    config, comparison = entry.reference.updated(changes), entry.comparison
    scenario = comparison.scenario(config).updated({"cfo": 0, "cfo_spread": 0.5})
    method = "known-symbol-ml" if entry is PILOT else "two-preamble-ml"
    for snr_db in snrs_db:
        trials = scenario.draw(np.random.default_rng(2), snr_db, count)
        outputs = fixed(entry, config, comparison.feed(config, scenario, trials.observed))
        integer = comparison.read(config, scenario, trials.observed, outputs)
        floating = scenario.methods()[method](trials.observed)
        for name in {"cfo", "channel"} & set(floating):
            error = scenario.scores()[name].error
            ratio = error(integer[name], trials).mean() / error(floating[name], trials).mean()
            assert abs(10 * np.log10(ratio)) <= 0.25, (name, snr_db)


@pytest.mark.parametrize(("trials", "rtl_trials"), [(150, 0), pytest.param(2000, 200, marks=slow)])
@pytest.mark.parametrize("estimator", [2, 3])
@pytest.mark.parametrize(
    "link",
    [PAIR.reference.link, optimise_preamble_power(TWO_ANTENNAS, 8, 100)],
    ids=["equal", "unequal"],
)
def test_estimators_2_and_3_match_their_published_forms(link, estimator, trials, rtl_trials):
    config = PAIR.reference.updated({"link": link, "estimator": estimator})
    *points, ml = compared(PAIR, config, [10, 20, 30], trials, rtl_trials, "two-preamble-ml")[:4]
    for point in points:
        assert abs(point.loss_db) <= 0.25
        assert point.fixed_gross == point.float_gross == 0
    assert points[0].fixed_db > ml.float_db + 0.3


@pytest.mark.parametrize("estimator", [2, 3])
def test_estimators_2_and_3_test_for_noise_alike_in_fixed_and_float(estimator):
    config = PAIR.reference.updated({"estimator": estimator})
    scenario = PAIR.comparison.scenario(config).updated({"data_symbols": 0})
    samples = scenario.draw(np.random.default_rng(7), -4, 100).observed["samples"][:, 0] / 8
    floating = np.array(["status" in PAIR.capture.floating(config, burst) for burst in samples])
    assert 0.2 < floating.mean() < 0.8
    assert np.mean(floating == (statuses(PAIR, config, samples) == Status.SILENT)) >= 0.9


@pytest.mark.parametrize(
    ("link", "message"),
    [(QUARTER_TURNS, "whole symbol twice"), (LONG_SYMBOL, "estimator=1")],
    ids=["part of a symbol", "512 carriers"],
)
def test_estimator_2_refuses_a_link_that_it_cannot_serve(link, message):
    with pytest.raises(InputError, match=message):
        PAIR.reference.updated({"link": link, "taps": 2, "estimator": 2})


SIZES = {
    "pilot": (PILOT, PILOT.reference, (10, 20, 30)),
    "pilot on 256": (PILOT, PILOT.reference.updated(SHAPES["pilot on 256"][1]), (10, 30)),
    "1x1": (PAIR, PAIR.reference, (5, 10, 20, 30)),
    "2x2": (PAIR, MIMO, (5, 30)),
}


@slow
@pytest.mark.parametrize(("entry", "config", "snrs_db"), SIZES.values(), ids=SIZES)
def test_rtl_equals_fixed_on_a_thousand_trials(entry, config, snrs_db):
    result = ofdmsync.compare(
        entry.name, configs=[config], snr_db=snrs_db, trials=1000, rtl_trials=1000
    )
    for point in result.points:
        assert (point.rtl_trials, point.rtl_mismatches) == (1000, 0)


@slow
@pytest.mark.parametrize("size", ["pilot on 256", "2x2"])
def test_other_sizes_under_cocotb(size):
    entry, config, _ = SIZES[size]
    result = verify_design(entry, config, entry.design(config), seed=1)
    assert result.failure is None
    assert result.words > 0


@slow
@pytest.mark.parametrize("estimator", [2, 3])
def test_estimators_2_and_3_under_cocotb(estimator):
    config = PAIR.small.updated({"link": ODD_SIZE, "estimator": estimator, "lanes": 14})
    result = verify_design(PAIR, config, PAIR.design(config), seed=1)
    assert result.failure is None
    assert result.latency_cycles <= config.timing.latency


@slow
@pytest.mark.parametrize(
    "changes",
    [
        {"input_bits": 8, "sample_bits": 10, "matrix_bits": 8, "phase_bits": 8, "output_bits": 12},
        {"input_bits": 8, "matrix_bits": 18, "phase_bits": 14, "output_bits": 28},
    ],
)
def test_the_ends_of_the_word_lengths(changes):
    config = PAIR.reference.updated(changes | {"taps": 1})
    for inputs in PAIR.stimuli(config, np.random.default_rng(0)).values():
        run_rtl(PAIR, config, inputs)
    found, _, taps = estimate(PAIR, config, 3 * received(config, 0.3))
    assert found == pytest.approx([0.3], abs=0.002)
    assert taps[0] == pytest.approx(3 * channel_of(config).ravel(), abs=0.01)
