"""`phase-track`. `run_rtl` holds the simulated Verilog to the fixed model."""

import numpy as np
import pytest

import ofdmsync
from ofdmsync.catalog import find
from ofdmsync.catalog.shared_words import burst_words
from ofdmsync_golden.config.phase_noise.joint_fast import JointFastConfig
from ofdmsync_golden.config.phase_noise.phase_track import PhaseTrackConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.link.impairments import add_noise, complex_noise
from ofdmsync_golden.link.modulation import decide
from ofdmsync_golden.link.multipath import apply_channel, frequency_response
from ofdmsync_golden.link.waveform import carrier_gain, random_bursts
from ofdmsync_golden.standards.published_links import joint_link, tracking_link
from tests.support import run_rtl

ENTRY = find("phase-track")
REFERENCE = ENTRY.reference
TAPS = np.array([0.2, -0.06j, 0.03 + 0.03j])
SHAPES = {
    "bpsk": PhaseTrackConfig(link=tracking_link(32), modulation="bpsk", fft_form="streaming"),
    "256 carriers": PhaseTrackConfig(link=tracking_link(256), modulation="1024qam", passes=1),
    "shortest words": PhaseTrackConfig(
        link=tracking_link(16),
        modulation="qpsk",
        input_bits=8,
        word_bits=10,
        solver_bits=10,
        phasor_bits=6,
    ),
}


def received(config, symbols, phase=0.0, seed=0):
    """Samples of one burst, the grid that was sent, and where its symbols lie."""
    link = config.link
    burst = random_bursts(link, np.random.default_rng(seed), 1, symbols, config.data_modulation)
    starts = link.preamble_length + link.symbol_starts(symbols)
    samples = apply_channel(burst.samples[0], TAPS) * np.exp(1j * phase)
    return samples, burst.grid[0], starts[:, None] + np.arange(link.fft_size)


def inputs(config, symbols, gains=None, *, shift=1, noise=1e-5, symbol=0):
    samples, channel = config.inputs
    if gains is None:
        gains = frequency_response(TAPS, config.link.fft_size)[config.bins] * 2**shift
    side = {"shift": shift, "noise": channel["noise"].code(noise), "symbol": symbol}
    return {
        "samples": samples.bursts(**samples.complex_codes(symbols, clip=True), reuse=1),
        "channel": channel.bursts(**channel.complex_codes(gains), **side),
    }


def equalised(config, outputs, words):
    gains = config.port("channel").complex_values(words["channel"])
    sums = config.port("carriers").complex_values(outputs["carriers"]).reshape(-1, len(gains))
    return sums / (gains * carrier_gain(config.link) * np.sqrt(config.link.fft_size))


@pytest.mark.parametrize("size", [32, 64, 256])
@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "16qam", "64qam", "256qam", "1024qam"])
def test_a_smooth_phase_is_found_and_removed(size, modulation):
    config = PhaseTrackConfig(link=tracking_link(size), modulation=modulation)
    samples, grid, times = received(config, 2)
    phase = 2.5 + 0.015 * np.sin(2 * np.pi * 1.2 * times / size)
    words = inputs(config, samples[times] * np.exp(1j * phase))
    outputs = ENTRY.model(config).push(words)
    found = 2 * np.pi * config.port("phase").values(outputs["phase"], "phase")
    assert np.std(found - phase.ravel()) < 0.002
    common = 2 * np.pi * config.port("result").values(outputs["result"], "common")
    assert common == pytest.approx(2.5, abs=0.01)
    assert np.std(equalised(config, outputs, words) - grid[:, config.bins]) < 0.002


def test_the_pilots_sequence_starts_at_the_given_symbol_and_wraps():
    samples, _, times = received(REFERENCE, 133)
    outputs = ENTRY.model(REFERENCE).push(inputs(REFERENCE, samples[times[122:]], symbol=122))
    assert np.abs(REFERENCE.port("result").values(outputs["result"], "common")).max() < 0.001


def test_joint_fast_gives_it_the_channel():
    rng, joint = np.random.default_rng(1), JointFastConfig(link=REFERENCE.link)
    samples, grid, times = received(REFERENCE, 20)
    walk = np.cumsum(rng.normal(0, np.radians(1), samples.shape))
    samples = add_noise(rng, samples * np.exp(1j * walk) * 5, 40) / 20
    training = burst_words(joint, samples[joint.block.start :][: joint.length])
    found = find("joint-fast").model(joint).push({"samples": training})
    words = inputs(
        REFERENCE,
        samples[times],
        joint.port("channel").complex_values(found["channel"]),
        shift=found["result"]["shift"],
        noise=joint.port("result").values(found["result"], "noise"),
    )
    values = equalised(REFERENCE, ENTRY.model(REFERENCE).push(words), words)
    data, sent = (x[:, REFERENCE.bins] for x in (REFERENCE.link.data_mask(20), grid))
    assert np.array_equal(decide("64qam", values[data]), decide("64qam", sent[data]))
    assert 20 * np.log10(np.std(values - sent)) < -35


def test_silence_noise_and_clipping_get_a_status_and_leave_no_trace():
    config = ENTRY.small
    samples, _, times = received(config, 8)
    good = samples[times]
    mixed = good.copy()
    mixed[0], mixed[2] = 0, complex_noise(np.random.default_rng(2), good[0].shape) / 5
    mixed[4] *= 20
    outputs = run_rtl(ENTRY, config, inputs(config, mixed, shift=3))
    statuses = outputs["result"]["status"]
    assert (statuses[0], statuses[4]) == (Status.SILENT, Status.OVERFLOW)
    outputs, alone = (run_rtl(ENTRY, config, inputs(config, x)) for x in (mixed, good))
    given = np.flatnonzero(outputs["result"]["status"] == Status.OK)
    for port in ("carriers", "phase"):
        by_symbol = dict(zip(given, outputs[port].reshape(len(given), -1), strict=True))
        assert np.array_equal(
            [by_symbol[n] for n in (1, 3, 5, 7)], alone[port].reshape(8, -1)[1::2]
        )


@pytest.mark.parametrize(
    ("changes", "cure"),
    [
        ({"link": tracking_link(48)}, "power of two"),
        ({"link": joint_link(64)}, "add pilots"),
        ({"modulation": "8psk"}, "set modulation"),
    ],
)
def test_impossible_settings_are_refused(changes, cure):
    with pytest.raises(InputError, match=cure):
        PhaseTrackConfig(**changes)


@pytest.mark.slow
@pytest.mark.parametrize("config", SHAPES.values(), ids=SHAPES)
def test_rtl_equals_fixed_in_every_shape(config):
    cases = ENTRY.stimuli(config, np.random.default_rng(3))
    del cases["wrong channels"]  # it begins with `reuse`, so it must follow a reset
    run_rtl(
        ENTRY, config, {p.name: p.join(c[p.name] for c in cases.values()) for p in config.inputs}
    )


@pytest.mark.slow
@pytest.mark.parametrize(("size", "trials", "rtl_trials"), [(64, 1000, 1000), (256, 250, 0)])
def test_it_halves_the_symbol_errors_and_rtl_equals_fixed(size, trials, rtl_trials):
    # Every size gets the same wander within a symbol: 1° a sample at 64.
    config = PhaseTrackConfig(link=tracking_link(size), input_bits=12, step_deg=8 / np.sqrt(size))
    runs = {"snr_db": [30, 40], "trials": trials, "rtl_trials": rtl_trials}
    points = ofdmsync.compare("phase-track", "track-pilots", configs=[config], **runs).points
    for point in points[:2]:
        assert (point.fixed_gross, point.rtl_trials, point.rtl_mismatches) == (0, rtl_trials, 0)
        assert point.loss_db < 0.25
    assert points[1].fixed_db < points[3].float_db - 10 * np.log10(2)
