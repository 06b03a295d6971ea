"""The 802.11 frame controller, bit for bit: which symbols to ask for, and what they decode to."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Protocol

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.ports import Words
from ofdmsync_golden.config.receiver.frame import NO_DECISIONS, Kind, Plan
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.wifi.decoder import (
    FIRST_DATA_ROWS,
    HT_TRAINING_ROW,
    SHORT_GUARD_DELAY,
    DecoderConfig,
    modulation_code,
)
from ofdmsync_golden.config.wifi.decoding import AXIS_LANES, LANE_BITS, REPEAT_FLIPS, sources
from ofdmsync_golden.fixed.kernels.viterbi import decode_steps
from ofdmsync_golden.fixed.receiver.process import Waiting
from ofdmsync_golden.fixed.receiver.soft_bits import soft_bits
from ofdmsync_golden.link.bits import fcs_ok
from ofdmsync_golden.standards.wifi.bits import descramble
from ofdmsync_golden.standards.wifi.headers import (
    Header,
    advises_smoothing,
    read_ht_signal,
    read_signal,
)
from ofdmsync_golden.standards.wifi.phy import (
    HEADER_MODE,
    HT_DATA_START,
    LONGEST_PSDU,
    MEMORY,
    SCRAMBLER_PERIOD,
    Format,
    Mode,
    coded_length,
    pilot_row,
)

_HEADER_CARRIERS = HEADER_MODE.carriers


class Burst(Protocol):
    """An open burst, as `ChainModel` has it."""

    @property
    def cut(self) -> bool: ...

    def can_follow(self, plans: Ints) -> bool: ...

    def follow(self, plans: Ints) -> Words: ...


@dataclass
class Verdict:
    """What is known of a packet. Until it is known to be whole, it counts as cut."""

    status: Status = Status.SHORT
    header: Header = field(default_factory=Header)
    carriers: list[Words] = field(default_factory=list)
    """In runs of whole symbols, those of the headers included."""
    symbols: int = 0
    psdu: bytes = b""
    scrambler: int = 0

    @property
    def fcs_ok(self) -> bool:
        return self.status == Status.OK and fcs_ok(self.psdu)

    @property
    def codes(self) -> dict[str, int]:
        """By the fields of the receiver's `result`."""
        counts = {"bytes": len(self.psdu), "symbols": self.symbols}
        checks = {"scrambler": self.scrambler, "fcs_ok": self.fcs_ok, "status": self.status}
        return vars(self.header) | counts | checks


class _CutError(Exception):
    """The burst ended before the packet's data began."""


def decode_packet(config: DecoderConfig, burst: Burst, head: Mapping[str, int]) -> Waiting[Verdict]:
    controller = _Controller(config, burst, head)
    verdict = controller.verdict
    with suppress(_CutError):
        verdict.status = yield from controller.packet()
    if verdict.status == Status.BAD_HEADER:
        verdict.header = Header()
    return verdict


class _Controller:
    def __init__(self, config: DecoderConfig, burst: Burst, head: Mapping[str, int]) -> None:
        self._config, self._burst, self._head, self.verdict = config, burst, head, Verdict()

    def packet(self) -> Waiting[Status]:
        # The symbol after SIGNAL has the same pilots and guard in every format.
        carriers = yield from self._follow(
            _plans(HEADER_MODE, False, NO_DECISIONS)[:2], HEADER_MODE
        )
        if not len(carriers):
            raise _CutError
        soft = self._soft(carriers, HEADER_MODE)
        signal, second = soft[:_HEADER_CARRIERS], soft[_HEADER_CARRIERS:]
        if _is_rotated(signal):
            self._set_format(Format.GREENFIELD)
            self._require_whole()
            return (yield from self._ht_packet(soft))
        header = read_signal(self._decode(signal, HEADER_MODE)[MEMORY:])
        if header is None:
            return Status.BAD_HEADER
        self.verdict.header = header
        self._require_whole()
        if header.mode != HEADER_MODE:
            return (
                yield from self._data([self._soft(carriers[_HEADER_CARRIERS:], header.mode)], 1)
            )

        # Every later format poses as a legacy packet of the lowest rate.
        if _is_rotated(second):
            self._set_format(Format.HT)
            third = yield from self._third_symbol()
            return (yield from self._ht_packet(np.concatenate([second, third])))
        left = carriers["i"] < 0
        if np.count_nonzero(left[:_HEADER_CARRIERS] != left[_HEADER_CARRIERS:]) <= REPEAT_FLIPS:
            return self._set_format(Format.HE)
        third = yield from self._third_symbol()
        if _is_rotated(third):
            return self._set_format(Format.VHT)
        return (yield from self._data([second, third], 1))

    def _third_symbol(self) -> Waiting[Ints]:
        carriers = yield from self._follow(
            _plans(HEADER_MODE, False, NO_DECISIONS)[2:3], HEADER_MODE
        )
        self._require_whole()
        return self._soft(carriers, HEADER_MODE)

    def _ht_packet(self, soft: Ints) -> Waiting[Status]:
        bits = self._decode(soft, HEADER_MODE, rotated=True)[MEMORY:]
        found, format = read_ht_signal(bits), self.verdict.header.format
        if found is None:
            return Status.BAD_HEADER
        header, supported = found
        self.verdict.header = replace(header, format=format)
        if format != Format.HT or not supported:
            return Status.UNSUPPORTED
        cautious, early = int(not advises_smoothing(bits)), SHORT_GUARD_DELAY * header.short_guard
        training = Plan(Kind.TRAIN.value, HT_TRAINING_ROW, cautious=cautious, shown_early=early)
        yield from self._follow(np.array([Plan(Kind.SKIP.value), training]), HEADER_MODE)
        self._require_whole()
        return (yield from self._data([], HT_DATA_START))

    def _data(self, held: list[Ints], first: int) -> Waiting[Status]:
        """`held` are the soft bits of the symbols that have come, from the number `first` on."""
        verdict, header, mode = self.verdict, self.verdict.header, self.verdict.header.mode
        plans = _plans(mode, header.short_guard, modulation_code(mode))
        carriers = yield from self._follow(
            plans[verdict.symbols : first + mode.symbols(header.length)], mode
        )
        soft = np.concatenate([*held, self._soft(carriers, mode)])
        if len(soft):
            bits = self._decode(soft, mode, steps=coded_length(header.length), skip=MEMORY)
            verdict.psdu, verdict.scrambler = descramble(bits)
        return Status.SHORT if self._burst.cut else Status.OK

    def _follow(self, plans: Ints, mode: Mode) -> Waiting[Words]:
        while not self._burst.can_follow(plans):
            yield
        carriers = self._burst.follow(plans)
        self.verdict.carriers.append(carriers)
        self.verdict.symbols += len(carriers) // mode.carriers
        return carriers

    def _soft(self, carriers: Words, mode: Mode) -> Ints:
        return soft_bits(self._config.soft_bits, carriers, mode.modulation, self._head)

    def _decode(
        self,
        soft: Ints,
        mode: Mode,
        *,
        rotated: bool = False,
        steps: int | None = None,
        skip: int = 0,
    ) -> Ints:
        """The decisions on whole symbols, or on their first `steps`: whole bytes after `skip`."""
        symbols = soft.reshape(-1, mode.carriers << LANE_BITS)
        in_order = symbols.take(sources(mode, rotated), axis=1).reshape(-1, 2)[:steps]
        return decode_steps(self._config.viterbi, in_order, skip)

    def _require_whole(self) -> None:
        if self._burst.cut:
            raise _CutError

    def _set_format(self, format: Format) -> Status:
        self.verdict.header = replace(self.verdict.header, format=format)
        return Status.UNSUPPORTED


@compiled
def _is_rotated(soft: Ints) -> bool:
    """Whether a symbol of BPSK lies on the Q axis."""
    return bool(np.abs(soft[:, 0]).sum() < np.abs(soft[:, AXIS_LANES]).sum())


@cache
def _plans(mode: Mode, short_guard: bool, modulation: int) -> Ints:
    """For the data symbols of the longest packet, by their number from SIGNAL on."""
    rows = (FIRST_DATA_ROWS[mode.ht] + pilot_row(n, mode.ht) for n in range(4 * SCRAMBLER_PERIOD))
    period = np.array([Plan(Kind.DATA, row, modulation, int(short_guard)) for row in rows])
    most = HT_DATA_START + mode.symbols(LONGEST_PSDU[mode.ht])
    return np.resize(period, (most, len(Plan._fields)))
