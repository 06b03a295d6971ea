import numpy as np
import pytest
from scipy.signal import butter, lfilter

from ofdmsync_golden.link.impairments import complex_noise
from ofdmsync_golden.measurement.prefix_search import find_prefix
from ofdmsync_golden.standards.dvbt.tps import Tps
from tests.dvbt_support import generated, impaired, link_of

EVERY = [(size, size // share) for size in (2048, 8192) for share in (4, 8, 16, 32)]
LENGTH = 1 << 17


def spurs(level):
    return level * (1 + np.exp(0.7j * np.arange(LENGTH)) + np.exp(-2.1j * np.arange(LENGTH)))


@pytest.mark.parametrize("guard", ["1/4", "1/8", "1/16", "1/32"])
@pytest.mark.parametrize(("mode", "symbols"), [("2k", 66), ("8k", 17)])
def test_a_prefix_is_found_under_an_echo_strong_spurs_and_noise(mode, symbols, guard):
    tps = Tps(mode=mode, guard=guard)
    link = link_of(tps)
    sent = generated(tps, symbols)[1234:][:LENGTH]
    samples = impaired(sent, ppm=-100, echo=link.prefix * 4 // 5, snr_db=3) + spurs(10)
    assert find_prefix(samples, EVERY) == (link.fft_size, link.prefix)


def test_none_is_found_in_noise_tones_or_silence():
    noise = complex_noise(np.random.default_rng(0), (LENGTH,))
    narrow, gated = lfilter(*butter(4, 0.01), noise), noise * (np.arange(LENGTH) % 2304 < 256)
    for samples in (noise, narrow, gated, noise + spurs(30), spurs(1), 0 * noise, noise[:99], []):
        assert find_prefix(np.asarray(samples), EVERY) is None
