"""The ML carrier offset from one known symbol."""

from dataclasses import dataclass
from functools import cached_property

from ofdmsync_golden.config.cfo.projector import OFFSET_BITS, ProjectorConfig
from ofdmsync_golden.config.cfo.subspace import ProbeSearchConfig, SubspaceConfig
from ofdmsync_golden.config.parts.schedule import Group, Schedule, Step
from ofdmsync_golden.config.ports import Port, complex_fields
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.training_pair import known_symbol_matrix
from ofdmsync_golden.parameters import parameter
from ofdmsync_golden.standards.presets import preset

_CFO_POINT = OFFSET_BITS - 1


@dataclass(frozen=True, kw_only=True)
class CfoPilotConfig(SubspaceConfig):
    """The ML offset within ±0.5 spacings, from one known symbol. No state survives `last`.

    From ±0.57 to ±0.75 spacings the status is OUT_OF_RANGE; further out the result is arbitrary.
    """

    link: Link = parameter(preset("wifi"), "gives the known symbol")
    lanes: int = parameter(3, "the most matrix rows that are worked on at once", low=1, high=64)

    @cached_property
    def projection(self) -> ProjectorConfig:
        training = known_symbol_matrix(self.link, self.taps)
        return self.project(training, fft_size=self.link.fft_size, offset_point=_CFO_POINT)

    @property
    def max_cfo(self) -> float:
        return 1 / 2 + 1 / 16

    @property
    def first_candidate(self) -> int:
        """The code of +1/4 spacing. The second candidate is its negative."""
        return 1 << (_CFO_POINT - 2)

    @cached_property
    def search(self) -> ProbeSearchConfig:
        """Two parabolas, through points 1/4 and then 1/16 spacing apart."""
        step_bits = (_CFO_POINT - 2, _CFO_POINT - 4)
        return ProbeSearchConfig(
            alternative=-2 * self.first_candidate, step_bits=step_bits, reach_bits=1
        )

    @property
    def schedule(self) -> Schedule:
        estimate = Group("estimate", Step("start", drain=1), self.search_loop, self.detect_step)
        return Schedule(self.take_step, estimate, Step("report", drain=3))

    @property
    def inputs(self) -> tuple[Port, ...]:
        doc = "bursts of one known symbol, without its prefix"
        return (Port("samples", complex_fields(self.input_bits), doc),)

    @property
    def outputs(self) -> tuple[Port, ...]:
        return (self.result,)
