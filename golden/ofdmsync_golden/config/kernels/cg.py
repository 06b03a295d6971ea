"""Conjugate gradients in block floating point, for an external operator or a stored matrix."""

from dataclasses import dataclass
from functools import cached_property

from ofdmsync_golden.config.kernels.matvec import require_lanes
from ofdmsync_golden.config.parts.schedule import (
    OUTLET_CLOCKS,
    Group,
    Loop,
    Schedule,
    ScheduledConfig,
    Step,
    Take,
)
from ofdmsync_golden.config.parts.stages import divide_stages, matrix_stages, normalise_stages
from ofdmsync_golden.config.ports import Field, Port
from ofdmsync_golden.config.status import result_port
from ofdmsync_golden.parameters import parameter, tunable

GUARD_BITS = 6
"""Vectors are updated with this many bits more than they are multiplied with."""
EXPONENT_BITS = 10
ZERO_EXPONENT = -256
"""The exponent of x = 0, which lies below that of any update."""


@dataclass(frozen=True, kw_only=True)
class CgSolverConfig(ScheduledConfig):
    """Solves K·x = b from x = 0, for a symmetric positive definite operator outside the core.

    Each `direction` burst asks for one `product` burst, K times it. If `preconditioned`, each
    `residual` burst asks for one `correction`, about K⁻¹ times it at any scale. Both answers have
    `order` words, whatever their `last`. Nothing survives a solve.
    """

    order: int = parameter(64, "unknowns", low=2, high=4096)
    iterations: int = tunable(8, "the most steps", low=1, high=4096)
    bits: int = tunable(18, "bits of a mantissa", low=10, high=24)
    input_bits: int = tunable(18, "bits of b", low=4, high=48)
    input_point: int = parameter(17, "fraction bits of b", low=-16, high=64)
    product_bits: int = parameter(32, "bits of the operator's answer", low=4, high=48)
    product_point: int = parameter(24, "fraction bits of that answer", low=-16, high=64)
    preconditioned: bool = parameter(False, "whether there are ports for a preconditioner")
    range_bits: int | None = parameter(
        None, "x spans ±2**range_bits; if none, its exponent floats", low=-64, high=64
    )
    operator_clocks: int = parameter(0, "the operator's latency, for `timing`", low=0)
    preconditioner_clocks: int = parameter(0, "the preconditioner's latency, for `timing`", low=0)

    @property
    def update_bits(self) -> int:
        return self.bits + GUARD_BITS

    @property
    def stored_bits(self) -> int:
        """The width of a vector's words in memory, before they are normalised."""
        return max(self.update_bits + 1, self.product_bits, self.input_bits + 1)

    @property
    def dot_bits(self) -> int:
        return 2 * self.bits + (self.order - 1).bit_length()

    @property
    def converged_level(self) -> int:
        """The level, log2(residual's peak / b's peak), at which x stops changing."""
        return -(self.bits + 2)

    @property
    def noise_level(self) -> int:
        """The level at and below which rounding can explain an inner product of 0 or less."""
        return -(self.bits - 5)

    @property
    def diverged_level(self) -> int:
        """The level that means SINGULAR: a residual grows by √(condition number) at most."""
        return self.bits // 2 + 1

    @property
    def stalled_level(self) -> int:
        """The level that means SINGULAR at the end: `order` iterations solve a regular system."""
        return -2 if self.iterations >= self.order else self.diverged_level

    @property
    def schedule(self) -> Schedule:
        n, update = self.order, 13  # `update`, `dot` and `ratio` are pipeline depths
        dot = 9 + normalise_stages(self.dot_bits)
        ratio = dot + divide_stages(self.bits)
        precondition = Step("precondition", n, drain=12, wait=self.preconditioner_clocks)
        iteration = (
            Group("conjugate", Step("beta", n, drain=ratio)),
            Step("update p", n, drain=update),
            Step("multiply", n, drain=dot + 6, wait=self.operator_clocks),
            Step("alpha", n, drain=ratio),
            Group(
                "update",
                Step("align", drain=4),
                Step("update g", n, drain=update),
                Step("update x", n, drain=update),
            ),
            Step("check", drain=3),
        )
        return Schedule(
            Take("take", n, drain=5),
            Group(
                "solve",
                Step("clear", n, drain=3),
                Loop("iterate", self.iterations, *[precondition] * self.preconditioned, *iteration),
                Step("emit", n, drain=7 + (self.range_bits is not None)),
            ),
            Step("report", drain=3),
        )

    @property
    def inputs(self) -> tuple[Port, ...]:
        answer = (Field("value", self.product_bits, point=self.product_point),)
        right = Port("right", (Field("value", self.input_bits, point=self.input_point),), "b")
        ports = right, Port("product", answer), Port("correction", answer)
        return ports[: 2 + self.preconditioned]

    @property
    def outputs(self) -> tuple[Port, ...]:
        mantissa = Field("value", self.bits, point=self.bits - 1)
        exponent = Field("exponent", EXPONENT_BITS, doc="the same on every word of a solution")
        count = Field("iterations", self.iterations.bit_length(), signed=False, doc="products used")
        level = Field("residual", EXPONENT_BITS, unit="bits", doc="log2 of its peak over b's")
        ports = (
            Port("solution", (mantissa, exponent), "x is value × 2**exponent; none if SHORT"),
            result_port(count, level),
            Port("direction", (mantissa,)),
            Port("residual", (mantissa,)),
        )
        return ports[: 3 + self.preconditioned]


@dataclass(frozen=True, kw_only=True)
class CgConfig(ScheduledConfig):
    """Solves A·x = b by conjugate gradients from x = 0. Nothing survives `last`.

    A [order, order] is real, symmetric and positive definite. A and b [order] span ±1.
    """

    order: int = parameter(64, "unknowns", low=2, high=256)
    iterations: int = tunable(64, "the most steps", low=1, high=1024)
    input_bits: int = tunable(18, "bits of A and b", low=4, high=24)
    bits: int = tunable(18, "bits of a mantissa", low=10, high=24)
    lanes: int | None = parameter(
        None, "multipliers for A; if none, the most up to 4 that divide the order", low=1, high=64
    )

    def check(self) -> None:
        require_lanes(self.lanes or 1, self.order)

    @property
    def row_shape(self) -> tuple[int, int]:
        """A row of A as (clocks, columns on each clock)."""
        lanes = self.lanes or max(n for n in range(1, 5) if self.order % n == 0)
        return self.order // lanes, lanes

    @property
    def product_drop(self) -> int:
        """Bits rounded off A·p: what is left has 14 more than a mantissa."""
        return max(self._sum_bits - self.bits - 14, 0)

    @cached_property
    def solver(self) -> CgSolverConfig:
        return CgSolverConfig(
            order=self.order,
            iterations=self.iterations,
            bits=self.bits,
            input_bits=self.input_bits,
            input_point=self.input_bits - 1,
            product_bits=self._sum_bits - self.product_drop,
            product_point=self.input_bits + self.bits - 2 - self.product_drop,
            operator_clocks=self.operator.timing.latency,
        )

    @property
    def operator(self) -> Schedule:
        """The schedule of one product A·p."""
        groups, lanes = self.row_shape
        return Schedule(
            Take("take", self.row_shape, drain=2),
            Step("multiply", (self.order, groups), drain=matrix_stages(lanes, False) + 2),
        )

    @property
    def schedule(self) -> Schedule:
        wait = self.solver.timing.latency
        return Schedule(
            Take("take", (self.order + 1, *self.row_shape), drain=2),
            Group("complete", Step("solve", self.row_shape, drain=6 + OUTLET_CLOCKS, wait=wait)),
            Step("report", drain=3),
        )

    @property
    def resolved(self) -> dict[str, object]:
        return {"lanes": self.row_shape[1]}

    @property
    def inputs(self) -> tuple[Port, ...]:
        value = Field("value", self.input_bits, point=self.input_bits - 1)
        return (Port("system", (value,), "a burst is A, row by row, and then b"),)

    @property
    def outputs(self) -> tuple[Port, ...]:
        return self.solver.outputs[:2]

    @property
    def _sum_bits(self) -> int:
        return self.input_bits + self.bits + (self.order - 1).bit_length()
