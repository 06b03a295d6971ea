import numpy as np
import pytest

from ofdmsync_golden.link.modulation import (
    Modulation,
    bit_errors,
    bits_per_symbol,
    constellation,
    decide,
)
from ofdmsync_golden.link.waveform import demodulate, preamble_samples, random_bursts
from ofdmsync_golden.standards.presets import PRESET_NAMES, preset
from tests.modem_support import two_antennas

# IEEE 802.11a-1999, annex G: one period of the short field, and the start of the long symbol.
SHORT = [0.046 + 0.046j, -0.132 + 0.002j, -0.013 - 0.079j, 0.143 - 0.013j, 0.092, 0.143 - 0.013j]
SHORT += [-0.013 - 0.079j, -0.132 + 0.002j, 0.046 + 0.046j, 0.002 - 0.132j, -0.079 - 0.013j]
SHORT += [-0.013 + 0.143j, 0.092j, -0.013 + 0.143j, -0.079 - 0.013j, 0.002 - 0.132j]
LONG = [0.156, -0.005 - 0.120j, 0.040 - 0.111j, 0.097 + 0.083j, 0.021 + 0.028j, 0.060 - 0.088j]
LONG += [-0.115 - 0.055j, -0.038 - 0.106j, 0.098 - 0.026j, 0.053 + 0.004j, 0.001 - 0.115j]
LONG += [-0.137 - 0.047j, 0.024 - 0.059j, 0.059 - 0.015j, -0.022 + 0.161j, 0.119 - 0.004j]


def test_the_wifi_preamble_has_the_samples_of_the_standard():
    samples = preamble_samples(preset("wifi"))[0] * np.sqrt(52) / 64
    assert len(samples) == 320
    np.testing.assert_allclose(samples[:160], SHORT * 10, atol=7.1e-4)
    np.testing.assert_allclose(samples[[*range(192, 208), *range(256, 272)]], LONG * 2, atol=7.1e-4)
    assert samples[160] == pytest.approx(-0.156, abs=5e-4)


def test_the_gnuradio_preset_describes_what_gnu_radio_sends(recordings):
    link = preset("gnuradio")
    burst = np.fromfile(recordings / "gnuradio_ofdm_tx.cf32", np.complex64)[802:]
    burst = burst / (0.02 * np.sqrt(52))
    np.testing.assert_allclose(burst[:160], preamble_samples(link)[0], atol=1e-4)
    pilots = link.pilot_carriers
    grid = demodulate(link, burst[160:], 10)
    np.testing.assert_allclose(grid[:, pilots], link.pilot_grid(10)[:, pilots], atol=1e-4)


@pytest.mark.parametrize("name", PRESET_NAMES)
def test_bursts_have_unit_power_cyclic_prefixes_and_their_grid(name):
    link, symbols = preset(name, 3.84e6), 16
    bursts = random_bursts(link, np.random.default_rng(0), 8, symbols, "16qam")
    data = bursts.samples[:, link.preamble_length :]
    # DVB-T sends 176 of its 1705 carriers at 16/9 of the data's power.
    power = 1 + 176 / 1705 * 7 / 9 if name == "dvbt" else 1
    assert np.mean(np.abs(data) ** 2) == pytest.approx(power, abs=0.03)
    np.testing.assert_allclose(demodulate(link, data, symbols), bursts.grid, atol=1e-12)
    for prefix in np.resize(link.prefixes, symbols):
        symbol, data = np.split(data, [prefix + link.fft_size], axis=1)
        assert np.array_equal(symbol[:, :prefix], symbol[:, -prefix:])
    assert data.size == 0


@pytest.mark.parametrize("spatial", ["alamouti", "streams"])
def test_two_antennas_send_their_data_and_pilots_at_half_the_power(spatial):
    link = two_antennas(spatial)
    bursts = random_bursts(link, np.random.default_rng(0), 3, 4)
    sent = np.sqrt(2) * demodulate(link, bursts.antenna_samples[..., link.preamble_length :], 4)
    expected = x = bursts.grid
    if spatial == "alamouti":
        expected = np.stack([x, x[:, [1, 0, 3, 2]].conj() * [[-1], [1], [-1], [1]]], axis=1)
    data, pilots = link.data_mask(4), [-21, -7, 7, 21]
    np.testing.assert_allclose(sent[..., data], expected[..., data], atol=1e-12)
    signs = np.array([[[1, 1, 1, -1]], [[1, -1, 1, 1]]])
    np.testing.assert_allclose(sent[..., pilots] / signs, 1, atol=1e-12)
    np.testing.assert_allclose(bursts.samples, bursts.antenna_samples.sum(axis=1))


@pytest.mark.parametrize("modulation", Modulation.__args__)
def test_constellations_have_unit_power_gray_labels_and_nearest_decisions(modulation):
    points = constellation(modulation)
    assert len(points) == 2 ** bits_per_symbol(modulation)
    assert np.mean(np.abs(points) ** 2) == pytest.approx(1)
    distance = np.abs(points[:, None] - points)
    assert np.all(bit_errors(*np.nonzero(np.isclose(distance, distance[0, 1:].min()))) == 1)
    values = np.random.default_rng(0).standard_normal((500, 2)) @ [1, 1j]
    nearest = np.abs(values[:, None] - points).argmin(axis=1)
    assert np.array_equal(decide(modulation, values), nearest)


def test_qam_labels_are_those_of_802_11():
    assert constellation("16qam")[[0b0000, 0b0111, 0b1001]] * np.sqrt(10) == pytest.approx(
        [-3 - 3j, -1 + 1j, 3 - 1j]
    )
    assert constellation("64qam")[0b110_011] * np.sqrt(42) == pytest.approx(1 - 3j)
