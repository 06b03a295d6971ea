"""Finds in a link's preamble the training that the joint estimators and `cfo-integer` need."""

from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.preamble import Training
from ofdmsync_golden.link.waveform import training_symbol
from ofdmsync_golden.parameters import require

QUARTER_TURNS = np.array([1, 1j, -1, -1j])


@dataclass(frozen=True)
class RepeatedBlock:
    """Training whose second half is `sign` times its first: one symbol, or two in a row."""

    start: int
    """Its first sample, after the prefix, counted from the start of the burst."""
    waveform: Complex
    """[sample]: as sent, on the scale where data symbols have unit power."""
    sign: int
    """-1 for a symbol on odd carriers. 0, from `known_block` only, if the halves differ."""

    @property
    def copies(self) -> int:
        return 2 if self.sign else 1


@dataclass(frozen=True)
class CodedPair:
    """Two symbols on even carriers. Arrays have one entry for each even FFT bin."""

    start: int
    """The first symbol's first sample, after its prefix."""
    gap: int
    """Samples between the end of the first symbol and the start of the second."""
    pilots: Complex
    """The unitary DFT of one half of the first symbol, as sent."""
    code: Complex
    """The second symbol's pilots over the first's; zero on unused carriers."""


def repeated_block(link: Link) -> RepeatedBlock:
    """The link's training with two equal halves, or of several, the one with the most carriers.

    It has the `start` in samples, the `waveform` [sample] as sent, and the second half's `sign`.
    """
    size = link.fft_size
    usable = _repeating(link)
    require(
        usable,
        f"{link} has no training with two equal halves: it needs a preamble symbol on even or odd "
        "carriers only, or one that is sent twice behind a single prefix",
    )
    field, start = max(usable, key=lambda placed: len(placed[0].loaded))
    (symbol,) = training_symbol(link, field)
    if field.length >= 2 * size:
        return RepeatedBlock(start, np.tile(symbol, 2), 1)
    return RepeatedBlock(start, symbol, -1 if _parities(field) == {1} else 1)


def known_block(link: Link) -> RepeatedBlock:
    """The `repeated_block`, or failing that, the training symbol with the most carriers."""
    if _repeating(link):
        return repeated_block(link)
    symbols = _whole_symbols(link)
    require(symbols, f"{link} has no training symbol: add one to its preamble")
    field, start = max(symbols, key=lambda placed: len(placed[0].loaded))
    return RepeatedBlock(start, training_symbol(link, field)[0], 0)


def coded_pair(link: Link) -> CodedPair:
    """The first two neighbouring fields that hold different symbols on the same even carriers.

    It has their `start` and `gap` in samples, the first's `pilots` [even bin], and the `code`
    [even bin] by which the second differs.
    """
    size = link.fft_size
    for (first, start), (second, second_start) in pairwise(_whole_symbols(link)):
        if size % 2 or _parities(first) != {0} or set(first.loaded) != set(second.loaded):
            continue
        pilots, coded = (
            np.fft.fft(training_symbol(link, field)[0, : size // 2], norm="ortho")
            for field in (first, second)
        )
        used = first.spectrum(size)[0, ::2] != 0
        code = used * coded / np.where(used, pilots, 1)
        if not np.allclose(code[used], code[used][0]):
            return CodedPair(start, second_start - start - size, used * pilots, code)
    raise InputError(
        f"{link} has no coded pair of training symbols: its preamble needs two different symbols "
        "in a row, on the same even carriers"
    )


def _whole_symbols(link: Link) -> list[tuple[Training, int]]:
    require(
        link.antennas == 1, f"{link} has {link.antennas} transmit antennas: use a link with one"
    )
    starts = accumulate((field.span for field in link.preamble), initial=0)
    placed = zip(link.preamble, starts, strict=False)
    return [(field, at + field.prefix) for field, at in placed if field.length >= link.fft_size]


def _repeating(link: Link) -> list[tuple[Training, int]]:
    size = link.fft_size
    return [
        (field, start)
        for field, start in _whole_symbols(link)
        if field.length >= 2 * size or (size % 2 == 0 and len(_parities(field)) == 1)
    ]


def _parities(field: Training) -> set[int]:
    return {carrier % 2 for carrier in field.loaded}
