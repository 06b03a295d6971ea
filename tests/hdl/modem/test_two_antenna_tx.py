"""`ofdm-tx` and `modem-tx` on links of two antennas."""

import numpy as np
import pytest

from ofdmsync import catalog, compare, models, run, tx
from ofdmsync.catalog.shared_words import burst_vectors
from ofdmsync.commands.verify import verify_design
from ofdmsync.cores import ModemTxConfig, OfdmTxConfig
from ofdmsync_golden.link.modulation import evm_in_db
from ofdmsync_golden.link.waveform import random_bursts
from ofdmsync_sim.harness import Harness
from tests.modem_support import MODES, TX, payload_words, send, small_two_antennas, two_antennas
from tests.support import assert_same_words, design_of, run_rtl, uninitialised

OFDM_TX = catalog.find("ofdm-tx")
both_schemes = pytest.mark.parametrize("spatial", ["alamouti", "streams"])


def small(name, spatial):
    changes = {"symbols": 14} if name == "ofdm-tx" else {}
    return catalog.find(name).small.updated({"link": small_two_antennas(spatial)} | changes)


@both_schemes
@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_each_antenna_sends_its_waveform_at_the_back_off(spatial, engine):
    link = two_antennas(spatial, "optimised")
    burst = random_bursts(link, np.random.default_rng(0), 1, 16, "16qam")
    data = [k for k in link.carriers if k not in link.pilot_carriers]
    carriers = burst.grid[0].reshape(-1, 16, 64)[..., data].swapaxes(0, 1).ravel()
    found = run("ofdm-tx", carriers, link=link, engine=engine)
    assert found.length == found.samples.shape[1]
    assert evm_in_db(found.samples * 10 ** (12 / 20) / np.sqrt(2), burst.antenna_samples[0]) < -60
    rms = np.std(found.samples[:, link.preamble_length :], axis=1)
    np.testing.assert_allclose(20 * np.log10(rms), -12, atol=0.3)


@pytest.mark.parametrize(
    ("name", "spatial"),
    [
        ("modem-tx", "alamouti"),
        ("ofdm-tx", "streams"),
        pytest.param("modem-tx", "streams", marks=pytest.mark.slow),
        pytest.param("ofdm-tx", "alamouti", marks=pytest.mark.slow),
    ],
)
def test_rtl_equals_fixed_under_cocotb(name, spatial):
    entry, config = catalog.find(name), small(name, spatial)
    result = verify_design(entry, config, uninitialised(design_of(entry, config)), seed=1)
    assert result.failure is None
    assert result.words > 0


def test_a_peak_on_either_antenna_alone_is_reported():
    config = small("ofdm-tx", "streams")
    loud, quiet = np.full(22, 1.5), np.zeros(22)
    bursts = [np.append(*each) for each in ((loud, quiet), (quiet, quiet), (quiet, loud))]
    statuses = run_rtl(OFDM_TX, config, burst_vectors(config, *bursts))["result"]["status"]
    assert (statuses != 0).tolist() == [True, False, True]


@both_schemes
def test_compare_and_tx_take_such_links(spatial, tmp_path):
    link = two_antennas(spatial)
    for name in ("ofdm-tx", "modem-tx"):
        (point,) = compare(name, link=link, snr_db=[40], trials=2, rtl_trials=0).points
        assert point.fixed_db == pytest.approx(-40, abs=0.3)
    for engine in ("float", "fixed"):
        sent = tx([b"first", b"second"], tmp_path / f"{engine}.npy", link=link, engine=engine)
        samples = np.load(sent.output)[:, sent.packets[1].start : sent.packets[1].end]
        expected = models.modem_packet(link, b"second", number=1) * np.sqrt(2) * 10 ** (-12 / 20)
        assert evm_in_db(samples, expected) < -60


@pytest.mark.slow
@both_schemes
@pytest.mark.parametrize("stored", [True, False])
def test_ofdm_tx_never_keeps_a_dac_waiting(spatial, stored):
    config = OfdmTxConfig(link=two_antennas(spatial), window=4, stored=stored)
    rtl = Harness(design_of(OFDM_TX, config), output_pace=config.dac_clocks)
    for inputs in OFDM_TX.stimuli(config, np.random.default_rng(0)).values():
        assert_same_words(rtl.push(inputs), OFDM_TX.model(config).push(inputs))
        assert rtl.activity.starved == 0


@pytest.mark.slow
@both_schemes
@pytest.mark.parametrize("modes", [MODES, ["bpsk:1/2"], ["qpsk:1/2"], ["64qam:5/6"]], ids=str)
def test_modem_tx_keeps_its_pace_and_latency(spatial, modes):
    link, rng = two_antennas(spatial, frame={"modes": modes}), np.random.default_rng(0)
    config = ModemTxConfig(link=link, max_bytes=600, clock_mhz=120)
    send(TX, config, [(n, rng.bytes(size)) for n in range(len(modes)) for size in (600, 1, 77)])
    rtl = Harness(design_of(TX, config), paced=True)
    rtl.push(payload_words(config, [(config.slowest_mode, rng.bytes(600))]))
    assert rtl.activity.latency <= config.timing.latency <= 1.25 * rtl.activity.latency
