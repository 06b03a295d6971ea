"""The whole of `stream-rx` in simulated RTL, at line rate and with other pilots loaded."""

from dataclasses import replace

import numpy as np
import pytest

from ofdmsync import catalog
from ofdmsync.catalog.shared_symbols import symbols_of
from ofdmsync_golden.config.ports import split_bursts
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.link.impairments import complex_noise
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.standards.presets import preset
from ofdmsync_sim.cosim import run_bench
from ofdmsync_sim.harness import Harness
from ofdmsync_sim.runs import Run
from tests.stream_support import CONFIGS, received, recordings, sample_words, transmitted
from tests.support import assert_same_words, design_of, uninitialised

pytestmark = pytest.mark.slow
ENTRY = catalog.find("stream-rx")


def paced(config, inputs):
    rtl = Harness(design_of(ENTRY, config), paced=True)
    outputs = rtl.push(inputs)
    assert_same_words(outputs, ENTRY.model(config).push(inputs))
    return outputs, rtl.activity


def signal_words(config, link, symbols, seed):
    rng = np.random.default_rng(seed)
    return sample_words(config, received(link, transmitted(link, symbols, rng)[1], rng, cfo=0.8))


@pytest.mark.parametrize("variant", CONFIGS)
def test_it_never_stalls_at_100_mhz_through_lock_loss_and_lock(variant):
    config = CONFIGS[variant]
    assert config.timing.clocks_per_sample * config.link.sample_rate <= 100e6
    outputs, activity = paced(config, {"samples": recordings(variant)[0]})
    assert (activity.refused, activity.untaken) == (0, 0)
    assert activity.latency <= config.timing.latency
    assert len(outputs["carriers"])


def test_one_build_receives_cell_after_cell():
    config = replace(CONFIGS["lte"], block=None)
    links = [preset(f"lte:{x}", 1.92e6) for x in ("cell=360,ports=2", "cell=68,duplex=tdd,ports=2")]
    parts = [signal_words(config, link, 520, seed) for seed, link in enumerate(links)]
    for part in parts:
        part["update"][0] = 1
    parts[0]["last"] = 0
    settings = np.concatenate([config.settings(link) for link in links])
    outputs, _ = paced(config, {"samples": np.concatenate(parts), "settings": settings})
    results, _ = split_bursts(outputs["result"])
    assert [len(each) > 40 for each in results] == [True, True]


def test_a_guess_starts_one_recording_and_gives_way_to_the_prefix():
    config, rng = replace(CONFIGS["scattered"], loadable=True), np.random.default_rng(2)
    link, symbols = config.link, config.lock_symbols + 8

    def signal(cut, repeats=1):
        sent = transmitted(link, repeats * symbols, rng)[1]
        return received(link, sent, rng, cfo=-0.7, echo=0, cut=cut)

    def words(*parts, update=1):
        made = sample_words(config, np.concatenate(parts))
        made["update"][0] = update
        return made

    noise = 0.15 * complex_noise(rng, (2 * symbols * link.symbol_length,))
    parts = [
        words(signal(11), signal(49), noise, signal(5)),  # a true guess
        words(signal(11), update=0),
        words(signal(11, 2)),  # a false one
        words(signal(11)[:1]),
        words(signal(11), update=0),
    ]
    true, false = (link.prefix - 11, -0.7), (link.prefix + 27, 0.8)
    settings = np.concatenate([config.settings(link, guess) for guess in (true, false, true)])
    inputs = {"samples": np.concatenate(parts), "settings": settings}
    outputs, _ = paced(config, inputs)
    results = split_bursts(outputs["result"])[0]
    given = [each["number"][each["status"] == Status.OK] for each in results]
    assert given[0][0] < given[1][0] == given[4][0] < given[2][0]
    # The jump shows only in the prefix, so it is the noise that ends the lock.
    (lost,) = results[0]["number"][results[0]["status"] == Status.SILENT]
    assert 2 * symbols - 2 <= lost < 4 * symbols < given[0][-1]


def test_loaded_tables_hold_under_stalls_and_a_reset_forgets_them():
    config = replace(ENTRY.small, loadable=True)
    keys = config.link.to_dict() | {"pilots": [{"carriers": "-11..11 by 2", "prbs4": 2}]}
    other, symbols = Link.from_dict(keys), config.lock_symbols + 8
    own, changed = (signal_words(config, link, symbols, 1) for link in (config.link, other))
    changed["update"][0], cut = 1, own.copy()
    cut["last"] = 0
    settings = config.settings(other, guess=(other.prefix, 0.8))
    cases = {
        "loaded": {"samples": np.append(cut, changed), "settings": settings},
        "as built": {"samples": own, "settings": config.port("settings").empty()},
    }
    runs = []
    for name, inputs in cases.items():
        outputs = ENTRY.model(config).push(inputs)
        locks = [each.follows for each in symbols_of(config, [outputs])].count(False)
        assert outputs["result"]["status"][-2] == 0 and locks
        runs.append(Run(name, inputs | outputs, "backpressure"))
    stopped = Run("reset", runs[0].vectors, "random", stop_after=(len(own) + 100, 0))
    design = uninitialised(design_of(ENTRY, config))
    outcomes = run_bench(design, [runs[0], stopped, runs[1]], seed=1)
    assert [each.failure for each in outcomes] == [None] * len(outcomes)
