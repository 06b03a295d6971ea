"""Every form of the FFT's RTL against the fixed model, and the routed targets."""

import numpy as np
import pytest

import ofdmsync
from ofdmsync.catalog import find
from ofdmsync.commands.verify import verify_design
from ofdmsync_golden.config.kernels.fft import FftConfig
from ofdmsync_golden.config.lanes import one_lane, side_by_side
from ofdmsync_golden.fixed.kernels.fft import FftModel
from ofdmsync_hdl.kernels.fft.core import Fft
from ofdmsync_sim.harness import Harness
from tests.fft_cases import hard_frames, random_config
from tests.support import assert_same_words, run_streams

FFT = find("fft")
every_form = pytest.mark.parametrize(
    "form", [{}, {"form": "folded"}, {"lanes": 2}, {"lanes": 4}], ids=["1", "folded", "2", "4"]
)


def hard_words(config, rng, count):
    port, (i, q) = config.port("samples"), hard_frames(config, rng, count)
    direction = {"inverse": rng.integers(2, size=i.shape)}
    codes = {"i": i, "q": q} | (direction if config.direction == "per-frame" else {})
    return side_by_side(port, one_lane(port).bursts(**codes))


def check_under_stalls(config, words, seed):
    core, expected = Fft(config), FftModel(config).push({"samples": words})
    payloads = [dict(zip(words.dtype.names, word, strict=True)) for word in words.tolist()]
    takes = [(getattr(core, port), len(wanted)) for port, wanted in expected.items()]
    taken = run_streams(core, [(core.samples, payloads)], takes, seed=seed)
    for found, wanted in zip(taken, expected.values(), strict=True):
        assert [tuple(word[name] for name in wanted.dtype.names) for word in found] == (
            wanted.tolist()
        )


@every_form
@pytest.mark.parametrize(
    "seed", [*range(3), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 24))]
)
def test_any_widths_and_schedule_under_stalls(form, seed):
    config, rng = random_config(seed, [16, 32], **form), np.random.default_rng(seed)
    ragged = FFT.stimuli(config, rng)["lengths"]["samples"]
    check_under_stalls(config, np.concatenate([hard_words(config, rng, 1), ragged]), seed)


@every_form
@pytest.mark.parametrize("extra", [4, 40, 63])
def test_a_frame_drains_while_the_next_is_unfinished(form, extra):
    config = FftConfig(order="natural", **form)
    words = FFT.stimuli(config, np.random.default_rng(0))["noise"]["samples"]
    check_under_stalls(config, words[: (64 + extra) // config.lanes], seed=extra)


@pytest.mark.slow
@pytest.mark.parametrize(
    "config",
    [
        FftConfig(size=1024),
        FftConfig(size=4096, order="natural", direction="per-frame"),
        FftConfig(size=64, form="folded"),
        FftConfig(size=2048, form="folded", order="natural", direction="inverse"),
        FftConfig(size=8192),
        FftConfig(size=8192, form="folded"),
        FftConfig(size=8192, form="folded", order="natural", shift=6),
        FftConfig(lanes=2),
        FftConfig(size=1024, lanes=2, direction="per-frame"),
        FftConfig(size=8192, lanes=2, order="natural"),
        FftConfig(size=8192, lanes=4, direction="inverse"),
        random_config(4, [256], lanes=4),
        random_config(1, [512]),
        random_config(2, [256], form="folded"),
    ],
)
def test_large_sizes_keep_their_pace_and_latency(config):
    inputs = {"samples": hard_words(config, np.random.default_rng(0), 2)}
    rtl = Harness(FFT.design(config), paced=True)
    assert_same_words(rtl.push(inputs), FftModel(config).push(inputs))
    assert (rtl.activity.refused, rtl.activity.latency) == (0, config.timing.latency)


@pytest.mark.parametrize(
    "config",
    [
        FftConfig(size=4096, form="folded", input_bits=8, output_bits=8),
        pytest.param(random_config(3, [8192], form="folded"), marks=pytest.mark.slow),
        pytest.param(random_config(5, [8192]), marks=pytest.mark.slow),
    ],
)
def test_deep_memories_and_quarter_wave_tables_under_stalls(config):
    inputs = {"samples": hard_words(config, np.random.default_rng(0), 1)}
    rtl = Harness(FFT.design(config), pace=1.3, output_pace=1.7)
    assert_same_words(rtl.push(inputs), FftModel(config).push(inputs))


@pytest.mark.slow
@pytest.mark.parametrize("simulator", ["verilator", "icarus"])
def test_the_folded_form_under_cocotb(simulator):
    config = FFT.small.updated({"form": "folded", "size": 32 if simulator == "verilator" else 16})
    result = verify_design(FFT, config, FFT.design(config), seed=1, simulator=simulator)
    assert result.failure is None
    assert result.words > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lanes", "simulator"), [(2, "verilator"), (4, "verilator"), (2, "icarus")]
)
def test_lanes_under_cocotb(lanes, simulator):
    config = FFT.small.updated({"lanes": lanes, "size": 64 if simulator == "verilator" else 16})
    result = verify_design(FFT, config, FFT.design(config), seed=1, simulator=simulator)
    assert result.failure is None
    assert result.words > 0


@pytest.mark.slow
def test_the_folded_form_routes_with_a_margin_at_8192_points(tmp_path):
    config = FftConfig(size=8192, form="folded", order="natural", shift=6)
    built = ofdmsync.build("fft", tmp_path, config=config)
    assert built.fmax_mhz >= 115
    assert built.bram <= 22


@pytest.mark.slow
@pytest.mark.parametrize(("lanes", "gain"), [(1, 1.3), (2, 2.0)])
@pytest.mark.parametrize(
    ("size", "peer_mhz", "peer_luts", "multipliers", "rams"),
    [(64, 113.1, 1978, 6, 4), (1024, 113.8, 3365, 12, 11)],
)
def test_routed_against_maia_sdr(
    size, peer_mhz, peer_luts, multipliers, rams, lanes, gain, tmp_path
):
    built = ofdmsync.build("fft", tmp_path, config=FftConfig(size=size, lanes=lanes), seeds=3)
    rate = lanes * built.fmax_mhz
    assert rate / built.lut >= gain * peer_mhz / peer_luts
    assert rate / built.dsp >= peer_mhz / multipliers
    assert lanes > 1 or built.bram <= rams
