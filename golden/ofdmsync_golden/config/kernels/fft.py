"""The FFT's passes, word lengths, twiddle factors and ports."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import sqrt
from typing import Literal

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.lanes import in_lanes
from ofdmsync_golden.config.parts.schedule import OUTLET_CLOCKS, Step
from ofdmsync_golden.config.parts.stages import MULTIPLIER_BITS
from ofdmsync_golden.config.ports import Field, Port, complex_fields
from ofdmsync_golden.config.status import result_port
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.parameters import parameter, require, tunable

FftForm = Literal["folded", "streaming"]

PRODUCT_GUARD_BITS = 4
"""Fraction bits kept of each real product in a rotation, until their sum is rounded."""

BLOCK_RAM_DEPTH = 32
"""From this depth on a memory is block RAM, which is slow to read: it takes a further register."""

QUARTER_WAVE_BLOCK = 2048
"""From this block on, a pass stores only a quarter of a turn of its twiddle factors."""
QUARTER_WAVE_STAGES = 2
"""The further clocks that such a factor takes to make."""
SPREAD_FRAME = 4096
"""From this size on, the folded form's memory takes so many block RAMs that they lie far apart."""

# Registers that a word goes through in each part of a pass.
_BUTTERFLY_STAGES = 1
_NARROW_STAGES = 3
_ROTATE_STAGES = 4
_REORDER_STAGES = 2
_FOLDED_MEMORY_STAGES = 3
_SPREAD_STAGES = 2
# With lanes.
_TRANSPOSE_STAGES = 4
_LANE_BUTTERFLY_STAGES = 2
_LANE_NARROW_STAGES = 3
_LANE_ROTATE_STAGES = 7


def bit_reversal(size: int) -> Ints:
    """Each index below `size` with its bits reversed. The permutation is its own inverse."""
    bits = size.bit_length() - 1
    return np.arange(size).reshape((2,) * bits).T.ravel()


@dataclass(frozen=True)
class FftPass:
    """Butterflies within each run of `block` words, then rounding, then twiddle factors."""

    block: int
    shift: int
    """Bits rounded off after the butterflies; if negative, zeros appended."""
    bits: int
    """The word length that follows."""

    @property
    def radix(self) -> int:
        return min(self.block, 4)

    @property
    def stride(self) -> int:
        """The distance between the inputs of one butterfly."""
        return self.block // self.radix

    @property
    def is_final(self) -> bool:
        """Whether this is the final pass, whose twiddle factors are all one."""
        return self.stride == 1


@dataclass(frozen=True, kw_only=True)
class FftConfig(CoreConfig):
    """X[k] = Σ x[n] · exp(-j2πkn/size), or with +j if inverse. There is no factor of 1/size.

    Decimation in frequency: radix-4 passes, and a final radix-2 pass if the size needs one.
    """

    size: int = parameter(64, "points: a power of two", low=16, high=8192)
    input_bits: int = tunable(16, "bits of each part of a sample", low=8, high=24)
    output_bits: int = tunable(18, "bits of each part of a bin", low=8, high=24)
    form: Literal["streaming", "folded"] = parameter(
        "streaming", "a sample on every clock, or one butterfly that does every pass in turn"
    )
    lanes: int = parameter(1, "samples on each clock: 1, 2 or 4", low=1, high=4)
    order: Literal["natural", "bit-reversed"] = parameter(
        "bit-reversed", "the order of the bins; samples are always in order"
    )
    direction: Literal["forward", "inverse", "per-frame"] = parameter(
        "forward", "per-frame adds the field `inverse` to the samples"
    )
    shift: int | None = parameter(
        None, "the gain in codes is 2**-shift; none: a full-scale tone just fits", low=0, high=36
    )
    scaling: tuple[int, ...] | None = parameter(
        None, "each pass's share of the shift; none: as late as is safe", low=0, high=24
    )
    guard_bits: int | None = tunable(
        None, "fraction bits kept between passes; none: up to 2, within 18-bit words", low=0, high=4
    )

    def check(self) -> None:
        require(
            self.size & (self.size - 1) == 0,
            f"size is {self.size}: it must be a power of two, such as {1 << self.size_bits}",
        )
        require(self.lanes != 3, "lanes is 3: it must be 1, 2 or 4")
        require(
            self.lanes == 1 or self.form == "streaming",
            "the folded form has one lane: set form=streaming, or lanes=1",
        )
        if self.scaling is not None:
            count = len(self._blocks)
            require(
                len(self.scaling) == count,
                f"scaling has {len(self.scaling)} shifts: {self.size} points take {count} passes, "
                "so give one for each",
            )
            require(
                self.shift in (None, sum(self.scaling)),
                f"shift is {self.shift} but scaling adds up to {sum(self.scaling)}: give only one",
            )
        most = self.input_bits + self.size_bits - 2
        require(
            self.total_shift <= most,
            f"a shift of {self.total_shift} leaves nothing of the input: use at most {most}",
        )
        require(
            all(fft_pass.shift <= self.word_bits for fft_pass in self.passes[1:]),
            f"scaling shifts a pass's {self.word_bits}-bit words away: spread it over the passes",
        )

    @property
    def size_bits(self) -> int:
        return self.size.bit_length() - 1

    @property
    def frame_words(self) -> int:
        return self.size // self.lanes

    @property
    def _blocks(self) -> list[int]:
        return [1 << bits for bits in range(self.size_bits, 0, -2)]

    @cached_property
    def schedule(self) -> tuple[int, ...]:
        """The right shift of each pass."""
        if self.scaling is not None:
            return self.scaling
        excess = self.input_bits - self.output_bits
        total = max(excess + self.size_bits, 0) if self.shift is None else self.shift
        # A twiddle factor can lengthen a part by √2. If the gain leaves a bit for that, all do.
        excess += total > excess + self.size_bits
        # A pass halves only what could outgrow the word, so rounding comes as late as it can.
        so_far = [min(max(excess + growth, 0), total) for growth in range(2, self.size_bits, 2)]
        return tuple(after - before for before, after in pairwise([0, *so_far, total]))

    @property
    def total_shift(self) -> int:
        """Output codes are the DFT sum of the input codes, over 2**total_shift."""
        return sum(self.schedule)

    @property
    def word_bits(self) -> int:
        """The length of the words between passes, and of the twiddle factors."""
        spare = min(max(MULTIPLIER_BITS - self.output_bits, 0), 2)
        return self.output_bits + (spare if self.guard_bits is None else self.guard_bits)

    @cached_property
    def passes(self) -> tuple[FftPass, ...]:
        guard = self.word_bits - self.output_bits
        shifts = list(self.schedule)
        shifts[0] -= guard
        shifts[-1] += guard
        bits = [*(self.word_bits for _ in shifts[1:]), self.output_bits]
        return tuple(map(FftPass, self._blocks, shifts, bits))

    @property
    def twiddle_point(self) -> int:
        """Fraction bits of a twiddle factor. Two integer bits hold 1, and cosine + sine."""
        return self.word_bits - 2

    def twiddles(self, block: int) -> tuple[Ints, Ints]:
        """The real and imaginary codes of the factor for each word of a block."""
        turns = np.outer(bit_reversal(4), np.arange(block // 4)).ravel() / block
        codes = np.rint(np.exp(-2j * np.pi * turns) * (1 << self.twiddle_point))
        return codes.real.astype(np.int64), codes.imag.astype(np.int64)

    @property
    def bin_indices(self) -> Ints:
        """The bin that each output word of a frame holds."""
        return np.arange(self.size) if self.order == "natural" else bit_reversal(self.size)

    @property
    def error_bound(self) -> float:
        """No bin of a frame without overflow is further from the exact one, in output codes."""
        return self._longest_words(0.0)[-1]

    @property
    def can_overflow(self) -> bool:
        """If false, it is proven that no input saturates any word."""
        longest = self._longest_words(sqrt(2) * 2 ** (self.input_bits - 1))
        limits = (2 ** (fft_pass.bits - 1) for fft_pass in self.passes)
        return any(length >= limit for length, limit in zip(longest, limits, strict=True))

    def _longest_words(self, length: float) -> list[float]:
        """The most that a magnitude, or an error, is after each pass: the triangle inequality."""
        rounding = sqrt(0.5)
        twiddle = rounding * 2.0**-self.twiddle_point * sqrt(2) * 2.0 ** (self.word_bits - 1)
        lengths = []
        for fft_pass in self.passes:
            length *= fft_pass.radix * 2.0**-fft_pass.shift
            length += rounding * (fft_pass.shift > 0)
            if not fft_pass.is_final:
                length += rounding * (1 + 4 * 2.0**-PRODUCT_GUARD_BITS) + twiddle
            lengths.append(length)
        return lengths

    @property
    def resolved(self) -> dict[str, object]:
        guard_bits = self.word_bits - self.output_bits
        return {"shift": self.total_shift, "scaling": self.schedule, "guard_bits": guard_bits}

    @cached_property
    def inputs(self) -> tuple[Port, ...]:
        fields: tuple[Field, ...] = complex_fields(self.input_bits)
        if self.direction == "per-frame":
            fields += (Field("inverse", 1, signed=False, doc="read on a frame's first word"),)
        samples = Port("samples", fields, "frames in time order, each ending with `last`")
        return (in_lanes(samples, self.lanes),)

    @cached_property
    def outputs(self) -> tuple[Port, ...]:
        point = self.input_bits - 1 - self.total_shift
        parts = complex_fields(self.output_bits, point, unit="full scale, summed")
        index = Field("index", self.size_bits, signed=False, doc="the number of this bin")
        return (
            in_lanes(Port("bins", (*parts, index), f"{self.size} for each frame"), self.lanes),
            result_port(doc="one word for each frame, after its bins"),
        )

    @property
    def timing(self) -> Timing:
        """For whole frames. A short one takes a further clock for each missing word."""
        if self.form == "folded":
            return self._folded_timing
        if self.lanes > 1:
            return self._lane_timing
        count = len(self.passes)
        stages = self.size_bits * _BUTTERFLY_STAGES + count * _NARROW_STAGES
        stages += (count - 1) * _ROTATE_STAGES
        stages += sum(map(_twiddle_stages, self._blocks))
        stages += sum(1 << bit >= BLOCK_RAM_DEPTH for bit in range(self.size_bits))
        reorder = self.size - 1 + _REORDER_STAGES if self.order == "natural" else 0
        return Timing(latency=self.size + stages + reorder + 1)

    @property
    def _lane_timing(self) -> Timing:
        count, commutators = len(self.passes), self.frame_words - 1
        stages = self.size_bits * _LANE_BUTTERFLY_STAGES + count * _LANE_NARROW_STAGES
        stages += (count - 1) * _LANE_ROTATE_STAGES
        transposes = (self.frame_words + _TRANSPOSE_STAGES) * (1 + (self.order == "natural"))
        return Timing(latency=transposes + commutators + stages + 2)

    @property
    def _folded_timing(self) -> Timing:
        butterflies = 3 + 2 * _BUTTERFLY_STAGES
        loop = butterflies + _NARROW_STAGES + _ROTATE_STAGES + _FOLDED_MEMORY_STAGES
        spread = _SPREAD_STAGES * (self.size >= SPREAD_FRAME)
        loop += spread + _twiddle_stages(self.size)
        busy = sum(self.size + loop - (3 if each.radix == 2 else 0) for each in self.passes)
        return Timing(burst_gap=busy + self.size + 1, latency=busy + self.size + spread + 5)


def _twiddle_stages(block: int) -> int:
    return QUARTER_WAVE_STAGES * (block >= QUARTER_WAVE_BLOCK)


def unitary_fft(size: int, bits: int, form: FftForm) -> FftConfig:
    """An FFT with unitary gain, or √2 less if log2(size) is odd. Its `bins` come in any order."""
    return FftConfig(
        size=size,
        input_bits=bits,
        output_bits=bits,
        form=form,
        direction="per-frame",
        scaling=(1,) * (size.bit_length() // 2),
        guard_bits=1,
    )


def fft_step(name: str, fft: FftConfig, stages: int) -> Step:
    """The step that sends one frame through `fft`; `stages` counts the caller's own around it."""
    return Step(name, fft.size, drain=stages + 2 + OUTLET_CLOCKS, wait=fft.timing.latency)


def require_fft_size(link: Link, least: int = 16, most: int = 4096) -> None:
    size = link.fft_size
    require(
        least <= size <= most and size.bit_count() == 1,
        f"{link} has an FFT of {size} points, and this core takes a power of two from {least} "
        f"to {most}: resample, or choose another link",
    )
