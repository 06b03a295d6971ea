"""The cocotb bench of every core. It runs inside the simulator, in the folder of its job."""

import os
import pickle
import traceback
from pathlib import Path
from random import Random
from typing import Any

import cocotb
from cocotb.triggers import Timer

from ofdmsync_hdl.design import FAULT_PIN
from ofdmsync_sim.drivers import Sink, Source
from ofdmsync_sim.runs import JOB_FILE, OUTCOMES_FILE, Job, Outcome, Run
from ofdmsync_sim.traffic import Watch, patterns

_ENOUGH_MISMATCHES = 1000
_LEFTOVER_CLOCKS = 32


@cocotb.test()
async def rtl_equals_model(dut: Any) -> None:
    job: Job = pickle.loads(Path(JOB_FILE).read_bytes())
    outcomes = (
        _wrong_pins(dut, job)
        or [await _play_with_fault(dut, job, fault) for fault in job.faults]
        or [await _Player(dut, job, run).play() for run in job.runs]
    )
    Path(OUTCOMES_FILE).write_bytes(pickle.dumps(outcomes))
    assert not [outcome.failure for outcome in outcomes if outcome.failure]


def _wrong_pins(dut: Any, job: Job) -> list[Outcome]:
    """A user's own module may lack a pin, or give it another width."""
    return [
        Outcome("pins", mismatches=1, failure=f"the module needs a {width}-bit pin {name}")
        for name, width in job.pins.items()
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
            if (outcome := await _Player(dut, job, run).play()).failure:
                break
        answer.write_bytes(pickle.dumps(outcome))
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(0)


class _Player:
    """Plays one run. A single coroutine serves every port, which keeps cocotb's cost down."""

    def __init__(self, dut: Any, job: Job, run: Run) -> None:
        self.dut, self.run, self.timing = dut, run, job.timing
        self.enough_mismatches = 1 if job.faults else _ENOUGH_MISMATCHES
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
        self.watch = Watch()
        self.pauses = patterns(run.traffic, self.sources, self.sinks, job.timing, self.watch, rng)
        self.half_period = Timer(1, "step")
        self.final_input = self.final_output = self.past_cut = 0
        self.unexplained = 0  # clocks without a move, for which the bench is not to blame

    async def play(self) -> Outcome:
        clock, reset = self.dut.aclk, self.dut.aresetn
        reset.value = 0
        for level in (0, 1):
            clock.value = level
            await self.half_period
        reset.value = 1
        while not self._over():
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
        held_back = any(source.remaining and not source.offering for source in self.sources)
        taken = [source.sample() for source in self.sources]
        given = [sink.sample() for sink in self.sinks]
        if taken[0]:
            self.final_input = now
        elif main.offering and self.run.traffic == "paced":
            self.outcome.fail(f"`ready` fell at word {main.count}, at the stated pace")
        if any(given):
            self.final_output = now
        if any(taken) or any(given):
            self.watch.motionless = self.unexplained = 0
        else:
            self.watch.motionless += 1
            self.unexplained += not held_back and not any(sink.stalled for sink in self.sinks)
        self.outcome.cycles += 1

    def _over(self) -> bool:
        if self.outcome.mismatches >= self.enough_mismatches:
            return True
        if self.run.cut and self.sources[0].count >= self.run.cut[0]:
            self.past_cut += 1
            return self.past_cut > self.run.cut[1]
        waiting = [driver for driver in self.drivers if driver.remaining]
        if not waiting:
            drained = self.outcome.cycles - self.final_input > self.timing.latency
            return drained and self.unexplained >= _LEFTOVER_CLOCKS
        if self.unexplained <= self.timing.quiet_limit:
            return False
        for driver in waiting:
            self.outcome.fail(
                f"nothing moved for {self.unexplained} clocks: port '{driver.port.name}' "
                f"stopped at word {driver.count} of {len(driver.words)}"
            )
        return True
