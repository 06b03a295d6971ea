"""`wifi-tx` in simulated RTL, against the standard."""

import numpy as np
import pytest
from scipy.signal import welch

from ofdmsync import Status, catalog, rx
from ofdmsync.cores import WifiTxConfig
from ofdmsync_golden.link.modulation import evm_in_db, nearest_points
from ofdmsync_golden.standards.wifi.phy import DATA_CARRIERS, MODE_NAMES, SENT_MODES
from ofdmsync_sim.harness import Harness
from tests.modem_support import payload_words, send
from tests.support import design_of, run_rtl

ENTRY = catalog.find("wifi-tx")
CONFIG = WifiTxConfig(append_fcs=False)


def test_it_reproduces_the_standards_example(signals):
    codes = np.fromfile(signals / "annex_g.cs16", "<i2").astype(float).view(complex)
    (packet,) = rx(codes / 32768, rate=20e6).packets
    (ours,) = send(ENTRY, CONFIG, [(MODE_NAMES.index("36"), bytes.fromhex(packet.psdu))])
    inside = np.arange(len(ours)) % 80 != 0
    theirs, ours = codes[200 : 200 + len(ours)][inside] / 32000, ours[inside]
    scale = np.sqrt(52) / 64 / 10 ** (-12 / 20)
    # The example is printed to three decimals.
    assert np.abs((scale * ours - theirs).view(float)).max() < 0.0006


def test_every_mode_has_a_low_evm_and_decodes():
    rng = np.random.default_rng(0)
    packets = [(code, rng.bytes(100 + code)) for code in range(len(MODE_NAMES))]
    sent = send(ENTRY, CONFIG, packets)
    for samples, (mode, short), (_, psdu) in zip(sent, SENT_MODES, packets, strict=True):
        span, carriers = 72 if short else 80, DATA_CARRIERS[mode.ht]
        symbols = samples[-span * mode.symbols(len(psdu)) :].reshape(-1, span)[:, -64:]
        values = (
            np.fft.fft(symbols)[:, carriers] / 64 * np.sqrt(len(carriers) + 4) * 10 ** (12 / 20)
        )
        assert evm_in_db(values, nearest_points(mode.modulation, values)) < -65
    found = rx(np.pad(np.concatenate(sent), 300), rate=20e6).packets
    assert [(each.mode, each.psdu) for each in found] == [
        (MODE_NAMES[n], x.hex()) for n, x in packets
    ]


@pytest.mark.parametrize("mode", ["6", "54", "mcs7", "mcs7-short"])
def test_it_meets_the_spectral_mask_up_to_half_its_sample_rate(mode):
    """The mask is flat to 9 MHz and falls by 20 dB to 11 MHz, in a bandwidth of 100 kHz."""
    rng = np.random.default_rng(1)
    sent = send(ENTRY, CONFIG, [(MODE_NAMES.index(mode), rng.bytes(2000)) for _ in range(4)])
    hertz, density = welch(
        np.concatenate(sent), 20e6, nperseg=300, detrend=False, return_onesided=False
    )
    mask_db = np.interp(abs(hertz), [9e6, 11e6], [0, -20])
    relative_db = 10 * np.log10(density / density.max())
    assert np.all(relative_db[abs(hertz) > 9e6] < mask_db[abs(hertz) > 9e6] - 3)


def test_a_dac_that_is_faster_than_stated_does_wait():
    rtl = Harness(design_of(ENTRY, CONFIG), output_pace=CONFIG.dac_clocks - 1)
    rtl.push(payload_words(CONFIG, [(MODE_NAMES.index("mcs7-short"), bytes(1500))]))
    assert rtl.activity.starved > 0


@pytest.mark.slow
def test_only_ht_packets_may_be_longer_than_4095_bytes():
    config, rng = WifiTxConfig(max_length=65535), np.random.default_rng(2)
    packets = [(7, 4091), (7, 4092), (23, 65531), (8, 9000), (23, 65532)]
    inputs = payload_words(config, [(mode, rng.bytes(length)) for mode, length in packets])
    outputs = run_rtl(ENTRY, config, inputs)
    is_sent = [status != Status.OUT_OF_RANGE for status in outputs["result"]["status"]]
    assert is_sent == [True, False, True, True, False]
    found = rx(np.pad(config.port("samples").complex_values(outputs["samples"]), 300), rate=20e6)
    assert [(x.length, x.fcs_ok) for x in found.packets] == [(4095, 1), (65535, 1), (9004, 1)]
