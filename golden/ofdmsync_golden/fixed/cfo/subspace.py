"""The bit-true search of `cfo-pilot` and `cfo-two-preamble` for the ε with most ‖Qᴴ z(ε)‖²."""

from math import inf
from typing import NamedTuple, TypeVar

import numpy as np

from ofdmsync_golden.config.cfo.subspace import COST_SHIFT, SubspaceConfig
from ofdmsync_golden.config.ports import Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.arithmetic import round_shift, truncate
from ofdmsync_golden.fixed.kernels.nco import derotate
from ofdmsync_golden.fixed.model import BurstModel
from ofdmsync_golden.fixed.parts.burst import take_scaled
from ofdmsync_golden.fixed.parts.multiplier import Pair, complex_multiply, power
from ofdmsync_golden.fixed.parts.normaliser import scale
from ofdmsync_golden.fixed.parts.search import parabola

C = TypeVar("C", bound=SubspaceConfig)


class TrainingBurst(NamedTuple):
    blocks: Pair
    """Normalised, as [receive antenna, block, sample]."""
    shift: int
    energy: int
    """Of the whole normalised burst, in `energy_bits`."""
    status: Status


class SubspaceModel(BurstModel[C]):
    def __init__(self, config: C) -> None:
        super().__init__(config)
        c = config.projection
        self._indices = np.arange(c.window) + (c.lag or 0) * np.arange(c.blocks)[:, None]
        self._matrices = Pair.from_complex(c.matrices)

    def take(self, burst: Words) -> TrainingBurst:
        c, antennas, words = (
            self.config,
            self.config.projection.antennas,
            self.config.projection.words,
        )
        samples, shift, status = take_scaled(burst, words, c.input_bits, c.sample_bits)
        exact = power(Pair.of(burst[:words])).sum()
        energy = int(scale(exact, 2 * shift, c.exact_energy_bits, c.energy_bits))
        interleaved = self._indices * antennas + np.arange(antennas)[:, None, None]
        return TrainingBurst(samples.at(interleaved), shift, energy, status)

    def project(self, blocks: Pair, offset: int, matrix: int = 0, negated: bool = False) -> Pair:
        """A stored matrix times z(offset): codes [receive antenna, row] of `COEFFICIENT_BITS`.

        If the second block is `negated`, z is the blocks' difference.
        """
        c = self.config.projection
        time = self._indices * c.time_scale >> c.time_shift  # in FFT lengths, with `time_point`
        second = c.sent_phase + (negated << (c.oscillator.phase_bits - 1))
        phase = (offset * time >> c.phase_shift) + second * np.arange(c.blocks)[:, None]
        derotated = derotate(c.oscillator, *blocks, phase)
        z = Pair(*(part.sum(axis=1, keepdims=True) for part in derotated))
        products = complex_multiply(z, self._matrices.at(matrix))
        sums = products.map(np.right_shift, c.sum_shift - c.guard_bits).map(np.sum, -1)
        return sums.map(round_shift, c.guard_bits)

    def search(self, burst: TrainingBurst, candidate: int) -> tuple[int, Status]:
        """The offset's code, and SILENT, OUT_OF_RANGE or the burst's own status."""
        search, (factor, shift) = self.config.search, self.config.cost_threshold

        def cost(offset: int) -> int:
            energy = power(self.project(burst.blocks, offset)).sum()
            if self.config.projection.correlates:
                energy -= power(self.project(burst.blocks, offset, negated=True)).sum()
            return int(energy) >> COST_SHIFT

        candidates = candidate, candidate + search.alternative
        offset = max((each for each in candidates if abs(each) <= (search.limit or inf)), key=cost)
        for bits in search.step_bits:
            left, centre, right = (cost(offset + (side << bits)) for side in (-1, 0, 1))
            vertex = int(parabola(left, centre, right, search.fraction_bits, search.reach_bits))
            offset += vertex << (bits - search.fraction_bits)
        if centre < truncate(burst.energy * factor, shift):
            return offset, Status.SILENT
        return offset, Status.OUT_OF_RANGE if abs(vertex) == search.reach else burst.status
