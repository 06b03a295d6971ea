"""A filter stage of a channel estimator: a chain of matrix-vector products over one memory.

A frame, which is a vector of complex words, is loaded into the memory. Each pass multiplies a part
of the memory by a matrix. The final pass sends its rows out, and the others store theirs.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints
from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.parts.schedule import OUTLET_CLOCKS, Schedule, Step
from ofdmsync_golden.config.parts.stages import COMPLEX_MULTIPLY_STAGES, READ_STAGES
from ofdmsync_golden.config.ports import Field, Port, complex_fields
from ofdmsync_golden.design.channel_filters import require_table_fits
from ofdmsync_golden.parameters import require

Lanes = Literal[1, 2, 4, 8]

SUM_STAGES = 3
"""Accumulating, rounding and saturating."""


def coefficient_point(bits: int, *tables: Complex) -> int:
    """The finest binary point at which all the tables fit words of `bits`, and 1 does too."""
    peak = max(float(np.max([abs(table.real), abs(table.imag)], initial=1)) for table in tables)
    point = bits - 2 - int(np.log2(peak * 1.01))
    require(
        point >= 4,
        f"a coefficient of {peak:.3g} leaves too little of {bits} bits: raise coefficient_bits, "
        "or use stronger pilots and a lower SNR for the last bank",
    )
    return point


def quantised(table: Complex, point: int) -> Complex:
    """Codes with `point` fraction bits: real if they can be, which halves the multipliers."""
    codes = np.rint(table * 2.0**point) + 0.0
    return codes if np.any(codes.imag) else codes.real.astype(np.int64)


def bank_field(banks: int) -> Field:
    bits = max((banks - 1).bit_length(), 1)
    return Field("bank", bits, signed=False, doc="which bank of coefficients, from 0")


def stage_port(name: str, word_bits: int, banks: int) -> Port:
    """A port between stages. `bank` is read from a frame's final word."""
    clipped = Field("clipped", 1, signed=False, doc="a value on the way to this one saturated")
    return Port(name, (*complex_fields(word_bits, word_bits - 2), bank_field(banks), clipped))


@dataclass(frozen=True, eq=False)
class FilterPass:
    """Row r of a frame is the sum over t of weights[bank, frame, patterns[r], t] * memory[s + t].

    s is `starts[r]`. An axis of banks has length 1 if all banks share the weights.
    """

    name: str
    weights: Complex
    starts: Ints
    patterns: Ints | None = None
    """None: each row has weights of its own."""
    target: int | None = None
    """Where in the memory its rows go; None: out of the stage."""

    @property
    def frames(self) -> int:
        return int(self.weights.shape[1])

    @property
    def rows(self) -> int:
        return len(self.starts)

    @property
    def terms(self) -> int:
        return int(self.weights.shape[-1])


def dense_pass(name: str, matrix: Complex, source: int, target: int | None = None) -> FilterPass:
    """A matrix [row, term] times the words from `source` on."""
    return FilterPass(name, matrix[None, None], np.full(len(matrix), source), target=target)


def gain_pass(gains: Complex, source: int, target: int) -> FilterPass:
    """A gain [bank, row] on each of the words from `source` on."""
    return FilterPass(
        "gain", gains[:, None, :, None], source + np.arange(gains.shape[1]), target=target
    )


@dataclass(frozen=True, kw_only=True)
class FilterConfig(CoreConfig):
    """Takes frames of a fixed length, whatever `last` says. Nothing survives a frame."""

    places: tuple[int, ...]
    """Where in the memory each word of a frame goes."""
    passes: tuple[FilterPass, ...]
    banks: int = 1
    lanes: Lanes = 1
    word_bits: int = 18
    coefficient_bits: int = 18

    def check(self) -> None:
        require_table_fits(sum(each.weights.size for each in self.passes))
        _ = self.point

    @cached_property
    def point(self) -> int:
        """The binary point of every coefficient."""
        return coefficient_point(self.coefficient_bits, *(each.weights for each in self.passes))

    @cached_property
    def codes(self) -> dict[str, Complex]:
        """Each pass's weights, by its name."""
        return {each.name: quantised(each.weights, self.point) for each in self.passes}

    @property
    def memory_words(self) -> int:
        written = (each.target + each.rows for each in self.passes if each.target is not None)
        return max([max(self.places) + 1, *written])

    @property
    def inputs(self) -> tuple[Port, ...]:
        return (stage_port("pilots", self.word_bits, self.banks),)

    @property
    def outputs(self) -> tuple[Port, ...]:
        return (stage_port("estimates", self.word_bits, self.banks),)

    def groups(self, filter_pass: FilterPass) -> int:
        """Clocks for each row."""
        return -(-filter_pass.terms // self.lanes)

    @property
    def load_step(self) -> Step:
        return Step("load", len(self.places), drain=READ_STAGES + 1)

    @property
    def pass_steps(self) -> list[Step]:
        tree = self.lanes.bit_length() - 1
        drain = 2 * READ_STAGES + 1 + COMPLEX_MULTIPLY_STAGES + tree + SUM_STAGES + 1
        return [
            Step(each.name, (each.frames, each.rows, self.groups(each)), drain=drain)
            for each in self.passes
        ]

    @property
    def schedule(self) -> Schedule:
        return Schedule(self.load_step, *self.pass_steps)

    @property
    def timing(self) -> Timing:
        busy = self.schedule.clocks - len(self.places)
        return Timing(burst_gap=busy, latency=busy + OUTLET_CLOCKS)
