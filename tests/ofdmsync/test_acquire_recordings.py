"""`acquire`, with its default config, on real 802.11 recordings."""

import json

import numpy as np
import pytest

import ofdmsync
from ofdmsync.captures import open_capture, write_sigmf
from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.link.impairments import add_noise, shift_carrier
from ofdmsync_golden.standards.presets import preset
from tests.acquire_support import PROMPT, WIFI, as_words, column, detect, simulate


@pytest.fixture(scope="module")
def labelled(recordings):
    files = json.loads((recordings / "truth.json").read_text())["files"]
    formats = {".dat": {"format": "ci16_le"}, ".txt": {}}
    paths = {recordings / name: labels for name, labels in files.items()}
    return [
        (open_capture(p, rate=20e6, **formats[p.suffix]), labels) for p, labels in paths.items()
    ]


def samples_of(capture):
    return np.concatenate(list(capture.chunks()))


def score(found, labels, shift_hz=0):
    """Good packets with a whole short field that were found, and detections that are nothing."""
    hits = false = 0
    for each in found:
        near = [p for p in labels["packets"] if abs(p["start_ltf"] - each["sample"]) <= 4]
        for packet in near:
            error = each["cfo"] * WIFI.link.spacing - shift_hz - packet["cfo_hz"]
            hits += (
                packet["fcs_ok"] and packet.get("stf_samples", 160) == 160 and abs(error) <= 2500
            )
        false += not near and not any(a <= each["sample"] < b for a, b in labels["unlabelled"])
    return np.array([hits, false])


@pytest.mark.parametrize("engine", ["float", "fixed", pytest.param("rtl", marks=pytest.mark.slow)])
def test_estimate_finds_the_packets(labelled, engine):
    hits, false = sum(
        score(ofdmsync.estimate("acquire", capture, engine=engine).estimates, labels)
        for capture, labels in labelled
    )
    assert hits == 267
    assert false == 0


@pytest.mark.parametrize("shift_hz", [-500e3, 0, 500e3])
def test_they_are_found_at_other_offsets_and_rtl_equals_fixed(labelled, shift_hz):
    centred = (samples - samples.mean() for samples in (samples_of(c) for c, _ in labelled))
    shifted = [shift_carrier(samples, shift_hz, 20e6) for samples in centred]
    hits, false = sum(
        score(detect("fixed", WIFI, samples), labels, shift_hz)
        for samples, (_, labels) in zip(shifted, labelled, strict=True)
    )
    assert (hits, false) == (267, 0)
    simulate(WIFI, as_words(WIFI, *shifted))


def test_the_prompt_synchroniser_finds_them_too(labelled):
    found = (score(detect("fixed", PROMPT, samples_of(c)), labels) for c, labels in labelled)
    assert tuple(sum(found)) == (267, 0)


def test_dc_above_the_signal_gives_exactly_one_detection(recordings):
    assert len(ofdmsync.estimate("acquire", recordings / "ziria_pkt5.txt").estimates) == 1


def test_every_way_to_store_the_samples_gives_the_same_estimates(labelled, tmp_path):
    capture, _ = labelled[0]
    samples = samples_of(capture)
    samples.astype("<c8").tofile(tmp_path / "same.cf32")
    others = (tmp_path / "same.cf32", write_sigmf(tmp_path / "same", samples, rate=20e6))
    wanted = list(ofdmsync.estimate("acquire", capture).estimates)
    assert len(wanted) > 10
    for path in others:
        assert list(ofdmsync.estimate("acquire", path).estimates) == wanted


@pytest.mark.parametrize("input_bits", [8, 16])
@pytest.mark.parametrize(("max_cfo", "offsets"), [(None, [-0.7]), (16, np.linspace(-16, 16, 65))])
def test_the_bursts_of_gnu_radio_are_found_on_their_odd_carriers(
    recordings, input_bits, max_cfo, offsets
):
    config = AcquireConfig(
        link=preset("gnuradio"), input_bits=input_bits, max_cfo=max_cfo, first_path_db=10
    )
    clean = np.fromfile(recordings / "gnuradio_ofdm_tx.cf32", "<c8").astype(complex)
    clean /= np.sqrt(np.mean(np.abs(clean[clean != 0]) ** 2))
    starts, rng = column(detect("fixed", config, 0.1 * clean), "sample"), np.random.default_rng(9)
    assert len(starts) == 12
    for cfo in offsets:
        echoed = clean + 0.5 * np.exp(2j * np.pi * rng.random()) * np.roll(
            clean, rng.integers(2, 9)
        )
        found = detect("fixed", config, 0.15 * add_noise(rng, shift_carrier(echoed, cfo, 64), 25))
        np.testing.assert_array_equal(column(found, "sample"), starts)
        np.testing.assert_allclose(column(found, "cfo"), cfo, atol=0.02)
