"""The Viterbi decoder, bit for bit: its tracebacks have a bounded depth."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.kernels.viterbi import ViterbiConfig
from ofdmsync_golden.config.lanes import one_by_one
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.fixed.model import BurstModel
from ofdmsync_golden.link.bits import bytes_of
from ofdmsync_golden.link.convolutional import depuncture
from ofdmsync_golden.link.trellis import branch_signs, decide, trace_back


def decode_codeword(config: ViterbiConfig, soft: Ints, puncturing: int) -> bytes:
    """From soft bits [code bit], as they were sent."""
    limited = soft.clip(-config.soft_limit, config.soft_limit).astype(np.int32)
    steps = depuncture(limited, config.patterns[puncturing])
    steps = np.pad(steps, [(0, max(config.least_steps - len(steps), 0)), (0, 0)])
    return bytes_of(decode_steps(config, steps, config.code.memory))


def decode_steps(config: ViterbiConfig, steps: Ints, skip: int, forced: int = 0) -> Ints:
    """The decisions on int32 [step, generator]: as many whole bytes as follow `skip` steps.

    So many `forced` steps are appended, each of which drops a 0.
    """
    steps = np.concatenate([steps, np.zeros((forced, 2), steps.dtype)])
    decisions = decide(steps, branch_signs(config.code), config.code.memory)[skip:]
    decisions[len(decisions) - forced :] = 0
    whole = decisions[: len(decisions) // 8 * 8]
    return _trace_blocks(whole, 8 * config.depth_bytes, 8 * config.block_bytes)


@compiled
def _trace_blocks(decisions: Ints, depth: int, block: int) -> Ints:
    """Each traceback goes through `depth` steps to decide a `block`."""
    start, bits = 0, np.empty(len(decisions), np.uint8)
    while len(bits) - start >= depth + block:
        end = start + block + depth
        trace_back(decisions[start:end], bits[start:end])
        start += block
    trace_back(decisions[start:], bits[start:])
    return bits


class ViterbiModel(BurstModel[ViterbiConfig]):
    def answer(self, burst: Words) -> Vectors:
        c = self.config
        soft = one_by_one(c.port("soft"), burst)
        data = decode_codeword(
            c, soft["value"], soft["puncturing"][0] if len(c.patterns) > 1 else 0
        )
        return {"decoded": c.port("decoded").bursts(data=list(data))}
