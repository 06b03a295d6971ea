"""The config of `tridiagonal`: the solver of `parts.tridiagonal` behind stream ports."""

from dataclasses import dataclass

from ofdmsync_golden.config.parts import tridiagonal as part
from ofdmsync_golden.config.parts.schedule import Group, Schedule, ScheduledConfig, Step, Take
from ofdmsync_golden.config.parts.stages import READ_STAGES
from ofdmsync_golden.config.ports import Field, Port
from ofdmsync_golden.config.status import result_port
from ofdmsync_golden.parameters import parameter, require, tunable


@dataclass(frozen=True, kw_only=True)
class TridiagonalConfig(ScheduledConfig):
    """Solves T·z = b for a symmetric positive definite tridiagonal T [order, order].

    The entries of T and b span ±1. T's factors survive `last`.
    """

    order: int = parameter(64, "unknowns", low=2, high=4096)
    input_bits: int = tunable(16, "bits of each entry of T and b", low=4, high=24)
    bits: int = tunable(18, "bits of the factors and of z", low=10, high=24)
    range_bits: int = parameter(3, "z spans ±2**range_bits", low=0, high=16)

    def check(self) -> None:
        require(self.input_bits <= self.bits, "input_bits exceeds bits: raise bits")
        require(
            self.range_bits <= self.bits - 4,
            "range_bits leaves z under 3 fraction bits: lower it, or raise bits",
        )

    @property
    def ladder(self) -> part.Ladder:
        entries, vectors = self.bits - 1, self.bits - 1 - self.range_bits
        return part.Ladder(
            order=self.order,
            bits=self.bits,
            weight_point=entries,
            coupling_point=entries,
            right_point=vectors,
            solution_point=vectors,
        )

    @property
    def entry_shift(self) -> int:
        """Zeros appended to an entry of T."""
        return self.bits - self.input_bits

    @property
    def right_drop(self) -> int:
        """Bits rounded off an entry of b; if negative, zeros appended."""
        return self.range_bits - self.entry_shift

    @property
    def schedule(self) -> Schedule:
        rows, pace = self.order, part.SOLVE_PACE
        factoring = READ_STAGES + part.FACTOR_STAGES
        return Schedule(
            Take("take", rows, drain=5),
            Group("new matrix", Step("factor", rows, pace=part.FACTOR_PACE, drain=factoring)),
            Group(
                "solve",
                Step("forward", rows, pace=pace, drain=READ_STAGES + part.FORWARD_STAGES),
                Step("backward", rows, pace=pace, drain=part.BACKWARD_STAGES + 1),
                Step("emit", rows, drain=READ_STAGES + 1),
            ),
            Step("report", drain=2),
        )

    @property
    def inputs(self) -> tuple[Port, ...]:
        docs = {"diagonal": "T[n, n]", "beside": "T[n, n+1]; ignored on the final row"}
        entries = (
            Field(name, self.input_bits, point=self.input_bits - 1, doc=doc)
            for name, doc in (docs | {"right": "b[n]"}).items()
        )
        reuse = Field("reuse", 1, signed=False, doc="on the first row: keep the previous T")
        return (Port("rows", (*entries, reuse), "a burst is one system"),)

    @property
    def outputs(self) -> tuple[Port, ...]:
        value = Field("value", self.bits, point=self.ladder.solution_point, doc="z[n]")
        return Port("solution", (value,), "none if SHORT or SINGULAR"), result_port()
