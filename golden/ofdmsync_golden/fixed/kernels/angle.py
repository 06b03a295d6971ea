"""The bit-true angle of a wide sum: arg(i + jq) in turns, by a normaliser and a CORDIC."""

from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.kernels.angle import AngleConfig
from ofdmsync_golden.config.ports import Vectors
from ofdmsync_golden.fixed.kernels.cordic import vector
from ofdmsync_golden.fixed.model import Model, side_band
from ofdmsync_golden.fixed.parts.normaliser import normalise


def angle(config: AngleConfig, i: ArrayLike, q: ArrayLike) -> Ints:
    """The codes of the angles; 0 where both parts are zero. The arguments broadcast."""
    mantissas, _ = normalise([i, q], config.input_bits, config.cordic.input_bits)
    return vector(config.cordic, *mantissas)[1]


class AngleModel(Model[AngleConfig]):
    def advance(self, words: Vectors) -> Vectors:
        samples, port = words["samples"], self.config.port("angles")
        i, q = samples["i"], samples["q"]
        found = angle(self.config, i, q)
        return {"angles": port.words(angle=found, silent=(i | q) == 0, **side_band(samples))}
