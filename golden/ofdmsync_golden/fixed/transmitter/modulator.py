"""The modulator, bit for bit."""

from collections.abc import Sequence

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.ports import Vectors
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.transmitter.modulator import RESULT, Block, ModulatorConfig
from ofdmsync_golden.fixed.arithmetic import round_shift, saturate
from ofdmsync_golden.fixed.kernels.fft import fixed_fft


def modulate(config: ModulatorConfig, blocks: Sequence[Block], carriers: Ints) -> Vectors:
    """One burst, from the codes [(i, q), data carrier] that fill its blocks from the first."""
    rows, shapes = np.transpose(blocks)
    grid, is_data = config.values[:, config.cells[rows]], config.is_data[rows]
    grid[:, is_data] = np.pad(carriers, [(0, 0), (0, is_data.sum() - carriers.shape[1])])
    i, q, overflow = fixed_fft(config.fft, *grid)
    symbols = np.array([i, q])[..., config.fft.bin_indices]

    # Each block runs on for the window's length, and that part is added to the next one's start.
    window, (prefixes, lengths) = config.options.window, np.array(config.shapes)[shapes].T
    spans = prefixes + lengths
    block = np.repeat(np.arange(len(spans)), spans + window)
    time = np.arange(len(block)) - block * window
    since = time - (np.cumsum(spans) - spans)[block]
    phase = np.minimum(since, window) + np.maximum(since - spans[block] + 1, 0)
    place = (since - prefixes[block]) % config.size
    weights = config.weights[phase] * (1 - 2 * (place & 1))
    parts = round_shift(symbols[:, block, place] * weights, config.drop)
    sums = np.array([np.bincount(time, part) for part in parts], np.int64)

    codes = saturate(sums, config.options.output_bits)
    status = Status.OVERFLOW if overflow.any() or np.any(codes != sums) else Status.OK
    return {
        "samples": config.port.bursts(i=codes[0], q=codes[1]),
        "result": RESULT.bursts(length=codes.shape[1], status=status),
    }


def refusal(status: Status) -> Vectors:
    """The answer to a burst that is not sent."""
    return {"result": RESULT.bursts(status=status)}
