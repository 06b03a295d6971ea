"""A core's Verilog in a Verilated C++ loop (harness.cpp), with the bit-true model's `push`.

It is far faster than cocotb, and moves words at a fixed pace. The two sides talk through pipes. A
request is the paces and the idle limit, then each input's records (see `AxisPort.pack`); the reply
is an `Activity`, then each output's. Numbers are int64, and records follow their size in bytes.
"""

import struct
import subprocess
import weakref
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ofdmsync_golden.config.axis import AxisPort
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.errors import CheckError, ToolError
from ofdmsync_hdl.design import Design
from ofdmsync_sim.tools import find
from ofdmsync_sim.verilator import compile_simulation


@dataclass(frozen=True)
class Activity:
    """What one push took."""

    clocks: int = 0
    latency: int = 0
    """Clocks from the final word of the main input to the final output word."""
    refused: int = 0
    """Clocks on which the main input offered a word and `ready` was low."""
    untaken: int = 0
    """Input words that still wait; they stay on offer for the next push."""
    starved: int = 0
    """Clocks on which the first output had no word to take, in the middle of a burst."""


class Harness:
    """A core after reset. It is fed whenever it is ready, or with `paced` as its `Timing` states.

    A `pace` gives other clocks per sample, which need not be whole: as from an ADC. The first
    output is taken no faster than `output_pace`: as by a DAC.
    """

    def __init__(
        self,
        design: Design,
        *,
        paced: bool = False,
        pace: float | None = None,
        output_pace: float = 1,
    ) -> None:
        self._design, self._output_pace = design, round(1000 * output_pace)
        timing = design.timing
        pace = pace or (timing.clocks_per_sample if paced else None)
        self._pace = (round(1000 * pace), timing.burst_gap) if pace else (1000, 0)
        self._process = subprocess.Popen(
            [compile_harness(design)], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        weakref.finalize(self, _stop, self._process)
        self.activity = Activity()

    def push(self, words: Mapping[str, Words]) -> Vectors:
        """Offer the words and run until the core is idle; give the new words of every output."""
        request = [
            struct.pack("<4q", *self._pace, self._design.timing.quiet_limit, self._output_pace)
        ]
        for port in self._design.inputs:
            records = port.pack(words.get(port.name, port.port.empty())).tobytes()
            request += [struct.pack("<q", len(records)), records]
        self._send(b"".join(request))
        *activity, runaway = struct.unpack("<6q", self._receive(48))
        self.activity = Activity(*activity)
        outputs = {port.name: self._receive_words(port) for port in self._design.outputs}
        if runaway:
            raise CheckError(f"{self._design.top} gives words without end: run `verify` on it")
        return outputs

    def _receive_words(self, port: AxisPort) -> Words:
        (size,) = struct.unpack("<q", self._receive(8))
        records = np.frombuffer(self._receive(size), np.uint8)
        return port.unpack(records.reshape(-1, port.data_bytes + 1))

    def _send(self, message: bytes) -> None:
        assert self._process.stdin
        try:
            self._process.stdin.write(message)
            self._process.stdin.flush()
        except BrokenPipeError:
            raise self._died() from None

    def _receive(self, size: int) -> bytes:
        assert self._process.stdout
        message = self._process.stdout.read(size)
        if len(message) < size:
            raise self._died()
        return message

    def _died(self) -> ToolError:
        return find("verilator").error(
            f"the simulation of {self._design.top} ended with status {self._process.wait()}: "
            "check that the machine has memory to spare, and run again"
        )


def compile_harness(design: Design) -> Path:
    sources = {
        "design.v": design.verilog,
        "harness.cpp": Path(__file__).with_suffix(".cpp").read_text(),
        "streams.h": _declare("inputs", design.inputs) + _declare("outputs", design.outputs),
    }
    return compile_simulation(design.top, sources, ("--x-assign", "fast", "--x-initial", "fast"))


def _declare(name: str, ports: tuple[AxisPort, ...]) -> str:
    def stream(port: AxisPort) -> str:
        pin = f"&top.{port.prefix}_t"
        user = f"{pin}user" if port.port.takes_settings else "nullptr"
        return f"{{{pin}data, {port.data_bytes}, {pin}valid, {pin}ready, {pin}last, {user}}}"

    return f"std::vector<Stream> {name} = {{{', '.join(map(stream, ports))}}};\n"


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.communicate()


def count_mismatches(expected: Vectors, found: Vectors) -> int:
    """Words that differ, are missing or are left over, on every port of `found`."""
    total = 0
    for name, words in found.items():
        common = min(len(words), len(expected[name]))
        total += int(np.count_nonzero(words[:common] != expected[name][:common]))
        total += abs(len(words) - len(expected[name]))
    return total
