"""Maximum-likelihood decoding of a convolutional code."""

import numpy as np

from ofdmsync_golden.arrays import Ints, Real
from ofdmsync_golden.link.convolutional import Code, depuncture
from ofdmsync_golden.link.trellis import branch_signs, decide, trace_back


def viterbi(soft: Real, generators: tuple[int, ...] = (133, 171), puncturing: str = "1/2") -> Ints:
    """The likeliest bits [..., bit] for soft bits [..., code bit] that are positive for a 1.

    Each codeword starts in state 0, and ends with the tail of zeros that returns there, which is
    left out. `generators` are in octal, and `puncturing` is a rate or a pattern such as "111001".
    """
    code = Code.of(generators)
    soft = np.asarray(soft, float)
    return np.apply_along_axis(lambda row: likeliest(depuncture(row, puncturing), code), -1, soft)


def likeliest(steps: Real, code: Code) -> Ints:
    """The bits before the tail for soft bits [step, generator], in one traceback."""
    decisions = decide(np.ascontiguousarray(steps), branch_signs(code), code.memory)[code.memory :]
    bits = np.empty(len(decisions), np.uint8)
    trace_back(decisions, bits)
    return bits
