"""What the bit-true models of `joint-fast` and `joint-cg` share: all but the phase solve."""

from abc import abstractmethod
from typing import TypeVar

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.phase_noise.joint import FIT_POINT, JointConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.model import BurstModel
from ofdmsync_golden.fixed.parts.burst import report, take_scaled
from ofdmsync_golden.fixed.parts.multiplier import Pair, power
from ofdmsync_golden.fixed.phase_noise.channel_projection import Projection, fold, make_projection
from ofdmsync_golden.fixed.phase_noise.front_end import FrontEnd
from ofdmsync_golden.fixed.phase_noise.moose_front_end import MooseFrontEnd

J = TypeVar("J", bound=JointConfig)


class JointModel(BurstModel[J]):
    def __init__(self, config: J) -> None:
        super().__init__(config)
        self._given: int | None = None
        self._bypass = config.bypass

    @abstractmethod
    def find_phase(self, front_end: FrontEnd, projection: Projection) -> tuple[Ints, bool]:
        """The phase's codes (N,), in turns, and whether the solve saturated."""

    def front_end(self, samples: Pair, given: int | None, projection: Projection) -> FrontEnd:
        return MooseFrontEnd(self.config, samples, given)

    def apply(self, group: Words) -> None:
        self._given = int(group["cfo"][-1]) if group["given"][-1] else None
        self._bypass = bool(group["bypass"][-1])

    def answer(self, burst: Words) -> Vectors:
        c = self.config
        result, channel, phases = c.outputs
        samples, shift, status = take_scaled(burst, c.length, c.input_bits, c.word_bits - 1)
        if not status.usable:
            return {"result": report(result, status)}
        projection = make_projection(c.projector)
        front_end = self.front_end(samples, self._given, projection)
        phase, overflowed = np.zeros(c.length, np.int64), False
        if not self._bypass:
            phase, overflowed = self.find_phase(front_end, projection)
        coefficients = projection.fit(fold(front_end.derotated(phase), c.block.copies))
        if not self._fits(coefficients, front_end.energy):
            status = Status.SILENT
        elif front_end.out_of_range:
            status = Status.OUT_OF_RANGE
        elif overflowed or projection.overflowed:
            status = Status.OVERFLOW
        levels = front_end.levels(burst)
        words = {"result": report(result, status, cfo=front_end.cfo, shift=shift, **levels)}
        if status.usable:
            words["channel"] = channel.bursts(**projection.channel(coefficients)._asdict())
            words["phase"] = phases.bursts(phase=phase)
        return words

    def _fits(self, coefficients: Pair, energy: int) -> bool:
        """Whether the fitted channel explains at least `min_fit` of the block's energy."""
        c = self.config
        explained = int(power(coefficients).sum()) << c.explained_shift
        return (explained << FIT_POINT >> c.point) >= c.fit_threshold * energy
