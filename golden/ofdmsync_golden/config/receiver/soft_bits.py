"""The stage from equalised carriers to soft bits: it weighs them for the demapper."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.kernels.demapper import SOFT_WEIGHT, DemapperConfig
from ofdmsync_golden.config.kernels.viterbi import ViterbiConfig
from ofdmsync_golden.config.receiver.chain import ChainConfig
from ofdmsync_golden.config.receiver.equalise import POWER
from ofdmsync_golden.config.receiver.frame import GRADES_DB
from ofdmsync_golden.config.receiver.polar import CARRIER_BITS
from ofdmsync_golden.link.modulation import Modulation, bits_per_symbol

POWER_SHIFT = POWER.point - SOFT_WEIGHT.point
"""From a shifted power to a weight."""

_PLAIN_SNRS_DB = {1: 0, 2: 5, 4: 11, 6: 17, 8: 23}
"""By bits of a carrier: up to this SNR, a soft bit's LSB is a log-likelihood ratio of about 1/2."""
_CAUTIOUS_SHIFTS = 4, 3
"""The decibels of SNR for each further shift, and the most. The preamble does not show all that
disturbs the data, so the SNR is believed only so far."""
_STREAM_SHIFTS = 3, 6
"""Separating two streams leaves most carriers weak, so that they need all of it."""


@dataclass(frozen=True, eq=False)
class SoftBitsConfig:
    """A carrier's weight is its power, shifted for the modulation and the noise. It saturates.

    What is left of the receiver's DC about doubles the noise of the carrier that it meets, so
    that one counts half. An uncoded carrier has the largest weight: only its signs count.
    """

    chain: ChainConfig
    modulations: tuple[Modulation, ...]
    viterbi: ViterbiConfig
    tag_bits: int = 0

    @cached_property
    def demapper(self) -> DemapperConfig:
        return DemapperConfig(
            modulations=self.modulations,
            input_bits=CARRIER_BITS,
            soft_point=self.viterbi.soft_point,
            soft_limit=self.viterbi.soft_limit,
            tag_bits=self.tag_bits,
        )

    @cached_property
    def shifts(self) -> Ints:
        """As [modulation, grade of SNR].

        Half a carrier's bits bring the nearest points of all modulations to about one level. The
        shifts grow as the noise falls, so faded carriers keep their say.
        """
        bits = np.array([[bits_per_symbol(each)] for each in self.modulations])
        plain_db = np.array([[_PLAIN_SNRS_DB[count]] for count in bits.ravel()])
        step_db, most = _STREAM_SHIFTS if "streams" in self.chain.spatial else _CAUTIOUS_SHIFTS
        octaves = np.floor((GRADES_DB - plain_db) / step_db).clip(0, most)
        return bits // 2 + octaves.astype(np.int64)

    @property
    def stages(self) -> int:
        return 2 + self.demapper.stages
