"""The receivers' first stage against what was sent: AGC steps, carrier leak, and odd links."""

from pathlib import Path

import numpy as np
import pytest

import ofdmsync
from ofdmsync.links import load_link
from ofdmsync_golden.config.ports import split_bursts
from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.floating.sync.acquire import acquire_bursts
from ofdmsync_golden.link.impairments import add_noise, shift_carrier
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.multipath import apply_channel, exponential_profile, rayleigh_taps
from ofdmsync_golden.standards.wifi.phy import HT_MODES
from ofdmsync_golden.standards.wifi.transmitter import transmit
from tests.acquire_support import (
    ACQUIRE,
    LINKS,
    PROMPT,
    as_words,
    column,
    detect,
    hits_and_false,
    train,
)
from tests.random_links import faults, front_of, random_link
from tests.support import assert_same_words

_EXAMPLES = Path(__file__).parents[3] / "examples/links"
FRONTS = {
    "prompt": PROMPT,
    "wifi": PROMPT.updated({"prompt": False}),
    "two-halves-256": front_of(LINKS["two-halves-256"]),
    "gnuradio": front_of(LINKS["gnuradio"]),
}


def dc_of(found):
    return column(found, "dc_i") + 1j * column(found, "dc_q")


def link_of(size, prefix, edge, preamble, pilot_step=14):
    pilots = [k for k in range(-edge, edge + 1, pilot_step) if k]
    table = {"fft_size": size, "prefix": prefix, "carriers": f"-{edge}..-1, 1..{edge}"}
    table |= {"sample_rate": 1e7, "pilots": [{"carriers": pilots, "prbs": 3}]}
    return Link.from_dict(table | {"preamble": [{"prefix": prefix} | each for each in preamble]})


COPIES = [{"prbs4": 7, "copies": 2}]
HALVES = [{"carriers": "even", "prbs4": 1, "gain": 1.414}, {"prbs4": 2}]
SHORT_PERIODS = [{"carriers": "-24..-4 by 4, 4..24 by 4", "prbs4": 1, "gain": 2}, {"prbs4": 2}]


@pytest.mark.parametrize("name", FRONTS)
@pytest.mark.parametrize("step_db", [20, -20])
def test_a_gain_step_in_the_first_quarter_of_the_field_touches_nothing(name, step_db):
    config, cfo = FRONTS[name], np.linspace(-0.8, 0.8, 20)
    steady, starts = train(config, cfo, snr_db=30)
    stepped, lengths = steady.copy(), np.linspace(1, config.repetition.span // 4 + 2, 20)
    for start, length in zip(starts - config.known.start, lengths.astype(int), strict=True):
        stepped[start : start + length] *= 10 ** (step_db / 20)
    wanted, found = (detect("fixed", config, 0.02 * x + 0.01) for x in (steady, stepped))
    np.testing.assert_array_equal(column(found, "sample"), starts)
    np.testing.assert_allclose(column(found, "cfo"), cfo, atol=0.01)
    np.testing.assert_allclose(column(found, "level"), column(wanted, "level"), rtol=0.01)
    np.testing.assert_allclose(column(found, "snr_db"), column(wanted, "snr_db"), atol=1.5)
    np.testing.assert_allclose(dc_of(found), 0.01, atol=0.02 * 10 ** (-26 / 20))


@pytest.mark.parametrize("name", ["prompt", "wifi"])
def test_a_carrier_leak_is_not_taken_for_dc(name):
    config, leak = FRONTS[name], 10 ** (-15 / 20)
    cfo = np.outer([-1, 1], np.linspace(0.3, 1.9, 30)).ravel()
    samples, _ = train(config, cfo, snr_db=35, channel=lambda sent: sent + leak * (sent != 0))
    found = detect("fixed", config, 0.05 * (samples + 3 - 2j))
    errors = np.abs(dc_of(found) / 0.05 - (3 - 2j))
    assert len(found) == len(cfo)
    assert errors.max() < leak / 7
    assert np.sqrt(np.mean(errors**2)) < leak / 20


def test_98_percent_are_found_at_1_db_with_the_noise_of_a_plain_mean_on_the_dc():
    samples, starts = train(PROMPT, np.linspace(-0.75, 0.75, 600), snr_db=1, symbols=1)
    found = detect("fixed", PROMPT, 0.05 * samples)
    hits, false = hits_and_false(found, starts)
    assert hits >= 0.98 * len(starts)
    assert false == 0
    assert np.mean(np.abs(dc_of(found) / 0.05) ** 2) < 10**-0.1 / 64


def test_the_training_fields_of_802_11n_never_cut_a_prompt_burst():
    rng, count = np.random.default_rng(5), 3200
    sent = (transmit(rng.bytes(120), mode, short_guard=True)[:850] for mode in HT_MODES * 25)
    rows = np.tile(np.pad(list(sent), ((0, 0), (12, 0))), (16, 1))
    taps = rayleigh_taps(rng, exponential_profile(5, 1), (count,))
    rows = apply_channel(rows, taps / np.linalg.norm(taps, axis=-1, keepdims=True))
    received = add_noise(rng, shift_carrier(rows, np.linspace(-1.6, 1.6, count), 64).ravel(), 30)
    found = detect("fixed", PROMPT.updated({"burst_samples": 1}), 0.1 * received)
    starts = 12 + PROMPT.known.start + rows.shape[-1] * np.arange(count)
    np.testing.assert_allclose(column(found, "sample"), starts + 2, atol=3)


def test_prompt_bursts_pass_at_once_and_overlap():
    samples, starts = train(PROMPT, [0.3, -1.1, 0.7], snr_db=50, gap=10)
    inputs, model = as_words(PROMPT, 0.1 * samples), ACQUIRE.model(PROMPT)
    # Up to the middle of the second burst's long training field, which may yet be a decoy.
    split = starts[1] + 64
    first = model.push({"samples": inputs["samples"][:split]})
    assert len(first["burst"]) == split - 1 - (starts[0] - PROMPT.advance)
    whole = model.join([first, model.push({"samples": inputs["samples"][split:]})])
    assert_same_words(whole, ACQUIRE.model(PROMPT).push(inputs))
    bursts, _ = split_bursts(whole["burst"])
    ends = [*(starts[1:] + 132), len(samples)]
    for words, start, end in zip(bursts, starts - PROMPT.advance, ends, strict=True):
        assert start + len(words) == pytest.approx(end, abs=4)
        passed = PROMPT.port("burst").complex_values(words)
        np.testing.assert_allclose(passed, samples[start:][: len(words)] / 8, atol=0.005)


@pytest.mark.parametrize("seed", range(40))
def test_a_random_link_works_or_is_refused(seed):
    try:
        config = front_of(random_link(seed))
        config.require_runnable()
    except InputError as error:
        assert ": " in str(error), "a cure follows the cause"
    else:
        assert faults(config, bursts=4 if config.link.fft_size > 128 else 20) == (0, 0, 0, 0)


@pytest.mark.parametrize("prefix", [56, 64])
def test_a_long_prefix_is_not_taken_for_a_first_path(prefix):
    assert faults(front_of(link_of(64, prefix, 26, HALVES)), bursts=20) == (0, 0, 0, 0)


@pytest.mark.parametrize(
    ("link", "cure"),
    [
        (link_of(16, 4, 6, COPIES), "lengthen that field"),
        (link_of(64, 8, 24, COPIES, pilot_step=2), "fewer pilots"),
        (link_of(64, 64, 26, SHORT_PERIODS), "shorten the prefix"),
        (link_of(64, 32, 15, [{"length": 192} | HALVES[0], HALVES[1]]), "max_cfo=none"),
    ],
)
def test_links_that_cannot_work_load_and_are_refused(link, cure):
    config = front_of(link)
    for run in (ACQUIRE.model, ACQUIRE.design):
        with pytest.raises(InputError, match=cure):
            run(config)


def test_acquire_refuses_data_that_repeat_like_the_preamble_in_every_form(tmp_path):
    saved = ofdmsync.save_config(AcquireConfig(link=link_of(64, 64, 28, COPIES)), tmp_path / "c")
    config = ofdmsync.load_config(saved)
    for run in (
        lambda: ACQUIRE.model(config),
        lambda: next(acquire_bursts(config, [])),
        lambda: ofdmsync.export("acquire", tmp_path, config=saved),
        lambda: ofdmsync.compare("acquire", configs=[config], snr_db=[30], trials=1),
    ):
        with pytest.raises(InputError, match="shorten the prefix"):
            run()


def test_no_preset_or_example_is_refused():
    links = [*LINKS.values(), *map(load_link, _EXAMPLES.glob("*.toml"))]
    assert not any(front_of(link).refusal for link in links if link.repetition)


@pytest.mark.parametrize(
    ("link", "clocks_per_sample"), [(LINKS["wide-1024"], 5), (link_of(512, 64, 200, HALVES), 6)]
)
def test_wide_links_keep_up_with_bursts_of_one_symbol(link, clocks_per_sample):
    config = front_of(link, clocks_per_sample=clocks_per_sample)
    assert config.burst_spacing <= link.preamble_length + link.symbol_length
    assert faults(config, bursts=8) == (0, 0, 0, 0)
