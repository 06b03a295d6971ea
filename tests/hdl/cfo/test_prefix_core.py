"""`cfo-prefix` against the published method, and on cellular signals from another generator."""

import json
import subprocess
import sys
from functools import cache

import numpy as np
import pytest

import ofdmsync
from ofdmsync import catalog
from ofdmsync.commands.verify import verify_design
from ofdmsync_golden.config.cfo.prefix import CfoPrefixConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.floating.cfo.prefix.fold import blind_prefix_cfo
from ofdmsync_golden.floating.cfo.prefix.known_timing import prefix_ml_cfo
from ofdmsync_golden.link.impairments import add_noise, complex_noise, shift_carrier
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.multipath import exponential_profile
from ofdmsync_golden.link.waveform import modulate, random_grid
from ofdmsync_golden.standards.presets import preset
from ofdmsync_sim.harness import Harness
from tests.cellular import ROUGH, Air, error_hz, record, run_core
from tests.support import assert_same_words, run_rtl

ENTRY = catalog.find("cfo-prefix")
LTE, NR = preset("lte", 1.92e6), preset("nr-30k", 3.84e6)
OTHER_SIZE = CfoPrefixConfig(link=preset("lte", 7.68e6), symbols=7, input_bits=12)
slow = pytest.mark.slow
design_of = cache(ENTRY.design)


def clean(link, symbols, cfo, snr_db=60, seed=0):
    rng = np.random.default_rng(seed)
    sent = modulate(link, random_grid(link, rng, 1, symbols))[0]
    return add_noise(rng, shift_carrier(sent, cfo, link.fft_size), snr_db) / 8


def link_8k(prefix):
    return Link.from_dict(
        {"fft_size": 8192, "prefix": prefix, "carriers": "-3408..3408", "sample_rate": 64e6 / 7}
    )


def through_rtl(config, *recordings):
    port = config.port("samples")
    inputs = {"samples": port.join(port.bursts(**port.complex_codes(x)) for x in recordings)}
    outputs = Harness(design_of(config)).push(inputs)
    assert_same_words(outputs, ENTRY.model(config).push(inputs))
    return outputs["result"]


def errors_hz(link, air, trials, engine="fixed"):
    rng = np.random.default_rng(1)
    offsets = rng.uniform(-7000, 7000, trials)
    found = (run_core(link, record(rng, link, hz, air)[0], engine)[0] for hz in offsets)
    return np.abs([error_hz(link, *pair) for pair in zip(found, offsets, strict=True)])


@slow
@pytest.mark.parametrize("config", [ENTRY.reference, OTHER_SIZE], ids=["reference", "lte"])
def test_rtl_equals_fixed_and_is_within_a_quarter_decibel_of_the_published_method(config):
    trials = 4000 if config == ENTRY.reference else 2000
    sweep = {"snr_db": [5, 10, 20, 30], "trials": trials, "rtl_trials": 1000}
    for point in ofdmsync.compare("cfo-prefix", configs=[config], **sweep).points:
        assert (point.rtl_trials, point.rtl_mismatches, point.fixed_gross) == (1000, 0, 0)
        assert point.fixed_db - point.float_db < 0.25


@slow
def test_cocotb_with_bins_of_several_samples():
    result = verify_design(ENTRY, OTHER_SIZE, design_of(OTHER_SIZE), seed=5)
    assert result.failure is None
    assert result.words > 0


@slow
@pytest.mark.parametrize(
    ("size", "prefixes", "symbols"),
    [(4, [1], 1), (8, [8], 2), (100, [57, 70], 5), (8192, [288], 4)],
)
def test_extreme_links(size, prefixes, symbols):
    link = Link.from_dict(
        {"fft_size": size, "prefix": prefixes, "carriers": "-1..1", "sample_rate": 1}
    )
    config = CfoPrefixConfig(link=link, symbols=symbols, input_bits=8, angle_bits=8)
    cases = list(ENTRY.stimuli(config, np.random.default_rng(0)).values())
    inputs = {port.name: port.join(case[port.name] for case in cases) for port in config.inputs}
    assert Status.OK in run_rtl(ENTRY, config, inputs)["result"]["status"]


@pytest.mark.parametrize(("weights", "symbols"), [("ml", 1), ("flat", 1), ("clean", 1), ("ml", 6)])
def test_each_setting_follows_its_float_method(weights, symbols):
    configs = [CfoPrefixConfig(weights=weights, symbols=6)]
    sweep = {"snr_db": [15], "trials": 500, "rtl_trials": 0, "scenario": {"symbols": symbols}}
    (point,) = ofdmsync.compare("cfo-prefix", configs=configs, **sweep).points
    assert abs(point.fixed_db - point.float_db) < (0.25 if weights == "ml" else 0.01)


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_known_timing_follows_prefixes_that_vary(engine):
    samples = clean(NR, 45, 0.3, snr_db=20)
    known = {"known_timing": True, "noise_db": -38, "symbols": 20}
    _, estimates = run_core(NR, samples, engine, **known)
    starts = NR.symbol_starts(45) - NR.prefix
    assert [estimate["sample"] for estimate in estimates] == starts[::20].tolist()
    assert [estimate["symbols"] for estimate in estimates] == [20, 20, 5]
    symbols = samples[starts[20:40, None] + np.arange(NR.symbol_length)]
    published = prefix_ml_cfo(symbols, 128, exponential_profile(7, 45 / 16), 0.01 / 64)
    assert estimates[1]["cfo"] == pytest.approx(published, abs=3e-4)


def test_offsets_wrap_at_half_a_spacing():
    config, offsets = ENTRY.small, np.array([0, 0.25, -0.47, 0.47, 0.5, -0.5, 0.53, -0.7, 3.2])
    result = through_rtl(config, *(clean(config.link, 7, cfo) for cfo in offsets))
    found = config.port("result").values(result[result["status"] == Status.OK], "cfo")
    assert np.abs((found - offsets + 0.5) % 1 - 0.5).max() < 0.02
    assert found[[2, 3, 6, 7, 8]].round(1).tolist() == [-0.5, 0.5, -0.5, 0.3, 0.2]


def test_steps_of_100_hz_are_resolved():
    offsets = np.arange(0, 1001, 100)
    found = [run_core(LTE, clean(LTE, 30, hz / 15e3))[0] * 15e3 for hz in offsets]
    assert np.diff(found) == pytest.approx(100, abs=10)


@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize("prefix", [256, 512, 1024, 2048])
def test_8192_points_with_each_guard(prefix, engine):
    link, cut = link_8k(prefix), 3000
    samples = clean(link, 10, 0.37, snr_db=15)[cut:]
    cfo, (block, *_) = run_core(link, samples, engine, symbols=8)
    assert cfo == pytest.approx(0.37, abs=3e-3)
    assert block["sample"] == pytest.approx(link.symbol_length - cut, abs=prefix / 18)


@pytest.mark.parametrize("prefix", [256, pytest.param(2048, marks=slow)])
def test_rtl_equals_fixed_at_8192_points(prefix):
    config = CfoPrefixConfig(link=link_8k(prefix), symbols=8, false_alarm=1)
    signal = clean(config.link, 18, -0.2, snr_db=15)[3000:]
    result = through_rtl(config, signal, 0.99 * np.sign(signal.view(float)).view(complex))
    assert result["status"].tolist() == [Status.OK, Status.OK, Status.END] * 2


@slow
@pytest.mark.parametrize("size", [2048, 4096])
def test_long_delay_lines_under_gaps_and_stalls(size):
    config = CfoPrefixConfig(link=preset("lte", 15e3 * size), symbols=1, false_alarm=1)
    port, signal = config.port("samples"), clean(config.link, 8, 0.1, snr_db=15)
    inputs = {"samples": port.bursts(**port.complex_codes([signal, signal[::-1]]))}
    rtl = Harness(design_of(config), pace=1.1, output_pace=config.timing.quiet_limit - 1)
    assert_same_words(rtl.push(inputs), ENTRY.model(config).push(inputs))
    assert rtl.activity.refused


def test_statuses():
    config = ENTRY.small
    signal = clean(config.link, 20, 0.1)
    four, six = config.link.fft_size + config.grid.period_ends(0, 6)[[3, 5]]
    recordings = signal[: four - 1], signal[:four], signal[:six], signal[: six + 1]
    result = through_rtl(config, *recordings, np.full(six, 0.3 - 0.2j))
    assert result[["status", "symbols", "last"]].tolist() == [
        (Status.SHORT, 0, 1),
        (Status.OK, 4, 1),
        (Status.OK, 6, 1),
        (Status.OK, 6, 0),
        (Status.END, 0, 1),
        (Status.SILENT, 6, 1),
    ]


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_a_recording_without_an_estimate_has_no_offset(engine):
    for samples, status in ((np.ones(300) / 3, "short"), (np.full(2000, 0.1j), "silent")):
        cfo, estimates = run_core(LTE, samples, engine)
        assert (cfo, [estimate["status"] for estimate in estimates]) == (None, [status])


@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize("link", [LTE, NR], ids=str)
def test_within_50_hz_on_10_ms_at_20_db(link, engine):
    assert errors_hz(link, Air(), 20, engine).max() < 50


@pytest.mark.parametrize(
    ("air", "limit_hz"),
    [
        (Air(ms=1), 120),
        (Air(ms=1, load=0, dc_db=10), 200),
        (Air(load=0), 50),
        (Air(dc_db=20, bits=8, level_db=-8), 50),
        (Air(load=0.1, dc_db=15, dc_settling_ms=5), 200),
        (Air(level_db=-84), 75),
        (Air(level_db=0), 50),
        (Air(spurs_db=(0,)), 300),
        (Air(ms=40, snr_db=0, spurs_db=(-12,)), 150),
        (Air(urban=True), 100),
        (Air(**ROUGH), 400),
    ],
    ids=[
        "1 ms",
        "idle 1 ms",
        "idle",
        "DC",
        "drifting DC",
        "faint",
        "clipped",
        "spur",
        "weak spur",
        "echoes",
        "rough",
    ],
)
def test_what_real_recordings_hold(air, limit_hz):
    """An uncancelled spur of 0 dB would move the estimate by up to 3,750 Hz."""
    assert errors_hz(LTE, air, 6).max() < limit_hz


def share_ok(link, recordings, engine, **parameters):
    blocks = [each for x in recordings for each in run_core(link, x, engine, **parameters)[1]]
    return np.mean([block["status"] == "ok" for block in blocks])


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_a_mostly_idle_cell_far_below_a_settling_dc(engine):
    link, air = preset("nr-30k", 23.04e6), Air(load=0.05, dc_db=25, dc_settling_ms=3, snr_db=5)
    assert errors_hz(link, air, 3, engine).max() < 200


@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize("known_timing", [False, True])
@pytest.mark.parametrize(("link", "symbols"), [(LTE, 4), (LTE, 64), (ENTRY.reference.link, 16)])
def test_noise_alone_is_silent_at_any_level(link, symbols, known_timing, engine):
    noise = complex_noise(np.random.default_rng(5), (3, 100 * symbols * link.symbol_length))
    recordings = noise * np.array([[2.0**-15], [0.1], [3]])
    assert share_ok(link, recordings, engine, symbols=symbols, known_timing=known_timing) < 0.01


@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize(
    "air",
    [
        Air(extended_prefix=True),
        Air(extended_prefix=True, ms=1),
        Air(snr_db=-60, dc_db=90, dc_settling_ms=3),
        Air(snr_db=-60, spurs_db=(70, 60)),
    ],
    ids=["extended prefix", "1 ms of it", "settling DC", "spurs"],
)
def test_what_only_resembles_a_prefix_is_silent(air, engine):
    rng = np.random.default_rng(6)
    assert not share_ok(LTE, [record(rng, LTE, 1000, air)[0] for _ in range(10)], engine)


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_another_spacing_and_narrow_noise_are_silent(engine):
    rng = np.random.default_rng(7)
    other = record(rng, preset("lte", NR.sample_rate), 1000, Air(ms=40))[0]
    narrow = np.convolve(complex_noise(rng, other.shape), np.ones(20) / 50)
    assert not share_ok(NR, [other, narrow], engine)


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_a_radio_that_starts_late_is_no_prefix(engine):
    link, time = preset("nr-30k", 46.08e6), np.arange(110_000)
    noise = 1e-3 * complex_noise(np.random.default_rng(8), time.shape)
    drift = 0.3 * np.exp(2j * np.pi * 400 / link.sample_rate * time)
    assert not share_ok(link, [(drift + noise) * (time >= n) for n in (10, 30, 100, 999)], engine)


def test_a_false_alarm_rate_of_one_estimates_from_anything():
    noise = 0.1 * complex_noise(np.random.default_rng(9), (1, 20_000))
    assert share_ok(LTE, noise, "fixed", false_alarm=1) == 1
    assert np.isnan(blind_prefix_cfo(noise[0], LTE).cfo)
    assert np.isfinite(blind_prefix_cfo(noise[0], LTE, false_alarm=1).cfo)


def test_timing_follows_a_sampling_offset():
    samples, start = record(np.random.default_rng(2), LTE, 0, Air(ms=100, ppm=100))
    _, estimates = run_core(LTE, samples)
    prefixes = (LTE.symbol_starts(1500) - LTE.prefix) / (1 + 100e-6) - start
    assert len(estimates) == 22
    assert max(np.abs(prefixes - estimate["sample"]).min() for estimate in estimates) <= 2


def test_stretches_of_noise_hardly_count():
    rng = np.random.default_rng(3)
    samples, _ = record(rng, LTE, 3000, Air())
    loud_noise = add_noise(rng, np.zeros(20 * len(samples)), 12)
    cfo, _ = run_core(LTE, np.concatenate([loud_noise, samples, loud_noise]))
    assert abs(error_hz(LTE, cfo, 3000)) < 50


@pytest.mark.parametrize(
    ("name", "rate", "engine"),
    [
        ("lte", 11.52e6, "fixed"),
        *(pytest.param("lte", rate, "rtl", marks=slow) for rate in (1.92e6, 23.04e6, 30.72e6)),
        pytest.param("nr-30k", 23.04e6, "rtl", marks=slow),
    ],
)
def test_the_command_needs_only_link_and_rate(name, rate, engine, tmp_path):
    link, rng, path = preset(name, rate), np.random.default_rng(4), tmp_path / "cell.cs16"
    for air, limit_hz in ((Air(), 50), (Air(ms=1, load=0.2, dc_db=10, level_db=-50), 150)):
        samples, _ = record(rng, link, -2345, air)
        (samples.view(float) * 32768).astype("<i2").tofile(path)
        options = ["--link", name, "--rate", str(rate), "--engine", engine, "--json"]
        command = [sys.executable, "-m", "ofdmsync", "estimate", "cfo-prefix", path, *options]
        told = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
        assert told["cfo_hz"] == pytest.approx(-2345, abs=limit_hz)
        assert told["estimates"][0]["cfo_hz"] == pytest.approx(-2345, abs=150)


def test_cellular_links_take_a_sample_on_every_clock():
    links = [preset(name, 3.84e6 * n) for name in ("lte", "nr-30k") for n in range(1, 17)]
    paces = {CfoPrefixConfig(link=link).timing.clocks_per_sample for link in (LTE, *links)}
    assert paces == {ENTRY.reference.timing.clocks_per_sample} == {1}


@slow
def test_it_routes_at_100_mhz_and_fits_the_icebreaker(tmp_path):
    assert ofdmsync.build("cfo-prefix", tmp_path / "a", device="ecp5-25f").fmax_mhz >= 100
    board = ofdmsync.build("cfo-prefix", tmp_path / "b", board="icebreaker")
    assert board.bitstream.is_file()
    assert not board.warnings


def test_impossible_configs_are_refused():
    with pytest.raises(InputError, match="at most 8192"):
        CfoPrefixConfig(link=preset("lte", 245.76e6))
    with pytest.raises(InputError, match="no clean sample"):
        CfoPrefixConfig(weights="clean", taps=17)
