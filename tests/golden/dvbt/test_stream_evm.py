import numpy as np
import pytest

from ofdmsync_golden.link.impairments import add_noise
from ofdmsync_golden.measurement.stream_evm import Constellation, EvmMeter
from ofdmsync_golden.standards.dvbt.constellations import axis_levels
from ofdmsync_golden.standards.dvbt.frames import random_dvbt_grid
from ofdmsync_golden.standards.dvbt.link import tps_carriers
from ofdmsync_golden.standards.dvbt.tps import Tps
from tests.dvbt_support import as_symbols, link_of

# The standard's normalisation: each constellation's mean power, with odd and even whole levels.
POWERS = {
    Constellation("qpsk"): 2,
    **{Constellation("16qam", alpha): power for alpha, power in [(1, 10), (2, 20), (4, 52)]},
    **{Constellation("64qam", alpha): power for alpha, power in [(1, 42), (2, 60), (4, 108)]},
}


@pytest.mark.parametrize("sent", POWERS, ids=str)
def test_levels_are_the_standards(sent):
    levels = axis_levels(*sent) * np.sqrt(POWERS[sent])
    positive = levels[len(levels) // 2 :]
    np.testing.assert_allclose(positive, sent.alpha + 2 * np.arange(len(positive)))


@pytest.mark.parametrize("told_at", [None, 0, 5])
@pytest.mark.parametrize("sent", POWERS, ids=str)
def test_evm_is_the_noise_whenever_the_constellation_is_learnt(sent, told_at):
    tps = Tps(modulation=sent.modulation, hierarchy=sent.alpha if sent.alpha > 1 else None)
    rng, link = np.random.default_rng(0), link_of(tps)
    channel = np.resize([1, 0.5], link.fft_size)
    grid = add_noise(rng, random_dvbt_grid(tps, rng, 8) * channel, 40)
    meter, sums = EvmMeter(link, list(POWERS), tps_carriers("2k")), 0
    for number, symbol in enumerate(as_symbols(link, grid, 0, channel[list(link.carriers)])):
        if number == told_at:
            meter.expect(sent)
        sums += meter.sums(symbol)
    plain, weighted = -40 + 10 * np.log10([(1 + 4) / 2, 2 / (1 + 0.25)])
    assert meter.evm(sums) == pytest.approx((sent.modulation, plain, weighted), abs=0.2)
