"""The bit-true `cfo-prefix`: DC removal, then r[n] conj(r[n - N]) folded over each block."""

from collections.abc import Iterator

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.cfo.prefix import CfoPrefixConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.arithmetic import saturate
from ofdmsync_golden.fixed.cfo.prefix.block import estimate_block
from ofdmsync_golden.fixed.model import StreamModel
from ofdmsync_golden.fixed.parts.multiplier import Pair, complex_multiply, power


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


class _DcBlocker:
    """Takes off a leaky integrator's mean; at first, that of the first 1, 2, 4... samples."""

    def __init__(self, config: CfoPrefixConfig) -> None:
        self._bits, self._dc_bits, self._count = config.input_bits, config.dc_block_bits, 0
        self._states = np.zeros((2, 2), np.int64)
        """The integrator and the mean, of I and of Q."""

    def push(self, parts: Ints) -> Ints:
        pairs = zip(parts.astype(np.int64), self._states, strict=True)
        centred = [_less_mean(part, state, self._count, self._dc_bits) for part, state in pairs]
        self._count += parts.shape[1]
        return saturate(np.array(centred), self._bits)


@compiled
def _less_mean(samples: Ints, state: Ints, count: int, dc_bits: int) -> Ints:
    # The mean is truncated, but the loop feeds it back, so it has no bias once settled.
    total, mean = state
    centred = np.empty_like(samples)
    for n, sample in enumerate(samples):
        count += 1
        if count > 1 << dc_bits:
            total += sample - mean
            mean = total >> dc_bits
        else:
            total += sample
            if count & (count - 1) == 0:
                mean = total // count
        centred[n] = sample - mean
    state[0], state[1] = total, mean
    return centred


class _BlockFolder:
    """One recording's state: the samples of the open block, behind the `fft_size` before it."""

    def __init__(self, config: CfoPrefixConfig, settings: dict[str, int]) -> None:
        self._config, self._known_timing = config, settings["known_timing"]
        self._dc = _DcBlocker(config)
        lead = config.link.fft_size if self._known_timing else 0
        self._buffered = [np.zeros((2, lead), np.int64)]
        self._start, self._count, self._symbol = -lead, lead, 0

    def push(self, words: Words, settings: dict[str, int]) -> Iterator[Words]:
        config, is_last = self._config, bool(words["last"][-1])
        parts = np.stack([words["i"], words["q"]])
        self._buffered.append(parts if self._known_timing else self._dc.push(parts))
        self._count += len(words)
        size, port = config.link.fft_size, config.port("result")
        while True:
            ends = config.grid.period_ends(self._symbol, config.symbols)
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
        earlier, later = Pair(*parts[:, :length]), Pair(*parts[:, size : size + length])
        products = complex_multiply(later, earlier, conjugate=True).map(grid.fold, ends)
        powers = grid.fold(power(earlier) + power(later), ends)
        settings = settings | {"known_timing": self._known_timing}
        position, fields = estimate_block(
            config, products, powers, len(ends), settings, is_first=not self._symbol
        )
        sample = self._start + int(ends[0]) + (position - grid.bins) * grid.bin_samples
        self._buffered = [parts[:, length:]]
        self._start, self._count = self._start + length, self._count - length
        self._symbol += len(ends)
        return fields | {"sample": sample & config.port("result")["sample"].high}
