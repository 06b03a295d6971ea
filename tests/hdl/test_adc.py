"""The ADC input alone, between two unrelated clocks. Each sample carries its own index."""

from dataclasses import dataclass, field

import numpy as np
import pytest
from amaranth import ClockDomain, Module
from amaranth.sim import Simulator

from ofdmsync import InputError
from ofdmsync.cores import AcquireConfig, AdcInput, AdcInputConfig, CordicRotateConfig, NcoConfig

CORE = AcquireConfig()
RATED = AdcInputConfig(core=CORE, clock_mhz=61.3)


@dataclass
class Seen:
    words: list = field(default_factory=list)
    restarts: list = field(default_factory=list)
    overflows: int = 0
    lost: int = 0

    @property
    def recordings(self):
        indices, _, last = np.array(self.words).T
        return np.split((indices >> 4) % 4096, np.flatnonzero(last) + 1)


def simulate(config, words, *, held=(), restarts_held=(), resets=(), adc_mhz=20.0):
    """The reader is as slow as the core's timing allows. The keywords name clocks of the core."""
    m, seen, timing = Module(), Seen(), config.core.timing
    m.domains.sync = sync = ClockDomain()
    m.domains.adc = ClockDomain(reset_less=True)
    m.submodules.source = source = AdcInput(config)
    samples, restarts = source.samples, source.restarts

    async def converter(ctx):
        ctx.set(source.valid, 0)
        await ctx.delay(2e-7)
        for word in words:
            ctx.set(source.data, word)
            ctx.set(source.valid, 1)
            await ctx.tick("adc")
        ctx.set(source.valid, 0)

    async def reader(ctx):
        clock = due = quiet = 0
        while quiet < timing.burst_gap + 100:
            ctx.set(samples.ready, ready := clock >= due and clock not in held)
            ctx.set(restarts.ready, taking := clock not in restarts_held)
            ctx.set(sync.rst, clock in resets)
            _, _, valid, word, restarted, restart = await ctx.tick().sample(
                samples.valid, samples.payload, restarts.valid, restarts.payload.sample
            )
            if valid and ready:
                seen.words.append((*(word[each.name] for each in config.port.fields), word.last))
                due = clock + timing.clocks_per_sample + word.last * timing.burst_gap
            if restarted and taking:
                seen.restarts.append(restart)
            if clock in resets:
                seen.words, seen.restarts = [], []
            clock, quiet = clock + 1, 0 if valid or ctx.get(source.valid) else quiet + 1
        seen.overflows, seen.lost = ctx.get(source.overflows), ctx.get(source.lost_samples)

    simulator = Simulator(m)
    simulator.add_clock(1e-6 / config.clock_mhz)
    simulator.add_clock(1e-6 / adc_mhz, domain="adc")
    simulator.add_testbench(converter)
    simulator.add_testbench(reader)
    simulator.run()
    return seen


def assert_every_sample_is_accounted_for(seen, count):
    recordings = [indices for indices in seen.recordings if len(indices)]
    for indices, first in zip(recordings, [0, *seen.restarts], strict=True):
        np.testing.assert_array_equal(indices, first + np.arange(len(indices)))
    assert seen.overflows == len(seen.recordings) - 1
    assert seen.lost == count - len(seen.words)


@pytest.mark.parametrize(
    ("options", "word", "i", "q"),
    [
        ({}, 0xA800_57FF, 32752, -32768),
        ({"justify": "left", "iq_order": "qi"}, 0xFFF5_001A, -16, 16),
        ({"coding": "offset", "bits": 14}, 0xC000_2001, 4, -32768),
        ({"bits": 8, "word_bits": 8}, 0x7F80, -32768, 32512),
    ],
)
def test_word_formats(options, word, i, q):
    assert simulate(RATED.updated(options), [word]).words == [(i, q, 0)]


@pytest.mark.parametrize(
    ("iq_order", "codes"), [("iq", (16, 32, -48, 64, 0)), ("qi", (32, 16, 64, -48, 0))]
)
def test_two_antennas_share_a_word_from_its_low_end(iq_order, codes):
    config = AdcInputConfig(core=AcquireConfig(receive_antennas=2), iq_order=iq_order)
    assert simulate(config, [0x0004_FFFD_0002_0001]).words == [codes]


def test_a_stall_of_hold_clocks_loses_nothing_at_the_least_clock():
    config = AdcInputConfig(core=CORE, clock_mhz=60, hold_clocks=500)
    seen = simulate(config, range(700), held=range(100, 600 + CORE.timing.burst_gap))
    assert_every_sample_is_accounted_for(seen, 700)
    assert (seen.overflows, seen.lost) == (0, 0)


def test_one_long_stall_is_one_overflow_though_the_core_then_pauses():
    depth = RATED.depth
    seen = simulate(RATED, range(5 * depth), held=range(4 * depth))
    assert_every_sample_is_accounted_for(seen, 5 * depth)
    assert (seen.overflows, len(seen.recordings[0])) == (1, depth)
    assert len(seen.recordings[1]) > 2 * depth


def test_no_restart_is_lost_while_its_stream_is_held_up():
    config = AdcInputConfig(core=NcoConfig(), sample_rate=20e6, clock_mhz=23.7)
    held = {clock for clock in range(600) if clock % 100 < 40}
    seen = simulate(config, range(600), held=held, restarts_held=range(330))
    assert_every_sample_is_accounted_for(seen, 600)
    assert seen.overflows >= 4
    assert seen.restarts[1] > 250


def test_an_adc_that_outruns_the_clock_shows_as_an_overflow():
    config = AdcInputConfig(core=NcoConfig(), sample_rate=20e6, clock_mhz=23.7)
    seen = simulate(config, range(300), adc_mhz=31.0)
    assert_every_sample_is_accounted_for(seen, 300)
    assert (seen.overflows, seen.lost > 100) == (1, True)


def test_one_clock_of_reset_clears_an_overflow_while_the_adc_runs_on():
    depth = RATED.depth
    seen = simulate(RATED, range(2 * depth), held=range(4 * depth), resets=[4 * depth])
    (indices,) = seen.recordings
    np.testing.assert_array_equal(indices, np.arange(indices[0], 2 * depth))
    assert abs(indices[0] - (4 * depth / 61.3 - 0.2) * 20) < 3
    assert (seen.overflows, seen.lost, seen.restarts) == (0, 0, [])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"clock_mhz": 59.9}, "at least 60,"),
        ({"word_bits": 10}, "raise word_bits"),
        ({"core": AcquireConfig(input_bits=10)}, "input_bits"),
        ({"core": CordicRotateConfig()}, "takes no ADC"),
        ({"core": NcoConfig()}, "sample_rate"),
        ({"hold_clocks": 10**8}, "lower hold_clocks"),
    ],
)
def test_impossible_settings_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        RATED.updated(options)


def test_a_clock_with_no_margin_gets_a_warning():
    assert not RATED.warnings
    assert "one oscillator" in RATED.updated({"clock_mhz": 60}).warnings[0]
