"""`ofdm-rx` in RTL, beyond what every core is held to."""

from dataclasses import replace

import numpy as np
import pytest

from ofdmsync import Link
from ofdmsync.commands.verify import verify_design
from ofdmsync.cores import OfdmRxConfig
from ofdmsync_golden.link.waveform import random_bursts
from ofdmsync_sim.harness import Harness
from tests.receiver_support import (
    COMBS,
    ENTRY,
    WIDE,
    assert_gnuradio_decisions_hold,
    bursts_of,
    impair,
    receive,
    send,
)
from tests.support import assert_same_words, design_of, run_rtl

SMALL = ENTRY.small


def at_the_stated_pace(config, bursts, period, pace=None, **radio):
    """Bursts that start `period` apart, through RTL that must never refuse a sample."""
    rng, link, port = np.random.default_rng(1), config.link, config.port("samples")
    sent = random_bursts(link, rng, bursts, config.symbols).samples
    spaced = np.pad(sent, [(0, 0), (max(period - sent.shape[1], 0), 0)])[:, :period]
    heard = impair(rng, np.pad(spaced.ravel(), link.symbol_length), link, 25, **radio)
    inputs = {"samples": port.bursts(**port.complex_codes(heard + 0.05 * heard.conj()))}
    rtl = Harness(design_of(ENTRY, config), pace=pace or config.timing.clocks_per_sample)
    outputs = rtl.push(inputs)
    assert_same_words(outputs, ENTRY.model(config).push(inputs))
    assert rtl.activity.refused == 0
    assert rtl.activity.latency <= config.timing.latency
    return bursts_of(config, outputs)


def test_bursts_at_the_least_period_never_stall_the_input():
    bursts = at_the_stated_pace(SMALL, 40, SMALL.least_period, cfo=1.2)
    assert len(bursts) == 40
    assert bursts[-1]["image_i"] == pytest.approx(0.05, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("symbols", [1, 4])
def test_short_bursts_back_to_back_never_stall_a_faster_clock(symbols):
    """No warning of stalls, at the clock in the config, means that there are none."""
    config = SMALL.updated({"symbols": symbols, "max_symbols": None, "clock_mhz": 8})
    assert not config.warnings
    length = config.link.preamble_length + symbols * config.link.symbol_length
    assert len(at_the_stated_pace(config, 30, length, pace=8)) == 30


def test_lengths_apply_as_in_the_model_wherever_they_are_set():
    rng, port = np.random.default_rng(2), SMALL.port("samples")
    heard = impair(rng, send(rng, SMALL.link, 6, bursts=10)[0], SMALL.link, 25)
    words = port.bursts(**port.complex_codes([heard, heard]))
    words["update"] = rng.random(len(words)) < 0.01
    lengths = rng.integers(0, 8, words["update"].sum())
    settings = SMALL.port("settings").words(symbols=lengths, last=1)
    outputs = run_rtl(ENTRY, SMALL, {"samples": words, "settings": settings})
    assert len(set(outputs["result"]["symbols"])) >= 5


def test_recordings_that_end_anywhere_drain_as_in_the_model():
    rng, port = np.random.default_rng(3), SMALL.port("samples")
    heard = impair(rng, send(rng, SMALL.link, 4)[0][350:], SMALL.link, 25)
    codes = port.complex_codes(heard)
    cut = [port.bursts(i=codes["i"][:end], q=codes["q"][:end]) for end in range(150, 380)]
    result = run_rtl(ENTRY, SMALL, {"samples": port.join(cut)})["result"]
    assert set(result["symbols"][result["last"] == 0]) == {0, 1, 2, 3, 4}


@pytest.mark.slow
def test_the_decisions_on_gnu_radios_own_signal_hold_in_rtl(recordings):
    assert_gnuradio_decisions_hold(recordings, "rtl", np.linspace(-5, 5, 17))


@pytest.mark.slow
@pytest.mark.parametrize("pace", [2, 3])
def test_the_wide_link_runs_back_to_back(pace):
    config = OfdmRxConfig(link=WIDE, clock_mhz=20 * pace)
    length = WIDE.preamble_length + config.symbols * WIDE.symbol_length
    assert config.timing.clocks_per_sample == pace and config.least_period <= length
    taps = np.append(0.63, np.eye(32)[-1])
    bursts = at_the_stated_pace(config, 8, length, cfo=11.9, ppm=40, taps=taps)
    assert [burst["symbols"] for burst in bursts[1:]].count(config.symbols) >= 6
    assert all(burst["sfo"] == pytest.approx(40e-6, abs=2e-6) for burst in bursts)


@pytest.mark.slow
@pytest.mark.parametrize("ppm", [-300, 300])
def test_the_window_slips_as_in_the_model(ppm):
    rng, config = np.random.default_rng(4), SMALL.updated({"symbols": 400, "max_symbols": None})
    samples, _ = send(rng, SMALL.link, 400)
    (burst,) = receive(config, impair(rng, samples, SMALL.link, 30, ppm=ppm), "rtl")
    assert burst["sfo"] * 1e6 == pytest.approx(ppm, abs=10)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"channel": "joint-fast", "memory": 0},
        {
            "phase": "phase-track",
            "iq_correction": False,
            "link": replace(SMALL.link, prefixes=(10, 8)),
        },
        {"channel": "joint-fast", "phase": "phase-track"},
        {"channel": "pilots", "link": Link.from_dict(SMALL.link.to_dict() | {"pilots": COMBS})},
        {"modulation": "bpsk", "angle_bits": 14, "sample_bits": 16, "first_path_db": 6, "band": 1},
    ],
    ids=lambda changes: "-".join(str(v) for v in changes.values()),
)
def test_every_choice_of_estimators_equals_fixed_under_cocotb(changes):
    config = SMALL.updated(changes)
    result = verify_design(ENTRY, config, ENTRY.design(config), seed=1)
    assert result.failure is None
    assert result.words > 0
