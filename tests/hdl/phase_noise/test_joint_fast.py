"""`joint-fast`. `run_rtl` holds the simulated Verilog to the fixed model."""

import hashlib
import json

import numpy as np
import pytest

import ofdmsync
from ofdmsync.catalog import find
from ofdmsync.catalog.shared_words import burst_words
from ofdmsync_golden.config.phase_noise.channel_projection import (
    DirectProjectionConfig,
    FftProjectionConfig,
)
from ofdmsync_golden.config.phase_noise.joint_fast import JointFastConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.floating.phase_noise.training_block import TrainingBlock
from ofdmsync_golden.link.impairments import add_noise, complex_noise, shift_carrier
from ofdmsync_golden.link.multipath import apply_channel, exponential_profile, rayleigh_taps
from ofdmsync_golden.link.waveform import random_bursts
from ofdmsync_golden.standards.presets import preset
from ofdmsync_golden.standards.published_links import joint_link, tracking_link
from ofdmsync_sim.harness import Harness
from tests.support import assert_same_words, run_rtl

ENTRY = find("joint-fast")
REFERENCE = ENTRY.reference
WIFI = JointFastConfig(link=preset("wifi"))
TAPS = np.array([0.2, -0.1j, 0.05 + 0.05j])
SHAPES = {
    "reference": REFERENCE,
    "null carriers": WIFI,
    "odd carriers": JointFastConfig(link=preset("gnuradio"), taps=8, lanes=4),
    "no power of two": JointFastConfig(link=joint_link(46), taps=7, lanes=1, step_deg=0.3),
    "folded fft": JointFastConfig(projection="fft", steps=3),
    "streaming fft": JointFastConfig(link=joint_link(128), fft_form="streaming", word_bits=16),
}
EXTREMES = {
    "shortest words": JointFastConfig(
        link=joint_link(8), taps=1, word_bits=10, solver_bits=10, angle_bits=8, step_deg=0.01
    ),
    "short words by fft": JointFastConfig(
        link=joint_link(32), taps=16, projection="fft", input_bits=8, word_bits=10, phasor_bits=6
    ),
    "short solver": JointFastConfig(
        link=tracking_link(16), solver_bits=10, angle_bits=20, step_deg=10, min_fit=0, steps=1
    ),
}


def each(configs):
    return pytest.mark.parametrize("config", configs.values(), ids=configs)


def sent(config, cfo=0.0, taps=TAPS):
    block = TrainingBlock(config.block.waveform, 1).receive(taps)
    return shift_carrier(block, cfo, config.link.fft_size)


def fixed(config, samples, settings=None, **flags):
    inputs = {"samples": burst_words(config, samples, **flags)}
    if settings:
        inputs["settings"] = config.port("settings").bursts(**settings)
    return ENTRY.model(config).push(inputs)


def field(config, outputs, name):
    return config.port("result").values(outputs["result"], name)


def channel_error_db(config, outputs, taps=TAPS):
    """Of one burst, against the true gains, after the best common rotation."""
    found = config.port("channel").complex_values(outputs["channel"])
    found = found / 2.0 ** outputs["result"]["shift"]
    true = config.view @ np.pad(taps, (0, config.channel_taps - len(taps)))
    found *= np.exp(1j * np.angle(np.vdot(found, true)))
    return 20 * np.log10(np.linalg.norm(found - true) / np.linalg.norm(true))


def compare(config, snr_db, trials, rtl_trials=0, names=(), **scenario):
    settings = {"snr_db": snr_db, "trials": trials, "rtl_trials": rtl_trials, "scenario": scenario}
    return ofdmsync.compare("joint-fast", *names, configs=[config], **settings).points


@each(SHAPES)
def test_the_outputs_rebuild_the_burst_in_physical_units(config):
    wobble = 0.02 * np.sin(2 * np.pi * 1.3 * np.arange(config.length) / config.length)
    samples = sent(config, 0.3) * np.exp(1j * wobble)
    outputs = fixed(config, samples)
    assert outputs["result"]["status"] == Status.OK
    assert field(config, outputs, "cfo") == pytest.approx(0.3, abs=0.01)
    assert channel_error_db(config, outputs) < -44
    ramp = field(config, outputs, "cfo") * np.arange(config.length) / config.link.fft_size
    phase = 2 * np.pi * (ramp + config.port("phase").values(outputs["phase"], "phase"))
    assert np.std(np.angle(samples / sent(config) * np.exp(-1j * phase))) < 0.3 * np.std(wobble)
    energy = field(config, outputs, "energy") / 4.0 ** outputs["result"]["shift"]
    assert energy == pytest.approx(np.sum(np.abs(samples) ** 2), rel=0.002)


@pytest.mark.parametrize("snr_db", [10, 30, 50])
def test_the_noise_level_is_true_and_blind_to_phase_noise(snr_db):
    rng, power = np.random.default_rng(0), np.sum(np.abs(TAPS) ** 2)
    walk = np.cumsum(rng.normal(0, np.radians(2), (200, 64)), axis=-1)
    noise = complex_noise(rng, walk.shape) * np.sqrt(power * 10 ** (-snr_db / 10))
    config = REFERENCE.updated({"bypass": True})
    outputs = fixed(config, sent(config) * np.exp(1j * walk) + noise)
    found = field(config, outputs, "noise") / 4.0 ** outputs["result"]["shift"]
    assert found.mean() == pytest.approx(np.mean(np.abs(noise) ** 2), rel=0.08)


def test_the_offset_is_right_over_its_range_and_wraps_past_it():
    offsets = np.array([-0.99, -0.32, 0, 0.32, 0.99, 1.2])
    outputs = fixed(REFERENCE, np.array([sent(REFERENCE, cfo) for cfo in offsets]))
    assert field(REFERENCE, outputs, "cfo") == pytest.approx([*offsets[:-1], -0.8], abs=2e-4)


def test_the_offset_comes_in_steps_under_100_hz():
    hertz = np.arange(0, 10_001, 100)
    samples = np.array([sent(WIFI, offset / WIFI.link.spacing) for offset in hertz])
    found = field(WIFI, fixed(WIFI.updated({"bypass": True}), samples), "cfo") * WIFI.link.spacing
    assert np.abs(found - hertz).max() < 25


@pytest.mark.parametrize("name", ["reference", "odd carriers", "no power of two"])
def test_an_offset_from_outside_reaches_past_moose(name):
    config = SHAPES[name]
    code = config.port("settings")["cfo"].code(-14.31)
    update = np.arange(config.length) == 5
    outputs = fixed(config, sent(config, -14.3), {"cfo": [code], "given": 1}, update=update)
    assert outputs["result"]["cfo"] == code
    assert channel_error_db(config, outputs) < -45


def test_every_level_from_6_bits_to_full_scale_gives_the_channel():
    for bits in range(6, 17):
        taps = TAPS * 2.0 ** (bits - 16) * 0.99 / np.abs(sent(REFERENCE)).max()
        error = channel_error_db(REFERENCE, fixed(REFERENCE, sent(REFERENCE, 0.2, taps)), taps)
        assert error < max(6 - 6 * bits, -58), bits


def test_the_bypass_is_least_squares_and_wins_on_a_clean_oscillator():
    bypassed = REFERENCE.updated({"bypass": True})
    (plain,), (joint,) = (compare(c, [40], 300, phase_noise="off") for c in (bypassed, REFERENCE))
    assert abs(plain.loss_db) < 0.05
    assert plain.fixed_db < joint.fixed_db - 0.8
    by_setting = fixed(REFERENCE, sent(REFERENCE), {"bypass": [1]}, update=np.arange(64) == 0)
    assert_same_words(by_setting, fixed(bypassed, sent(REFERENCE)))
    assert not by_setting["phase"]["phase"].any()


def test_silence_noise_and_clipping_get_a_status_and_leave_no_trace():
    config, rng = ENTRY.small, np.random.default_rng(1)
    good = add_noise(rng, sent(config, 0.2), 50)
    bad = [0 * good, complex_noise(rng, good.shape) / 5, 8 * good]
    inputs = {"samples": burst_words(config, np.array([x for burst in bad for x in (burst, good)]))}
    outputs = run_rtl(ENTRY, config, inputs)
    assert list(outputs["result"]["status"][::2]) == [Status.SILENT, Status.SILENT, Status.OK]
    assert list(outputs["result"]["clipped"]) == [0, 0, 0, 0, 1, 0]
    alone = fixed(config, good)
    assert np.array_equal(outputs["result"][1::2], np.tile(alone["result"], 3))
    for port in ("channel", "phase"):
        followers = outputs[port].reshape(4, -1)[[0, 1, 3]]
        assert np.array_equal(followers, np.tile(alone[port], (3, 1)))


def test_noise_alone_is_refused_and_a_burst_at_0_db_is_not():
    rng = np.random.default_rng(2)
    noise = complex_noise(rng, (300, 64)) * np.linalg.norm(TAPS)
    assert set(fixed(REFERENCE, noise)["result"]["status"]) == {Status.SILENT}
    assert (
        np.mean(fixed(REFERENCE, noise + sent(REFERENCE))["result"]["status"] == Status.OK) > 0.97
    )


@pytest.mark.parametrize("steps", [1, 2, 3, 5, 6, 7])
def test_any_count_of_steps_is_stable(steps):
    (point,) = compare(REFERENCE.updated({"steps": steps}), [30], 100)
    assert point.loss_db < (0.5 if steps == 1 else 0.15)


def test_a_lower_floor_and_more_steps_hold_a_quarter_db_at_50_db():
    (point,) = compare(REFERENCE.updated({"prior_floor_bits": 9, "steps": 16}), [50], 200)
    assert point.fixed_gross == 0
    assert point.loss_db <= 0.25


def test_long_channels_go_by_fft_where_the_training_allows():
    assert isinstance(REFERENCE.projector, DirectProjectionConfig)
    assert isinstance(JointFastConfig(link=joint_link(256)).projector, FftProjectionConfig)
    assert isinstance(JointFastConfig(link=tracking_link(256)).projector, DirectProjectionConfig)


def test_the_tables_do_not_depend_on_the_machine():
    tables = [config.projector.table for config in (REFERENCE, WIFI)]
    codes = np.concatenate([[table.real.ravel(), table.imag.ravel()] for table in tables], axis=1)
    assert hashlib.sha256(codes.astype("<i4").tobytes()).hexdigest()[:16] == "54bc0a49128da143"


@pytest.mark.parametrize(
    ("changes", "cure"),
    [
        ({"taps": 33}, "set taps to at most"),
        ({"link": preset("wifi"), "projection": "fft"}, "use projection=direct"),
        ({"link": preset("wifi"), "taps": 40, "readout": "taps"}, "readout=carriers"),
        ({"link": tracking_link(2048)}, "lower taps"),
        ({"link": joint_link(8192)}, "use 8 to 4096"),
    ],
)
def test_impossible_settings_are_refused(changes, cure):
    with pytest.raises(InputError, match=cure):
        JointFastConfig(**changes)


def test_an_estimate_takes_at_most_4500_clocks():
    assert REFERENCE.length + REFERENCE.timing.burst_gap <= 4500


def test_acquire_feeds_it_on_a_generated_recording(tmp_path):
    rng = np.random.default_rng(3)
    packets = np.pad(random_bursts(WIFI.link, rng, 12, 2).samples, [(0, 0), (200, 200)])
    taps = rayleigh_taps(rng, exponential_profile(4, 2), ())
    clean = apply_channel(packets, taps / np.linalg.norm(taps)).ravel()
    found = {}
    for step_deg in (0, 0.5):
        walk = np.cumsum(rng.normal(0, np.radians(step_deg), clean.shape))
        samples = add_noise(rng, shift_carrier(clean, 0.32, 64) * np.exp(1j * walk), 35) / 8
        samples.astype(np.complex64).tofile(path := tmp_path / "capture.cf32")
        found[step_deg], floating = (
            ofdmsync.estimate("joint-fast", path, behind="acquire", engine=engine)
            for engine in ("fixed", "float")
        )
        offsets = [estimate["cfo_hz"] for estimate in found[step_deg].estimates]
        assert offsets == pytest.approx([100e3] * 12, abs=12e3)
        assert floating.summary == pytest.approx(found[step_deg].summary, rel=0.05)
    quiet, noisy = found[0].summary, found[0.5].summary
    assert quiet["snr_db"] == pytest.approx(35, abs=1)
    assert quiet["phase_noise_deg"] == pytest.approx(quiet["phase_noise_floor_deg"], rel=0.2)
    # About its own trend, a random walk of N steps has a variance of N/15 steps squared.
    assert noisy["phase_noise_deg"] == pytest.approx(0.5 * np.sqrt(128 / 15), rel=0.2)


@pytest.mark.slow
@each(SHAPES | EXTREMES)
def test_rtl_equals_fixed_in_every_shape(config):
    cases = ENTRY.stimuli(config, np.random.default_rng(4)).values()
    inputs = {port.name: port.join(case[port.name] for case in cases) for port in config.inputs}
    rtl = Harness(ENTRY.design(config))
    assert_same_words(rtl.push(inputs), ENTRY.model(config).push(inputs))


@pytest.mark.slow
@pytest.mark.parametrize("phase_noise", ["wiener", "gaussian"])
def test_12_bits_lose_under_a_quarter_db_and_rtl_equals_fixed(phase_noise):
    config, rtl_trials = REFERENCE.updated({"input_bits": 12}), 1000 * (phase_noise == "wiener")
    names = ["moose-least-squares"]
    points = compare(config, [10, 20, 30, 40], 2000, rtl_trials, names, phase_noise=phase_noise)
    for point in points[:4]:
        assert point.loss_db < 0.25
        assert (point.fixed_gross, point.rtl_trials, point.rtl_mismatches) == (0, rtl_trials, 0)
    assert points[3].fixed_db < points[7].float_db - 7.5


@pytest.mark.slow
@pytest.mark.parametrize("phase_noise", ["wiener", "gaussian"])
@pytest.mark.parametrize(
    "changes",
    [{"link": joint_link(256, 40)}, {"link": preset("wifi"), "steps": 8}],
    ids=["256 by fft", "802.11a"],
)
def test_other_links_lose_under_a_quarter_db(changes, phase_noise):
    config = JointFastConfig(input_bits=12, **changes)
    rtl_trials = 25 * (phase_noise == "wiener")
    for point in compare(config, [10, 20, 30, 40], 250, rtl_trials, phase_noise=phase_noise):
        assert point.loss_db < 0.25
        assert (point.fixed_gross, point.rtl_mismatches) == (0, 0)


@pytest.mark.slow
@pytest.mark.parametrize("size", [256, 1024])
def test_large_blocks_take_the_stated_clocks(size):
    config = JointFastConfig(link=joint_link(size, 10 * size // 64), input_bits=12)
    inputs = ENTRY.stimuli(config, np.random.default_rng(5))["channels"]
    rtl = Harness(ENTRY.design(config), paced=True)
    assert_same_words(rtl.push(inputs), ENTRY.model(config).push(inputs))
    assert rtl.activity.refused == 0
    assert 0.99 * config.timing.latency < rtl.activity.latency <= config.timing.latency


@pytest.mark.slow
def test_it_fits_an_lfe5u_25f_at_100_mhz_on_8_multipliers(tmp_path):
    built = ofdmsync.build("joint-fast", tmp_path, device="ecp5-25f")
    assert built.timing_met and built.dsp == 8


@pytest.mark.slow
def test_rtl_runs_behind_acquire_on_a_recording(recordings):
    name = "n210_cable_11a_24mbps.dat"
    capture = ofdmsync.open_capture(recordings / name, format="ci16_le", rate=20e6)
    rtl, model = (
        ofdmsync.estimate("joint-fast", capture, behind="acquire", engine=engine)
        for engine in ("rtl", "fixed")
    )
    assert rtl.summary == model.summary
    packets = json.loads((recordings / "truth.json").read_text())["files"][name]["packets"]
    for packet in filter(lambda packet: packet["fcs_ok"], packets):
        (found,) = (e for e in rtl.estimates if abs(e["sample"] - packet["start_ltf"]) <= 4)
        assert found["cfo_hz"] == pytest.approx(packet["cfo_hz"], abs=2500)
