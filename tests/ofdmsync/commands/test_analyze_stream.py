"""`analyze` on links with no preamble, against impairments that are applied here."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import resample_poly

from ofdmsync import InputError, analyze, save_link
from ofdmsync_golden.link.impairments import (
    add_dc,
    add_noise,
    complex_noise,
    shift_carrier,
    shift_sampling,
)
from ofdmsync_golden.link.waveform import random_bursts
from ofdmsync_golden.standards.dvbt.link import DVBT_RATE
from ofdmsync_golden.standards.dvbt.tps import Tps
from tests import lte_signals
from tests.dvbt_support import generated
from tests.lte_signals import Cell
from tests.ofdmsync.commands.test_pipes import fifo
from tests.stream_links import scattered_link

LINK = scattered_link(256, 32, 100, step=2, period=3, frame=6)
LEVEL = 0.1


def own(snr_db=25, ppm=-37.0, cfo_hz=21_456.0, symbols=320, seed=0, echo=0.0):
    rng = np.random.default_rng(seed)
    samples = random_bursts(LINK, rng, 1, symbols, "16qam").samples[0]
    samples = (samples + echo * np.roll(samples, 2)) / np.hypot(1, echo)
    samples = shift_carrier(shift_sampling(samples, ppm)[500:], cfo_hz, LINK.sample_rate)
    return add_noise(rng, samples, snr_db)


def measure(samples, link=LINK, rate=LINK.sample_rate, **options):
    return analyze(LEVEL * samples, link=link, rate=rate, **options)


def with_image(samples, level_db):
    return samples + 10 ** (level_db / 20) * np.exp(1j) * samples.conj()


def filled_db(carriers, size):
    return 10 * np.log10(carriers / size)


def test_every_figure_of_a_users_link():
    result = measure(add_dc(with_image(own(), -28), -12), frequency=433e6)
    assert (result.locks, result.bursts, result.diagnosis) == (1, (), ())
    assert result.cfo_hz == pytest.approx(21_456, abs=0.1)
    assert result.cfo == pytest.approx(21_456 / LINK.spacing, abs=1e-4)
    assert result.cfo_ppm == pytest.approx(21_456 / 433, abs=1e-3)
    assert result.sfo_ppm == pytest.approx(-37, abs=0.05)
    assert result.level_dbfs == pytest.approx(-20, abs=0.1)
    assert result.snr_db == pytest.approx(25, abs=0.3)
    assert result.dc_db == pytest.approx(-12, abs=0.3)
    assert result.image_db == pytest.approx(-28, abs=0.5)
    errors_db = 10 * np.log10(10**-2.5 * 201 / 256 + 10**-2.8)
    assert result.pilot_evm_db == pytest.approx(errors_db, abs=0.4)
    assert (result.evm_of, result.modulation) == ("data", "16qam")
    assert 0 < result.evm_db - errors_db < 1.2  # the channel's estimate adds its error


def test_an_image_from_a_skew_between_i_and_q_is_seen():
    samples = own(35)
    skewed = samples.real + 1j * shift_sampling(samples.imag, 0, 0.05)
    frequencies = np.array(LINK.carriers) / 256 + 21_456 / LINK.sample_rate
    frequencies = frequencies[frequencies < -frequencies[0]]  # where the image meets the signal
    expected = 10 * np.log10(np.mean(np.tan(np.pi * 0.05 * frequencies) ** 2))
    assert measure(skewed).image_db == pytest.approx(expected, abs=0.3)


def test_a_perfect_radio_reads_at_the_floors_and_its_offsets_at_their_bounds():
    results = [measure(own(8, symbols=200, seed=seed)) for seed in range(4)]
    # The Cramér-Rao bounds of a phase that is a plane over the pilots' times and carriers.
    times, carriers = np.nonzero(LINK.pilot_grid(196)[:, LINK.carriers])
    radians, noise = 2 * np.pi * (times - times.mean()) * 288 / 256, 10**-0.8 * 201 / 256
    slopes = {"cfo_hz": radians / LINK.spacing, "sfo_ppm": 1e-6 * radians * (carriers - 100)}
    for key, true in {"cfo_hz": 21_456, "sfo_ppm": -37}.items():
        bound = np.sqrt(noise / 2 / np.sum(slopes[key] ** 2))
        assert [getattr(x, key) for x in results] == pytest.approx([true] * 4, abs=3 * bound)
        assert 1.5 < np.mean([x.floors[key] for x in results]) / bound < 4
    for key in ("image_db", "dc_db"):
        assert -12 < np.median([getattr(x, key) - x.floors[key] for x in results]) < 0
    assert np.mean([each.snr_db for each in results]) == pytest.approx(8, abs=0.2)
    assert (results[0].evm_of, results[0].evm_db) == ("pilots", results[0].pilot_evm_db)
    assert "too poor to decide" in results[0].warnings[-1]


def test_the_channel_is_given_over_time_and_frequency(tmp_path):
    samples = own(40, cfo_hz=0, ppm=0, echo=0.5)
    result = measure(samples * np.linspace(1, 0.5, len(samples)), output=tmp_path)
    with np.load(result.channels) as stored:
        carriers, channels, at = stored["carriers"], stored["channels"], stored["sample"]
    shape = abs(1 + 0.5 * np.exp(-4j * np.pi * carriers / 256)) / np.hypot(1, 0.5)
    fade = LEVEL * (1 - 0.5 * at / len(samples))
    assert abs(channels) == pytest.approx(np.outer(fade, shape), rel=0.05)
    bands = np.array([np.mean(each**2) for each in np.array_split(shape, 12)])
    gains = np.array([each.gains_db for each in result.intervals])
    assert gains == pytest.approx(10 * np.log10(np.outer(fade**2, bands)), abs=0.2)
    assert [band.median_db for band in result.bands] == pytest.approx(np.median(gains, axis=0))
    assert "The channel over time and frequency" in result.report.read_text()
    (span,) = json.loads(result.annotations.read_text())["annotations"]
    assert span["ofdmsync:symbols"] == result.symbols


def test_dropped_samples_do_not_bend_the_offsets():
    result = measure(np.delete(own(), np.s_[40_000:40_777]))
    assert result.locks == 2 and "samples were dropped" in result.warnings[0]
    assert result.cfo_hz == pytest.approx(21_456, abs=0.3)
    assert result.sfo_ppm == pytest.approx(-37, abs=0.2)


def test_a_signal_is_found_in_a_wider_recording():
    wide = shift_carrier(resample_poly(own(symbols=150), 3, 1), -0.7e6, 3e6)
    result = measure(add_noise(np.random.default_rng(0), wide, 30), rate=3e6)
    assert result.cfo_hz == pytest.approx(21_456 - 0.7e6, abs=0.5)
    assert result.intervals[-1].end == pytest.approx(len(wide), abs=4 * 3 * 288)


def test_dvbt_is_found_and_measured():
    samples = generated(Tps(guard="1/16", modulation="64qam"), 70)[3000:]
    samples = shift_carrier(shift_sampling(samples, 30), 30 * 650, DVBT_RATE)
    samples = add_noise(np.random.default_rng(0), with_image(samples, -40), 30)
    result = measure(samples, "dvbt", DVBT_RATE, frequency=650e6)
    assert (result.link, result.modulation) == ("dvbt:mode=2k,guard=1/16", "64qam")
    assert (result.cfo_ppm, result.sfo_ppm) == pytest.approx((30, 30), abs=0.02)
    assert (result.snr_db, result.level_dbfs) == pytest.approx((30, -20), abs=0.2)
    assert result.image_db == pytest.approx(-40, abs=0.7)
    # The boosted pilots take 0.33 dB of the power.
    assert result.evm_db == pytest.approx(-30 + filled_db(1705, 2048) + 0.33 + 0.5, abs=0.3)


@pytest.mark.parametrize(
    ("cell", "rate", "blocks"),
    [
        (Cell(duplex="tdd", ports=1, load=0, uplink_db=10), 1.92e6, 6),
        pytest.param(Cell(load=0.3), 3.84e6, 15, marks=pytest.mark.slow),
    ],
    ids=["idle TDD", "wide"],
)
def test_a_cell_is_a_frequency_reference(cell, rate, blocks, tmp_path):
    rng = np.random.default_rng(0)
    samples = lte_signals.record(rng, [cell], 6, 15, cfo_hz=-55 * 806, ppm=-55, rate=rate)
    result = measure(samples, "lte", rate, frequency=806e6, output=tmp_path)
    assert result.link == f"lte:cell=301,duplex={cell.duplex},ports={cell.ports},blocks={blocks}"
    assert (result.locks, result.evm_of, result.warnings) == (1, "pilots", ())
    assert result.cfo_ppm == pytest.approx(-55, abs=0.002)
    assert result.sfo_ppm == pytest.approx(-55, abs=0.5)
    assert result.evm_db == pytest.approx(-15, abs=0.7)
    assert result.snr_db == pytest.approx(15 + filled_db(12 * blocks, rate / 15e3), abs=0.7)
    with np.load(result.channels) as stored:
        assert ("tx1_channels" in stored) == (cell.ports == 2)


@pytest.mark.parametrize(
    "name", ["fdd_796.cu8", pytest.param("tdd_1890.cu8", marks=pytest.mark.slow)]
)
def test_a_real_radios_one_crystal_shows_in_both_offsets(signals, name):
    folder = signals / "lte"
    truth = json.loads((folder / "truth.json").read_text())[name]
    result = analyze(folder / name, link="lte", rate=truth["rate"], frequency=truth["centre_hz"])
    assert result.cfo_hz == pytest.approx(truth["cells"][0]["cfo_hz"], abs=200)
    # In 80 ms, 1 ppm is a change of the channel's delay by a seventh of a sample.
    assert result.sfo_ppm == pytest.approx(result.cfo_ppm, abs=1)


@pytest.mark.parametrize(
    ("link", "rate", "said"),
    [(LINK, 1e6, "No signal of"), ("lte", 1.92e6, "No LTE cell"), ("dvbt", DVBT_RATE, "No DVB-T")],
)
def test_noise_gives_a_diagnosis_and_no_figures(link, rate, said):
    result = measure(complex_noise(np.random.default_rng(0), (30_000,)), link, rate)
    assert result.diagnosis[0].startswith(said)
    assert (result.cfo_hz, result.snr_db, result.evm_of, result.symbols) == (None, None, None, 0)


def test_swapped_i_and_q_are_named():
    assert "--swap-iq" in measure(own(symbols=100).conj()).diagnosis[-1]


def test_the_command_prints_text_and_json_from_a_file_or_a_pipe(cli, tmp_path):
    data = (LEVEL * own(symbols=100)).astype("<c8").tobytes()
    (tmp_path / "air.cf32").write_bytes(data)
    flags = ["--link", save_link(LINK, tmp_path / "own.toml"), "--rate", 1e6, "--frequency", 1e9]
    text = cli("analyze", tmp_path / "air.cf32", *flags).out
    assert "the radio tunes 21.456 ppm too low" in text and "the channel, in dBFS" in text
    printed = cli("analyze", tmp_path / "air.cf32", *flags, "--json").out
    assert printed["intervals"][0]["cfo_hz"] == pytest.approx(21_456, abs=2)
    with fifo(tmp_path, [data], "pipe.cf32") as pipe:
        assert cli("analyze", pipe, *flags, "--json").out == printed


def test_what_cannot_be_measured_is_refused():
    samples = own(symbols=20)
    with pytest.raises(InputError, match="--channel"):
        measure(np.array([samples, samples]), antennas=2)
    with pytest.raises(InputError, match="the recording holds 9"):
        measure(samples, "lte:cell=1,blocks=25", 1.92e6)
    with pytest.raises(InputError, match="or pilots if it is continuous"):
        measure(samples, replace(LINK, pilots=()))
