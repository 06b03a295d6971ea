"""`ofdm-tx`, against closed forms and through `ofdm-rx`."""

import numpy as np
import pytest
from scipy.signal import welch

from ofdmsync import InputError, Link, Status, catalog, load_link, run
from ofdmsync.catalog.shared_words import burst_vectors
from ofdmsync.cores import OfdmTxConfig
from ofdmsync_golden.link.modulation import evm_in_db, random_points
from ofdmsync_golden.link.waveform import demodulate, preamble_samples
from ofdmsync_sim.harness import Harness
from tests.modem_support import EXAMPLES, two_antennas
from tests.support import assert_same_words, design_of

ENTRY = catalog.find("ofdm-tx")
LTE = load_link("lte", 1.92e6)
WIDE = load_link(EXAMPLES / "wide-1024.toml")


def data(link, symbols, seed=0):
    return random_points(np.random.default_rng(seed), "16qam", (link.data_mask(symbols).sum(),))


@pytest.mark.parametrize("backoff_db", [10, 12, 30])
@pytest.mark.parametrize("link", [load_link("wifi"), LTE, WIDE], ids=str)
def test_its_samples_hold_the_preamble_pilots_and_data_at_the_stated_level(link, backoff_db):
    carriers = data(link, 9)
    found = run("ofdm-tx", carriers, link=link, parameters={"backoff_db": backoff_db})
    samples, start = found.samples * 10 ** (backoff_db / 20), link.preamble_length
    np.testing.assert_allclose(samples[:start], preamble_samples(link)[0], atol=3e-3)
    expected, grid = np.fft.fftshift([link.pilot_grid(9), link.data_mask(9)], axes=-1)
    expected[grid != 0] = carriers
    bins = np.fft.fftshift(demodulate(link, samples[start:], 9), axes=-1)
    assert evm_in_db(bins, expected) < -60


def test_a_window_lowers_the_side_lobes_and_spares_the_fft_windows():
    def send(window):
        chosen = {"symbols": 60, "window": window}
        return run("ofdm-tx", data(WIDE, 60), link=WIDE, parameters=chosen).samples

    def side_lobes_db(samples):
        turns, density = welch(samples, nperseg=2048, detrend=False, return_onesided=False)
        return 10 * np.log10(density[abs(turns) > 0.36].max() / density.max())

    plain, windowed = send(0), send(32)
    assert side_lobes_db(windowed) < side_lobes_db(plain) - 20
    rows = (x[: len(plain)].reshape(-1, WIDE.symbol_length)[:, 32:] for x in (plain, windowed))
    np.testing.assert_array_equal(*rows)


def test_a_clipped_peak_is_reported():
    assert run("ofdm-tx", np.ones(48)).status == "overflow"


def test_ofdm_rx_gives_its_carriers_back():
    carriers = data(load_link("wifi"), 16)
    (found,) = run("ofdm-rx", np.pad(run("ofdm-tx", carriers).samples, 300)).carriers
    assert evm_in_db(found, carriers) < -40


@pytest.mark.slow
@pytest.mark.parametrize(
    "config",
    [
        OfdmTxConfig(link=LTE, window=9, symbols=8),
        OfdmTxConfig(link=WIDE, window=100, symbols=3, output_bits=12),
        OfdmTxConfig(stored=False, window=16),
        OfdmTxConfig(link=load_link("two-preamble"), symbols=1, backoff_db=0),
    ],
    ids=["lte", "wide", "unstored", "clipping"],
)
def test_a_dac_at_the_stated_pace_never_waits(config):
    most = config.most_carriers
    lengths = (most, 1, 2 * most, most // 2, most)
    inputs = burst_vectors(config, *(np.resize(data(config.link, 20), n) for n in lengths))
    rtl = Harness(design_of(ENTRY, config), output_pace=config.dac_clocks)
    outputs = rtl.push(inputs)
    assert_same_words(outputs, ENTRY.model(config).push(inputs))
    assert rtl.activity.starved == 0
    assert (outputs["result"]["status"][2] == Status.OUT_OF_RANGE) == config.stored


@pytest.mark.parametrize(
    ("changes", "cure"),
    [
        ({"window": 17}, "up to 16"),
        ({"clock_mhz": 30}, "raise clock_mhz to 40"),
        ({"link": two_antennas("alamouti"), "symbols": 3}, "give an even number"),
        ({"link": load_link(EXAMPLES / "two-antennas.toml")}, 'spatial = "alamouti" or'),
        ({"symbols": 60000}, "stored=false"),
        (
            {"link": Link.from_dict(LTE.to_dict() | {"preamble": {"prbs": 1, "gain": 5}})},
            "their gain",
        ),
    ],
)
def test_what_cannot_be_sent_is_refused(changes, cure):
    with pytest.raises(InputError, match=cure):
        OfdmTxConfig(**changes)
