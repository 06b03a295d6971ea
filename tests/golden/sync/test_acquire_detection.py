"""What `acquire` finds, and what it leaves alone, in its float and fixed forms."""

import numpy as np
import pytest

from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.link.impairments import add_noise, complex_noise, shift_carrier, shift_sampling
from ofdmsync_golden.link.multipath import apply_channel, exponential_profile, rayleigh_taps
from ofdmsync_golden.link.waveform import preamble_samples
from ofdmsync_golden.standards.wifi.phy import HT_MODES
from ofdmsync_golden.standards.wifi.transmitter import transmit
from tests.acquire_support import LINKS, LSB, WIFI, column, detect, hits_and_false, train

both_forms = pytest.mark.parametrize("engine", ["float", "fixed"])


def offsets(config, count, share=0.8):
    return np.linspace(-share, share, count) * config.cfo_range


def test_99_percent_are_found_at_5_and_at_2_5_db():
    for snr_db in (5, 2.5):
        samples, starts = train(WIFI, offsets(WIFI, 1000), snr_db=snr_db)
        hits, false = hits_and_false(detect("fixed", WIFI, 0.1 * samples), starts)
        assert hits >= 990
        assert false == 0


@pytest.mark.parametrize("name", ["wifi", "two-halves-256"])
def test_ten_million_noise_samples_give_at_most_one_detection(name):
    config, rng = AcquireConfig(link=LINKS[name]), np.random.default_rng(1)
    levels = np.geomspace(LSB / 2, 1, 10)
    assert sum(len(detect("fixed", config, x * complex_noise(rng, (10**6,)))) for x in levels) <= 1


@both_forms
@pytest.mark.parametrize("name", LINKS)
def test_every_link_is_found_to_the_sample_under_strong_dc(engine, name):
    config = AcquireConfig(link=LINKS[name])
    cfo = offsets(config, 12, 0.9)
    samples, starts = train(config, cfo, snr_db=20)
    found = detect(engine, config, 0.02 * (samples + 8 - 6j))
    np.testing.assert_array_equal(column(found, "sample"), starts)
    np.testing.assert_allclose(column(found, "cfo"), cfo, atol=0.02)


@both_forms
def test_dc_and_tones_alone_give_nothing(engine):
    rng, time = np.random.default_rng(2), np.arange(20_000)
    for turns in (0, 1e-4, 1 / 64, 1 / 16, 0.1234, -0.25, 0.5):
        for snr_db in (0, 10, 60):
            tone = np.exp(2j * np.pi * turns * time)
            keyed = tone * (time // 700 % 2)
            assert not detect(engine, WIFI, 0.1 * add_noise(rng, np.append(tone, keyed), snr_db))


@both_forms
@pytest.mark.parametrize(
    ("name", "tone_db"), [("wifi", -10), ("wifi", -30), ("two-halves-256", -10), ("gnuradio", -15)]
)
def test_a_tone_between_and_under_bursts_neither_hides_nor_adds_one(engine, name, tone_db):
    config = AcquireConfig(link=LINKS[name])
    samples, starts = train(config, offsets(config, 40), snr_db=30)
    tone = 10 ** (tone_db / 20) * np.exp(0.7j * np.arange(len(samples)))
    assert hits_and_false(detect(engine, config, 0.1 * (samples + tone)), starts) == (40, 0)


@both_forms
@pytest.mark.parametrize("name", ["wifi", "two-halves-256", "gnuradio"])
def test_bursts_in_exact_silence_and_with_no_gap_at_all(engine, name):
    config = AcquireConfig(link=LINKS[name])
    for gap in (0, 500):
        samples, starts = train(config, offsets(config, 20), snr_db=300, gap=gap, symbols=1)
        found = detect(engine, config, 0.1 * np.pad(samples, (0, 100)))
        np.testing.assert_array_equal(column(found, "sample"), starts)


@both_forms
def test_neighbours_may_differ_by_40_db(engine):
    samples, starts = train(WIFI, offsets(WIFI, 20), gap=12)
    levels = np.repeat(np.resize([0.3, 0.003], 20), len(samples) // 20)
    found = detect(engine, WIFI, samples * levels + 0.01)
    np.testing.assert_array_equal(column(found, "sample"), starts)


@both_forms
def test_a_stronger_burst_on_top_is_found_and_cuts_the_first(engine):
    weak, (first,) = train(WIFI, [0.3], symbols=20)
    strong, (second,) = train(WIFI, [-1.1], snr_db=300, symbols=10, gap=992, seed=1)
    found = detect(engine, WIFI, 0.02 * weak + 0.1 * np.pad(strong, (0, len(weak) - len(strong))))
    assert list(column(found, "sample")) == [first, second]
    assert len(found[0]["burst"]) == second - first


@both_forms
def test_the_repeated_field_alone_is_no_burst(engine):
    """Neither before noise nor as 802.11n sends it: short, and before a single long symbol."""
    rng, preamble = np.random.default_rng(3), preamble_samples(WIFI.link)[0]
    for decoy in (preamble[:160], np.append(preamble[:80], preamble[176:256])):
        rows = complex_noise(rng, (100, 700))
        rows[:, 200 : 200 + len(decoy)] = decoy
        assert not detect(engine, WIFI, 0.1 * add_noise(rng, rows.ravel(), 30))


def test_the_training_fields_of_802_11n_never_cut_a_burst():
    """Before a few payloads in a thousand, they pass a mild match and coherence by a hair."""
    rng, count = np.random.default_rng(5), 3200
    sent = (transmit(rng.bytes(120), mode, short_guard=True)[:850] for mode in HT_MODES * 25)
    rows = np.tile(np.pad(list(sent), ((0, 0), (12, 0))), (16, 1))
    taps = rayleigh_taps(rng, exponential_profile(5, 1), (count,))
    rows = apply_channel(rows, taps / np.linalg.norm(taps, axis=-1, keepdims=True))
    received = add_noise(rng, shift_carrier(rows, offsets(WIFI, count), 64).ravel(), 30)
    found = detect("fixed", WIFI.updated({"burst_samples": 1}), 0.1 * received)
    starts = 12 + WIFI.known.start + rows.shape[-1] * np.arange(count)
    np.testing.assert_allclose(column(found, "sample"), starts + 2, atol=3)


@both_forms
def test_the_longest_packet_passes_whole(engine):
    samples, (start,) = train(WIFI, [0.7], symbols=1375)
    (found,) = detect(engine, WIFI, 0.1 * samples)
    assert len(found["burst"]) == len(samples) - start + WIFI.advance


@pytest.mark.parametrize(("spread_ns", "snr_db", "least"), [(50, 8, 297), (150, 15, 294)])
def test_multipath_gives_a_sample_within_the_channel(spread_ns, snr_db, least):
    decay = spread_ns / 50
    profile = exponential_profile(int(5 * decay), decay)
    taps = rayleigh_taps(np.random.default_rng(4), profile, (300,))
    taps /= np.linalg.norm(taps, axis=-1, keepdims=True)
    samples, starts = train(
        WIFI, offsets(WIFI, 300), snr_db=snr_db, channel=lambda x: apply_channel(x, taps)
    )
    # The signal fills only 52 of 64 carriers, so the response spills a sample past its taps.
    middle = len(profile) // 2
    hits, false = hits_and_false(detect("fixed", WIFI, 0.1 * samples), starts + middle, middle + 1)
    assert hits >= least
    assert false == 0


@both_forms
def test_a_cheap_crystal_and_a_delay_of_half_a_sample(engine):
    for ppm in (40, -40):
        cfo = ppm * 5800 / WIFI.link.spacing
        samples, starts = train(WIFI, [cfo] * 5)
        found = detect(engine, WIFI, 0.1 * shift_sampling(samples, ppm, 0.5))
        assert hits_and_false(found, starts, 1) == (5, 0)
        np.testing.assert_allclose(column(found, "cfo"), cfo, atol=0.004)


@both_forms
@pytest.mark.parametrize("name", ["wifi", "two-halves-256"])
def test_offsets_are_right_to_the_edge_of_the_range_and_match_poorly_beyond_it(engine, name):
    config = AcquireConfig(link=LINKS[name])
    inside = offsets(config, 41, 0.98)
    found = detect(engine, config, 0.1 * train(config, inside)[0])
    np.testing.assert_allclose(column(found, "cfo"), inside, atol=0.005)
    beyond = np.outer([-1, 1], np.linspace(1.05, 2.9, 20)).ravel() * config.cfo_range
    assert min(column(found, "match")) > 0.6
    aliased = detect(engine, config, 0.1 * train(config, beyond)[0])
    assert max(column(aliased, "match"), default=0) < 0.5


@both_forms
def test_a_recording_must_hold_the_preamble_and_two_windows_after_its_repeated_field(engine):
    samples, (start,) = train(WIFI, [0.5], gap=0)
    assert list(column(detect(engine, WIFI, 0.1 * samples[:390]), "sample")) == [start]
    assert not detect(engine, WIFI, 0.1 * samples[:360])
    assert not detect(engine, WIFI, 0.1 * samples[100:])
