"""The text that `rx` and `analyze` print for a link with no preamble."""

from ofdmsync.cli.printing import Lines, table
from ofdmsync.continuous.analysis import StreamAnalysis, method_note
from ofdmsync.continuous.dvbt import DvbtReception
from ofdmsync.continuous.following import StreamReception
from ofdmsync.continuous.lte import LteReception
from ofdmsync.measuring.figures import figure_rows
from ofdmsync.recording_results import Analysis, Reception
from ofdmsync.results import cell
from ofdmsync_golden.standards.lte.frame import CHANNEL_MHZ

_MOST_ROWS = 12
_COLUMNS = ("start", "symbols", "cfo_hz", "sfo_ppm", "level_dbfs", "snr_db", "evm_db")


def analysis_lines(result: Analysis) -> Lines:
    if not (isinstance(result, StreamAnalysis) and result.intervals):
        return
    count = len(result.intervals)
    shown = result.intervals[:: -(-count // _MOST_ROWS)]
    yield f"{result.symbols} symbols of {result.link}; {len(shown)} of {count} intervals:"
    yield from table(map(vars, shown), _COLUMNS)
    yield ""
    yield "the channel, in dBFS:"
    yield from table(map(vars, result.bands))
    yield ""
    yield from table(figure_rows(result))
    yield method_note(result)


def continuous_lines(result: Reception) -> Lines:
    if isinstance(result, StreamReception) and result.symbols:
        yield from _stream(result)
    if isinstance(result, DvbtReception) and result.symbols:
        yield from _dvbt(result)
    if isinstance(result, LteReception):
        yield from _lte(result)


def _stream(result: StreamReception) -> Lines:
    yield (
        f"locked at sample {result.lock_sample}: {result.symbols} symbols, "
        f"{result.locks_lost} lock(s) lost"
    )
    yield f"offsets: carrier {result.cfo_hz:.1f} Hz, sampling {result.sfo_ppm:.2f} ppm"
    if result.evm_db is not None:
        yield (
            f"EVM on {result.modulation}: {result.evm_db:.1f} dB, "
            f"or {result.weighted_evm_db:.1f} dB weighted by the channel"
        )


def _dvbt(result: DvbtReception) -> Lines:
    yield f"found: {result.mode}, guard {result.guard}, {result.channel_mhz:.3g} MHz channel"
    if tps := result.tps:
        coding = f"{tps.modulation}, code rate {tps.code_rate}"
        if tps.hierarchy:
            coding += f" and {tps.low_priority_code_rate} in a hierarchy of alpha {tps.hierarchy}"
        identity = cell(None) if tps.cell_id is None else f"{tps.cell_id:#06x}"
        yield (
            f"TPS of {result.tps_frames} frame(s): {tps.mode}, guard {tps.guard}, {coding}, "
            f"cell {identity}"
        )


def _lte(result: LteReception) -> Lines:
    for each in result.cells:
        offset = "" if each.cfo_ppm is None else f", carrier offset {each.cfo_ppm:.3f} ppm"
        yield (
            f"cell {each.cell_id}: {CHANNEL_MHZ[each.n_rb]:g} MHz, PHICH {each.phich}, "
            f"frame {each.sfn} starts at sample {each.frame_start}{offset}"
            f"{', assisted start' * each.assisted}"
        )
    for other in result.undecoded_cells:
        yield f"cell {other.cell_id}: not decoded ({other.status.replace('_', ' ')})"
