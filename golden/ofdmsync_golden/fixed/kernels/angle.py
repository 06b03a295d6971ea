"""The bit-true angle of a wide sum: arg(i + jq) in turns, by a normaliser and a CORDIC."""

from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.kernels.angle import AngleConfig
from ofdmsync_golden.fixed.kernels.cordic import vector
from ofdmsync_golden.fixed.parts.normaliser import normalise


def angle(config: AngleConfig, i: ArrayLike, q: ArrayLike) -> Ints:
    """The codes of the angles; 0 where both parts are zero. The arguments broadcast."""
    mantissas, _ = normalise([i, q], config.input_bits, config.cordic.input_bits)
    return vector(config.cordic, *mantissas)[1]
