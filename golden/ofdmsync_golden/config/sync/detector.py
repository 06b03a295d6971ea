"""The config of the detector, which finds the end of a repeated field from the samples' phases.

C[n] sums `window` unit products exp(j(θ[n] - θ[n - period])). The metric of sample p is |C[p]| -
|C[p + window]|: it peaks where the repetition stops, and DC and tones, which never stop, cancel in
it. A peak is dropped if |C| rises again, above the threshold and half of |C[p]|, while it is held:
that was a tone giving way to a preamble, whose own peak follows.

With several antennas, |C| is the root sum of squares over those that show a repetition which then
stops. The strongest of them gives the angle, and a peak is dropped only if |C| rises again on all.
That sum is safe from noise, but not from strong data, which is alike on all antennas. So while two
of them *agree* in their products' angles, the sum must be as high as if all had passed alone.
"""

import math
from dataclasses import dataclass
from functools import cached_property

SECTOR_BITS = 4
"""A phase is one of 16 sectors, anticlockwise from the positive real axis."""
PHASOR_SCALE = 7
"""The code of a unit phasor."""
PHASOR_BITS = 4
COSINES = tuple(round(PHASOR_SCALE * math.cos(math.tau * n / 16)) for n in range(16))
SINES = COSINES[12:] + COSINES[:12]
BLOCKER_FRACTION = 2
"""Bits below the input's LSB that the DC blocker keeps."""
AGREEMENT_SHIFT = 6
AGREEMENT_LIMIT = 5 * PHASOR_SCALE << AGREEMENT_SHIFT >> 4
"""For a leaky sum of the cosine between two antennas' products: 5/16, as at an SNR of 3 dB."""


def detector_stages(antennas: int) -> int:
    """Clocks from a sample to the peak that it confirms."""
    return 22 + (2 + 3 * (antennas - 1)) * (antennas > 1)


@dataclass(frozen=True, kw_only=True)
class DetectorConfig:
    antennas: int = 1
    input_bits: int
    blocker_shift: int
    """The DC blocker subtracts the mean of the latest 2**blocker_shift samples. A recursive one
    would leave a tail after each strong burst, which repeats as a preamble does."""
    period: int
    window: int
    hold: int
    """A peak is confirmed once this many later samples have not exceeded it."""
    rest: int = 0
    """Samples after a confirmed peak in which no other is sought."""
    holdoff: int = 0
    """A peak is marked as *close* if it comes within so many samples of the one before."""
    first_peak: int
    """The least index of a peak: an earlier one would need samples from before the recording."""
    threshold: float
    """|C| / window must exceed this, and the metric / window half of it."""
    agreed_rise: float = 1
    """What the former is multiplied by while antennas agree."""

    @property
    def stages(self) -> int:
        return detector_stages(self.antennas)

    @property
    def delay(self) -> int:
        """Samples from a peak to the sample that confirms it."""
        return self.window + self.hold

    @property
    def spacing(self) -> int:
        """The fewest samples from one peak to the next."""
        return self.hold + self.rest + 1

    @property
    def sum_bits(self) -> int:
        """Width of each signed part of C, and of |C|."""
        return sum_bits(self.window)

    @cached_property
    def threshold_code(self) -> int:
        return round(self.threshold * PHASOR_SCALE * self.window)

    @property
    def agreed_code(self) -> int:
        return round(self.threshold_code * self.agreed_rise)


def sum_bits(window: int) -> int:
    return (PHASOR_SCALE * window).bit_length() + 1
