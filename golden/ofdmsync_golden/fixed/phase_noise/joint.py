"""What the joint cores' bit-true models share: all but the solve for the phase."""

from abc import abstractmethod
from typing import TypeVar

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.phase_noise.joint import FIT_POINT, JointConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.parts.burst import SettingsBurstModel, report, take_scaled
from ofdmsync_golden.fixed.parts.multiplier import Pair, power
from ofdmsync_golden.fixed.phase_noise.channel_projection import Projection, fold, make_projection
from ofdmsync_golden.fixed.phase_noise.moose_front_end import MooseFrontEnd, is_clipped

J = TypeVar("J", bound=JointConfig)


class JointModel(SettingsBurstModel[J]):
    def __init__(self, config: J) -> None:
        super().__init__(config)
        self._given: int | None = None
        self._bypass = config.bypass

    @abstractmethod
    def find_phase(self, front: MooseFrontEnd, projection: Projection) -> tuple[Ints, bool]:
        """The phase's codes, and whether the solve saturated."""

    def apply(self, group: Words) -> None:
        self._given = int(group["cfo"][-1]) if group["given"][-1] else None
        self._bypass = bool(group["bypass"][-1])

    def answer(self, burst: Words) -> Vectors:
        c = self.config
        result, channel, phases = c.outputs
        samples, shift, status = take_scaled(burst, c.length, c.input_bits, c.word_bits - 1)
        if not status.usable:
            return {"result": report(result, status)}
        front, projection = MooseFrontEnd(c, samples, self._given), make_projection(c.projector)
        phase, overflowed = np.zeros(c.length, np.int64), False
        if not self._bypass:
            phase, overflowed = self.find_phase(front, projection)
        fitted = projection.fit(fold(front.cleaned(phase)))
        if not self._explains(fitted, front.energy):
            status = Status.SILENT
        elif overflowed or projection.overflowed:
            status = Status.OVERFLOW
        found = {"cfo": front.cfo, "shift": shift, "noise": front.noise, "energy": front.energy}
        clipped = is_clipped(c, burst[: c.length])
        words = {"result": report(result, status, clipped=clipped, **found)}
        if status.usable:
            words["channel"] = channel.bursts(**projection.channel(fitted)._asdict())
            words["phase"] = phases.bursts(phase=phase)
        return words

    def _explains(self, fitted: Pair, energy: int) -> bool:
        c = self.config
        explained = int(power(fitted).sum()) << (c.projector.energy_bits + 1 + FIT_POINT) >> c.point
        return explained >= c.fit_threshold * energy
