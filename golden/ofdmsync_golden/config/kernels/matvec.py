"""A stored matrix times each vector."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.parts.schedule import Group, Schedule, ScheduledConfig, Step, Take
from ofdmsync_golden.config.parts.stages import matrix_stages
from ofdmsync_golden.config.ports import Field, Port, complex_fields
from ofdmsync_golden.config.status import result_port
from ofdmsync_golden.parameters import parameter, require, tunable

MOST_COEFFICIENTS = 1 << 17


def require_lanes(lanes: int, columns: int) -> None:
    fitting = ", ".join(str(n) for n in range(1, min(columns, 64) + 1) if columns % n == 0)
    require(columns % lanes == 0, f"{lanes} lanes do not divide {columns} columns: use {fitting}")


def _number_fields(is_complex: bool, bits: int, point: int) -> tuple[Field, ...]:
    if is_complex:
        return complex_fields(bits, point)
    return (Field("value", bits, point=point, unit="full scale"),)


@dataclass(frozen=True, kw_only=True)
class MatvecConfig(ScheduledConfig):
    """y [rows] = A [rows, columns] · x [columns], with A from one of several banks.

    The parts of A and x span ±1. Loaded banks survive `last`.
    """

    rows: int = parameter(8, "words of a product", low=1, high=4096)
    columns: int = parameter(64, "words of a vector", low=1, high=4096)
    kind: Literal["complex", "real", "mixed"] = parameter(
        "complex", "of the numbers; mixed is a real matrix on complex vectors"
    )
    lanes: int = parameter(2, "columns multiplied on each clock", low=1, high=64)
    banks: Literal[1, 2, 4, 8, 16] = parameter(2, "matrices to choose from")
    coefficients: tuple[float, ...] = parameter(
        (),
        "by bank, row and column, a complex one as two numbers; if empty, the DFT's rows",
        low=-1,
        high=1,
    )
    loadable: bool = parameter(True, "whether `settings` can replace a bank")
    input_bits: int = tunable(16, "bits of x", low=4, high=24)
    coefficient_bits: int = tunable(18, "bits of A", low=4, high=24)
    output_bits: int = tunable(18, "bits of y", low=4, high=40)
    range_bits: int | None = parameter(
        None, "y spans ±2**range_bits; if none, enough for any A and x", low=-8, high=14
    )

    def check(self) -> None:
        require_lanes(self.lanes, self.columns)
        count = self.banks * self.rows * self.columns
        require(
            count <= MOST_COEFFICIENTS,
            f"{count} coefficients exceed {MOST_COEFFICIENTS}: use fewer banks, rows or columns",
        )
        count *= 1 + self.complex_matrix
        require(
            len(self.coefficients) in (0, count),
            f"coefficients has {len(self.coefficients)} numbers: give {count}, or none",
        )

    @property
    def complex_matrix(self) -> bool:
        return self.kind == "complex"

    @property
    def complex_vector(self) -> bool:
        return self.kind != "real"

    @cached_property
    def matrices(self) -> Complex:
        """Codes [bank, row, column], as complex numbers with integer parts."""
        values = np.array(self.coefficients, float)
        if not self.coefficients:
            exponents = np.outer(np.arange(self.banks * self.rows), np.arange(self.columns))
            values = np.exp(-2j * np.pi * (exponents % self.columns) / self.columns)
        elif self.complex_matrix:
            values = values.view(complex)
        code = self._coefficient[0].code
        codes = code(values.real) + 1j * self.complex_matrix * code(values.imag)
        return codes.reshape(self.banks, self.rows, self.columns)

    @property
    def output_point(self) -> int:
        safe = (self.columns * (1 + self.complex_matrix)).bit_length()
        return self.output_bits - 1 - (safe if self.range_bits is None else self.range_bits)

    @property
    def drop(self) -> int:
        """Bits rounded off the exact sum; if negative, zeros appended."""
        return self.input_bits + self.coefficient_bits - 2 - self.output_point

    @property
    def row_shape(self) -> tuple[int, int]:
        """A row of A as (clocks, columns on each clock)."""
        return self.columns // self.lanes, self.lanes

    @property
    def schedule(self) -> Schedule:
        drain = matrix_stages(self.lanes, self.complex_vector) + 3
        return Schedule(
            Take("take", self.row_shape, drain=2),
            Group("complete", Step("multiply", (self.rows, self.row_shape[0]), drain=drain)),
            Step("report", drain=2),
        )

    @property
    def loading(self) -> Schedule:
        return Schedule(Take("load", (self.rows, *self.row_shape), drain=3))

    @property
    def resolved(self) -> dict[str, object]:
        return {"range_bits": self.output_bits - 1 - self.output_point}

    @property
    def inputs(self) -> tuple[Port, ...]:
        bank: tuple[Field, ...] = ()
        if self.banks > 1:
            bits = self.banks.bit_length() - 1
            bank = (Field("bank", bits, signed=False, doc="read on the first word"),)
        x = _number_fields(self.complex_vector, self.input_bits, self.input_bits - 1)
        vector = Port("vector", (*x, *bank), "a burst is one x", takes_settings=self.loadable)
        settings = Port("settings", (*self._coefficient, *bank), "a group is one A, row by row")
        return (vector, settings) if self.loadable else (vector,)

    @property
    def outputs(self) -> tuple[Port, ...]:
        y = _number_fields(self.complex_vector, self.output_bits, self.output_point)
        return Port("product", y, "y; none if SHORT"), result_port()

    @property
    def _coefficient(self) -> tuple[Field, ...]:
        return _number_fields(self.complex_matrix, self.coefficient_bits, self.coefficient_bits - 1)
