"""`ofdm-tx` in floating point."""

from collections.abc import Sequence

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.waveform import antenna_grids, carrier_gain
from ofdmsync_golden.link.windows import fade_in


def ofdm_burst(link: Link, carriers: Complex, window: int = 0) -> Complex:
    """The samples [time] of the preamble and the symbols that hold `carriers` [data carrier].

    Those go symbol by symbol and ascending, and leave the rest of the final symbol empty. Carriers
    of unit power give samples of unit power. Each block fades in over `window` samples, by which
    the burst grows.

    A link with `spatial` gives [antenna, time], and the antennas share that power. A symbol of two
    streams takes all of stream 0 and then all of stream 1; Alamouti's code ends with a whole pair.
    """
    symbols, size = link.symbols_for(len(carriers)), link.fft_size
    fields = [field for field in link.preamble for _ in range(field.copies)]
    data = antenna_grids(link, _grid(link, carriers, symbols)).swapaxes(0, 1)
    bins = [*(field.spectrum(size) for field in fields), *data]
    shapes = [(field.prefix, field.length) for field in fields]
    shapes += [(prefix, size) for prefix in np.resize(link.prefixes, symbols)]
    periods = np.fft.ifft(bins, norm="ortho").swapaxes(0, 1) * carrier_gain(link)
    times = [np.arange(-prefix, length + window) % size for prefix, length in shapes]
    sent = np.array([overlapped(list(map(np.take, each, times)), window) for each in periods])
    return sent if link.spatial else sent[0]


def _grid(link: Link, carriers: Complex, symbols: int) -> Complex:
    """The pilots and the data, as `antenna_grids` takes them."""
    by_symbol = np.fft.fftshift([link.pilot_grid(symbols), link.data_mask(symbols)], axes=-1)
    grid, is_data = np.repeat(by_symbol[:, :, None], link.streams, axis=2)
    grid[is_data != 0] = np.pad(carriers, (0, int(np.count_nonzero(is_data)) - len(carriers)))
    by_stream = np.fft.ifftshift(grid, axes=-1).swapaxes(0, 1)
    return by_stream if link.streams > 1 else by_stream[0]


def overlapped(blocks: Sequence[Complex], window: int) -> Complex:
    """Blocks that each run on for `window` samples, in which they give way to the next."""
    samples, start = np.zeros(sum(map(len, blocks)) - window * (len(blocks) - 1), complex), 0
    for block in blocks:
        weights = np.concatenate(
            [fade_in(window), np.ones(len(block) - 2 * window), 1 - fade_in(window)]
        )
        samples[start : start + len(block)] += block * weights
        start += len(block) - window
    return samples
