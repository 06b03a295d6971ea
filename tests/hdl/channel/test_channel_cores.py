"""channel-wiener and channel-fft: losses, forms, corners, pace and tables."""

import hashlib
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import svd

import ofdmsync
from ofdmsync import catalog, load_link
from ofdmsync.commands.verify import verify_design
from ofdmsync_golden.config.channel.picker import NOISE
from ofdmsync_golden.config.channel.separable import ChannelFftConfig, ChannelWienerConfig
from ofdmsync_golden.config.channel.transform import TransformConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.fixed.channel.filter import Frames, run_filter
from ofdmsync_golden.fixed.channel.picker import pick_pilots
from ofdmsync_golden.fixed.channel.separable import ChannelModel
from ofdmsync_golden.fixed.parts.multiplier import Pair
from ofdmsync_golden.floating.channel.separable import mmse_separable, wiener_along_frequency
from ofdmsync_golden.floating.channel.wiener import mmse_2d
from ofdmsync_golden.link.fading import ChannelStatistics
from ofdmsync_golden.link.impairments import add_noise, complex_noise
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.multipath import uniform_profile
from ofdmsync_golden.link.pilot_patterns import scattered_link
from ofdmsync_golden.link.pilots import pilot_bins
from ofdmsync_sim.harness import Harness
from tests.support import assert_same_words

WIENER, FFT = catalog.find("channel-wiener"), catalog.find("channel-fft")
both_cores = pytest.mark.parametrize("entry", [WIENER, FFT], ids=lambda entry: entry.name)
TRAINING = {"link": load_link("wifi"), "training": True, "symbols": 1}
WIDE = load_link(Path(__file__).parents[3] / "examples/links/scattered-1024.toml")
OFFSET_COMB = Link.from_dict(
    {"fft_size": 64, "prefix": 8, "carriers": "-32..-1, 1..31", "sample_rate": 1e6}
    | {"pilots": [{"carriers": "-31..29 by 4", "zadoff_chu": 3, "gain": 1.3}]}
)
FORMS = {
    "guard bands": ChannelWienerConfig(link=scattered_link(edge=100)),
    "training": ChannelWienerConfig(**TRAINING),
    "real weights": ChannelWienerConfig(
        **TRAINING, profile="uniform", taps=9, first_tap=-4, lanes=4
    ),
    "whole band": ChannelWienerConfig(**TRAINING | {"symbols": 2}, taps=8, band=52, lanes=2),
    "1024 points": ChannelWienerConfig(link=WIDE, symbols=4, profile="typical-urban"),
    "offset comb": ChannelFftConfig(link=OFFSET_COMB, symbols=2, taps=7, first_tap=-2),
    "2-D": ChannelWienerConfig(form="2d"),
    "2-D, guard bands": ChannelWienerConfig(form="2d", link=scattered_link(edge=100), lanes=2),
    "2-D, training": ChannelWienerConfig(**TRAINING, form="2d"),
    "2-D, strong pilots": ChannelWienerConfig(
        link=OFFSET_COMB, symbols=3, taps=7, form="2d", banks_db=(10, 17.5, 20, 30)
    ),
}
ROBUST = ChannelWienerConfig(form="2d", profile="uniform", taps=32, spectrum="flat", doppler=0.05)
EXTREMES = {
    "narrow band": ChannelWienerConfig(**TRAINING, band=8, word_bits=12, banks_db=(20,)),
    "one pilot": ChannelWienerConfig(
        link=scattered_link(6, 1, carrier_step=6), symbols=2, taps=1, input_bits=8, word_bits=24
    ),
    "coarse": ChannelWienerConfig(
        link=scattered_link(12, 2, carrier_step=2, symbol_step=1),
        **{"symbols": 3, "taps": 3, "input_bits": 18, "word_bits": 10, "coefficient_bits": 8},
        lanes=8,
    ),
    "least FFT": ChannelFftConfig(link=scattered_link(16, 4), symbols=1, taps=3, word_bits=10),
}


def entry_of(config):
    return WIENER if isinstance(config, ChannelWienerConfig) else FFT


@cache
def design_of(config):
    return entry_of(config).design(config)


def run_rtl(config, inputs):
    outputs = Harness(design_of(config)).push(inputs)
    assert_same_words(outputs, ChannelModel(config).push(inputs))
    return outputs


def blocks(config, carriers):
    port = config.port("carriers")
    return {
        "carriers": port.bursts(
            **port.complex_codes(carriers.reshape(-1, config.pilots.size), clip=True)
        )
    }


def estimates(config, outputs):
    values = config.port("channel").complex_values(outputs["channel"])
    return values.reshape(-1, *config.pilots.shape)


def losses(config, snr_db, trials, rtl_trials=0, scenario=None):
    run = {"scenario": scenario, "snr_db": snr_db, "trials": trials, "rtl_trials": rtl_trials}
    points = ofdmsync.compare(entry_of(config).name, configs=[config], **run).points
    assert not any(point.fixed_gross or point.rtl_mismatches for point in points)
    assert all((point.rtl_trials or 0) == rtl_trials for point in points)
    return np.array([point.fixed_db - point.float_db for point in points])


@both_cores
def test_within_a_quarter_of_a_db_on_and_between_banks(entry):
    assert abs(losses(entry.reference, [10, 20, 30], 10)).max() < 0.05
    assert losses(entry.reference, [10.2, 10.3, 17.5, 25.2, 25.3], 10).max() < 0.25


@pytest.mark.parametrize("form", FORMS)
def test_every_form_is_within_a_quarter_of_a_db(form):
    trials = 200 if FORMS[form].pilots.size < 1000 else 10
    assert losses(FORMS[form], [10, 15.3, 20, 30], trials).max() < 0.25


@pytest.mark.slow
@both_cores
@pytest.mark.parametrize("size", ["reference", "small"])
def test_rtl_equals_fixed_on_200_blocks_for_each_snr(entry, size):
    assert abs(losses(getattr(entry, size), [10, 20, 30], 200, 200)).max() < 0.25


@pytest.mark.parametrize(
    ("trials", "rtl_trials"), [(10, 0), pytest.param(200, 200, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("config", [FORMS["2-D"], ROBUST], ids=["matched", "robust"])
def test_the_2d_form_matches_its_float_method_on_the_chapters_channel(config, trials, rtl_trials):
    channel = {"profile": "exponential", "taps": 16, "spectrum": "jakes", "doppler": 0.015}
    assert abs(losses(config, [10, 20, 30], trials, rtl_trials, channel)).max() < 0.05


def received_at_20_db(config):
    """Five blocks as the core takes them, the same as numbers, and their channels."""
    rng = np.random.default_rng(8)
    channel = config.channel.draw(rng, config.link.fft_size, (5,))
    received = add_noise(rng, channel * config.pilots, 20) / 8
    return blocks(config, received), received, channel / 8


def test_the_2d_form_is_the_wiener_filter_over_all_pilots():
    config = FORMS["2-D, guard bands"]
    inputs, received, channel = received_at_20_db(config)
    active = list(config.link.carriers)
    exact = mmse_2d(config.pilots, config.channel, 0.01)(received)[..., active]
    found = estimates(config, ChannelModel(config).push(inputs))[..., active]
    assert np.mean(abs(found - exact) ** 2) < 1e-3 * np.mean(abs(exact - channel[..., active]) ** 2)


@both_cores
def test_fir_interpolation_gives_the_estimate_that_a_core_gives(entry):
    config = entry.reference
    inputs, received, channel = received_at_20_db(config)
    fir = mmse_separable(config.pilots, config.channel, 0.01, "fir")(received)
    found = estimates(config, ChannelModel(config).push(inputs))
    assert np.mean(abs(found - fir) ** 2) < 0.01 * np.mean(abs(fir - channel) ** 2)


@pytest.mark.slow
def test_the_2d_form_and_the_noise_test_under_cocotb():
    link = scattered_link(32, 8, carrier_step=1, symbol_step=2)
    config = WIENER.small.updated({"link": link, "symbols": 7, "form": "2d"})
    assert config.picker.min_coherence
    result = verify_design(WIENER, config, design_of(config), seed=1)
    assert result.failure is None
    assert result.words > 0


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS | EXTREMES)
def test_rtl_equals_fixed_in_every_form_at_its_stated_pace(form):
    config = (FORMS | EXTREMES)[form]
    entry = entry_of(config)
    for name, inputs in entry.stimuli(config, np.random.default_rng(0)).items():
        rtl = Harness(design_of(config), paced=True)
        assert_same_words(rtl.push(inputs), entry.model(config).push(inputs))
        if name != "lengths":
            assert rtl.activity.refused == 0
            assert rtl.activity.latency <= config.timing.latency


@both_cores
def test_the_stated_timing_keeps_up_with_a_symbol_every_73_us_at_100_mhz(entry):
    assert entry.reference.timing.burst_gap == 0
    assert entry.reference.timing.clocks_per_sample * 256 <= 7300


@both_cores
@pytest.mark.parametrize("size", ["small", pytest.param("reference", marks=pytest.mark.slow)])
def test_a_long_run_with_a_setting_for_every_block_never_pauses(entry, size):
    config = getattr(entry, size)
    scenario = entry.comparison.scenario(config)
    observed = scenario.draw(np.random.default_rng(1), 20, 12).observed
    rtl = Harness(design_of(config), paced=True)
    rtl.push(entry.comparison.feed(config, scenario, observed))
    assert rtl.activity.refused == 0
    assert rtl.activity.latency <= config.timing.latency


@both_cores
def test_a_pilot_in_a_null_does_no_harm(entry):
    config = entry.small
    channel = (1 - np.exp(-2j * np.pi * (np.arange(32) - 4) / 32)) / 8
    assert config.pilots[0, 4] != 0 == channel[4]
    outputs = run_rtl(config, blocks(config, channel * config.pilots))
    assert outputs["result"]["status"] == Status.OK
    errors = (estimates(config, outputs) - channel)[..., list(config.link.carriers)]
    assert abs(errors).max() < 0.05 * abs(channel).max()


@both_cores
@pytest.mark.parametrize("level", [1 / 4, 1 / 64, 1 / 512])
def test_the_level_hardly_matters(entry, level):
    config, rng = entry.reference.updated({"snr_db": 30}), np.random.default_rng(2)
    channel = level * config.channel.draw(rng, 256, (5,))
    inputs = blocks(config, level * add_noise(rng, channel / level * config.pilots, 30))
    quantised = config.port("carriers").complex_values(inputs["carriers"]).reshape(channel.shape)
    floating = mmse_separable(config.pilots, config.channel, 1e-3)(quantised)
    fixed = estimates(config, ChannelModel(config).push(inputs))
    ratio = np.sum(abs(fixed - channel) ** 2) / np.sum(abs(floating - channel) ** 2)
    assert 10 * np.log10(ratio) < (0.05 if level > 1 / 100 else 0.4)


@both_cores
def test_the_noise_setting_picks_the_bank_and_survives_a_block(entry):
    config = entry.small
    inputs = blocks(config, np.tile(config.pilots / 4, (7, 1, 1)))
    inputs["carriers"]["update"][np.array([2, 3, 4, 5, 6]) * config.pilots.size - 1] = 1
    noise = NOISE.code(10 ** (-np.array([-20, 10.2, 10.3, 20.3, 99]) / 10))
    inputs["settings"] = config.port("settings").words(noise=noise, last=1)
    outputs = run_rtl(config, inputs)
    assert list(outputs["result"]["bank"]) == [1, 0, 0, 1, 2, 2, 2]
    shrunk, _, full = estimates(config, outputs)[[1, 3, 4], 1, 4].real
    assert shrunk < 0.24 < full < 0.255


@both_cores
def test_statuses(entry):
    config = entry.small
    port, flat = config.port("carriers"), config.pilots.ravel() / 4
    silent = np.where(flat == 0, 0.5, 0)
    rows = (flat, flat[:-1], np.append(flat, 0), silent)
    inputs = {"carriers": port.join(port.bursts(**port.complex_codes(row)) for row in rows)}
    statuses = run_rtl(config, inputs)["result"]["status"]
    assert list(statuses) == [Status.OK, Status.SHORT, Status.LONG, Status.SILENT]


def statuses_of(config, carriers):
    rows = blocks(config, carriers)["carriers"].reshape(-1, config.pilots.size)
    return np.array([pick_pilots(config.picker, row)[1] for row in rows])


@pytest.mark.parametrize(
    ("config", "snr_db"), [(WIENER.reference, 0), (FFT.reference, 0), (FORMS["guard bands"], 3)]
)
def test_noise_alone_is_silent_at_every_level_and_a_weak_channel_is_not(config, snr_db):
    rng = np.random.default_rng(4)
    levels = 2.0 ** rng.uniform(-16, 1, (1000, 1))
    noise = levels * complex_noise(rng, (1000, config.pilots.size))
    assert np.mean(statuses_of(config, noise) == Status.SILENT) >= 0.99
    weak = add_noise(rng, config.channel.draw(rng, 256, (1000,)) * config.pilots, snr_db) / 8
    assert np.mean(statuses_of(config, weak) == Status.SILENT) <= 0.005


def test_the_two_furthest_paths_are_not_taken_for_noise():
    config, rng = WIENER.reference, np.random.default_rng(5)
    echo = np.exp(2j * np.pi * (rng.random((50, 1, 1)) - 15 * np.arange(256) / 256))
    received = add_noise(rng, (1 + echo) / np.sqrt(2) * config.pilots, 5) / 8
    assert np.all(statuses_of(config, received) == Status.OK)


def test_rtl_equals_fixed_around_the_noise_threshold():
    link = scattered_link(32, 8, carrier_step=1, symbol_step=1)
    config = ChannelWienerConfig(link=link, symbols=3, taps=2, input_bits=8, false_alarm=0.3)
    rng = np.random.default_rng(6)
    noise = 2.0 ** rng.uniform(-8, -3, (200, 1)) * complex_noise(rng, (200, config.pilots.size))
    statuses = run_rtl(config, blocks(config, noise))["result"]["status"]
    assert 0.1 < np.mean(statuses == Status.OK) < 0.3


def test_where_the_pilots_cannot_tell_noise_gives_a_zero_channel_within_the_usual_error():
    config, rng = FORMS["training"], np.random.default_rng(7)
    assert config.picker.min_coherence == 0
    noise = complex_noise(rng, (300, 1, 64)) / 80  # 20 dB below carriers of 1/8
    outputs = ChannelModel(config).push(blocks(config, noise))
    assert np.all(outputs["result"]["status"] == Status.OK)
    active = list(config.link.carriers)
    usual = mmse_separable(config.pilots, config.channel, 0.01).error(config.channel, 0.01)
    assert np.mean(abs(8 * estimates(config, outputs)[..., active]) ** 2) < usual[:, active].mean()


@pytest.mark.slow
def test_weak_pilots_overflow_and_the_next_block_is_clean():
    table = OFFSET_COMB.to_dict() | {"pilots": [{"carriers": "-31..29 by 4", "values": 0.25}]}
    config = ChannelWienerConfig(link=Link.from_dict(table), symbols=2, taps=3)
    inputs = blocks(config, np.array([3 * config.pilots, config.pilots]))
    statuses = run_rtl(config, inputs)["result"]["status"]
    assert list(statuses) == [Status.OVERFLOW, Status.OK]


def test_channel_fft_refuses_guard_bands_and_names_the_other_core():
    for changes in ({"link": scattered_link(edge=100)}, TRAINING):
        with pytest.raises(InputError, match=r"guard bands.*use channel-wiener"):
            ChannelFftConfig(**changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"banks_db": (20, 10)}, "ascending"),
        ({"rank": 4, "band": 4}, "only one"),
        ({"form": "2d", "band": 4}, "band is separable"),
        ({"form": "2d", "link": scattered_link(staggered=True)}, "form=separable"),
        ({"link": load_link("lte")}, "no pilot"),
        ({"training": True}, "no whole training symbol"),
        ({"taps": 300}, "at most 256"),
        ({"link": WIDE, "training": True, "symbols": 1, "taps": 250, "decay": 99}, "band=16"),
    ],
)
def test_impossible_configs_name_their_cure(changes, message):
    with pytest.raises(InputError, match=message):
        ChannelWienerConfig(**changes)


def test_the_modes_multiply_out_to_the_wiener_matrix():
    config = FORMS["training"]
    analyse, gains, rebuild = (one.weights[:, 0] for one in config.smoother.passes)
    expected = wiener_along_frequency(pilot_bins(config.pilots), 64, config.channel, 0.01)
    active = list(config.link.carriers)
    found = rebuild[0] @ (gains[3] * analyse[0])
    np.testing.assert_allclose(found[active], expected[active], atol=2e-3)


def test_the_fft_form_undoes_the_leakage_of_an_uneven_comb():
    rng, bins, noise = np.random.default_rng(3), np.arange(0, 128, 3), 1e-3
    statistics = ChannelStatistics(uniform_profile(16), np.ones(1), first_tap=-2)
    config = TransformConfig.design(bins, 128, statistics, [noise])
    codes = np.rint(4096 * add_noise(rng, statistics.draw(rng, 128, (20,))[:, 0, bins], 30))
    (i, q), _ = run_filter(config, Frames(Pair.from_complex(codes), np.zeros(codes.shape, bool)), 0)
    expected = codes @ wiener_along_frequency(bins, 128, statistics, noise).T
    assert np.mean(abs(i + 1j * q - expected) ** 2) < 0.01 * noise * 4096**2


def digest(config):
    tables = [codes for stage in config.stages for codes in stage.codes.values()]
    parts = [np.array([table.real, table.imag], "<i8").tobytes() for table in tables]
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]


PINNED = {
    "69260b01e606c812": WIENER.reference,
    "81cb6ec66a122a1f": FFT.reference,
    # Equal taps on a whole comb: the covariance alone leaves these modes undetermined.
    "d67b3c75e8152304": ChannelWienerConfig(profile="uniform"),
    "fb1c6b20bee29fda": FORMS["guard bands"],
    "c46a1b4dc7e413d3": FORMS["real weights"],
    "1f94ee27dfdb92de": ChannelWienerConfig(**TRAINING, band=8),
    "30c4d943ee86c0e8": FORMS["2-D"],
    "7012326fa92f1fd6": ROBUST,
}


@pytest.mark.parametrize("expected", PINNED)
def test_tables_are_pinned_and_do_not_depend_on_the_svd_routine(expected, monkeypatch):
    assert digest(PINNED[expected]) == expected
    monkeypatch.setattr(np.linalg, "svd", lambda *a, **k: svd(*a, **k, lapack_driver="gesvd"))
    assert digest(PINNED[expected].updated({})) == expected
