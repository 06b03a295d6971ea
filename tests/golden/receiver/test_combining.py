"""The bit-true chain on several antennas, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest

from ofdmsync.catalog.shared_words import burst_vectors
from ofdmsync_golden.config.receiver.combiner import CombinerConfig
from ofdmsync_golden.config.receiver.frame import GRADES_DB, Spatial, Symbol
from ofdmsync_golden.config.receiver.polar import CARRIER_POINT, GUARD_BITS, PolarFormat
from ofdmsync_golden.fixed.receiver import combiner
from ofdmsync_golden.fixed.sync.acquire import AcquireModel
from ofdmsync_golden.link.impairments import complex_noise, shift_carrier
from ofdmsync_golden.link.waveform import modulate, random_grid
from tests.receiver_support import ENTRY, WIFI, db, send

POLAR, CARRIERS, GRADE = PolarFormat(12), 300, 12
NOISE = 10 ** (-GRADES_DB[GRADE] / 10)
BURSTS, SYMBOLS = 30, 12


def polar(values, guard_bits=0):
    """[..., (level, angle), position]."""
    angles = POLAR.fine_angle(values) >> GUARD_BITS - guard_bits
    return np.stack([POLAR.level(abs(values)), angles], axis=-2)


def combined(spatial, channel, *received):
    """Both frames and their powers, from gains [stream, antenna, k] and bins [antenna, k]."""
    antennas, schemes = channel.shape[1], ("alamouti", "streams")
    config = CombinerConfig(polar=POLAR, antennas=antennas, schemes=schemes, carrier_gain=1)
    stage = combiner.combiner_stage(config, CARRIERS)
    h, g = channel
    shifts = range(1, antennas)
    determinants = [h * np.roll(g, -n, 0) - np.roll(h, -n, 0) * g for n in shifts]
    gains = polar(np.array([h, g, *determinants]))
    bins = [np.tile(polar(each, GUARD_BITS), (1, 2, 1)) for each in received]
    stage.earlier[:] = bins[0]
    symbol = Symbol(*[0] * len(Symbol._fields))._replace(spatial=int(spatial), grade=GRADE)
    frames = [combiner.combine(stage, symbol, frame, bins[-1], gains) for frame in range(2)]
    values = np.array([i + 1j * q for (i, q), _ in frames]) / 2**CARRIER_POINT
    return values, 4 ** (np.array([levels for _, levels in frames]) / 2**POLAR.point)


@pytest.mark.parametrize("antennas", [2, 3, 4])
def test_two_streams_get_the_unbiased_mmse_estimate_and_its_sinr(antennas):
    rng = np.random.default_rng(antennas)
    channel = complex_noise(rng, (2, antennas, CARRIERS)) / np.sqrt(2 * antennas)
    matrices, sent = channel.T, np.exp(2j * np.pi * rng.random((CARRIERS, 2, 1)))
    heard = matrices @ sent + np.sqrt(NOISE) * complex_noise(rng, (CARRIERS, antennas, 1))
    inverse = np.linalg.inv(matrices.conj().mT @ matrices + NOISE * np.eye(2))
    errors = NOISE * np.diagonal(inverse, axis1=1, axis2=2).real
    expected = (inverse @ matrices.conj().mT @ heard)[..., 0] / (1 - errors)

    values, powers = combined(Spatial.STREAMS, channel, heard[..., 0].T)
    np.testing.assert_allclose(powers.T / NOISE, 1 / errors - 1, rtol=0.02)
    assert db(np.mean(abs(values.T - expected) ** 2 * powers.T)) < -54


@pytest.mark.parametrize("antennas", [1, 2, 4])
def test_an_alamouti_pair_comes_back_with_the_power_of_all_paths(antennas):
    rng = np.random.default_rng(antennas)
    h, g = channel = complex_noise(rng, (2, antennas, CARRIERS)) / np.sqrt(2 * antennas)
    x = np.exp(2j * np.pi * rng.random((2, CARRIERS)))
    pair = h * x[0] - g * x[1].conj(), h * x[1] + g * x[0].conj()
    values, powers = combined(Spatial.PAIR_SECOND, channel, *pair)
    assert db(np.mean(abs(values - x) ** 2)) < -50
    np.testing.assert_allclose(powers[0], np.sum(abs(channel) ** 2, axis=(0, 1)), rtol=0.01)


def receive(samples, **changes):
    """The `result` in physical units, the carriers and the gains of samples [antenna, sample]."""
    config = replace(
        ENTRY.reference, link=WIFI, symbols=SYMBOLS, receive_antennas=len(samples), **changes
    )
    words = ENTRY.model(config).push(burst_vectors(config, np.squeeze(samples)))
    result, carriers, channel = config.outputs
    figures = {x.name: result.values(words["result"][:-1], x.name) for x in result.fields}
    assert len(figures["sample"]) == BURSTS
    gains = channel.complex_values(words["channel"]).reshape(BURSTS, len(samples), -1)
    return figures, carriers.complex_values(words["carriers"]).reshape(BURSTS, -1), gains


def on_antennas(*snrs_db, seed=0):
    """Bursts with an offset on antennas of unit signal power, and their data."""
    rng = np.random.default_rng(seed)
    sent, data = send(rng, WIFI, SYMBOLS, BURSTS)
    turned = shift_carrier(sent, 0.3, WIFI.fft_size)
    noises = (10 ** (-snr / 20) * complex_noise(rng, sent.shape) for snr in snrs_db)
    return np.array([turned * 1j**n + noise for n, noise in enumerate(noises)]), data


def evm_db(samples, data):
    return db(np.mean(abs(receive(samples)[1] - data) ** 2))


@pytest.mark.parametrize("snrs_db", [(18, 18), (18, 12), (15, 15, 15, 15)])
def test_the_antennas_snrs_add_whatever_their_levels(snrs_db):
    samples, data = on_antennas(*snrs_db)
    levels = np.array([0.1, 0.004, 0.2, 0.03])[: len(snrs_db), None]
    total_db = db(np.sum(10 ** (np.array(snrs_db) / 10)))
    gain_db = evm_db(0.1 * samples[:1], data) - evm_db(levels * samples, data)
    assert gain_db == pytest.approx(total_db - snrs_db[0], abs=0.4)
    assert np.mean(receive(levels * samples)[0]["snr_db"]) == pytest.approx(total_db, abs=0.7)


@pytest.mark.parametrize("place", [0, 1])
@pytest.mark.parametrize("fault", ["silent", "constant", "noise", "tone", "faint"])
def test_a_faulty_antenna_does_no_harm(fault, place):
    (good, faint), data = on_antennas(20, -3)
    noise = complex_noise(np.random.default_rng(1), good.shape)
    tone = np.exp(0.4j * np.arange(len(good))) + 0.01 * noise
    faults = {"silent": 0 * good, "constant": 0 * good + 0.3, "noise": noise, "tone": tone}
    both = np.insert([good], place, (faults | {"faint": faint})[fault], axis=0)
    assert evm_db(0.1 * both, data) < evm_db(0.1 * good[None], data) + 0.15


def test_each_antenna_has_its_own_dc_level_and_image():
    samples, data = on_antennas(30, 30)
    images, levels = np.array([[0.05], [-0.03j]]), np.array([[0.1], [0.02]])
    impaired = levels * (samples + images * samples.conj() + [[0.2], [-0.1j]])
    figures, carriers, _ = receive(impaired)
    for n in range(2):
        found = figures[f"rx{n}_image_i"][-1] + 1j * figures[f"rx{n}_image_q"][-1]
        assert abs(found - images[n, 0]) < 0.004
        assert np.median(figures[f"rx{n}_level"]) == pytest.approx(levels[n, 0], rel=0.03)
    assert db(np.mean(abs(carriers[-10:] - data[-10:]) ** 2)) < evm_db(0.1 * samples, data) + 0.7


def test_level_over_weight_restores_the_channel_that_the_radio_saw():
    figures, _, gains = receive(np.array([[0.1], [0.02]]) * on_antennas(30, 22)[0])
    scales = [figures[f"rx{n}_level"] / figures[f"rx{n}_weight"] for n in range(2)]
    ratios = np.mean(gains[:, 1] / gains[:, 0], axis=-1) * scales[1] / scales[0]
    np.testing.assert_allclose(ratios, 0.2j, rtol=0.04)


@pytest.mark.parametrize("antennas", [2, 4])
def test_strong_data_that_is_alike_on_all_antennas_is_no_preamble(antennas):
    config = replace(ENTRY.small.demodulator.acquire, receive_antennas=antennas)
    data = modulate(config.link, random_grid(config.link, np.random.default_rng(1), 1, 5000))[0]
    assert len(AcquireModel(config).push(burst_vectors(config, 0.1 * data))["result"]) == 1
