"""The gain of a capture, and what the user should know of its level."""

import math

import numpy as np

from ofdmsync.captures.recording import Recording
from ofdmsync_golden.arrays import Real
from ofdmsync_golden.errors import InputError

_BLOCK = 1 << 15
_INT16_SCALE = 32768  # values that came from int16 must read as they would in an int16 file
_MAX_UNCLIPPED = 1 - 0.5 / _INT16_SCALE  # from here up, a value rounds to a code that int16 lacks
_LOWEST_KEPT_PEAK = 1 / 16  # of full scale; a weaker recording is amplified
_CLIPPED_SHARE = 1e-4
_FEWEST_STEPS = 64


def gain_and_warnings(
    recording: Recording, start: int, count: int, full_scale: float | None
) -> tuple[float, list[str]]:
    """The gain for the whole file, and warnings about the span that is read."""
    if full_scale or recording.datatype.bits <= 16:
        meter = LevelMeter(recording, full_scale, start)
        for block in recording.blocks(start, count, 4 * _BLOCK):
            meter.add(block)
        return meter.gain, meter.warnings()
    levels = _Levels(recording.datatype.full_scale, recording.antennas)
    first = 0
    for block in recording.blocks(0, recording.length, _BLOCK):
        finite = np.isfinite(block)
        if not finite.all():
            bad = first + np.flatnonzero(~finite.all(axis=1))
            if len(bad := bad[(bad >= start) & (bad < start + count)]):
                raise _not_finite(recording, bad[0])
            block = np.where(finite, block, 0)
        levels.add(block)
        first += len(block)
    return levels.gain(), levels.warnings()


def _not_finite(recording: Recording, sample: int) -> InputError:
    return InputError(
        f"sample {sample} of {recording.source.name} is NaN or infinite: read around it with "
        "--start and --count, or correct --format if the samples are not of this type"
    )


class LevelMeter:
    """Watches stored values from sample `start` on, where the full scale is known beforehand."""

    def __init__(self, recording: Recording, full_scale: float | None, start: int) -> None:
        datatype = recording.datatype
        self._recording, self._start = recording, start
        self._full_scale = full_scale or datatype.full_scale
        self.gain = datatype.full_scale / self._full_scale
        self._is_code = datatype.kind != "f" and datatype.bits <= 16 and not full_scale
        self._rail = self._full_scale - 1 if self._is_code else self._full_scale * _MAX_UNCLIPPED
        self._values, self._clipped, self._peak = 0, 0, 0.0
        self._used = np.zeros(2 * recording.antennas, bool)

    def add(self, block: Real) -> None:
        peak = max(float(block.max()), -float(block.min()))
        if not math.isfinite(peak):
            bad = np.flatnonzero(~np.isfinite(block).all(axis=1))[0]
            raise _not_finite(self._recording, self._start + self._values // len(self._used) + bad)
        if peak >= self._rail:
            self._clipped += int(np.count_nonzero((block >= self._rail) | (block <= -self._rail)))
        if not self._used.all():
            self._used |= block.any(axis=0)
        self._values, self._peak = self._values + block.size, max(self._peak, peak)

    def clipping(self) -> str | None:
        if self._clipped <= (max(2, _CLIPPED_SHARE * self._values) if self._is_code else 0):
            return None
        counted = f"{self._clipped} of {self._values} values"
        if self._is_code:
            return (
                f"{counted} are at full scale: the recording is clipped, so lower the radio's gain"
            )
        return (
            f"{counted} are clipped at the full scale of {self._full_scale:g}: "
            f"give --full-scale above their peak of {self._peak:g}"
        )

    def warnings(self) -> list[str]:
        warnings = _silence_warnings(self._used) + list(filter(None, [self.clipping()]))
        if not self._is_code and 0 < self._peak < _FEWEST_STEPS * self._full_scale / _INT16_SCALE:
            warnings.append(
                f"the peak of {self._peak:g} is only a few steps of a 16-bit input with a full "
                f"scale of {self._full_scale:g}: give a lower --full-scale"
            )
        return warnings


def _silence_warnings(used: Real) -> list[str]:
    """`used` [2 × antennas] tells whether each I, and each Q, is ever other than zero."""
    if not used.any():
        return ["every sample is zero"]
    if len(used) > 2:
        each = enumerate(map(_silence_warnings, used.reshape(-1, 2)))
        return [f"on antenna {n}, {text}" for n, texts in each for text in texts]
    return [] if used.all() else ["I or Q is zero throughout: the signal is real-only"]


class _Levels:
    """Running statistics of the stored values of a file of floats or wide integers."""

    def __init__(self, full_scale: float, antennas: int) -> None:
        self.full_scale = full_scale
        self.low = self.high = 0.0
        self.integers = True  # every stored value is an integer
        self.int16_steps = True  # every value is near a multiple of 1/32768 of full scale
        self.used = np.zeros(2 * antennas, bool)
        self.typical = 0.0  # the largest median magnitude of a block

    def add(self, block: Real) -> None:
        self.low = min(self.low, float(block.min()))
        self.high = max(self.high, float(block.max()))
        if not self.used.all():
            self.used |= block.any(axis=0)
        if self.integers and block.dtype.kind == "f":
            self.integers = np.array_equal(block, np.rint(block))
        self.int16_steps &= max(self.high, -self.low) <= self.full_scale
        if self.int16_steps:
            codes = block * (_INT16_SCALE / self.full_scale)
            self.int16_steps = bool(np.abs(codes - np.rint(codes)).max() < 0.25)
        sizes = np.abs(block[:: 1 + len(block) // 512].astype(float))
        if sizes.any():  # halved, or the median's sum of two values could overflow
            self.typical = max(self.typical, float(np.median(sizes[sizes > 0] / 2)) * 2)

    def gain(self) -> float:
        """The power of two that fits the samples to a 16-bit input, keeping int16 codes exact."""
        stored_peak = max(self.high, -self.low)
        if stored_peak == 0:
            return 1.0
        peak = stored_peak / self.full_scale
        fits = self.low >= -self.full_scale and self.high / self.full_scale < _MAX_UNCLIPPED
        was_int16 = self.int16_steps and peak > 0.75 / _INT16_SCALE
        if fits and (peak >= _LOWEST_KEPT_PEAK or was_int16):
            return 1.0
        in_int16_range = -_INT16_SCALE <= self.low <= self.high < _INT16_SCALE
        if self.integers and in_int16_range and stored_peak > 1:
            return self.full_scale / _INT16_SCALE
        # The peak lands in [1/4, 1/2), which leaves room to rotate it and to remove DC.
        return math.ldexp(1.0, min(-1 - math.frexp(peak)[1], 1023))

    def warnings(self) -> list[str]:
        warnings = _silence_warnings(self.used)
        if self.integers and self.low == 0 and _INT16_SCALE <= self.high < 2 * _INT16_SCALE:
            warnings.append(
                "the values look like unsigned 16-bit codes: give --format cu16_le if 32768 is "
                "zero, or --format ci16_le --radix unsigned if they are two's complement"
            )
        if 0 < self.typical / self.full_scale * self.gain() < 0.5 / _INT16_SCALE:
            warnings.append(
                f"a peak of {max(self.high, -self.low):g} sets the gain, and most values (about "
                f"{self.typical:g}) vanish beside it: cut that peak out of the file"
            )
        return warnings
