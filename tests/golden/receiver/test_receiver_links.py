"""`ofdm-rx` on users' own links, with motion and an AGC, against the ideal receiver."""

from dataclasses import replace

import numpy as np
import pytest

import ofdmsync
from ofdmsync import InputError
from ofdmsync.cores import OfdmRxConfig, fixed_model
from ofdmsync_golden.scenarios.receiver import ReceiverScenario
from tests.random_links import random_link
from tests.receiver_support import ENTRY, WIDE, WIFI, db


def losses_db(link, trials, parameters=None, **scenario):
    """The core's EVM over the ideal receiver's at 25 dB, and how many bursts it lost."""
    core, ideal = ofdmsync.compare(
        "ofdm-rx",
        "rx-ideal",
        link=link,
        parameters=parameters,
        scenario=scenario,
        snr_db=[25],
        trials=trials,
        rtl_trials=0,
        workers=1,
    ).points
    return core.fixed_db - ideal.float_db, core.fixed_gross


@pytest.mark.parametrize(("link", "trials"), [(WIFI, 300), (WIDE, 12)], ids=str)
def test_it_follows_a_moving_channel_with_no_setting(link, trials):
    """The median, since a single carrier in a null can outweigh all the bursts' errors."""
    scenario, config = ReceiverScenario(link=link, doppler=0.004), OfdmRxConfig(link=link)
    drawn, comparison = scenario.draw(np.random.default_rng(0), 25, trials), ENTRY.comparison
    outputs = fixed_model(config).push(comparison.feed(config, scenario, drawn.observed))
    core = comparison.read(config, scenario, drawn.observed, outputs)
    ideal = scenario.methods()["rx-ideal"](drawn.observed)
    ours, best = (scenario.scores()["evm"].error(x["carriers"], drawn) for x in (core, ideal))
    assert db(np.median(ours / best)) < 2.5
    assert db(np.percentile(ours / best, 75)) < 3.1


@pytest.mark.parametrize("link", [WIFI, WIDE], ids=str)
def test_a_gain_step_in_the_preamble_costs_nothing(link):
    loss_db, lost = losses_db(link, 6, agc_db=20, level_db=-36)
    assert lost == 0
    assert loss_db < 1.5


@pytest.mark.parametrize("prefix", [56, 64])
def test_a_prefix_as_long_as_a_symbol_costs_little(prefix):
    halves = {"carriers": "even", "prbs4": 1, "gain": 1.414, "prefix": prefix}
    changes = {"prefix": prefix, "preamble": [halves, {"prbs4": 2, "prefix": prefix}]}
    loss_db, lost = losses_db(ofdmsync.Link.from_dict(WIFI.to_dict() | changes), 40)
    assert lost == 0
    assert loss_db < 2.5  # one unsmoothed training symbol alone would cost 3 dB


@pytest.mark.parametrize("first_tap", [-16, 44])
def test_a_prior_that_misses_the_channel_is_named_and_passed_over(first_tap):
    config = OfdmRxConfig(link=WIFI, first_tap=first_tap, taps=9)
    assert any("move first_tap" in warning for warning in config.warnings)
    assert losses_db(WIFI, 10, {"first_tap": first_tap, "taps": 9})[0] < 2


@pytest.mark.slow
def test_each_random_link_is_refused_or_near_the_ideal_receiver():
    served = []
    for seed in range(40):
        link = replace(
            random_link(seed), modulation="16qam", sample_rate=5e6, carrier_frequency=1e9
        )
        try:
            fixed_model(OfdmRxConfig(link=link))
        except InputError:
            continue
        served.append((seed, *losses_db(link, 10)))
    assert len(served) >= 15
    assert [(seed, loss_db, lost) for seed, loss_db, lost in served if lost or loss_db > 2] == []
