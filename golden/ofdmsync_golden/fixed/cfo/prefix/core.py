"""The bit-true `cfo-prefix`: DC removal, then r[n] conj(r[n - N]) folded over each block."""

from collections.abc import Iterator

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.cfo.prefix import CfoPrefixConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.cfo.prefix.block import estimate_block
from ofdmsync_golden.fixed.model import StreamModel
from ofdmsync_golden.fixed.parts.dc_blocker import DcBlocker
from ofdmsync_golden.fixed.parts.multiplier import Pair


class CfoPrefixModel(StreamModel[CfoPrefixConfig]):
    def __init__(self, config: CfoPrefixConfig) -> None:
        super().__init__(config)
        self._settings = config.default_settings
        self._folder: _BlockFolder | None = None

    def apply(self, group: Words) -> None:
        self._settings = {name: int(group[name][-1]) for name in self._settings}

    def consume(self, piece: Words) -> Vectors:
        folder = self._folder or _BlockFolder(self.config, self._settings)
        self._folder = None if piece["last"][-1] else folder
        return {"result": self.config.port("result").join(folder.push(piece, self._settings))}


@compiled
def _fold(parts: Ints, lag: int, ends: Ints, bins: int, bin_samples: int) -> Ints:
    """Each bin's sums of r[n] conj(r[n - N]), in I and Q, and of |r[n]|² + |r[n - N]|²."""
    sums = np.zeros((3, bins), np.int64)
    for end in ends:
        for index in range(bins):
            first = end - (bins - index) * bin_samples
            real = imaginary = power = 0
            for n in range(first, first + bin_samples):
                i, q, old_i, old_q = parts[0, n + lag], parts[1, n + lag], parts[0, n], parts[1, n]
                real += i * old_i + q * old_q
                imaginary += q * old_i - i * old_q
                power += i * i + q * q + old_i * old_i + old_q * old_q
            sums[0, index] += real
            sums[1, index] += imaginary
            sums[2, index] += power
    return sums


class _BlockFolder:
    """One recording's state: the samples of the open block, behind the `fft_size` before it."""

    def __init__(self, config: CfoPrefixConfig, settings: dict[str, int]) -> None:
        self._config, self._known_timing = config, settings["known_timing"]
        self._dc = DcBlocker(config.input_bits, config.dc_block_bits)
        lead = config.link.fft_size if self._known_timing else 0
        self._buffered = [np.zeros((2, lead), np.int64)]
        self._start, self._count, self._symbol = -lead, lead, 0
        self._ends = config.grid.period_ends(0, config.symbols)

    def push(self, words: Words, settings: dict[str, int]) -> Iterator[Words]:
        config, is_last = self._config, bool(words["last"][-1])
        parts = np.array([words["i"], words["q"]], np.int64)
        self._buffered.append(parts if self._known_timing else self._dc.push(parts))
        self._count += len(words)
        size, port = config.link.fft_size, config.port("result")
        while True:
            ends = self._ends
            closes = is_last and self._count <= size + ends[-1]
            if not closes and self._count < size + ends[-1]:
                return
            fields = self._block(ends[size + ends <= self._count], settings)
            yield port.words(**fields, last=closes)
            if closes:
                return

    def _block(self, ends: Ints, settings: dict[str, int]) -> dict[str, int]:
        config, grid, size = self._config, self._config.grid, self._config.link.fft_size
        if len(ends) < (1 if self._known_timing else config.least_symbols):
            return {"status": Status.END if self._symbol else Status.SHORT}
        parts, length = np.concatenate(self._buffered, axis=1), int(ends[-1])
        i, q, powers = _fold(parts, size, ends, grid.bins, grid.bin_samples)
        settings = settings | {"known_timing": self._known_timing}
        position, fields = estimate_block(
            config, Pair(i, q), powers, len(ends), settings, is_first=not self._symbol
        )
        sample = self._start + int(ends[0]) + (position - grid.bins) * grid.bin_samples
        self._buffered = [parts[:, length:]]
        self._start, self._count = self._start + length, self._count - length
        self._symbol += len(ends)
        self._ends = grid.period_ends(self._symbol, config.symbols)
        return fields | {"sample": sample & config.port("result")["sample"].high}
