import numpy as np
import pytest

import ofdmsync
from ofdmsync import models
from ofdmsync.captures import write_sigmf
from ofdmsync.results import SpooledList

WIFI = ofdmsync.load_link("wifi")
STARTS = [392, 1512, 2632]
ENGINES = ["float", "fixed", "rtl"]


@pytest.fixture(scope="module")
def codes():
    """Three 802.11a bursts, 100 kHz high, as int16 codes."""
    rng = np.random.default_rng(0)
    sent = np.pad(models.random_bursts(WIFI, rng, 3, symbols=5).samples, [(0, 0), (200, 200)])
    shifted = models.shift_carrier(sent.ravel(), 100e3 / WIFI.spacing, 64)
    return np.round(2000 * models.add_noise(rng, shifted, 35))


@pytest.fixture
def capture(codes, tmp_path):
    return write_sigmf(tmp_path / "bursts", codes / 32768, 20e6)


def column(estimates, key):
    return [estimate[key] for estimate in estimates]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("words", ["acquire", "cfo-moose --behind acquire"])
def test_every_form_reports_the_total_offset(cli, capture, words, engine):
    core, *behind = words.split()
    run = cli("estimate", core, capture, *behind, "--engine", engine, "--json")
    assert (run.status, run.out["warnings"]) == (0, [])
    found = run.out["estimates"]
    assert column(found, "sample") == STARTS
    assert column(found, "cfo_hz") == pytest.approx([100e3] * 3, abs=500)
    assert column(found, "cfo") == pytest.approx([0.32] * 3, abs=0.002)
    assert column(found, "status") == ["ok"] * 3


def test_a_core_whose_training_precedes_the_known_symbol_gets_it(tmp_path):
    link, rng = ofdmsync.load_link("gnuradio"), np.random.default_rng(1)
    sent = np.pad(models.random_bursts(link, rng, 1, symbols=4).samples[0], 300)
    received = models.add_noise(rng, models.shift_carrier(sent, 0.3, 64), 30) / 8
    path = write_sigmf(tmp_path / "burst", received, link.sample_rate)
    (found,) = ofdmsync.estimate("cfo-moose", path, behind="acquire", link=link).estimates
    assert (found["cfo"], found["residual_cfo"]) == pytest.approx((0.3, 0), abs=0.01)


def test_int16_float_and_sigmf_give_the_same_estimates(cli, codes, capture, tmp_path):
    codes.view(float).astype("<i2").tofile(tmp_path / "a.cs16")
    (codes / 32768).astype("<c8").tofile(tmp_path / "b.cf32")
    codes.astype("<c8").tofile(tmp_path / "c.cf32")
    files = [capture, *(tmp_path / name for name in ("a.cs16", "b.cf32", "c.cf32"))]
    for span, starts in (([], STARTS), (["--start", 1000, "--count", 1200], STARTS[1:2])):
        first, *others = (cli("estimate", "acquire", f, *span, "--json").out for f in files)
        assert column(first["estimates"], "sample") == starts
        assert all(other["estimates"] == first["estimates"] for other in others)
    assert "gives no rate" in others[0]["warnings"][0]


def test_hertz_follow_the_captures_rate(cli, capture):
    run = cli("estimate", "acquire", capture, "--rate", "10e6", "--json")
    assert column(run.out["estimates"], "cfo_hz") == pytest.approx([50e3] * 3, abs=250)
    assert "nothing is resampled" in run.err


def test_swapped_i_and_q_get_a_warning_and_can_be_swapped_back(cli, codes, tmp_path):
    path = write_sigmf(tmp_path / "swapped", 1j * codes.conj() / 32768, 20e6)
    assert "--swap-iq" in cli("estimate", "acquire", path).out
    lenient = cli("estimate", "acquire", path, "--set", "match_threshold=0.2")
    assert "try --swap-iq" in lenient.err
    found = cli("estimate", "acquire", path, "--swap-iq", "--json").out["estimates"]
    assert column(found, "sample") == STARTS


def test_finding_nothing_says_what_to_try(cli, capture):
    run = cli("estimate", "acquire", capture, "--count", 200)
    assert (run.status, "--swap-iq" in run.out) == (0, True)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_burst_core_alone_takes_bursts_back_to_back(tmp_path, engine):
    turning = 0.5 * np.exp(2j * np.pi * 0.1 * np.arange(144) / 64)
    samples = np.concatenate([turning, 0 * turning, turning.conj(), turning[:50]])
    path = write_sigmf(tmp_path / "tones", samples, 20e6)
    found = ofdmsync.estimate("cfo-moose", path, engine=engine).estimates
    assert column(found, "sample") == [0, 144, 288, 432]
    assert column(found, "status") == ["ok", "silent", "ok", "short"]
    assert column(found[::2], "cfo") == pytest.approx([0.1, -0.1], abs=1e-4)
    assert found[1].get("cfo") is found[3].get("cfo_hz") is None


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("matvec", "does not run on a recording: choose from acquire"),
        ("acquire --behind acquire", "leave out --behind"),
        ("cfo-moose --behind fft", "passes no bursts on"),
        ("cfo-moose --behind-set advance=1", "needs --behind"),
    ],
)
def test_impossible_chains_are_refused(cli, capture, words, said):
    core, *flags = words.split()
    run = cli("estimate", core, capture, *flags)
    assert (run.status, said in run.err) == (2, True)


def test_rows_that_spill_to_disk_read_back_in_any_order():
    rows = [{"n": n, "filler": "x" * 5000} for n in range(1000)]
    spool = SpooledList(iter(rows))
    assert (len(spool), spool[-1], spool[3:5], list(spool)) == (1000, rows[-1], rows[3:5], rows)
