"""`cfo-pilot` and `cfo-two-preamble`. `run_rtl` also holds the Verilog to the fixed model."""

import hashlib
import json

import numpy as np
import pytest

import ofdmsync
from ofdmsync.catalog.shared_words import burst_words
from ofdmsync.links import load_link
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.link.impairments import complex_noise, shift_carrier
from tests.comparisons import compared
from tests.hdl.cfo.subspace import (
    MIMO,
    PAIR,
    PILOT,
    SHAPES,
    both_cores,
    both_engines,
    channel_of,
    estimate,
    fixed,
    received,
    slow,
    statuses,
)


@both_engines
@pytest.mark.parametrize(("entry", "changes", "limit"), SHAPES.values(), ids=SHAPES)
def test_the_whole_range_gives_the_true_offset_and_channel(entry, changes, limit, engine):
    config, cfo = entry.reference.updated(changes), np.linspace(-limit, limit, 23)
    found, status, taps = estimate(entry, config, received(config, cfo), engine)
    assert np.all(status == Status.OK)
    assert found == pytest.approx(cfo, abs=2e-3 if entry is PILOT else 2e-4 * limit)
    if entry is PAIR:
        assert np.abs(taps - channel_of(config).ravel()).max() < 3e-4


@both_engines
def test_one_symbol_past_its_range_stops_at_the_edge(engine):
    cfo = np.array([0.5, 0.555, 0.57, 0.7, 0.8])
    config, expected = PILOT.reference, np.minimum(cfo, 0.5625)
    for sign in (1, -1):
        found, status, _ = estimate(PILOT, config, received(config, sign * cfo), engine)
        assert found == pytest.approx(sign * expected, abs=2e-3)
        assert list(status) == [Status.OK] * 2 + [Status.OUT_OF_RANGE] * 3


@pytest.mark.parametrize("cfo", [0.6, -0.6, 0.75, -0.75])
def test_one_symbol_past_its_range_is_marked_whatever_the_channel(cfo):
    scenario = PILOT.comparison.scenario(PILOT.reference).updated({"cfo": cfo})
    samples = scenario.draw(np.random.default_rng(0), 20, 200).observed["samples"]
    found, status, _ = estimate(PILOT, PILOT.reference, samples / 8)
    assert np.all(status == Status.OUT_OF_RANGE)
    assert np.all(found == np.sign(cfo) * 0.5625)


@both_engines
def test_two_blocks_past_their_range_give_an_alias(engine):
    config = PAIR.reference.updated({"false_alarm": 1})  # or a few would be SILENT
    scenario = PAIR.comparison.scenario(config).updated({"data_symbols": 0})
    for cfo in (0.5, -0.5, 0.78, -0.78, 0.82, -0.82, 1.2):
        trials = scenario.updated({"cfo": cfo}).draw(np.random.default_rng(0), 20, 100)
        found, status, _ = estimate(PAIR, config, trials.observed["samples"][:, 0] / 8, engine)
        if abs(cfo) < 0.8:
            assert np.all(status == Status.OK)
            assert np.abs(found - cfo).max() < 0.01
        else:
            assert set(status) == {Status.OK, Status.OUT_OF_RANGE}
            assert np.abs((found - cfo + 0.4) % 0.8 - 0.4).max() < 1 / 16 + 0.02  # reach and noise


@both_cores
@both_engines
def test_100_khz_reads_100_khz_and_small_offsets_rise_in_small_steps(entry, engine):
    config, hertz = entry.reference, np.append(np.arange(0, 10_001, 100), 100e3)
    samples = received(config, hertz / config.link.spacing)
    found = estimate(entry, config, samples, engine)[0] * config.link.spacing
    assert np.all(np.diff(found) > 0)
    assert found == pytest.approx(hertz, abs=200 if entry is PILOT else 30)
    floating = entry.capture.floating(config, samples[-1])["cfo"] * config.link.spacing
    assert floating == pytest.approx(100e3, abs=20)


@both_cores
@both_engines
def test_every_level_gives_what_double_precision_gives_on_the_same_codes(entry, engine):
    config, port = entry.reference, entry.reference.port("samples")
    loud = received(config, 0.23) * 2.0 ** np.arange(-9, 4)[:, None]
    samples = port.complex_values(burst_words(config, loud)).reshape(loud.shape)
    found, status, taps = estimate(entry, config, samples, engine)
    assert np.all(status == Status.OK)
    for number, burst in enumerate(samples):
        exact = entry.capture.floating(config, burst)
        assert found[number] == pytest.approx(exact["cfo"], abs=4e-4)
        if entry is PAIR:
            assert taps[number] == pytest.approx(exact["taps"], abs=5e-3 * abs(exact["taps"]).max())


@both_engines
def test_the_bursts_that_make_each_tap_largest_do_not_overflow(engine):
    config = PAIR.reference
    solver = np.linalg.pinv(config.projection.training)
    corners = np.sign(solver.real) - 1j * np.sign(solver.imag)
    samples = np.hstack([corners, corners[:, :16], corners])
    found, _, taps = estimate(PAIR, config, samples, engine)
    blocks = shift_carrier(samples, -found, 64)
    assert taps == pytest.approx((blocks[:, :64] + blocks[:, 80:]) @ solver.T / 2, abs=1e-3)


@both_cores
@both_engines
def test_odd_bursts_get_a_status_and_spare_the_next(entry, engine):
    config = entry.reference
    (whole,) = received(config, 0.1)
    odd = (whole[:1], whole[:-1], 0 * whole, np.tile(whole, 3), whole)
    inputs = {"samples": np.concatenate([burst_words(config, samples) for samples in odd])}
    outputs = engine(entry, config, inputs)
    expected = [Status.SHORT, Status.SHORT, Status.SILENT, Status.LONG, Status.OK]
    assert list(outputs["result"]["status"]) == expected
    cfo = config.result.values(outputs["result"], "cfo")
    assert cfo == pytest.approx([0, 0, 0, 0.1, 0.1], abs=5e-4)
    if entry is PAIR:
        assert list(np.flatnonzero(outputs["taps"]["last"])) == [7, 15]


def noise_bursts(config, count):
    """At levels from one LSB to clipping."""
    rng = np.random.default_rng(5)
    levels = 2.0 ** rng.uniform(1 - config.input_bits, 1, (count, 1))
    return levels * complex_noise(rng, (count, config.projection.words))


@both_engines
@pytest.mark.parametrize("shape", SHAPES)
def test_noise_alone_is_silent_at_every_level(shape, engine):
    entry, changes, _ = SHAPES[shape]
    config = entry.reference.updated(changes)
    assert (
        np.mean(statuses(entry, config, noise_bursts(config, 1000), engine) == Status.SILENT)
        >= 0.99
    )


@both_cores
def test_noise_passes_at_about_the_chosen_rate_in_fixed_and_float(entry):
    config = entry.reference.updated({"false_alarm": 0.1})
    noise = noise_bursts(config, 500)
    floating = ["status" not in entry.capture.floating(config, burst) for burst in noise]
    assert 0.02 < np.mean(floating) < 0.13
    assert 0.02 < np.mean(statuses(entry, config, noise) != Status.SILENT) < 0.13
    assert Status.SILENT not in statuses(entry, config.updated({"false_alarm": 1}), noise[:99] * 9)


@pytest.mark.parametrize(("entry", "snr_db"), [(PAIR, 0), (PILOT, 5)], ids=["pair", "pilot"])
def test_weak_bursts_are_not_taken_for_noise(entry, snr_db):
    config, comparison = entry.reference, entry.comparison
    scenario = comparison.scenario(config)
    observed = scenario.draw(np.random.default_rng(6), snr_db, 1000).observed
    result = fixed(entry, config, comparison.feed(config, scenario, observed))["result"]
    assert np.mean(result["status"] == Status.SILENT) <= 0.003


@pytest.mark.parametrize(
    "config",
    [
        PILOT.reference,
        PAIR.reference,
        PAIR.reference.updated({"receive_antennas": 2, "lanes": 8}),
        MIMO.updated({"receive_antennas": 1}),
        MIMO.updated({"lanes": 16}),
    ],
)
def test_the_answer_is_complete_within_2000_clocks(config):
    assert config.timing.latency <= 2000


def test_the_tables_do_not_depend_on_the_blas():
    tables = [config.projection.matrices for config in (PILOT.reference, PAIR.reference, MIMO)]
    codes = np.concatenate([table.ravel().view(float) for table in tables]).astype("<i4")
    assert hashlib.sha256(codes.tobytes()).hexdigest()[:16] == "60d202bb8b44022f"


@both_cores
@pytest.mark.parametrize(
    "engine", ["fixed", *(pytest.param(name, marks=slow) for name in ("float", "rtl"))]
)
def test_behind_acquire_recorded_packets_get_their_labelled_offsets(entry, engine, recordings):
    name = "n210_air_11n_65mbps.dat"
    packets = json.loads((recordings / "truth.json").read_text())["files"][name]["packets"]
    capture = ofdmsync.open_capture(recordings / name, format="ci16_le", rate=20e6)
    found = ofdmsync.estimate(entry.name, capture, behind="acquire", engine=engine).estimates
    labels = [packet for packet in packets if packet["fcs_ok"] and packet["stf_samples"] == 160]
    assert labels
    for packet in labels:
        own = min(found, key=lambda word: abs(word["sample"] - packet["start_ltf"]))
        assert own["cfo_hz"] == pytest.approx(packet["cfo_hz"], abs=4000)
        if entry is PAIR:
            # `acquire` scales the burst to 1/8, and starts it 4 samples before the strongest path.
            response = np.fft.fft(own["taps"], 64)[list(load_link("wifi").carriers)]
            assert np.sqrt(np.mean(np.abs(response) ** 2)) == pytest.approx(1 / 8, rel=0.1)
            assert abs(np.argmax(np.abs(own["taps"])) - 4) <= 1


def test_antennas_with_separate_offsets_are_separate_bursts():
    apart = {"receive_antennas": 2, "common_cfo": False, "cfo_spread": 0.3}
    (point,) = ofdmsync.compare(
        PAIR.name, scenario=apart, snr_db=[20], trials=50, rtl_trials=0, score="bit-errors"
    ).points
    assert point.fixed_db == pytest.approx(point.float_db, abs=0.1)


@pytest.mark.filterwarnings("error")
def test_bursts_that_are_silent_count_as_bit_errors():
    (point,) = compared(PAIR, PAIR.reference, [-20], 20, score="bit-errors")
    assert point.fixed_db == pytest.approx(-3, abs=0.3)


@pytest.mark.parametrize(
    ("entry", "scenario", "cure"),
    [
        (PAIR, {"preamble": "disjoint"}, "as a link file"),
        (PAIR, {"receive_antennas": 2}, "--set receive_antennas=2"),
        (PAIR, {"taps": 4}, "--set taps=4"),
        (PILOT, {"taps": 4}, "--set taps=4"),
        (PILOT, {"link": load_link("gnuradio")}, "the same link"),
    ],
)
def test_a_scenario_that_the_core_is_not_made_for_is_refused(entry, scenario, cure):
    with pytest.raises(InputError, match=cure):
        ofdmsync.compare(entry.name, scenario=scenario, snr_db=[20], trials=2, rtl_trials=0)


@both_cores
@pytest.mark.parametrize(
    ("changes", "message"),
    [({"link": load_link("lte")}, "preamble"), ({"taps": 33}, "lower taps|fewer taps")],
)
def test_a_config_that_cannot_work_is_refused(entry, changes, message):
    with pytest.raises(InputError, match=message):
        entry.reference.updated(changes)
