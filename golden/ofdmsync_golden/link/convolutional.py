"""Convolutional codes of rate 1/2, and their puncturing."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ofdmsync_golden.arrays import Flags, Ints, Real
from ofdmsync_golden.parameters import require

PUNCTURING = {"1/2": "11", "2/3": "1110", "3/4": "111001", "5/6": "1110011001"}
"""Which code bits are sent, as in 802.11: two flags for each step, and the pattern repeats."""


@dataclass(frozen=True)
class Code:
    """The highest bit of a generator taps the newest input.

    A state holds the last `memory` inputs, the newest lowest.
    """

    generators: tuple[int, ...]

    @classmethod
    def of(cls, octal: tuple[int, ...]) -> "Code":
        """From generators as they are printed, such as (133, 171)."""
        cure = "give two in octal, such as 133,171"
        text = ",".join(map(str, octal))
        require(re.fullmatch(r"[0-7]+,[0-7]+", text), f"generators is {text:.60}: {cure}")
        first, second = (int(str(digits), 8) for digits in octal)
        require(
            3 <= first.bit_length() == second.bit_length() <= 9 and first & second & 1,
            f"generators is {text:.60}: both need the same 3 to 9 bits, with a 1 at each end",
        )
        require(
            _coprime(first, second),
            f"the generators {text} share a factor, so one error could spread for ever: {cure}",
        )
        return cls((first, second))

    @property
    def memory(self) -> int:
        return self.generators[0].bit_length() - 1

    @property
    def weight(self) -> int:
        """The ones that a lone 1 gives: no less than the free distance."""
        return sum(generator.bit_count() for generator in self.generators)

    @cached_property
    def outputs(self) -> Ints:
        """The code bits [generator, the last `memory + 1` inputs with the newest lowest]."""
        width = self.memory + 1
        registers = [int(f"{inputs:0{width}b}"[::-1], 2) for inputs in range(1 << width)]
        return np.bitwise_count(np.bitwise_and.outer(self.generators, registers)) % 2

    def encode(self, bits: Ints) -> Ints:
        """From state 0, as [step, generator]."""
        ages = range(self.memory, -1, -1)
        taps = [[generator >> age & 1 for age in ages] for generator in self.generators]
        return np.stack([np.convolve(bits, each)[: len(bits)] % 2 for each in taps], axis=-1)


STANDARD_CODE = Code((0o133, 0o171))
"""K = 7, as in 802.11."""


def pattern_of(puncturing: str) -> str:
    """A rate's pattern, or a pattern as it is."""
    pattern = PUNCTURING.get(puncturing, puncturing)
    require(
        re.fullmatch(r"(11|10|01){1,16}", pattern),
        f"puncturing is {puncturing!r:.60}: give {', '.join(PUNCTURING)}, or a pattern such as "
        "111001, with 11, 10 or 01 for each of up to 16 steps",
    )
    return pattern


def kept(puncturing: str, steps: int) -> Flags:
    """The code bits that are sent, as [step, generator]."""
    period = np.array([flag == "1" for flag in pattern_of(puncturing)]).reshape(-1, 2)
    return np.tile(period, (steps // len(period) + 1, 1))[:steps]


def depuncture(soft: Real, puncturing: str) -> Real:
    """The whole steps of soft bits [code bit] as [step, generator], with zero for those unsent."""
    sent = kept(puncturing, len(soft))
    sent = sent[np.cumsum(sent.sum(axis=1)) <= len(soft)]
    steps = np.zeros(sent.shape, soft.dtype)
    steps[sent] = soft[: np.count_nonzero(sent)]
    return steps


def _coprime(a: int, b: int) -> bool:
    """Euclid's algorithm, on polynomials over GF(2)."""
    while b:
        a, b = (b, a) if a < b else (a ^ b << a.bit_length() - b.bit_length(), b)
    return a == 1
