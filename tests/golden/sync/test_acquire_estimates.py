"""The estimates and the bursts of `acquire`, against what was sent."""

import tracemalloc
from itertools import repeat

import numpy as np
import pytest

import ofdmsync
from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.fixed.sync.timing_search import matched_filter
from ofdmsync_golden.floating.sync.acquire import acquire_bursts
from ofdmsync_golden.link.impairments import add_noise, shift_carrier
from ofdmsync_golden.link.waveform import random_bursts
from ofdmsync_golden.sample_buffer import SampleBuffer
from ofdmsync_golden.standards.presets import preset
from tests.acquire_support import LINKS, LSB, WIFI, column, detect, hits_and_false, train

both_forms = pytest.mark.parametrize("engine", ["float", "fixed"])


def burst_error_db(engine, config, *, cfo=0.37, level=0.1, dc=0.0, gap=0):
    """The error of a noise-free burst's samples, but for one gain and the offset's own error."""
    link = config.link
    sent = random_bursts(link, np.random.default_rng(5), 1, 10, "64qam").samples[0]
    received = level * (np.pad(shift_carrier(sent, cfo, link.fft_size), (gap, 0)) + dc)
    (found,) = detect(engine, config, received)
    assert found["sample"] == gap + config.known.start
    wanted = sent[config.known.start - config.advance :]
    wanted = shift_carrier(wanted, cfo - found["cfo"], link.fft_size)
    fitted = wanted * np.vdot(wanted, found["burst"]) / np.vdot(wanted, wanted)
    return 20 * np.log10(np.linalg.norm(found["burst"] - fitted) / np.linalg.norm(fitted))


@both_forms
@pytest.mark.parametrize("cfo", [0, 0.37, 1, -1, 1.5, -1.9])
def test_a_burst_is_clean_under_dc_even_with_a_carrier_on_it(engine, cfo):
    assert burst_error_db(engine, WIFI, cfo=cfo, level=0.03, dc=5 + 5j) < -42


@both_forms
def test_the_slow_dc_leaves_a_burst_clean(engine):
    config = AcquireConfig(link=LINKS["two-halves-256"])
    for cfo in (0.4, 0.97):
        assert burst_error_db(engine, config, cfo=cfo, dc=2j, gap=5000) < -40


@pytest.mark.parametrize("bits", range(4, 17))
def test_from_four_bits_up_a_burst_has_the_error_of_the_adc_alone(bits):
    rms = 2 ** (bits - 1) / 2.6
    adc_db = 10 * np.log10(1 / 6 / rms**2)
    assert burst_error_db("fixed", WIFI, cfo=0, level=rms * LSB) < max(adc_db + 1.5, -58)


@both_forms
@pytest.mark.parametrize("input_bits", [8, 12, 16])
def test_levels_from_codes_of_minus_8_to_7_up_to_hard_clipping(engine, input_bits):
    config, cfo = WIFI.updated({"input_bits": input_bits}), np.linspace(-1.6, 1.6, 10)
    samples, starts = train(config, cfo, snr_db=20)
    code = 2.0 ** (1 - input_bits)
    tiny = (3 * samples).view(float).clip(-8, 7).view(complex) * code
    for scaled in (tiny, *(level * samples for level in np.geomspace(6 * code, 8, 6))):
        found = detect(engine, config, scaled)
        assert hits_and_false(found, starts, 0) == (10, 0)
        np.testing.assert_allclose(column(found, "cfo"), cfo, atol=0.015)


@both_forms
@pytest.mark.parametrize("rms", [50, 1000, 12_000])
def test_level_and_dc_are_in_full_scales_and_the_burst_has_an_eighth(engine, rms):
    samples, _ = train(WIFI, [100e3 / WIFI.link.spacing], snr_db=50)
    (found,) = detect(engine, WIFI, (rms * samples + 300 - 200j) * LSB)
    assert found["cfo"] * WIFI.link.spacing == pytest.approx(100e3, abs=100)
    assert found["level"] == pytest.approx(rms * LSB, rel=0.01)
    assert (found["dc_i"] / LSB, found["dc_q"] / LSB) == pytest.approx((300, -200), abs=rms / 100)
    assert np.std(found["burst"][4:132]) == pytest.approx(1 / 8, rel=0.05)
    assert 0.65 < found["match"] <= 1.05


@both_forms
@pytest.mark.parametrize("advance", [0, 4, 192])
@pytest.mark.parametrize("longest", [None, 1, 300, 5000])
def test_a_burst_ends_at_its_cap_the_next_burst_or_the_recording(engine, advance, longest):
    config = WIFI.updated({"advance": advance, "burst_samples": longest})
    samples, starts = train(config, [0.2, -0.9, 1.3])
    found = detect(engine, config, 0.1 * samples, chunk=257)
    room = np.diff([*(starts - advance), len(samples)])
    assert [len(each["burst"]) for each in found] == list(np.minimum(room, longest or 10**6))
    firsts = [each["burst"][0] * 8 * each["level"] for each in found]
    np.testing.assert_allclose(firsts, 0.1 * samples[starts - advance], atol=0.003)


def test_the_derotator_leaves_no_dc_spur():
    rng, (samples, _) = np.random.default_rng(6), train(WIFI, [0.0], snr_db=300, gap=0)
    noise = np.rint(add_noise(rng, np.zeros(100_000), -10).view(float)).view(complex)
    (found,) = detect("fixed", WIFI, np.concatenate([0.11 * samples, noise * LSB, -noise * LSB]))
    dc = complex(found["dc_i"], found["dc_q"]) / (8 * found["level"])
    expected = shift_carrier(np.full(len(found["burst"]), -dc), -found["cfo"], 64)
    assert abs(np.mean((found["burst"] - expected)[-200_000:])) < 0.05 * LSB


def test_the_matched_filter_is_the_correlation_of_quadrants_at_every_lag():
    search, sectors = WIFI.search, SampleBuffer(np.uint8)
    sectors.append(np.random.default_rng(7).integers(0, 16, 300).astype(np.uint8))
    (found,) = matched_filter(search, search.template, sectors, np.array([20]), np.array([0]))
    received, template = 1j ** (sectors.values[20:] // 4), 1j ** search.template.quadrants[0]
    exact = np.abs(np.correlate(received, template))
    assert np.all(np.abs(found - exact[: search.lags]) <= 3 + 0.07 * found)
    assert np.any(np.abs(found - exact[1 : search.lags + 1]) > 3 + 0.07 * found)


@pytest.mark.parametrize("name", ["wifi", "two-halves-256"])
def test_the_offset_meets_its_bound_and_fixed_loses_nothing(name):
    config = AcquireConfig(link=LINKS[name])
    result = ofdmsync.compare(
        "acquire", configs=[config], snr_db=[10, 30], trials=250, rtl_trials=0
    )
    for point in result.points:
        assert point.float_db == pytest.approx(point.bound_db, abs=1.2)
        assert point.fixed_db == pytest.approx(point.float_db, abs=0.1)


def test_the_float_form_does_not_depend_on_its_chunks():
    config = AcquireConfig(link=preset("gnuradio"))
    samples = 0.1 * train(config, np.linspace(-0.8, 0.8, 30))[0] + 0.1
    whole, cut = (detect("float", config, samples, chunk=chunk) for chunk in (10**6, 61))
    assert len(whole) == 30
    for key in ("sample", "cfo", "dc_i", "level"):
        np.testing.assert_allclose(column(cut, key), column(whole, key), atol=1e-9)


def test_the_float_form_forgets_what_it_has_passed_on():
    chunk = 0.1 * train(WIFI, np.zeros(4), symbols=40)[0]
    tracemalloc.start()
    count = sum(1 for _ in acquire_bursts(WIFI, repeat(chunk, 40)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 160
    assert peak < 20 * chunk.nbytes


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"link": preset("lte")}, "no preamble"), ({"advance": 193}, "at most 192")],
)
def test_impossible_configs_are_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        WIFI.updated(changes)


@both_forms
@pytest.mark.parametrize("name", ["wifi", "two-halves-256"])
def test_the_snr_is_right_in_the_mean_from_3_to_35_db(engine, name):
    config = AcquireConfig(link=LINKS[name], coherence_threshold=0.3)
    for snr_db, level in ((3, 0.2), (10, 0.003), (20, 0.05), (30, 0.1), (35, 0.07), (35, 0.1)):
        samples, _ = train(config, np.linspace(-0.8, 0.8, 60), snr_db=snr_db, symbols=2)
        found = column(detect(engine, config, level * samples), "snr_db")
        assert np.mean(found) == pytest.approx(snr_db, abs=0.7)
        assert np.std(found) < 1.2


@both_forms
def test_without_derotation_a_burst_is_the_input_less_dc_and_level(engine):
    config = WIFI.updated({"derotate": False})
    samples, (start,) = train(config, [1.3], snr_db=50)
    (found,) = detect(engine, config, 0.05 * samples + 0.1j)
    assert found["cfo"] == pytest.approx(1.3, abs=1e-3)
    np.testing.assert_allclose(found["burst"], samples[start - config.advance :] / 8, atol=0.003)
