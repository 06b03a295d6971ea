"""The course of one packet: which symbols to ask the demodulator for, and what they decode to.

The float and the fixed receiver take the same course, each with its own `Arithmetic`.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import cycle, islice
from typing import Any, Protocol

import numpy as np

from ofdmsync_golden.arrays import Flags, Ints, Real
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.receiver.symbols import NO_DECISIONS, Kind, Plan
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.wifi.decoder import (
    DELAYING_PREFIX,
    FIRST_DATA_ROWS,
    HT_TRAINING_ROW,
    modulation_code,
)
from ofdmsync_golden.config.wifi.decoding import AXIS_LANES, REPEAT_FLIPS, sources
from ofdmsync_golden.standards.wifi.bits import descramble
from ofdmsync_golden.standards.wifi.frames import fcs_ok
from ofdmsync_golden.standards.wifi.headers import Header, read_ht_signal, read_signal
from ofdmsync_golden.standards.wifi.phy import (
    HEADER_MODE,
    MEMORY,
    SCRAMBLER_PERIOD,
    Format,
    Mode,
    coded_length,
    pilot_row,
)

_BPSK = modulation_code(HEADER_MODE)


class Symbols(Protocol):
    """A burst in a demodulator."""

    cut: bool

    def follow(self, plans: Iterable[Plan]) -> list[Any]:
        """The carriers of each data symbol, until the burst is cut."""


class Arithmetic(Protocol):
    def soft_bits(self, symbols: list[Any], mode: Mode) -> Real:
        """As [carrier, lane], positive for a 1. There are 8 lanes, and the `ERASED` one is zero."""

    def signs(self, symbol: Any) -> Flags:
        """Where I is negative."""

    def decode(self, soft: Real, skip: int) -> Ints:
        """The decisions after the first `skip` steps of `soft` [step, generator]."""


@dataclass
class Verdict:
    """What is known of a packet. Until it is known to be whole, it counts as cut."""

    status: Status = Status.SHORT
    header: Header = field(default_factory=Header)
    symbols: list[Any] = field(default_factory=list)
    """The demodulator's carriers, those of the headers included."""
    psdu: bytes = b""
    scrambler: int = 0

    @property
    def fcs_ok(self) -> bool:
        return self.status == Status.OK and fcs_ok(self.psdu)

    @property
    def codes(self) -> dict[str, int]:
        """By the fields of the receiver's `result`."""
        counts = {"bytes": len(self.psdu), "symbols": len(self.symbols)}
        checks = {"scrambler": self.scrambler, "fcs_ok": self.fcs_ok, "status": self.status}
        return vars(self.header) | counts | checks


class _Cut(Exception):
    """The burst ended within the packet's preamble."""


def decode_packet(burst: Symbols, arithmetic: Arithmetic) -> Verdict:
    planner = _Planner(burst, arithmetic)
    verdict = planner.verdict
    with suppress(_Cut):
        verdict.status = planner.packet()
    if verdict.status == Status.BAD_HEADER:
        verdict.header = Header()
    return verdict


class _Planner:
    def __init__(self, burst: Symbols, arithmetic: Arithmetic) -> None:
        self._burst, self._arithmetic, self.verdict = burst, arithmetic, Verdict()

    def packet(self) -> Status:
        signal, signal_signs = self._header_symbol(_BPSK)
        if _is_rotated(signal):
            return self._ht_packet(signal, Format.GREENFIELD)
        header = read_signal(self._header_bits(signal))
        if header is None:
            return Status.BAD_HEADER
        self.verdict.header = header
        if header.mode != HEADER_MODE:
            return self._data([])

        # Every later format poses as a legacy packet of the lowest rate.
        first, first_signs = self._header_symbol(NO_DECISIONS)
        if _is_rotated(first):
            return self._ht_packet(first, Format.HT)
        if np.count_nonzero(first_signs != signal_signs) <= REPEAT_FLIPS:
            return self._foreign(Format.HE)
        second, _ = self._header_symbol(_BPSK)
        if _is_rotated(second):
            return self._foreign(Format.VHT)
        return self._data([first, second])

    def _ht_packet(self, first: Real, format: Format) -> Status:
        self.verdict.header = replace(self.verdict.header, format=format)
        second, _ = self._header_symbol(NO_DECISIONS)
        found = read_ht_signal(self._header_bits(np.vstack([first, second]), rotated=True))
        if found is None:
            return Status.BAD_HEADER
        header, supported = found
        self.verdict.header = replace(header, format=format)
        if format != Format.HT or not supported:
            return Status.UNSUPPORTED
        training = Plan(Kind.TRAIN, HT_TRAINING_ROW, prefix=int(header.short_guard))
        self._follow([Plan(Kind.SKIP, prefix=DELAYING_PREFIX * header.short_guard), training])
        return self._data([])

    def _data(self, held: list[Real]) -> Status:
        verdict, header, first = self.verdict, self.verdict.header, len(self.verdict.symbols)
        mode = header.mode
        stop = first + mode.symbols(header.length) - len(held)
        symbols = self._burst.follow(
            islice(cycle(_data_plans(mode, header.short_guard)), first, stop)
        )
        verdict.symbols += symbols
        if symbols:
            held = [*held, self._arithmetic.soft_bits(symbols, mode)]
        if held:
            steps = _in_order(np.concatenate(held), mode)[: coded_length(header.length)]
            verdict.psdu, verdict.scrambler = descramble(self._arithmetic.decode(steps, MEMORY))
        return Status.SHORT if self._burst.cut else Status.OK

    def _header_symbol(self, modulation: int) -> tuple[Real, Flags]:
        """Its soft bits and its signs."""
        row = FIRST_DATA_ROWS[0] + pilot_row(len(self.verdict.symbols))
        symbols = self._follow([Plan(Kind.DATA, row, modulation)])
        self.verdict.symbols += symbols
        return self._arithmetic.soft_bits(symbols, HEADER_MODE), self._arithmetic.signs(symbols[0])

    def _follow(self, plans: list[Plan]) -> list[Any]:
        symbols = self._burst.follow(plans)
        if self._burst.cut:
            raise _Cut
        return symbols

    def _header_bits(self, soft: Real, rotated: bool = False) -> Ints:
        return self._arithmetic.decode(_in_order(soft, HEADER_MODE, rotated), 0)[MEMORY:]

    def _foreign(self, format: Format) -> Status:
        self.verdict.header = replace(self.verdict.header, format=format)
        return Status.UNSUPPORTED


@compiled
def _is_rotated(soft: Real) -> bool:
    return bool(np.abs(soft[:, 0]).sum() < np.abs(soft[:, AXIS_LANES]).sum())


def _in_order(soft: Real, mode: Mode, rotated: bool = False) -> Real:
    """Deinterleaved and depunctured, as [step, generator]."""
    symbols = soft.reshape(-1, mode.carriers * soft.shape[-1])
    return symbols.take(sources(mode, rotated), axis=1).reshape(-1, 2)


@cache
def _data_plans(mode: Mode, short_guard: bool) -> list[Plan]:
    """One period of them, from that of SIGNAL's place."""
    rows = (pilot_row(symbol, mode.ht) for symbol in range(4 * SCRAMBLER_PERIOD))
    first, code = FIRST_DATA_ROWS[mode.ht], modulation_code(mode)
    return [Plan(Kind.DATA, first + row, code, int(short_guard)) for row in rows]
