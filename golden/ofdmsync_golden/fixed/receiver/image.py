"""The estimate of the I/Q image, from burst to burst, bit for bit."""

from ofdmsync_golden.config.receiver.equalise import NEAR_BITS
from ofdmsync_golden.config.receiver.image import (
    IMAGE_BITS,
    IMAGE_MEMORY,
    IMAGE_POINT,
    IMAGE_PRIOR,
    IMAGE_SIGNIFICANCE,
)
from ofdmsync_golden.fixed.arithmetic import round_shift

_MOST = (1 << (IMAGE_BITS - 1)) - 1


class ImageModel:
    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self.applied = self._mean = (0, 0)
        self._knowledge = IMAGE_PRIOR

    def learn(self, sums: tuple[int, int], count: int, snr_octaves: int) -> None:
        """`sums` are those of `count` errors, each turned to where its mirror carrier lies."""
        gained = count << snr_octaves
        knowledge = self._knowledge + gained
        shift = knowledge.bit_length() - gained.bit_length()

        def renewed(part: int) -> int:
            residual = (sums[part] << (IMAGE_POINT - NEAR_BITS)) // count
            surprise = self.applied[part] + residual - self._mean[part]
            return max(min(self._mean[part] + round_shift(surprise, shift), _MOST), ~_MOST)

        self._mean, self._knowledge = (renewed(0), renewed(1)), min(knowledge, IMAGE_MEMORY)
        size = max(part if part >= 0 else ~part for part in self._mean)
        is_real = 2 * size.bit_length() + self._knowledge.bit_length() >= IMAGE_SIGNIFICANCE
        self.applied = self._mean if is_real else (0, 0)
