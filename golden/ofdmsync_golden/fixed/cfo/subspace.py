"""The bit-true projection and search of `cfo-pilot` and `cfo-two-preamble`."""

from functools import cached_property
from typing import TypeVar

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.cfo.subspace import COST_SHIFT, SubspaceConfig
from ofdmsync_golden.config.ports import Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.arithmetic import round_shift
from ofdmsync_golden.fixed.kernels.nco import derotate
from ofdmsync_golden.fixed.model import BurstModel
from ofdmsync_golden.fixed.parts.burst import ScaledBurst, take_scaled
from ofdmsync_golden.fixed.parts.multiplier import Pair, complex_multiply, power
from ofdmsync_golden.fixed.parts.search import parabola

C = TypeVar("C", bound=SubspaceConfig)


class SubspaceModel(BurstModel[C]):
    def take(self, burst: Words) -> ScaledBurst:
        """Its samples are the blocks, as [receive antenna, block, sample]."""
        config, plan = self.config, self.config.projection
        words = plan.length * plan.antennas
        taken = take_scaled(burst, words, config.input_bits, config.sample_bits)
        places = self._times * plan.antennas + np.arange(plan.antennas)[:, None, None]
        return taken._replace(samples=taken.samples.at(places))

    def project(self, blocks: Pair, offset: int, matrix: int = 0) -> Pair:
        """The coefficients, as [receive antenna, row]."""
        plan = self.config.projection
        time = self._times * plan.time_scale >> plan.time_shift
        sent = plan.sent_phase * np.arange(plan.blocks)[:, None]
        turned = derotate(plan.oscillator, *blocks, (offset * time >> plan.phase_shift) + sent)
        z = Pair(*(part.sum(axis=1, keepdims=True) for part in turned))
        products = complex_multiply(z, self._matrices.at(matrix))
        sums = products.map(np.right_shift, plan.sum_shift - plan.guard_bits).map(np.sum, -1)
        return sums.map(round_shift, plan.guard_bits)

    def search(self, blocks: Pair, candidate: int, status: Status) -> tuple[int, Status]:
        """The offset's code, and the burst's `status` unless the last parabola was at its limit."""
        search = self.config.search

        def cost(offset: int) -> int:
            return int(power(self.project(blocks, offset)).sum()) >> COST_SHIFT

        offset = max(candidate, candidate + search.rival, key=cost)
        for bits in search.step_bits:
            left, centre, right = (cost(offset + (side << bits)) for side in (-1, 0, 1))
            vertex = int(parabola(left, centre, right, search.fraction_bits, search.reach_bits))
            offset += vertex << (bits - search.fraction_bits)
        return offset, Status.OUT_OF_RANGE if abs(vertex) == search.reach else status

    @cached_property
    def _times(self) -> Ints:
        plan = self.config.projection
        return np.arange(plan.window) + (plan.lag or 0) * np.arange(plan.blocks)[:, None]

    @cached_property
    def _matrices(self) -> Pair:
        plan = self.config.projection
        return Pair.from_complex(plan.matrices[:, : plan.rows])
