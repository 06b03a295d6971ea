"""The 802.11 frame controller, bit for bit: which symbols to ask for, and what they decode to."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import cycle
from typing import Protocol

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.ports import Words
from ofdmsync_golden.config.receiver.cycle import SPATIAL_CYCLES
from ofdmsync_golden.config.receiver.frame import NO_DECISIONS, Kind, Plan, Spatial
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.wifi.decoder import SHORT_GUARD_DELAY, DecoderConfig
from ofdmsync_golden.config.wifi.decoding import REPEAT_FLIPS
from ofdmsync_golden.config.wifi.frame import FrameRows, pattern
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
    read_vht_signal,
)
from ofdmsync_golden.standards.wifi.phy import (
    HEADER_MODE,
    HT_DATA_START,
    MEMORY,
    SCRAMBLER_PERIOD,
    Format,
    Mode,
)

_HEADER_CARRIERS = HEADER_MODE.carriers
_SKIP = np.array([Plan(Kind.SKIP.value)])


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
        carriers = yield from self._follow(_header_plans(self._config.rows)[:2], HEADER_MODE)
        if not len(carriers):
            raise _CutError
        soft = self._soft(carriers, HEADER_MODE)
        signal, second = soft[:_HEADER_CARRIERS], soft[_HEADER_CARRIERS:]
        if self._is_rotated(signal):
            self._set_format(Format.GREENFIELD)
            self._require_whole()
            return (yield from self._ht_packet(signal, second))
        header = read_signal(self._header_bits(signal))
        if header is None:
            return Status.BAD_HEADER
        self.verdict.header = header
        self._require_whole()
        if header.mode != HEADER_MODE:
            return (yield from self._data(self._soft(carriers[_HEADER_CARRIERS:], header.mode)))

        # Every later format poses as a legacy packet of the lowest rate.
        if self._is_rotated(second):
            self._set_format(Format.HT)
            third = yield from self._third_symbol()
            return (yield from self._ht_packet(second, third))
        left = carriers["i"] < 0
        if np.count_nonzero(left[:_HEADER_CARRIERS] != left[_HEADER_CARRIERS:]) <= REPEAT_FLIPS:
            return self._set_format(Format.HE)
        third = yield from self._third_symbol()
        if self._is_rotated(third):
            return (yield from self._vht_packet(second, third))
        return (yield from self._data(second, third))

    def _third_symbol(self) -> Waiting[Ints]:
        carriers = yield from self._follow(_header_plans(self._config.rows)[2:], HEADER_MODE)
        self._require_whole()
        return self._soft(carriers, HEADER_MODE)

    def _ht_packet(self, first: Ints, second: Ints) -> Waiting[Status]:
        bits, format = self._header_bits(first, second, rotated=True), self.verdict.header.format
        found = read_ht_signal(bits, self._config.formats)
        if found is None:
            return Status.BAD_HEADER
        header, supported = found
        self.verdict.header = replace(header, format=format)
        if format != Format.HT or not supported:
            return Status.UNSUPPORTED
        return (yield from self._trained_data(cautious=not advises_smoothing(bits)))

    def _vht_packet(self, first: Ints, second: Ints) -> Waiting[Status]:
        formats = self._config.formats
        if not formats.vht:
            return self._set_format(Format.VHT)
        found = read_vht_signal(
            self._header_bits(first, second), self.verdict.header.length, formats
        )
        if found is None:
            return Status.BAD_HEADER
        self.verdict.header, supported = found
        if not supported:
            return Status.UNSUPPORTED
        return (yield from self._trained_data(cautious=self.verdict.header.beamformed))

    def _trained_data(self, *, cautious: bool) -> Waiting[Status]:
        """From HT-STF on. VHT-SIG-B tells a single user nothing, but refines one stream's gains."""
        header, mode, rows = self.verdict.header, self.verdict.header.mode, self._config.rows
        training = Plan(
            Kind.TRAIN,
            rows.trainings[pattern(mode)],
            cautious=cautious,
            shown_early=SHORT_GUARD_DELAY * header.short_guard,
            spatial=Spatial.STREAMS if mode.space_time_streams > 1 else Spatial.SINGLE,
        )
        decided = Plan(Kind.SKIP, rows.signal_b_row, rows.modulation_code(HEADER_MODE))
        signal_b = _SKIP if mode.space_time_streams > 1 else np.array([decided])
        for plans in (np.vstack([_SKIP, training]), *[signal_b] * mode.vht):
            yield from self._follow(plans, mode)
            self._require_whole()
        return (yield from self._data())

    def _data(self, *held: Ints) -> Waiting[Status]:
        """`held` are the soft bits of the data symbols that have come."""
        verdict, header, mode = self.verdict, self.verdict.header, self.verdict.header.mode
        period = _data_plans(self._config.rows, mode, header.short_guard)
        plans = period.take(np.arange(len(held), mode.symbols(header.length)), axis=0, mode="wrap")
        carriers = yield from self._follow(plans, mode)
        soft = np.concatenate([*held, self._soft(carriers, mode)])
        if len(soft):
            steps = self._in_order(soft, mode)[: mode.steps(header.length)]
            verdict.psdu, verdict.scrambler = descramble(self._decode(steps, skip=MEMORY))
        return Status.SHORT if self._burst.cut else Status.OK

    def _follow(self, plans: Ints, mode: Mode) -> Waiting[Words]:
        while not self._burst.can_follow(plans):
            yield
        carriers = self._burst.follow(plans)
        self.verdict.carriers.append(carriers)
        self.verdict.symbols += len(carriers) // (mode.carriers * mode.streams)
        return carriers

    def _soft(self, carriers: Words, mode: Mode) -> Ints:
        return soft_bits(self._config.soft_bits, carriers, mode.modulation, self._head)

    def _is_rotated(self, soft: Ints) -> bool:
        return _leans_on(soft, self._config.orders.axis_lanes)

    def _header_bits(self, first: Ints, *second: Ints, rotated: bool = False) -> Ints:
        """`rotated` speaks of the first symbol: a second always is."""
        steps = [self._in_order(first, HEADER_MODE, rotated)]
        steps += [self._in_order(soft, HEADER_MODE, rotated=True) for soft in second]
        return self._decode(np.concatenate(steps), skip=0)[MEMORY:]

    def _in_order(self, soft: Ints, mode: Mode, rotated: bool = False) -> Ints:
        """The soft bits of whole symbols as [step, generator]."""
        orders, carriers = self._config.orders, mode.carriers * mode.streams
        return _gathered(soft, carriers, orders.sources(mode, rotated), orders.lane_bits)

    def _decode(self, steps: Ints, skip: int) -> Ints:
        """The decisions, in whole bytes after `skip`.

        A traceback starts at a whole byte, and VHT's tail need not end at one. So a decoder with
        VHT appends a byte of steps that stay in state 0, and drops the final byte.
        """
        forced = 8 * self._config.formats.vht
        bits = decode_steps(self._config.viterbi, steps, skip, forced)
        return bits[: len(bits) - forced]

    def _require_whole(self) -> None:
        if self._burst.cut:
            raise _CutError

    def _set_format(self, format: Format) -> Status:
        self.verdict.header = replace(self.verdict.header, format=format)
        return Status.UNSUPPORTED


@compiled
def _gathered(soft: Ints, carriers: int, sources: Ints, lane_bits: int) -> Ints:
    """From [carrier, lane], symbol by symbol. A lane that `soft` lacks is a punctured bit's."""
    steps = np.zeros((len(soft) // carriers, len(sources), 2), soft.dtype)
    for symbol in range(len(steps)):
        for n in range(len(sources)):
            for bit in range(2):
                carrier, lane = sources[n, bit] >> lane_bits, sources[n, bit] & (1 << lane_bits) - 1
                if lane < soft.shape[1]:
                    steps[symbol, n, bit] = soft[symbol * carriers + carrier, lane]
    return steps.reshape(-1, 2)


@compiled
def _leans_on(soft: Ints, lane: int) -> bool:
    """Whether a symbol of BPSK lies on the axis that starts at `lane`, and not on I."""
    return bool(np.abs(soft[:, 0]).sum() < np.abs(soft[:, lane]).sum())


@cache
def _header_plans(rows: FrameRows) -> Ints:
    """For SIGNAL and the two symbols after it, whose BPSK may lie on either axis."""
    numbers = range(-1, HT_DATA_START - 1)
    return np.array([Plan(Kind.DATA, rows.data_row(HEADER_MODE, n), NO_DECISIONS) for n in numbers])


@cache
def _data_plans(rows: FrameRows, mode: Mode, short_guard: bool) -> Ints:
    """For the data symbols, until they repeat."""
    spatial = SPATIAL_CYCLES["alamouti" if mode.stbc else "streams" if mode.streams > 1 else None]
    shared = Plan(Kind.DATA, 0, rows.modulation_code(mode), int(short_guard))
    symbols = zip(range(4 * SCRAMBLER_PERIOD), cycle(spatial))
    return np.array([shared._replace(row=rows.data_row(mode, n), spatial=x) for n, x in symbols])
