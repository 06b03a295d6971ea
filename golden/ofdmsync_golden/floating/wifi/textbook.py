"""The frame controller and the decoder of 802.11, for the textbook receivers and the ideal one."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple, Protocol

import numpy as np

from ofdmsync_golden.arrays import Complex, Flags, Ints
from ofdmsync_golden.floating.receiver.textbook import BurstCutError, Equalised
from ofdmsync_golden.link.modulation import Modulation, soft_bits
from ofdmsync_golden.standards.wifi.bits import descramble
from ofdmsync_golden.standards.wifi.headers import read_ht_signal, read_signal
from ofdmsync_golden.standards.wifi.phy import (
    CARRIERS,
    DATA_CARRIERS,
    HEADER_MODE,
    HT_DATA_START,
    LINK,
    LONG_GUARD,
    LONG_TRAINING,
    MEMORY,
    PILOT_CARRIERS,
    PILOT_ROWS,
    SHORT_GUARD,
    Mode,
    coded_length,
    pilot_row,
)
from ofdmsync_golden.standards.wifi.viterbi import decide, trace_back


class SymbolSource(Protocol):
    """A burst that is trained on its preamble, such as a textbook `Demodulator`."""

    def skip(self, prefix: int) -> int: ...

    def train(self, sent: Complex, prefix: int) -> None: ...

    def equalise(
        self, pilots: Complex, data: Flags, prefix: int, modulation: Modulation | None
    ) -> Equalised: ...


class DecodedPacket(NamedTuple):
    psdu: bytes
    carriers: Complex
    """Equalised, as [data symbol, data carrier in ascending order]."""


def decode_packets(bursts: Iterable[SymbolSource]) -> Iterator[DecodedPacket]:
    """The whole legacy and HT-mixed packets among the bursts, whatever their FCS says."""
    for burst in bursts:
        with suppress(BurstCutError):
            if packet := _decode_packet(burst):
                yield packet


def _decode_packet(burst: SymbolSource) -> DecodedPacket | None:
    def symbol(number: int, mode: Mode, guard: int = LONG_GUARD, known: bool = True) -> Equalised:
        pilots = _on_bins(PILOT_CARRIERS, PILOT_ROWS[pilot_row(number, mode.ht)])
        data = _on_bins(DATA_CARRIERS[mode.ht], [1]) != 0
        return burst.equalise(pilots, data, guard, mode.modulation if known else None)

    header = read_signal(_decode([symbol(0, HEADER_MODE)], HEADER_MODE))
    if header is None:
        return None
    # An HT packet poses as one of the lowest rate, but its next symbols lie on the Q axis.
    symbols = [symbol(1, header.mode, known=header.mode != HEADER_MODE)]
    values, weights = symbols[0]
    if header.mode == HEADER_MODE and weights @ abs(values.imag) > weights @ abs(values.real):
        symbols.append(symbol(2, HEADER_MODE, known=False))
        found = read_ht_signal(_decode([Equalised(-1j * x, w) for x, w in symbols], HEADER_MODE))
        if not (found and found[1]):
            return None
        header, symbols = found[0], []
        burst.skip(LONG_GUARD)
        burst.train(_on_bins(CARRIERS[1], LONG_TRAINING[1]), LONG_GUARD)

    mode, guard = header.mode, SHORT_GUARD if header.short_guard else LONG_GUARD
    first = HT_DATA_START if mode.ht else 1
    numbers = range(first + len(symbols), first + mode.symbols(header.length))
    symbols += [symbol(number, mode, guard) for number in numbers]
    psdu, _ = descramble(_decode(symbols, mode, coded_length(header.length)))
    return DecodedPacket(psdu, np.array([each.values for each in symbols]))


def _decode(symbols: list[Equalised], mode: Mode, steps: int | None = None) -> Ints:
    """The bits before the tail, of a codeword that ends after `steps`."""
    soft = np.array([soft_bits(mode.modulation, x) * weights[:, None] for x, weights in symbols])
    # A punctured bit has the place -1, where a zero is added.
    in_order = np.pad(soft.reshape(len(symbols), -1), [(0, 0), (0, 1)])[:, mode.places]
    decisions = decide(np.ascontiguousarray(in_order.reshape(-1, 2)[:steps]))[MEMORY:]
    bits = np.empty(len(decisions), np.uint8)
    trace_back(decisions, bits)
    return bits


def _on_bins(carriers: Iterable[int], values: Iterable[int]) -> Complex:
    bins = np.zeros(LINK.fft_size, complex)
    bins[list(carriers)] = list(values)
    return bins
