"""The chain's RTL on two antennas, and with two transmit streams, against its model."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from ofdmsync import InputError
from ofdmsync.catalog.shared_words import burst_vectors
from ofdmsync_golden.config.receiver.frame import Kind
from ofdmsync_golden.fixed.receiver.centre import CentreModel
from ofdmsync_hdl.design import make_design
from ofdmsync_hdl.receiver.centre import Centre
from ofdmsync_hdl.receiver.chain import Chain
from ofdmsync_sim.cosim import run_bench
from ofdmsync_sim.harness import Harness
from ofdmsync_sim.runs import Run
from tests.acquire_support import ACQUIRE
from tests.antenna_support import CHAINS, received, recordings, run_model
from tests.support import assert_same_words, run_rtl, uninitialised

SLOW = pytest.mark.slow


@cache
def traffic(variant):
    chain = CHAINS[variant]()
    samples = recordings(chain, np.random.default_rng(0))
    plans, expected = run_model(chain, samples)
    return make_design(Chain(chain), "chain"), {"samples": samples, "plans": plans}, expected


@pytest.mark.parametrize(
    "variant", [pytest.param(name, marks=[SLOW] * (name != "retrained")) for name in CHAINS]
)
def test_the_chain_equals_its_model(variant):
    design, inputs, expected = traffic(variant)
    found = Harness(design).push(inputs)
    assert len(expected["carriers"]) > 1000
    assert_same_words({name: found[name] for name in expected}, expected)


@SLOW
@pytest.mark.parametrize("variant", CHAINS)
def test_stalls_and_power_up_change_nothing(variant):
    design, inputs, _ = traffic(variant)
    words = inputs | Harness(design).push(inputs)
    runs = [Run(pattern, words, pattern) for pattern in ("random", "backpressure")]
    assert [each.failure for each in run_bench(uninitialised(design), runs, seed=1)] == [None] * 2


@pytest.mark.parametrize("delay", [-7, -2.5, 0, 4])
def test_a_later_trainings_delay_is_taken_out_and_put_back(delay):
    config = CHAINS["retrained"]().centre
    inputs, turns = centre_inputs(config, delay), 2**config.polar.fine_bits
    outputs = CentreModel(config).push(inputs)
    left = np.unwrap(outputs["centred"]["rx1_angle"][:-1], period=turns)
    assert abs(np.mean(np.diff(left))) / turns * config.format.size < 0.2
    taken = inputs["observations"]["rx1_angle"] - outputs["centred"]["rx1_angle"]
    assert not np.any(((outputs["gains"]["rx1_angle"] << 4) - taken[:-1]) % turns)


@SLOW
def test_the_centring_stage_equals_its_model_under_stalls():
    config = CHAINS["retrained"]().centre
    each = [centre_inputs(config, delay) for delay in (-7, 1.3, 5)]
    inputs = {port.name: port.join(x[port.name] for x in each) for port in config.inputs}
    runs = [Run("random", inputs | CentreModel(config).push(inputs), "random")]
    (result,) = run_bench(uninitialised(make_design(Centre(config), "centre")), runs, seed=1)
    assert result.failure is None


def centre_inputs(config, delay):
    """A training with one path of that delay on each antenna, and gains with no slope."""
    observations, symbols, smoothed = config.inputs
    positions = np.arange(config.format.words)
    angles = config.polar.fine_angle(np.exp(-2j * np.pi * delay * positions / config.format.size))
    angles -= (angles >> config.polar.fine_bits - 1) << config.polar.fine_bits
    own = {"angle": angles, "trust": 3 * (positions < positions[-1])}
    return {
        "observations": observations.bursts(**{f"rx{n}_{x}": own[x] for n in (0, 1) for x in own}),
        "symbols": symbols.words(kind=Kind.TRAIN, observes=1),
        "smoothed": smoothed.bursts(rx0_level=0 * positions[:-1]),
    }


@SLOW
@pytest.mark.parametrize("config", [ACQUIRE.small, ACQUIRE.reference])
def test_acquire_equals_its_model_on_two_antennas(config):
    config, rng = replace(config, receive_antennas=2), np.random.default_rng(0)
    gains = [1, 1], [1, 0], [0.1, 1], [1, 0.5]
    bursts = [0.1 * received(rng, config.link, 2, snr_db=12, gains=each)[0] for each in gains]
    bursts[-1][0] = 0.02
    outputs = run_rtl(ACQUIRE, config, burst_vectors(config, np.hstack(bursts)))
    assert len(outputs["result"]) == len(gains) + 1


def test_the_rtl_refuses_more_than_two_antennas():
    with pytest.raises(InputError, match="set receive_antennas=2"):
        ACQUIRE.design(replace(ACQUIRE.small, receive_antennas=3))
