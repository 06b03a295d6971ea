"""`cfo-pilot` and `cfo-two-preamble`. `run_rtl` also holds the Verilog to the fixed model."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

import ofdmsync
from ofdmsync.catalog import find
from ofdmsync.catalog.shared_words import burst_words
from ofdmsync.commands.verify import verify_design
from ofdmsync.links import load_link
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.design.preambles import optimise_preamble_power, phase_shift_preamble
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.link.impairments import complex_noise, shift_carrier
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.multipath import apply_channel
from ofdmsync_golden.link.waveform import preamble_samples
from tests.comparisons import compared
from tests.support import run_rtl

PILOT, PAIR = find("cfo-pilot"), find("cfo-two-preamble")
EXAMPLES = Path(__file__).parents[3] / "examples/links"
TWO_ANTENNAS, TWO_HALVES = (
    load_link(EXAMPLES / f"{name}.toml") for name in ("two-antennas", "two-halves-256")
)
ODD_GRID = {"fft_size": 48, "prefix": 7, "carriers": "-20..20", "sample_rate": 1e6}
ODD_SIZE = Link.from_dict(
    ODD_GRID
    | {
        "preamble": {
            "values": "++-+---+++-+--+-+++++---++-+-+--+++-+---+",
            "prefix": 7,
            "copies": 2,
        }
    }
)
QUARTER_TURNS = Link.from_dict(
    ODD_GRID
    | {"preamble": {"carriers": "-19..17 by 4", "values": "+++--+-++-", "prefix": 7, "length": 24}}
)
LONG_SYMBOL = Link.from_dict(
    ODD_GRID
    | {"fft_size": 512, "carriers": "-100..100"}
    | {"preamble": {"zadoff_chu": 5, "prefix": 7, "copies": 2}}
)
MIMO = PAIR.reference.updated({"link": TWO_ANTENNAS, "receive_antennas": 2, "lanes": 8})

both_cores = pytest.mark.parametrize("entry", [PILOT, PAIR], ids=lambda entry: entry.name)
slow = pytest.mark.slow


def fixed(entry, config, inputs):
    return entry.model(config).push(inputs)


both_engines = pytest.mark.parametrize("engine", [fixed, pytest.param(run_rtl, marks=slow)])


def channel_of(config):
    """[receive antenna, transmit antenna, tap]."""
    shape = (config.projection.antennas, config.link.antennas, config.taps)
    return complex_noise(np.random.default_rng(3), shape) * 0.6 ** np.arange(config.taps) / 10


def received(config, cfo):
    """A burst for each offset, without noise."""
    link = config.link
    start = config.pair.start if hasattr(config, "pair") else link.known_symbol.start
    faded = apply_channel(preamble_samples(link), channel_of(config)).sum(axis=1)
    blocks = faded[:, start:][:, : config.projection.length]
    shifted = shift_carrier(blocks, np.reshape(cfo, (-1, 1)), link.fft_size)
    return shifted.mT.reshape(len(shifted), -1)


def estimate(entry, config, samples, engine=fixed):
    """Offsets, statuses, and taps as [burst, everything else] if the core gives any."""
    outputs = engine(entry, config, {"samples": burst_words(config, samples)})
    result = outputs["result"]
    taps = config.port("taps").complex_values(outputs["taps"]) if entry is PAIR else np.zeros(0)
    return config.result.values(result, "cfo"), result["status"], taps.reshape(len(result), -1)


SHAPES = {
    "pilot": (PILOT, {}, 0.55),
    "pilot on 256": (PILOT, {"link": TWO_HALVES, "taps": 5, "lanes": 1}, 0.55),
    "pilot on 48": (PILOT, {"link": ODD_SIZE, "taps": 24, "lanes": 64}, 0.5),
    "1x1": (PAIR, {}, 0.78),
    "2x1": (PAIR, {"link": TWO_ANTENNAS, "lanes": 3}, 0.78),
    "1x2 on 48": (PAIR, {"link": ODD_SIZE, "receive_antennas": 2, "taps": 5}, 0.85),
    "2x2": (PAIR, MIMO.chosen(), 0.78),
    "wifi": (PAIR, {"link": load_link("wifi"), "taps": 12}, 0.98),
    "quarter turns": (PAIR, {"link": QUARTER_TURNS, "taps": 2, "receive_antennas": 3}, 3.9),
    "estimator 2": (PAIR, {"estimator": 2}, 0.52),
    "estimator 3": (PAIR, {"estimator": 3}, 0.52),
    "estimator 3, 2x2": (PAIR, MIMO.chosen() | {"estimator": 3}, 0.52),
}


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


def statuses(entry, config, samples, engine=fixed):
    return engine(entry, config, {"samples": burst_words(config, samples)})["result"]["status"]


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
    for snr_db in snrs_db:
        trials = scenario.draw(np.random.default_rng(2), snr_db, count)
        outputs = fixed(entry, config, comparison.feed(config, scenario, trials.observed))
        integer = comparison.read(config, scenario, trials.observed, outputs)
        floating = scenario.methods()[comparison.method](trials.observed)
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
