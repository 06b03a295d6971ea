"""`estimate cfo-prefix` on recordings at another rate than the link's, which SciPy resamples."""

import numpy as np
import pytest
from scipy.signal import resample

import ofdmsync
from ofdmsync.captures import open_capture
from ofdmsync.cores import CfoPrefixConfig
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.link.impairments import add_noise, shift_carrier
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.waveform import modulate, random_grid
from ofdmsync_golden.standards.presets import preset

OWN = Link.from_dict({"fft_size": 256, "prefix": 32, "carriers": "-90..90", "sample_rate": 1e6})
CFO, SYMBOLS, CUT = 0.3, {"symbols": 14}, 100


def recording(link, rate):
    """Four blocks, from `CUT` samples into a symbol; and where its prefixes begin."""
    rng, step = np.random.default_rng(0), rate / link.sample_rate
    sent = shift_carrier(modulate(link, random_grid(link, rng, 1, 60))[0], CFO, link.fft_size)
    # A length that both rates divide, so that the ratio is exact.
    padded = np.pad(sent[CUT:], (0, -(len(sent) - CUT) % 1920))
    samples = add_noise(rng, resample(padded, round(len(padded) * step)), 25) / 8
    return samples, (link.symbol_starts(60) - link.prefix - CUT) * step


@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize(
    ("link", "sent", "rate"),
    [
        ("lte", preset("lte", 19.2e6), 19.5e6),
        ("lte", preset("lte", 1.92e6), 2.048e6),
        ("nr-30k", preset("nr-30k", 7.68e6), 7e6),
        ("dvbt", preset("dvbt"), 10e6),
        ("dvbt", preset("dvbt"), 128e6 / 7),
        (OWN, OWN, 2.5e6),
    ],
    ids=str,
)
def test_figures_are_in_the_recordings_own_units(link, sent, rate, engine, tmp_path):
    samples, prefixes = recording(sent, rate)
    np.pad(samples, (777, 0)).astype("<c8").tofile(tmp_path / "a.cf32")
    capture = open_capture(tmp_path / "a.cf32", rate=rate, start=777)
    found = ofdmsync.estimate("cfo-prefix", capture, link=link, parameters=SYMBOLS, engine=engine)
    assert (found.rate, found.warnings) == (rate, ())
    assert found.cfo_hz == pytest.approx(CFO * sent.spacing, rel=0.01)
    starts = [each["sample"] - 777 for each in found.estimates][:4]
    # A bin, and the slot's longer prefix.
    slack = max(sent.prefix / 18, 1) + max(sent.prefixes) - sent.prefix
    assert starts == pytest.approx(prefixes[1:56:14], abs=slack * rate / sent.sample_rate + 0.5)


@pytest.mark.parametrize("rate", [0.5e6, 2e6])
def test_a_link_of_your_own_may_be_sent_slower_or_at_a_multiple(rate):
    samples, _ = recording(OWN, OWN.sample_rate)
    found = ofdmsync.estimate("cfo-prefix", samples, rate=rate, link=OWN)
    assert found.cfo_hz == pytest.approx(CFO * rate / 256, rel=0.01)
    assert "nothing is resampled" in found.warnings[0]


@pytest.mark.parametrize(("name", "rate"), [("lte", 1.92e6), ("nr-30k", 1e6), ("lte", 4e10)])
def test_a_saved_cellular_link_runs_at_a_rate_that_cannot_hold_it(name, rate, tmp_path):
    link = preset(name, 7.68e6)
    config = ofdmsync.save_config(CfoPrefixConfig(link=link, **SYMBOLS), tmp_path / "core.toml")
    samples, _ = recording(link, link.sample_rate)
    for choice in {"config": config}, {"link": ofdmsync.save_link(link, tmp_path / "link.toml")}:
        found = ofdmsync.estimate("cfo-prefix", samples, rate=rate, **choice)
        assert found.cfo_hz == pytest.approx(CFO * rate / link.fft_size, rel=0.01)
        assert "nothing is resampled" in found.warnings[0]


@pytest.mark.parametrize(
    ("core", "rate", "message"),
    [("cfo-prefix", 1e6, "1.09.* MHz wide"), ("cfo-null", 2e6, r"resample to, 1\.92")],
)
def test_rates_that_cannot_serve_are_refused(core, rate, message):
    with pytest.raises(InputError, match=message):
        ofdmsync.estimate(core, np.zeros(1000, complex), rate=rate, link="lte")
