"""When no burst is found, the diagnosis names a tone or a gain step, but only if there is one."""

import re
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from ofdmsync import analyze, estimate, load_link, open_capture, rx
from ofdmsync.measuring.diagnosis import diagnose
from ofdmsync.measuring.downconverter import Downconverter
from ofdmsync_golden.link.impairments import add_noise
from ofdmsync_golden.link.waveform import random_bursts

GAP = 400
estimate_bursts = partial(estimate, "acquire", engine="float")


def air(link, step_db=0.0, step_at=0):
    rng = np.random.default_rng(0)
    bursts = add_noise(rng, np.pad(random_bursts(link, rng, 6, 12).samples, [(0, 0), (GAP, 0)]), 30)
    bursts[:, GAP + step_at :] *= 10 ** (step_db / 20)
    return bursts.ravel()


def diagnosis(command, tmp_path, samples, rate=20e6, **options):
    path = tmp_path / "air.cf32"
    (0.05 * samples).astype(np.complex64).tofile(path)
    return " ".join(command(open_capture(path, rate=rate), **options).diagnosis)


@pytest.mark.parametrize("command", [analyze, rx, estimate_bursts])
@pytest.mark.parametrize(("mhz", "level_db"), [(3.1, 6), (-9.0, 15)])
def test_a_tone_is_named_with_its_frequency_and_level(tmp_path, command, mhz, level_db):
    samples = air(load_link("wifi"))
    tone = 10 ** (level_db / 20) * np.exp(2j * np.pi * mhz / 20 * np.arange(len(samples)))
    said = diagnosis(command, tmp_path, samples + tone)
    found = re.search(r"tone lies at (\S+) MHz and (\S+) dBFS", said)
    assert float(found[1]) == pytest.approx(mhz, abs=0.03)
    assert float(found[2]) == pytest.approx(level_db + 20 * np.log10(0.05), abs=0.5)


@pytest.mark.parametrize("command", [analyze, estimate_bursts])
@pytest.mark.parametrize("step_db", [-25, 25])
def test_a_gain_step_is_named_with_its_size_and_place(tmp_path, command, step_db):
    link = load_link(Path(__file__).parents[2] / "examples/links/two-halves-256.toml")
    at = link.repetition.span // 2
    samples = air(link, step_db, at) / max(10 ** (step_db / 20), 1)
    said = diagnosis(command, tmp_path, samples, link.sample_rate, link=link)
    found = re.search(r"gain steps by (\S+) dB near sample (\d+)", said)
    assert float(found[1]) == pytest.approx(step_db, abs=2)
    assert int(found[2]) == pytest.approx(at, abs=link.preamble_length / 8)


def test_neither_is_named_in_noise_or_with_i_and_q_swapped(tmp_path):
    swapped = 1j * air(load_link("wifi")).conj()
    for samples in (swapped, add_noise(np.random.default_rng(1), 0 * swapped, 0)):
        said = diagnosis(rx, tmp_path, samples)
        assert "No 802.11 frame" in said and "tone" not in said and "steps by" not in said


def test_estimate_names_only_flags_that_it_has(tmp_path):
    noise = add_noise(np.random.default_rng(2), np.zeros(5000), 0)
    said = diagnosis(estimate_bursts, tmp_path, noise, rate=15e6)
    assert "level is steady" in said and "--offset" not in said and "--link-rate" not in said
    assert not diagnosis(estimate_bursts, tmp_path, air(load_link("wifi")))


def test_a_link_with_no_preamble_gets_the_rest_of_the_diagnosis(tmp_path):
    def command(capture):
        return SimpleNamespace(diagnosis=diagnose(Downconverter(capture, "lte"), "signal", True))

    said = diagnosis(command, tmp_path, np.exp(0.5j * np.arange(2000)), 1.92e6)
    assert "tone lies at 0.15" in said and "--swap-iq" not in said
