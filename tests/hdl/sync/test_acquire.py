"""The Verilog of `acquire` on long and hard traffic, and on links other than the catalog's."""

import numpy as np
import pytest
from amaranth.sim import Simulator

import ofdmsync
from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.link.impairments import complex_noise
from ofdmsync_golden.link.waveform import preamble_samples
from ofdmsync_hdl.sync.acquire import Acquire
from ofdmsync_sim.harness import Harness
from tests.acquire_support import (
    ACQUIRE,
    LINKS,
    LSB,
    WIFI,
    as_words,
    design_of,
    simulate,
    train,
    two_paths,
)
from tests.support import assert_same_words

GULLIBLE = {"detect_threshold": 0.15, "match_threshold": 0.05, "coherence_threshold": 0}
SLOW_CONFIGS = {
    "two-halves-256": {"first_path_db": 3},
    "wide-1024": {"max_cfo": 16, "first_path_db": 10, "derotate": False},
    "gnuradio": {"max_cfo": 16, "first_path_db": 10, "slack": 9000},
    "two-preamble": {"advance": 16, "burst_samples": 1, "input_bits": 8, "output_bits": 8},
    "zadoff-chu-1024": {"input_bits": 12, "angle_bits": 20, "burst_samples": 3000},
    "size-96": {"derotate": False, "clocks_per_sample": 2, "angle_bits": 10, "max_cfo": 5},
    "one-symbol": {"clocks_per_sample": 16, "dc": "preamble", "input_bits": 15},
    "wifi": {"dc": "slow", "clocks_per_sample": 2, "burst_samples": 100} | GULLIBLE,
}


def hard_traffic(config):
    """Bursts at every level with no gap; bare preambles; repeated fields alone; noise; corners."""
    rng, cfo = np.random.default_rng(8), np.linspace(-1.1, 1.1, 24) * config.cfo_range
    dense, _ = train(config, cfo, symbols=1, gap=0, snr_db=15)
    levels = np.geomspace(2.0 ** (1 - config.input_bits), 8, 24)
    dense *= np.repeat(rng.permutation(levels), len(dense) // 24)
    preamble, field = preamble_samples(config.link)[0], config.repetition
    decoys = complex_noise(rng, (12, field.span + config.detector.delay - field.period))
    decoys[:, : field.span] = preamble[field.start :][: field.span]
    bare = np.tile(np.pad(preamble, (0, config.detector.window // 2)), 12)
    weak, _ = train(config, cfo, snr_db=2)
    echoed, _ = train(config, cfo, snr_db=12, symbols=1, channel=two_paths(config.link, 4))
    corners = rng.choice([-1, 1], (3000, 2)) @ [1, 1j]
    rest = np.concatenate(
        [0.2 * decoys.ravel(), 0.2 * bare, 0.05 * weak + 0.3j, 0.1 * echoed, corners]
    )
    return as_words(config, dense, rest)


def spaced_traffic(config):
    """Two bursts without a gap; then bursts with a weaker first path, as close as they may be."""
    gap = max(config.burst_spacing - config.link.preamble_length, 0)
    cfo = np.linspace(-0.95, 0.95, 8) * config.cfo_range
    spaced, _ = train(config, cfo, symbols=0, gap=gap, channel=two_paths(config.link, 3))
    close, _ = train(config, cfo[:2], symbols=1, gap=0)
    pause = 0.03 * complex_noise(np.random.default_rng(9), (2 * config.burst_spacing,))
    end = pause[: config.detector.delay]
    return as_words(config, 0.1 * np.concatenate([close, pause, spaced, end]))


def check_pace_and_bits(config):
    inputs = hard_traffic(config)
    outputs, activity = simulate(config, inputs, paced=True)
    assert len(outputs["result"]) > 20
    if config.long_search:
        _, activity = simulate(config, spaced_traffic(config), paced=True)
    assert activity.refused == 0
    assert activity.latency <= config.timing.latency
    simulate(config, inputs)


def test_hard_traffic_keeps_the_pace_and_every_bit():
    check_pace_and_bits(WIFI)


@pytest.mark.slow
@pytest.mark.parametrize("name", SLOW_CONFIGS)
def test_other_links_and_settings_do_too(name):
    check_pace_and_bits(AcquireConfig(link=LINKS[name], **SLOW_CONFIGS[name]))


def test_a_burst_follows_the_input_closely_once_it_has_caught_up():
    samples, (start,) = train(WIFI, [0.3], symbols=20)
    words = as_words(WIFI, 0.1 * samples)["samples"]
    rtl, model = Harness(design_of(WIFI), paced=True), ACQUIRE.model(WIFI)
    passed_on = 0
    for piece in np.split(words[:-1], range(100, len(words) - 1, 100)):
        outputs = rtl.push({"samples": piece})
        assert_same_words(outputs, model.push({"samples": piece}))
        passed_on += len(outputs["burst"])
    assert start - WIFI.advance + passed_on == len(words) - 2
    assert rtl.activity.latency <= 50


def first_clocks(config, pace, symbols):
    """From the preamble's last sample to each output's first word. `burst` then waits `slack`."""
    samples, _ = train(config, [0.3], symbols=symbols, gap=0)
    core, clocks = Acquire(config), {}

    async def run(ctx):
        ctx.set(core.result.ready, 1)
        words = as_words(config, 0.1 * samples)["samples"][:-1]
        for clock in range(pace * len(words)):
            word = words[clock // pace]
            ctx.set(core.samples.payload, {"i": int(word["i"]), "q": int(word["q"])})
            ctx.set(core.samples.valid, clock % pace == 0)
            ctx.set(core.burst.ready, clock > clocks.get("burst", clock) + pace * config.slack)
            assert ctx.get(core.samples.ready)
            for name in ("result", "burst"):
                if ctx.get(getattr(core, name).valid):
                    clocks.setdefault(name, clock)
            await ctx.tick()

    simulator = Simulator(core)
    simulator.add_clock(1e-8)
    simulator.add_testbench(run)
    simulator.run()
    return {name: at - pace * (config.link.preamble_length - 1) for name, at in clocks.items()}


@pytest.mark.slow
def test_a_result_comes_promptly_and_slack_covers_a_pause_of_the_burst():
    config = AcquireConfig(slack=1000, derotate=False, clocks_per_sample=4)
    clocks = first_clocks(config, 4, symbols=18)
    assert clocks["result"] <= clocks["burst"] <= 850


def test_the_offset_rises_in_steps_of_100_hz_and_reads_100_khz():
    hertz = np.append(np.arange(0, 10_001, 100), 100_000)
    samples, _ = train(WIFI, hertz / WIFI.link.spacing, snr_db=300, symbols=1)
    results = simulate(WIFI, as_words(WIFI, 0.1 * samples + 5 * LSB))[0]["result"][:-1]
    found = WIFI.port("result").values(results, "cfo") * WIFI.link.spacing
    assert np.all(np.diff(found) > 0)
    np.testing.assert_allclose(found, hertz, atol=25)


@pytest.mark.slow
def test_a_shared_read_port_keeps_every_bit_under_stalls():
    config = ACQUIRE.small.updated({"slack": 9000})
    assert config.shares_read_port
    (core,) = ofdmsync.verify("acquire", config=config).cores
    assert core.words > 0
    assert core.mismatches == 0


@pytest.mark.slow
def test_it_routes_within_its_budget(tmp_path):
    built = ofdmsync.build("acquire", tmp_path, device="ecp5-85f")
    assert built.lut <= 4000
    assert built.dsp <= 10
    assert built.fmax_mhz >= 100
    assert built.fmax_mhz / WIFI.timing.clocks_per_sample >= 20
