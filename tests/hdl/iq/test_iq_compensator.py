"""The compensator's RTL against double precision."""

import numpy as np
import pytest

from ofdmsync.catalog.tones import IQ_COMPENSATOR, random_bursts
from ofdmsync.commands.verify import verify_design
from ofdmsync_golden.config.iq.compensator import IqCompensatorConfig
from ofdmsync_golden.errors import InputError
from tests.support import run_rtl

ONE_TAP = IqCompensatorConfig(taps=1, derotate=False)
FILTER = IqCompensatorConfig(derotate=False)


@pytest.mark.parametrize("config", [ONE_TAP, FILTER], ids=["one tap", "five taps"])
def test_each_burst_is_a_centred_convolution_within_half_an_lsb(config):
    rng, (port, settings) = np.random.default_rng(0), config.inputs
    samples = random_bursts(port, rng, (1, 2, 3, 400))
    samples["update"][0] = 1
    codes = rng.integers(-(2**14), 2**14, config.taps + 1) + config.neutral
    loaded = settings.words(**{f.name: c for f, c in zip(config.coefficients, codes, strict=True)})
    loaded["last"] = 1
    out = run_rtl(IQ_COMPENSATOR, config, {"samples": samples, "settings": loaded})["corrected"]
    filtered = [
        np.convolve(burst, codes[:-1])[config.centre :][: len(burst)]
        for burst in np.split(samples["i"], [1, 3, 6])
    ]
    exact = (np.hstack(filtered) + codes[-1] * samples["q"]) / 2**14
    assert np.abs(exact).max() > 2**15
    assert np.abs(out["i"] - exact.clip(-(2**15), 2**15 - 1)).max() <= 0.5
    np.testing.assert_array_equal(out[["q", "last"]], samples[["q", "last"]])


def test_after_reset_samples_pass_unchanged():
    config = IQ_COMPENSATOR.small
    samples = random_bursts(config.inputs[0], np.random.default_rng(1), (5, 90), corners=True)
    out, names = run_rtl(IQ_COMPENSATOR, config, {"samples": samples}), ["i", "q", "tag", "last"]
    np.testing.assert_array_equal(out["corrected"][names], samples[names])


def test_the_oscillator_leaves_its_stated_error():
    config, comparison = IQ_COMPENSATOR.reference, IQ_COMPENSATOR.comparison
    scenario = comparison.scenario(config)
    trials = scenario.draw(np.random.default_rng(2), 20, 50)
    outputs = IQ_COMPENSATOR.model(config).push(comparison.feed(config, scenario, trials.observed))
    found = comparison.read(config, scenario, trials.observed, outputs)["corrected"]
    assert 10 * np.log10(scenario.scores()["corrected"].error(found, trials).mean()) < -66


def test_an_even_filter_is_refused():
    with pytest.raises(InputError, match="make it odd"):
        IqCompensatorConfig(taps=4)


@pytest.mark.slow
@pytest.mark.parametrize("config", [ONE_TAP, ONE_TAP.updated({"derotate": True, "tag_bits": 3})])
def test_one_tap_under_cocotb(config):
    result = verify_design(IQ_COMPENSATOR, config, IQ_COMPENSATOR.design(config), "icarus")
    assert result.failure is None
    assert result.latency_cycles == config.timing.latency
