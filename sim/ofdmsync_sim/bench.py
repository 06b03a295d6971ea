"""The cocotb bench of every core. It runs inside the simulator, in the folder of its job."""

import os
import pickle
import traceback
from collections.abc import Callable, Iterator
from itertools import repeat
from pathlib import Path
from random import Random
from typing import Any

import cocotb
from cocotb.triggers import Timer

from ofdmsync_golden.config.core import Timing
from ofdmsync_hdl.design import FAULT_PIN
from ofdmsync_sim.drivers import Sink, Source
from ofdmsync_sim.runs import JOB_FILE, OUTCOMES_FILE, Job, Outcome, Run, Traffic

Pauses = Iterator[bool]
"""For each clock, whether a port pauses."""

_STALLED_CLOCKS = 24  # with no transfer for so long, the core's buffers count as full
_MAX_MISMATCHES = 1000
_LEFTOVER_CLOCKS = 32  # to wait at the end for a word that should not come


@cocotb.test()
async def rtl_equals_model(dut: Any) -> None:
    job: Job = pickle.loads(Path(JOB_FILE).read_bytes())
    outcomes = (
        _wrong_pins(dut, job)
        or [await _play_with_fault(dut, job, fault) for fault in job.faults]
        or [await _Bench(dut, job, run).play() for run in job.runs]
    )
    Path(OUTCOMES_FILE).write_bytes(pickle.dumps(outcomes))
    assert not [outcome.failure for outcome in outcomes if outcome.failure]


def _wrong_pins(dut: Any, job: Job) -> list[Outcome]:
    """A user's own module may lack a pin, or give it another width."""
    return [
        Outcome("pins", mismatches=1, failure=f"the module needs a {width}-bit pin {name}")
        for name, width in job.pin_widths.items()
        if not hasattr(dut, name) or len(getattr(dut, name)) != width
    ]


async def _play_with_fault(dut: Any, job: Job, fault: int) -> Outcome:
    """In a fork of the simulator, so that every fault starts from power-up."""
    answer = Path(f"fault{fault}.pickle")
    if child := os.fork():
        os.waitpid(child, 0)
        return pickle.loads(answer.read_bytes())
    try:
        getattr(dut, FAULT_PIN).value = fault
        for run in job.runs:
            if (outcome := await _Bench(dut, job, run).play()).failure:
                break
        answer.write_bytes(pickle.dumps(outcome))
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(0)


class _Bench:
    """Plays one run. A single coroutine serves every port, which keeps cocotb's cost down."""

    def __init__(self, dut: Any, job: Job, run: Run) -> None:
        self.dut, self.run, self.timing = dut, run, job.timing
        self.max_mismatches = 1 if job.faults else _MAX_MISMATCHES
        self.outcome = outcome = Outcome(run.name)
        rng = Random(f"{job.seed} {run.name}")
        noise = None if job.four_state else rng
        self.sources = [
            Source(dut, port, run.vectors.get(port.name, port.port.empty()), outcome, noise)
            for port in job.ports
            if port.is_input
        ]
        self.sinks = [
            Sink(dut, port, run.vectors[port.name], outcome)
            for port in job.ports
            if not port.is_input
        ]
        self.drivers: list[Source | Sink] = [*self.sources, *self.sinks]
        self.pauses = _patterns(
            run.traffic, self.sources, self.sinks, job.timing, lambda: self.idle_clocks, rng
        )
        self.half_period = Timer(1, "step")
        self.final_input = self.final_output = self.clocks_past_stop = 0
        self.idle_clocks = 0  # since the latest transfer
        self.stuck_clocks = 0  # those of them on which the bench held nothing back

    async def play(self) -> Outcome:
        clock, reset = self.dut.aclk, self.dut.aresetn
        reset.value = 0
        for level in (0, 1):
            clock.value = level
            await self.half_period
        reset.value = 1
        while not self._finished():
            clock.value = 0
            for driver, pauses in zip(self.drivers, self.pauses, strict=True):
                driver.drive(next(pauses))
            await self.half_period
            self._sample()
            clock.value = 1
            await self.half_period
        self.outcome.latency = self.final_output - self.final_input
        if self.run.traffic == "paced" and self.outcome.latency > self.timing.latency:
            self.outcome.fail(
                f"the latency is {self.outcome.latency} clocks; {self.timing.latency} are stated"
            )
        return self.outcome

    def _sample(self) -> None:
        main, now = self.sources[0], self.outcome.cycles
        source_paused = any(source.remaining and not source.offering for source in self.sources)
        accepted = [source.sample() for source in self.sources]
        delivered = [sink.sample() for sink in self.sinks]
        if accepted[0]:
            self.final_input = now
        elif main.offering and self.run.traffic == "paced":
            self.outcome.fail(f"`ready` fell at word {main.count}, at the stated pace")
        if any(delivered):
            self.final_output = now
        if any(accepted) or any(delivered):
            self.idle_clocks = self.stuck_clocks = 0
        else:
            self.idle_clocks += 1
            self.stuck_clocks += not source_paused and not any(sink.stalled for sink in self.sinks)
        self.outcome.cycles += 1

    def _finished(self) -> bool:
        if self.outcome.mismatches >= self.max_mismatches:
            return True
        if self.run.stop_after and self.sources[0].count >= self.run.stop_after[0]:
            self.clocks_past_stop += 1
            return self.clocks_past_stop > self.run.stop_after[1]
        waiting = [driver for driver in self.drivers if driver.remaining]
        if not waiting:
            drained = self.outcome.cycles - self.final_input > self.timing.latency
            return drained and self.stuck_clocks >= _LEFTOVER_CLOCKS
        if self.stuck_clocks <= self.timing.quiet_limit:
            return False
        for driver in waiting:
            self.outcome.fail(
                f"nothing moved for {self.stuck_clocks} clocks: port '{driver.port.name}' "
                f"stopped at word {driver.count} of {len(driver.words)}"
            )
        return True


def _patterns(
    traffic: Traffic,
    sources: list[Source],
    sinks: list[Sink],
    timing: Timing,
    idle_clocks: Callable[[], int],
    rng: Random,
) -> list[Pauses]:
    """A pattern for each source, then for each sink. `idle_clocks` counts since any transfer."""
    never = repeat(False)
    if traffic == "paced":
        return [_paced(sources[0], timing), *[never] * (len(sources) - 1 + len(sinks))]
    if traffic == "backpressure":
        return [*[never] * len(sources), *(_backpressure(s, idle_clocks, rng) for s in sinks)]
    return [_random(rng) for _ in (*sources, *sinks)]


def _paced(source: Source, timing: Timing) -> Pauses:
    for last in source.words["last"]:
        yield False
        while source.offering:
            yield False
        yield from repeat(True, timing.clocks_per_sample - 1 + last * timing.burst_gap)
    yield from repeat(False)


def _random(rng: Random) -> Pauses:
    """Stretches of up to 48 clocks, each with its own probability of a pause, from 0 to 1."""
    while True:
        chance = rng.choice((0.0, 0.0, 0.2, 0.5, 0.9, 1.0))
        for _ in range(rng.randint(1, 48)):
            yield rng.random() < chance


def _backpressure(sink: Sink, idle_clocks: Callable[[], int], rng: Random) -> Pauses:
    while True:
        while not (sink.stalled and idle_clocks() >= _STALLED_CLOCKS):
            yield True
        yield from repeat(False, rng.choice((1, 2, 8, 64)))
