"""`estimate --outputs`, and its `.npz` file."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ofdmsync import estimate, load_link
from ofdmsync.captures import write_sigmf
from ofdmsync_golden.link.waveform import random_bursts
from tests.cellular import Air, record
from tests.ofdmsync.commands.test_rx import AIR, FRAMES
from tests.radios import received

WIFI = load_link("wifi")
SENT = random_bursts(WIFI, np.random.default_rng(0), 3, 6, "qpsk")
DATA = np.fft.fftshift(SENT.grid, -1)[:, np.fft.fftshift(WIFI.data_mask(6), -1)]
BURSTS = received(WIFI, np.pad(SENT.samples, ((0, 0), (300, 300))).ravel(), snr_db=35)
RECEIVER = {"rate": 20e6, "link": "wifi", "parameters": {"symbols": 6}}


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_the_command_line_gives_the_carriers_that_were_sent(cli, tmp_path, engine):
    words = ["estimate", "ofdm-rx", write_sigmf(tmp_path / "x", BURSTS, 20e6), "--link", "wifi"]
    words += ["--set", "symbols=6", "--engine", engine, "--json"]
    assert "carriers" not in cli(*words).out["estimates"][0]
    rows = cli(*words, "--outputs", "carriers, channel", "-o", tmp_path / "x.npz").out["estimates"]
    carriers = np.array([row["carriers"] for row in rows]) @ [1, 1j]
    assert_allclose(carriers, DATA, atol=0.15)
    stored = np.load(tmp_path / "x.npz")
    assert_array_equal(stored["carriers"], carriers)
    assert_array_equal(stored["sample"], [row["sample"] for row in rows])
    assert stored["channel"].shape == (3, 52) and stored["carriers_weight"].shape == DATA.shape
    assert (stored["format_version"], stored["core"], stored["rate"]) == (1, "ofdm-rx", 20e6)
    assert "did you mean carriers" in cli(*words, "--outputs", "carrier").err
    assert "name an .npz file" in cli(*words, "-o", tmp_path / "x.sigmf-data").err


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_words_of_differing_lengths_follow_each_other(tmp_path, engine):
    estimate("wifi-rx", AIR, engine=engine, outputs=["psdu"], output=tmp_path / "x.npz")
    stored = np.load(tmp_path / "x.npz")
    psdus = np.split(stored["psdu"], np.cumsum(stored["psdu_count"])[:-1])
    assert [bytes(psdu.tolist()) for psdu in psdus[:4]] == [*FRAMES[:3], b""]
    assert list(stored["status"]) == ["ok", "ok", "ok", "unsupported", "ok"]


def test_a_cut_burst_keeps_its_own_words():
    collided = np.concatenate([BURSTS[:900], BURSTS[300:]])
    found = estimate("ofdm-rx", collided, outputs="carriers", **RECEIVER).estimates
    assert len(found[0].carriers) == 48 * found[0].symbols < 48 * 6
    assert_allclose([each.carriers for each in found[1:]], DATA, atol=0.15)


def test_a_missing_figure_is_nan_and_no_estimates_still_make_a_file(tmp_path):
    samples = np.concatenate([np.zeros(128), BURSTS[492:620], BURSTS[:5]])
    estimate("cfo-moose", samples, link="wifi", output=tmp_path / "x.npz")
    assert_allclose(np.load(tmp_path / "x.npz")["cfo"], [np.nan, 0.3, np.nan], atol=0.01)
    estimate("acquire", BURSTS[:200], output=tmp_path / "x.npz")
    assert np.load(tmp_path / "x.npz")["sample"].shape == (0,)


def test_the_words_do_not_pile_up_in_memory(tmp_path):
    def peak(copies):
        path = write_sigmf(tmp_path / "x", np.tile(BURSTS, copies), 20e6)
        tracemalloc.start()
        estimate("ofdm-rx", path, outputs="carriers", output=tmp_path / "x.npz", **RECEIVER)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    peak(1)
    assert peak(600) < peak(150) + (2 << 20)


def test_every_json_key_is_an_attribute(cli, tmp_path):
    samples, _ = record(np.random.default_rng(0), load_link("lte", 1.92e6), 1e3, Air())
    path = write_sigmf(tmp_path / "x", samples / np.abs(samples).max() / 2, 1.92e6)
    printed = cli("estimate", "cfo-prefix", path, "--link", "lte", "--json").out
    found = estimate("cfo-prefix", path, link="lte")
    assert all(hasattr(found, key) for key in printed) and not hasattr(found, "sfo")
    assert found.cfo_hz == printed["cfo_hz"]
    assert found.estimates[0].cfo_hz == printed["estimates"][0]["cfo_hz"]


def test_the_few_estimates_that_noise_gives_have_a_warning():
    noise = np.random.default_rng(0).normal(0, 0.05, (128_000, 2)) @ [1, 1j]
    assert "noise alone gives as many" in estimate("cfo-moose", noise, link="wifi").warnings[-1]
    noise[:6400] = np.tile(BURSTS[492:620], 50)
    assert not estimate("cfo-moose", noise, link="wifi", rate=20e6).warnings
