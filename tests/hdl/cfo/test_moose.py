"""`cfo-moose` in simulated Verilog, which `run_rtl` also holds to the fixed model."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ofdmsync.catalog import find
from ofdmsync.links import load_link
from ofdmsync_golden.config.cfo.moose import CfoMooseConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.floating.cfo.moose import moose_cfo
from ofdmsync_golden.link.impairments import shift_carrier
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.waveform import preamble_samples
from ofdmsync_sim.harness import Harness
from tests.support import run_rtl

ENTRY = find("cfo-moose")
REFERENCE = ENTRY.reference
TWO_HALVES = Path(__file__).parents[3] / "examples/links/two-halves-256.toml"
QUARTER_TURNS = Link.from_dict(
    {
        "fft_size": 48,
        "prefix": 6,
        "carriers": "-20..20",
        "sample_rate": 1e6,
        "preamble": {"carriers": "-19..17 by 4", "zadoff_chu": 3, "prefix": 6, "length": 24},
    }
)


def sent(config, cfo, level=0.2):
    pair = config.pair
    blocks = preamble_samples(config.link)[0, pair.start :][: pair.length]
    return level * shift_carrier(blocks, cfo, config.link.fft_size)


def words(config, samples):
    port = config.port("samples")
    return {"samples": port.bursts(**port.complex_codes(samples, clip=True))}


def fixed(config, inputs):
    return ENTRY.model(config).push(inputs)


def rtl(config, inputs):
    return run_rtl(ENTRY, config, inputs)


def estimate(config, samples, engine=rtl):
    result = engine(config, words(config, samples))["result"]
    return config.port("result").values(result, "cfo"), result["status"]


LINKS = [
    ("two-preamble", 80, 64, 0.4),
    ("wifi", 64, 64, 0.5),
    ("gnuradio", 32, 32, 1),
    (TWO_HALVES, 128, 128, 1),
    (QUARTER_TURNS, 12, 12, 2),
]


@pytest.mark.parametrize("engine", [fixed, pytest.param(rtl, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("link", "lag", "window", "limit"), LINKS)
def test_the_link_sets_lag_window_and_range(link, lag, window, limit, engine):
    config = CfoMooseConfig(link=load_link(link))
    assert (config.pair.lag, config.pair.window, config.cfo_limit) == (lag, window, limit)
    cfo = np.linspace(-0.999, 0.999, 21) * limit
    assert estimate(config, sent(config, cfo), engine)[0] == pytest.approx(cfo, abs=3e-5 * limit)


def test_100_khz_reads_100_khz_in_all_three_forms():
    spacing = REFERENCE.link.spacing
    samples = sent(REFERENCE, 100e3 / spacing)
    assert ENTRY.capture.floating(REFERENCE, samples)["cfo"] * spacing == pytest.approx(100e3)
    assert estimate(REFERENCE, samples)[0] * spacing == pytest.approx([100e3], abs=5)


def test_small_offsets_rise_in_small_steps():
    hertz = np.arange(0, 10_001, 100)
    found = estimate(REFERENCE, sent(REFERENCE, hertz / 312.5e3))[0] * 312.5e3
    assert np.all(np.diff(found) > 0)
    assert found == pytest.approx(hertz, abs=5)


def test_an_offset_past_the_range_wraps():
    found, status = estimate(REFERENCE, sent(REFERENCE, [0.399, 0.401, -0.5, 0.9]))
    assert found == pytest.approx([0.399, -0.399, 0.3, 0.1], abs=1e-4)
    assert np.all(status == Status.OK)


def test_every_level_gives_what_double_precision_gives_on_the_same_codes():
    levels = 2.0 ** np.arange(-14, 4)
    samples = sent(REFERENCE, 0.23, levels[:, None])
    codes = REFERENCE.port("samples").complex_codes(samples, clip=True)
    found, status = estimate(REFERENCE, samples)
    assert np.all(status == Status.OK)
    exact = moose_cfo(codes["i"] + 1j * codes["q"], 80, 64)
    assert found == pytest.approx(exact, abs=(REFERENCE.angle.error_bound + 1) / 2**18)
    assert found == pytest.approx(np.full(len(levels), 0.23), abs=0.01)


def test_the_largest_sums_do_not_overflow():
    corners = np.array([-1 - 1j, 1 + 1j, 1 - 1j])[:, None]
    samples = np.where(np.arange(144) < 80, -1 - 1j, corners)
    found, _ = estimate(REFERENCE, samples)
    assert np.abs(found) == pytest.approx([0, 0.4, 0.2], abs=2e-5)


@pytest.mark.parametrize(
    ("length", "level", "status", "cfo"),
    [
        (1, 0.2, Status.SHORT, 0),
        (143, 0.2, Status.SHORT, 0),
        (144, 0, Status.SILENT, 0),
        (400, 0.2, Status.LONG, 0.1),
    ],
)
def test_odd_bursts_get_a_status_and_spare_the_next(length, level, status, cfo):
    odd, plain = np.resize(sent(REFERENCE, 0.1, level), length), sent(REFERENCE, -0.3)
    inputs = np.concatenate([words(REFERENCE, part)["samples"] for part in (odd, plain)])
    result = rtl(REFERENCE, {"samples": inputs})["result"]
    assert list(result["status"]) == [status, Status.OK]
    assert REFERENCE.port("result").values(result, "cfo") == pytest.approx([cfo, -0.3], abs=1e-4)


def test_whole_bursts_need_no_gap():
    design = ENTRY.design(REFERENCE)
    gapless = replace(design, timing=replace(design.timing, burst_gap=0))
    harness = Harness(gapless, paced=True)
    outputs = harness.push(words(REFERENCE, sent(REFERENCE, np.zeros(9), level=2**-15)))
    assert (len(outputs["result"]), harness.activity.refused) == (9, 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"input_bits": 8, "angle_bits": 8, "multipliers": 1},
        {"angle_bits": 24, "multipliers": 2},
    ],
)
def test_the_ends_of_the_parameter_ranges(changes):
    config = REFERENCE.updated(changes)
    for inputs in ENTRY.stimuli(config, np.random.default_rng(0)).values():
        rtl(config, inputs)
    assert estimate(config, sent(config, 0.3))[0] == pytest.approx([0.3], abs=0.005)


def mean_squared_errors_db(config, snr_db, count):
    """Of every trial, as the published method has it: deep fades are estimated too."""
    config = config.updated({"false_alarm": 1})
    scenario = ENTRY.comparison.scenario(config).updated({"data_symbols": 0})
    trials = scenario.draw(np.random.default_rng(2), snr_db, count)
    outputs = fixed(config, ENTRY.comparison.feed(config, scenario, trials.observed))
    estimates = (
        scenario.methods()["lag-correlation"](trials.observed),
        ENTRY.comparison.read(config, scenario, trials.observed, outputs),
    )
    error = scenario.scores()["cfo"].error
    return [10 * np.log10(error(found["cfo"], trials).mean()) for found in estimates]


@pytest.mark.parametrize("config", [ENTRY.reference, ENTRY.small], ids=["reference", "small"])
@pytest.mark.parametrize("snr_db", [0, 10, 20, 30])
def test_fixed_loses_at_most_a_tenth_of_a_db(config, snr_db):
    floating, integer = mean_squared_errors_db(config, snr_db, 1000)
    assert abs(integer - floating) <= 0.1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("snr_db", "expected", "tolerance"),
    [(0, -31.2, 2), (5, -38.7, 0.3), (10, -44.3, 0.3), (20, -54.7, 0.3)],
)
def test_the_reference_errors(snr_db, expected, tolerance):
    found = mean_squared_errors_db(REFERENCE, snr_db, 20_000)
    assert found == pytest.approx([expected] * 2, abs=tolerance)


@pytest.mark.parametrize("link", [row[0] for row in LINKS[1:]])
def test_other_links_have_a_scenario_that_the_core_nears_the_bound_of(link):
    config = CfoMooseConfig(link=load_link(link))
    scenario = ENTRY.comparison.scenario(config)
    bound = scenario.scores()["cfo"].bound(scenario.draw(np.random.default_rng(2), 20, 500))
    excess = mean_squared_errors_db(config, 20, 500)[1] - 10 * np.log10(bound.mean())
    assert -0.6 < excess < 2


@pytest.mark.parametrize("engine", [fixed, pytest.param(rtl, marks=pytest.mark.slow)])
def test_the_long_symbols_of_recorded_packets_give_their_labelled_offsets(recordings, engine):
    config, bursts, labels = CfoMooseConfig(link=load_link("wifi")), [], []
    for name, file in json.loads((recordings / "truth.json").read_text())["files"].items():
        if file["format"] != "ci16_le":
            continue
        samples = np.fromfile(recordings / name, "<i2").reshape(-1, 2) @ [1, 1j]
        for packet in (packet for packet in file["packets"] if packet["fcs_ok"]):
            bursts.append((samples[packet["start_ltf"] :][:128] - complex(*packet["dc"])) / 2**15)
            labels.append(packet["cfo_hz"])
    assert len(labels) > 200
    found, _ = estimate(config, np.array(bursts), engine)
    assert found * config.link.spacing == pytest.approx(labels, abs=2500)


def test_a_link_without_a_repeat_is_refused():
    with pytest.raises(InputError, match="nothing repeats in the preamble of lte"):
        CfoMooseConfig(link=load_link("lte"))
