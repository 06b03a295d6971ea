import hashlib

import numpy as np
import pytest

import ofdmsync
from ofdmsync import catalog
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.floating.phase_noise.cpe_joint import joint_common_phase
from ofdmsync_golden.link.pilot_patterns import scattered_link
from tests.support import run_rtl

ENTRY = catalog.find("cpe-joint")
SMALL, REFERENCE = ENTRY.small, ENTRY.reference
GUARDED = scattered_link(64, 8, symbol_step=2, continuous=(4, 20, 44, 60), edge=26, sample_rate=5e5)


def draw(config, snr_db, count=6, **changes):
    scenario = ENTRY.comparison.scenario(config).updated(changes)
    return scenario, scenario.draw(np.random.default_rng(0), snr_db, count)


def fixed(config, scenario, observed):
    return ENTRY.model(config).push(ENTRY.comparison.feed(config, scenario, observed))


def errors_db(config, scenario, trials, level=1):
    """Of the fixed model, and of the float method."""
    observed = trials.observed
    outputs = fixed(config, scenario, observed | {"carriers": level * observed["carriers"]})
    estimates = (
        ENTRY.comparison.read(config, scenario, observed, outputs)["channel"] / level,
        scenario.methods()["joint-phase-wiener"](observed)["channel"],
    )
    error = scenario.scores()["channel"].error
    return [10 * np.log10(error(estimate, trials).mean()) for estimate in estimates]


@pytest.mark.parametrize("snr_db", [10, 13, 15, 16, 20, 21, 25, 26, 30])
def test_it_loses_under_a_quarter_db_at_and_between_the_banks(snr_db):
    found, floating = errors_db(REFERENCE, *draw(REFERENCE, snr_db))
    assert found - floating < 0.25


@pytest.mark.parametrize("level", [1 / 32, 2])
def test_the_input_level_does_not_matter(level):
    found, floating = errors_db(REFERENCE, *draw(REFERENCE, 30), level)
    assert found - floating < 0.25


@pytest.mark.parametrize(("power", "loss"), [(0, 0.1), (10, 0.25), (25, 0.5)])
def test_no_phase_noise_does_no_harm_and_much_does_little(power, loss):
    usual, _ = errors_db(REFERENCE, *draw(REFERENCE, 30))
    found, _ = errors_db(REFERENCE, *draw(REFERENCE, 30, phase_noise=power))
    assert found - usual < loss


def test_a_pilot_in_a_null_does_no_harm():
    scenario, trials = draw(REFERENCE, 30)
    # Two equal paths cancel on carrier 33, a continuous pilot, in every symbol.
    null = (1 - np.exp(-2j * np.pi * (np.arange(512) - 33) / 512)) / np.sqrt(2)
    channel = trials.truth["channel"]
    trials.observed["carriers"] += channel * (null - 1) * scenario.pilots
    channel *= null
    found, floating = errors_db(REFERENCE, scenario, trials)
    assert found - floating < 0.25
    assert found < -33


def test_the_phases_are_those_of_the_float_iteration():
    scenario, trials = draw(REFERENCE, 20, phase_noise=10)
    words = fixed(REFERENCE, scenario, trials.observed)["phase"]
    found = 2 * np.pi * REFERENCE.port("phase").values(words, "phase").reshape(-1, 20)
    design = scenario.pilots, scenario.assumed, 0.01, REFERENCE.steps
    exact = joint_common_phase(trials.observed["carriers"], *design)
    assert np.std(exact) > 0.1
    assert np.std(found - exact, axis=-1).max() < 0.01


def test_guard_bands_take_the_matrix_form():
    changes = {"link": GUARDED, "taps": 8, "symbols": 11}
    config = REFERENCE.updated(changes | {"form": "matrix"})
    found, floating = errors_db(config, *draw(config, 20, 40))
    assert found - floating < 0.25
    with pytest.raises(InputError, match="form=matrix"):
        REFERENCE.updated(changes | {"taps": 15})


def test_statuses():
    port, size = SMALL.port("carriers"), SMALL.pilots.size
    signs = np.sign(SMALL.pilots.real).ravel()
    bursts = [port.bursts(i=np.resize(200 * signs, n)) for n in (size, size - 1, size + 1)]
    words = port.join([*bursts, port.bursts(i=np.zeros(size, int))])
    outputs = run_rtl(ENTRY, SMALL, {"carriers": words})
    assert list(outputs["result"]["status"]) == [
        Status.OK,
        Status.SHORT,
        Status.LONG,
        Status.SILENT,
    ]
    assert (len(outputs["channel"]), len(outputs["phase"])) == (4 * size, 4 * SMALL.symbols)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"link": scattered_link(), "taps": 16}, "add continuous pilots"),
        ({"band": 8}, "form=matrix"),
        ({"symbols": 1}, "at least 2"),
    ],
)
def test_impossible_settings_are_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        REFERENCE.updated(changes)


def test_it_keeps_up_with_a_symbol_every_144_us_at_100_mhz():
    timing = REFERENCE.timing
    assert timing.burst_gap == 0
    assert 512 * timing.clocks_per_sample <= 14_400


def test_the_tables_are_pinned():
    filters = [codes for stage in REFERENCE.stages for codes in stage.codes.values()]
    tables = [REFERENCE.weights, REFERENCE.rotor.sines, *filters]
    codes = np.concatenate([np.ravel([x.real, x.imag]) for x in tables]).astype("<i8")
    assert hashlib.sha256(codes.tobytes()).hexdigest()[:16] == "2024d0387059d672"


@pytest.mark.slow
@pytest.mark.parametrize("snr_db", [10, 20, 30])
@pytest.mark.parametrize("config", [REFERENCE, SMALL], ids=["reference", "small"])
def test_rtl_equals_fixed_on_200_blocks(config, snr_db):
    (point,) = ofdmsync.compare(
        ENTRY.name, configs=[config], snr_db=[snr_db], trials=200, rtl_trials=200
    ).points
    assert (point.rtl_trials, point.rtl_mismatches, point.fixed_gross) == (200, 0, 0)
    assert config is SMALL or point.loss_db < 0.25
