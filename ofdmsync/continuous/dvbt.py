"""`rx` on DVB-T: the host finds the mode and guard, and reads the TPS from the core's carriers."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import tee
from typing import NamedTuple

from ofdmsync.continuous.dvbt_search import (
    MODES_AND_GUARDS,
    mode_and_guard,
    sightings,
    standard_link,
)
from ofdmsync.continuous.following import Follower, Interval, StreamReception
from ofdmsync.continuous.request import StreamRequest
from ofdmsync.continuous.search import cause_of_no_lock, clearest, start_of
from ofdmsync.measuring.diagnosis import diagnose
from ofdmsync.measuring.downconverter import Downconverter
from ofdmsync.results import SpooledList
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.stream_symbol import StreamSymbol
from ofdmsync_golden.measurement.stream_evm import DVBT_CONSTELLATIONS, Constellation, EvmMeter
from ofdmsync_golden.measurement.tps_reader import TpsReader
from ofdmsync_golden.standards.dvbt.link import DVBT_RATE, tps_carriers
from ofdmsync_golden.standards.dvbt.tps import FRAME_SYMBOLS, Tps
from ofdmsync_golden.standards.presets import preset_name, preset_options

_NARROWEST_RECORDING = 7.7e6
"""Samples per second that hold the carriers of an 8 MHz channel."""
_NO_TPS = (
    f"no TPS was read, which takes a whole frame of {FRAME_SYMBOLS} symbols in lock: "
    "the EVM is that of the constellation which fits best"
)
_NO_PILOTS = (
    "But no pilots follow: the signal may be too short, too weak, of another standard such as "
    "DVB-T2, or in need of --offset."
)


@dataclass(frozen=True, kw_only=True)
class DvbtInterval(Interval):
    """With what the TPS had said by its end."""

    code_rate: str | None
    cell_id: int | None


@dataclass(frozen=True, kw_only=True)
class DvbtReception(StreamReception):
    mode: str | None = None
    """This, `guard` and `channel_mhz` are those on which the receiver locked."""
    guard: str | None = None
    channel_mhz: float | None = None
    tps: Tps | None = None
    """Of the latest frame that was read."""
    tps_frames: int = 0
    tps_corrected_bits: int = 0


def is_dvbt(link: Link) -> bool:
    """Whether it is one of the presets, at any rate."""
    if (link.fft_size, link.prefix) not in MODES_AND_GUARDS:
        return False
    own = standard_link(link.fft_size, link.prefix)
    return replace(link, sample_rate=own.sample_rate, carrier_frequency=None) == own


class Located(NamedTuple):
    ddc: Downconverter
    is_worth_trying: bool
    seen: list[str]
    """What the search for prefixes has to say, should nothing lock."""


def locate_dvbt(request: StreamRequest) -> Located:
    """The signal's width, centre, mode and guard, within what the link states."""
    ddc = request.downconverter(request.link)
    is_preset = preset_name(request.link)
    stated = preset_options(str(request.link).lower()) if is_preset else mode_and_guard(ddc.link)

    def is_allowed(found: Downconverter) -> bool:
        return stated.items() <= mode_and_guard(found.link).items()

    every, for_trial = tee(sightings(request, ddc))
    first = next(every, None)
    if first and first.is_wide:
        first = clearest(filter(is_allowed, for_trial)) or first
    if first and is_allowed(first):
        return Located(first, True, [f"{_prefixes(first)}."])
    if first:
        cause = f"{_prefixes(first)}, which the link rules out: give --link dvbt alone."
        return Located(ddc, False, [cause])
    return Located(ddc, stated.keys() == {"mode", "guard"}, [])  # the signal may begin later


def dvbt_meter(link: Link) -> EvmMeter:
    mode, _ = MODES_AND_GUARDS[link.fft_size, link.prefix]
    return EvmMeter(link, DVBT_CONSTELLATIONS, tps_carriers(mode).tolist())


def receive_dvbt(request: StreamRequest) -> DvbtReception:
    ddc, is_worth_trying, seen = locate_dvbt(request)
    return _receive(request, ddc, seen) if is_worth_trying else _without_lock(request, ddc, seen)


def _receive(request: StreamRequest, ddc: Downconverter, seen: Sequence[str]) -> DvbtReception:
    link, config = ddc.link, request.core_config(ddc.link)
    mode, guard = MODES_AND_GUARDS[link.fft_size, link.prefix]
    reader = TpsReader(link, mode)
    meter = dvbt_meter(link)
    follower = Follower(ddc, meter)
    symbols = _read(request.symbols(ddc, config), reader, meter)
    rows = (_with_tps(interval, reader.tps) for interval in follower.intervals(symbols))
    intervals = SpooledList(rows, request.each)
    may_be_false = follower.is_doubtful and not reader.tps
    if may_be_false and (cause := cause_of_no_lock(ddc, config.format.max_cfo)):
        return _without_lock(request, ddc, [*seen, cause])
    if not intervals:
        return _without_lock(request, ddc, [*seen, _NO_PILOTS] if seen else [])
    warnings = [*config.warnings, *follower.warnings(), *[_NO_TPS] * (not reader.tps)]
    return DvbtReception(
        link=str(link),
        intervals=intervals,
        mode=mode,
        guard=guard,
        channel_mhz=round(8 * link.sample_rate / DVBT_RATE, 2),
        tps=reader.tps,
        tps_frames=reader.frames,
        tps_corrected_bits=reader.corrected_bits,
        diagnosis=(),
        **follower.totals(),
        **request.result_keys(ddc, warnings),
    )


def _read(
    symbols: Iterable[StreamSymbol], reader: TpsReader, meter: EvmMeter
) -> Iterator[StreamSymbol]:
    """Passes the symbols on, and tells the meter each constellation that the TPS names."""
    for symbol in symbols:
        yield symbol
        reader.push(symbol)
        if tps := reader.tps:
            meter.expect(Constellation(tps.modulation, tps.hierarchy or 1))


def _with_tps(interval: Interval, tps: Tps | None) -> DvbtInterval:
    code_rate, cell_id = (tps.code_rate, tps.cell_id) if tps else (None, None)
    return DvbtInterval(**vars(interval), code_rate=code_rate, cell_id=cell_id)


def _prefixes(found: Downconverter) -> str:
    mode, guard = mode_and_guard(found.link).values()
    return f"There are prefixes of {mode} with a guard of {guard}"


def _no_prefix(ddc: Downconverter) -> str:
    searched = start_of(ddc).capture.length
    if ddc.rate < _NARROWEST_RECORDING:
        cure = f"The recording must hold the whole channel, as {DVBT_RATE / 1e6:.2f} MS/s does."
    elif searched < FRAME_SYMBOLS * ddc.link.symbol_length * ddc.step:
        cure = "That is less than a frame: record for longer."
    else:
        cure = "If the signal begins later, give --start."
    return f"No prefix of DVB-T appears in the first {searched} samples. {cure}"


def _without_lock(
    request: StreamRequest, ddc: Downconverter, causes: Sequence[str]
) -> DvbtReception:
    request.core_config(ddc.link)  # a bad setting is refused even where nothing has run
    diagnosis = diagnose_no_dvbt(ddc, causes)
    return DvbtReception(link=str(ddc.link), diagnosis=diagnosis, **request.result_keys(ddc))


def diagnose_no_dvbt(ddc: Downconverter, causes: Sequence[str]) -> tuple[str, ...]:
    """Without `causes`, no prefix was found."""
    diagnosis = diagnose(ddc.rewound(), "DVB-T signal", causes=causes)
    if not causes:
        diagnosis += (_no_prefix(ddc),)
    return diagnosis
