"""The modulator, bit for bit."""

from collections.abc import Sequence

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.ports import Vectors
from ofdmsync_golden.config.receiver.polar import CARRIER_BITS
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.transmitter.modulator import RESULT, Block, ModulatorConfig
from ofdmsync_golden.fixed.arithmetic import round_shift, saturate
from ofdmsync_golden.fixed.kernels.fft import fixed_fft


def modulate(config: ModulatorConfig, blocks: Sequence[Block], carriers: Ints) -> Vectors:
    """One burst, from the codes [(i, q), data carrier] that fill its blocks from the first."""
    rows, shapes = np.transpose(blocks)
    grid = _laid_out(config, rows, carriers)
    played = [_played(config, grid[:, :, n], shapes) for n in range(config.antennas)]
    codes = np.concatenate([codes for codes, _ in played])
    status = Status.OVERFLOW if any(clipped for _, clipped in played) else Status.OK
    names = [field.name for field in config.port.fields]
    return {
        "samples": config.port.bursts(**dict(zip(names, codes, strict=True))),
        "result": RESULT.bursts(length=codes.shape[1], status=status),
    }


def _laid_out(config: ModulatorConfig, rows: Ints, carriers: Ints) -> Ints:
    """The codes [(i, q), block, antenna, carrier]."""
    rows = config.antennas * rows[:, None] + np.arange(config.antennas)
    grid, is_data = config.values[:, config.cells[rows]], config.is_data[rows]
    takes = is_data.copy()
    if config.spatial == "alamouti":
        takes[:, 1] = False
    grid[:, takes] = np.pad(carriers, [(0, 0), (0, takes.sum() - carriers.shape[1])])
    if config.spatial == "alamouti":
        with_data = np.flatnonzero(is_data.any(axis=(1, 2)))
        first, second = with_data[0::2], with_data[1::2]
        # The second antenna sends -conj(x1), and then conj(x0).
        for own, other, signs in ((first, second, [-1, 1]), (second, first, [1, -1])):
            coded = saturate(grid[:, other, 0] * np.reshape(signs, (2, 1, 1)), CARRIER_BITS)
            grid[:, own, 1] = np.where(is_data[own, 1], coded, grid[:, own, 1])
    return grid


def _played(config: ModulatorConfig, grid: Ints, shapes: Ints) -> tuple[Ints, bool]:
    """One antenna's samples [(i, q), time], and whether anything was clipped."""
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
    return codes, bool(overflow.any() or np.any(codes != sums))


def refusal(status: Status) -> Vectors:
    """The answer to a burst that is not sent."""
    return {"result": RESULT.bursts(status=status)}
