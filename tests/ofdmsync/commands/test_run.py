"""`run`: arrays in, arrays out. Each form is held to a closed form or to what was sent."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ofdmsync import InputError, Link, catalog, cores, load_link, run
from ofdmsync_golden.link.impairments import add_noise, complex_noise, shift_carrier
from ofdmsync_golden.link.waveform import carrier_gain, modulate, random_bursts, random_grid

ENGINES = pytest.mark.parametrize("engine", ["float", "fixed"])
ESTIMATORS = [entry for entry in catalog.entries().values() if entry.capture]
X = 0.2 * complex_noise(np.random.default_rng(0), (2, 3, 64))
WIFI = load_link("wifi")


@ENGINES
def test_the_kernels_give_their_closed_forms_at_any_full_scale(engine):
    def given(core, inputs, scale=40, **parameters):
        return run(core, inputs, engine=engine, full_scale=scale, parameters=parameters)

    x, turns, time = 40 * X, np.linspace(-3, 3, 64), np.arange(64)
    close = {"atol": 0.03}
    assert_allclose(given("fft", x).bins, np.fft.fft(x, norm="ortho"), **close)
    assert_allclose(given("fft", x, lanes=4).bins, np.fft.fft(x, norm="ortho"), **close)
    either = given("fft", {"samples": x, "inverse": [0, 1, 0]}, direction="per-frame").bins
    assert_allclose(either[:, 1], np.fft.ifft(x[:, 1], norm="ortho"), **close)
    rotated = given("cordic-rotate", {"samples": x, "angle": turns}).rotated
    assert_allclose(rotated, x * np.exp(2j * np.pi * turns), **close)
    polar = given("cordic-vector", x)
    assert_allclose(polar.polar_magnitude * np.exp(2j * np.pi * polar.polar_angle), x, **close)
    tuned = {"samples": x, "frequency": [0.1, -0.2, 0.3]}
    turned = x * np.exp(-2j * np.pi * np.outer(tuned["frequency"], time))
    assert_allclose(given("nco", tuned).derotated, turned, atol=0.1)
    assert_allclose(given("iq-compensator", tuned).corrected, turned, atol=0.1)
    total = np.sum(x[..., 16:] * x[..., :-16].conj(), axis=-1)
    assert_allclose(given("correlator", x).sums[..., -1], total, atol=1)
    whole = given("correlator", x, sliding=False)
    assert_allclose(whole.i + 1j * whole.q, total, atol=1)
    assert_allclose(whole.energy, np.sum(abs(x[..., 16:]) ** 2, axis=-1), atol=1)
    product = given("matvec", x[..., :8], rows=4, columns=8).product
    assert_allclose(product, np.fft.fft(x[..., :8])[..., :4], atol=0.1)


@ENGINES
def test_the_solvers_solve(engine):
    right, beside = X[0, 0, :8].real, np.full(8, -0.2)
    matrix = 0.8 * np.eye(8) - 0.2 * (np.eye(8, k=1) + np.eye(8, k=-1))
    rows = {"diagonal": np.diag(matrix), "beside": beside, "right": right}
    for core, inputs in {"cg": np.vstack([matrix, right]), "tridiagonal": rows}.items():
        found = run(core, inputs, engine=engine, parameters={"order": 8})
        assert found.status == "ok"
        assert_allclose(found.solution, np.linalg.solve(matrix, right), atol=1e-3)


def trials_of(core, snr_db=30, count=3):
    entry = catalog.find(core)
    scenario = entry.comparison.scenario(entry.small)
    return entry.small, scenario.draw(np.random.default_rng(1), snr_db, count)


@ENGINES
@pytest.mark.parametrize("core", ["joint-fast", "joint-cg"])
def test_a_joint_core_gives_the_channel_in_the_samples_own_units(core, engine):
    config, trials = trials_of(core, 40)
    found = run(
        core, 1e-3 * trials.observed["samples"], engine=engine, full_scale=0.01, config=config
    )
    taps = trials.truth["channel"]
    assert_allclose(abs(found.channel[:, : taps.shape[1]]), 1e-3 * abs(taps), atol=3e-5)
    assert found.phase.shape == trials.observed["samples"].shape and "shift" not in found


@ENGINES
@pytest.mark.parametrize("core", ["channel-wiener", "channel-fft", "cpe-joint"])
def test_a_block_of_carriers_gives_its_channel(core, engine):
    config, trials = trials_of(core)
    inputs = {"carriers": trials.observed["carriers"], "noise": 1e-3}
    found = run(core, inputs, engine=engine, full_scale=8, config=config)
    error = (found.channel - trials.truth["channel"])[..., list(config.link.carriers)]
    assert np.mean(abs(error) ** 2) < 5e-3
    assert_array_equal(found.status, ["ok"] * 3)


@ENGINES
def test_the_common_phase_is_in_turns(engine):
    config, trials = trials_of("cpe-pilot", 40)
    carriers, channel = (trials.observed[key] for key in ("carriers", "known_channel"))
    symbol = np.arange(carriers.shape[1]) % len(config.pilots)
    inputs = {"carriers": carriers * 1j, "channel": channel, "symbol": symbol}
    found = run("cpe-pilot", inputs, engine=engine, full_scale=8, config=config)
    assert_allclose(found.phase, trials.truth["phase"] / (2 * np.pi) + 0.25, atol=0.01)


@ENGINES
def test_phase_track_gives_the_unitary_bins_without_the_phase(engine):
    rng = np.random.default_rng(2)
    grid = random_grid(WIFI, rng, 1, 4, "16qam")
    symbols = modulate(WIFI, grid).reshape(4, -1)[:, WIFI.prefix :]
    received = 0.5j * add_noise(rng, symbols, 40) * np.exp(0.2j)
    inputs = {
        "samples": received,
        "channel": np.full(52, 0.5j),
        "noise": 2.5e-5,
        "symbol": range(4),
    }
    found = run(
        "phase-track", inputs, engine=engine, full_scale=16, parameters={"modulation": "16qam"}
    )
    assert_allclose(found.phase, 0.2 / (2 * np.pi), atol=0.005)
    sent = grid[0][:, list(WIFI.carriers)]
    assert_allclose(found.carriers / (0.5j * carrier_gain(WIFI)), sent, atol=0.05)


@pytest.mark.parametrize("engine", ["float", "fixed", pytest.param("rtl", marks=pytest.mark.slow)])
def test_a_receiver_gives_a_row_for_each_burst_that_it_finds(engine):
    rng = np.random.default_rng(3)
    sent = random_bursts(WIFI, rng, 2, 5, "qpsk")
    air = add_noise(
        rng, shift_carrier(np.pad(sent.samples, ((0, 0), (300, 300))).ravel(), 0.3, 64), 35
    )
    found = run("ofdm-rx", air, engine=engine, full_scale=8, link="wifi", parameters={"symbols": 5})
    assert_allclose(
        found.carriers,
        np.fft.fftshift(sent.grid, -1)[:, np.fft.fftshift(WIFI.data_mask(5), -1)],
        atol=0.1,
    )
    assert_allclose(found.cfo, 0.3, atol=0.005)
    assert_allclose(found.level, 1, atol=0.1)
    assert run("acquire", X.ravel(), engine=engine).cfo.shape == (0,)


def test_a_steered_receiver_takes_each_bursts_modulations():
    rng = np.random.default_rng(3)
    air = add_noise(rng, np.pad(random_bursts(WIFI, rng, 1, 5, "qpsk").samples[0], 300), 35)
    inputs, steered = {"samples": air, "modulation": [[2, 2, 0]]}, {"steered": True}
    assert run("ofdm-rx", inputs, full_scale=8, link="wifi", parameters=steered).symbols == [2]


@pytest.mark.parametrize("entry", ESTIMATORS, ids=lambda entry: entry.name)
def test_the_forms_agree_on_the_names_and_shapes_of_their_outputs(entry):
    config = entry.small
    words = next(iter(entry.stimuli(config, np.random.default_rng(0)).values()))["samples"]
    samples = config.inputs[0].complex_values(words[: np.flatnonzero(words["last"])[0] + 1])
    floating, fixed = (
        run(entry.name, samples, engine=x, config=config) for x in ("float", "fixed")
    )
    assert {"cfo", "status"} <= set(floating) <= set(fixed)
    assert all(floating[key].shape == fixed[key].shape for key in floating)


def test_rtl_equals_fixed_and_a_burst_with_no_estimate_is_nan():
    config, trials = trials_of("joint-fast")
    samples = trials.observed["samples"] * [[1], [0], [1]]
    fixed, rtl = (
        run("joint-fast", samples, engine=x, full_scale=8, config=config) for x in ("fixed", "rtl")
    )
    assert list(fixed.status) == ["ok", "silent", "ok"] and np.isnan(fixed.channel[1]).all()
    for key in fixed:
        assert_array_equal(rtl[key], fixed[key])


def test_clipping_is_never_silent():
    with pytest.warns(UserWarning, match="values of `samples` are clipped.*raise full_scale"):
        assert run("fft", 5 * X).warnings
    with pytest.warns(UserWarning, match="clipped at ±1 on the port `samples`"):
        cores.FftConfig().port("samples").complex_codes(5 * X)


@pytest.mark.parametrize(
    ("core", "inputs", "said"),
    [
        ("fft", {"sampels": X}, "did you mean samples"),
        ("fft", X[..., :60], r"\(2, 3, 60\): give \[..., 64\]"),
        ("fft", X.T, "has the shape"),
        ("fft", X * np.nan, "NaN"),
        ("fft", "text", "no array of numbers"),
        ("nco", {"samples": X, "frequency": [0.1, 0.2]}, r"\(2,\): give \(2, 3\)"),
        ("nco", {"samples": X, "frequency": 1j}, "complex"),
        ("nco", {"samples": X, "relative": 0.5}, "whole numbers from 0 to 1"),
        ("nco", 0.1, "has the shape"),
        ("cordic-rotate", X, "`angle` is missing"),
        ("phase-track", {"samples": X, "channel": X, "noise": 1e-3}, "52 carriers"),
        ("acquire", X, "one recording"),
    ],
)
def test_a_wrong_input_is_refused(core, inputs, said):
    with pytest.raises(InputError, match=said):
        run(core, inputs)


def test_the_float_form_ignores_no_input():
    with pytest.raises(InputError, match="the float form takes no relative"):
        run("nco", {"samples": X, "relative": 1}, engine="float")


def test_a_fixed_model_refuses_an_unknown_port_and_plain_arrays():
    model = cores.fixed_model(config := cores.CfoMooseConfig())
    with pytest.raises(InputError, match="did you mean samples"):
        model.push({"sample": config.port("samples").empty()})
    with pytest.raises(InputError, match=r"ofdmsync\.run"):
        model.push({"samples": X[0, 0]})


def test_a_link_takes_arrays_for_its_values():
    table = {"fft_size": 16, "prefix": [4], "carriers": [-2, -1, 1, 2], "sample_rate": 1e6}
    pilots = {"carriers": [-2, 2], "values": [1j, -1], "sequence": [1, -1]}
    preamble = {"values": [1, 1j, -1, 1], "prefix": 4}
    plain = Link.from_dict(table | {"pilots": pilots, "preamble": preamble})
    table, pilots, preamble = (
        {k: np.array(v)[()] for k, v in x.items()} for x in (table, pilots, preamble)
    )
    assert Link.from_dict(table | {"pilots": pilots, "preamble": preamble}) == plain
    assert plain.updated({"carriers": table["carriers"]}) == plain
