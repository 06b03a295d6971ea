"""The contract, held against every entry of the catalog."""

import numpy as np
import pytest

import ofdmsync
from ofdmsync import catalog
from ofdmsync.commands.verify import bench_runs, verify_design
from ofdmsync.configs import choose_config, config_text
from ofdmsync_golden.config.status import Status
from ofdmsync_sim.cosim import run_bench
from ofdmsync_sim.harness import Harness
from ofdmsync_sim.plan import with_corners
from tests.example_core import SERVO
from tests.support import assert_same_words, design_of, uninitialised

ENTRIES = [SERVO, *catalog.entries().values()]
every_core = pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry.name)
both_sizes = pytest.mark.parametrize(
    "size", ["small", pytest.param("reference", marks=pytest.mark.slow)]
)


def cases_of(entry, size, seed):
    rng = np.random.default_rng(seed)
    return with_corners(
        design_of(entry, getattr(entry, size)), entry.stimuli(getattr(entry, size), rng), rng
    )


@every_core
@both_sizes
def test_rtl_equals_fixed_under_cocotb_from_random_power_up_values(entry, size):
    config = getattr(entry, size)
    result = verify_design(entry, config, uninitialised(design_of(entry, config)), seed=1)
    assert result.failure is None
    assert result.words > 0


@every_core
def test_no_unknown_reaches_an_output_in_icarus(entry):
    design = design_of(entry, entry.small)
    runs = [run for run in bench_runs(entry, entry.small, design, 2) if "gaps" in run.name]
    (outcome,) = run_bench(design, runs, simulator="icarus", seed=2)
    assert outcome.failure is None
    assert outcome.words > 0


@every_core
@both_sizes
def test_stated_pace_and_latency_are_true_and_not_slack(entry, size):
    config, cases, latencies = getattr(entry, size), cases_of(entry, size, 3), []
    for name in (next(iter(cases)), "full scale", "all zero", "most negative"):
        rtl = Harness(design_of(entry, config), paced=True)
        assert_same_words(rtl.push(cases[name]), entry.model(config).push(cases[name]))
        assert (rtl.activity.refused, rtl.activity.untaken) == (0, 0), name
        latencies.append(rtl.activity.latency)
    assert max(latencies) <= config.timing.latency <= 1.25 * max(latencies) + 2


@every_core
def test_chunking_never_changes_the_model_output(entry):
    config, rng = entry.small, np.random.default_rng(4)
    for inputs in cases_of(entry, "small", 4).values():
        pieces = {
            name: np.split(words, np.sort(rng.integers(0, len(words) + 1, 11)))
            for name, words in inputs.items()
        }
        model = entry.model(config)
        parts = [model.push({name: pieces[name][n] for name in pieces}) for n in range(12)]
        joined = {
            port.name: port.join(part[port.name] for part in parts) for port in config.outputs
        }
        assert_same_words(joined, entry.model(config).push(inputs))


@every_core
def test_words_keep_their_formats_and_every_burst_gets_a_verdict(entry):
    config = entry.small
    for name, inputs in cases_of(entry, "small", 5).items():
        vectors = inputs | entry.model(config).push(inputs)
        for port, words in vectors.items():
            for field in config.port(port).all_fields:
                codes = words[field.name]
                assert np.all((codes >= field.low) & (codes <= field.high)), (name, port, field)
            assert not len(words) or words["last"][-1], (name, port)
        if "result" in vectors:
            assert set(vectors["result"]["status"]) <= set(Status)
            assert vectors["result"]["last"].sum() >= inputs[config.inputs[0].name]["last"].sum()


@every_core
def test_compare_runs_every_form(entry, servo):
    scenario = entry.comparison.scenario(entry.small)
    snr = scenario.default_snr_db[len(scenario.default_snr_db) // 2]
    result = ofdmsync.compare(entry.name, configs=[entry.small], snr_db=[snr], trials=3)
    assert len(result.points) == (3 if entry.comparison.each else 1)
    for point in result.points:
        assert (point.rtl_trials, point.rtl_mismatches) == (3, 0)
        assert point.rtl_db == point.fixed_db
        assert point.fixed_gross < 3


@every_core
def test_a_saved_config_holds_every_parameter(entry, tmp_path):
    for config in (entry.small, entry.reference):
        path = tmp_path / "config.toml"
        path.write_text(config_text(entry.name, config))
        assert choose_config(entry, path) == config
