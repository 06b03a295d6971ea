"""`joint-cg` with `offset=search`, against the full JCPCE and against bursts of known offset."""

from pathlib import Path

import numpy as np
import pytest

from ofdmsync.catalog import find
from ofdmsync.catalog.shared_words import burst_words
from ofdmsync.commands.verify import verify_design
from ofdmsync.links import load_link
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.floating.phase_noise.map_phase import map_phase
from ofdmsync_golden.floating.phase_noise.training_block import TrainingBlock, remove_cfo
from ofdmsync_golden.link.impairments import add_noise, complex_noise, shift_carrier
from ofdmsync_golden.link.link import Link
from tests.comparisons import compared
from tests.support import design_of, run_rtl

ENTRY = find("joint-cg")
ONE_SYMBOL = load_link(Path(__file__).parents[3] / "examples/links/one-symbol-64.toml")
SEARCH = ENTRY.reference.updated({"offset": "search", "link": ONE_SYMBOL})
TAPS = np.array([0.8, 0.5j, -0.3])
slow = pytest.mark.slow


def link_of(size, **training):
    numerology = {"fft_size": size, "prefix": 3, "sample_rate": 1e6}
    carriers = f"{1 - size // 2}..{size // 2 - 1}"
    return Link.from_dict(numerology | {"carriers": carriers, "preamble": {"prbs4": 1} | training})


SMALL = ENTRY.small.updated({"offset": "search", "link": link_of(18), "max_cfo": 0.5})


def sent(config, cfo, snr_db=40):
    clean = TrainingBlock(config.block.waveform, len(TAPS)).receive(TAPS)
    shifted = shift_carrier(clean, np.asarray(cfo), config.link.fft_size)
    return add_noise(np.random.default_rng(0), shifted, snr_db) / 5


def results(config, samples):
    return ENTRY.model(config).push({"samples": burst_words(config, samples)})["result"]


def field(config, words, name):
    return config.port("result").values(words, name)


@pytest.mark.parametrize("score", ["channel", "cfo"])
@pytest.mark.parametrize("trials", [40, pytest.param(500, marks=slow)])
def test_it_loses_under_a_quarter_db_to_table_1(score, trials):
    for point in compared(ENTRY, SEARCH, [10, 20, 30], trials, score=score):
        assert point.fixed_gross == 0
        assert point.loss_db <= 0.25


@slow
def test_rtl_equals_fixed_on_200_trials():
    compared(ENTRY, SEARCH, [10, 20, 30], 200, 200)


@pytest.mark.parametrize(
    "link",
    [ONE_SYMBOL, ENTRY.reference.link, link_of(46, carriers="odd"), load_link("wifi")],
    ids=["one symbol", "equal halves", "opposite halves", "802.11a"],
)
def test_it_reaches_past_moose_on_any_training(link):
    config, cfo = SEARCH.updated({"link": link, "max_cfo": 3}), [-3, -1.13, 0, 0.4, 2.71]
    words = results(config, sent(config, cfo))
    assert set(words["status"]) == {Status.OK}
    assert field(config, words, "cfo") == pytest.approx(cfo, abs=0.005)


def test_an_offset_past_the_range_is_not_ok():
    samples = sent(SEARCH, [1.3, -1.3, 4])
    statuses = [Status.OUT_OF_RANGE, Status.OUT_OF_RANGE, Status.SILENT]
    assert list(results(SEARCH, samples)["status"]) == statuses
    assert [ENTRY.capture.floating(SEARCH, burst)["status"] for burst in samples] == statuses


@pytest.mark.parametrize("snr_db", [10, 30])
def test_the_offset_is_the_one_of_least_cost(snr_db):
    """That is found by fitting the phase at every point of a fine grid."""
    scenario = ENTRY.comparison.scenario(SEARCH)
    samples = scenario.draw(np.random.default_rng(0), snr_db, 20).observed["samples"]
    found, errors = field(SEARCH, results(SEARCH, samples / 5), "cfo"), np.linspace(-0.02, 0.02, 21)
    basis = TrainingBlock(SEARCH.block.waveform, SEARCH.channel_taps).basis
    prior = scenario.assumed_oscillator, 10 ** (-snr_db / 10)
    trials = (remove_cfo(samples, found + error)[:, None] for error in errors)
    costs = [map_phase(derotated, basis, *prior, passes=3)[1] for derotated in trials]
    # The estimate's own error is 0.025 rms or more.
    assert np.sqrt(np.mean(errors[np.argmin(costs, axis=0)] ** 2)) < 0.004


@pytest.mark.parametrize("snr_db", [10, 30])
def test_the_model_and_the_float_form_measure_the_noise(snr_db):
    samples = sent(SEARCH, np.linspace(-1, 1, 20), snr_db)
    words = results(SEARCH, samples)
    floating = [ENTRY.capture.floating(SEARCH, burst) for burst in samples]
    # The fitted phase takes its own degrees of freedom from the 2·(N - L) of the residual.
    variance = 10 ** (-snr_db / 10)
    absorbed = 64 / np.sqrt(1 + 2 * variance / np.radians(1) ** 2) / (2 * (64 - 10))
    for noise in (field(SEARCH, words, "noise"), np.array([e["noise"] for e in floating])):
        unscaled = 25 * noise / 4.0 ** words["shift"]
        assert unscaled.mean() == pytest.approx(variance * (1 - absorbed), rel=0.1)


def test_noise_alone_is_silent():
    config = SEARCH.updated({"iterations": 2})
    samples = complex_noise(np.random.default_rng(1), (200, 64)) / 8
    assert np.mean(results(config, samples)["status"] == Status.SILENT) >= 0.99


@pytest.mark.parametrize(
    ("changes", "cure"),
    [
        ({"offset": "moose"}, "set offset=search"),
        ({"prior": "gaussian"}, "leave out"),
        ({"weighted_cfo": True}, "leave out"),
        ({"taps": 64}, "more of them than taps"),
        ({"link": link_of(8), "max_cfo": 4}, "lower it"),
    ],
)
def test_impossible_settings_are_refused(changes, cure):
    with pytest.raises(InputError, match=cure):
        SEARCH.updated(changes)


def test_rtl_equals_fixed_in_every_case():
    cases = list(ENTRY.stimuli(SMALL, np.random.default_rng(0)).values())
    inputs = {port.name: port.join(case[port.name] for case in cases) for port in SMALL.inputs}
    beyond = burst_words(SMALL, sent(SMALL, 0.8))
    inputs["samples"] = SMALL.port("samples").join([inputs["samples"], beyond])
    statuses = run_rtl(ENTRY, SMALL, inputs)["result"]["status"]
    assert list(statuses[[0, -1]]) == [Status.OK, Status.OUT_OF_RANGE]


@slow
@pytest.mark.parametrize(
    "changes",
    [{}, {"link": link_of(32, carriers="odd"), "word_bits": 10, "angle_bits": 14}],
    ids=["one symbol", "opposite halves"],
)
def test_rtl_equals_fixed_under_cocotb(changes):
    config = SMALL.updated(changes)
    assert verify_design(ENTRY, config, design_of(ENTRY, config), seed=1).failure is None
