"""`analyze` on a link with no preamble: it finds the signal, and measures the radio by it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, Literal

from ofdmsync.captures import Capture, Stream
from ofdmsync.configs import LinkLike
from ofdmsync.continuous.analysis_search import find_signal
from ofdmsync.continuous.receivers import at_any_rate, standard_of
from ofdmsync.continuous.request import StreamRequest
from ofdmsync.continuous.search import cause_of_no_lock
from ofdmsync.measuring import outputs
from ofdmsync.measuring.diagnosis import diagnose
from ofdmsync.measuring.stream_figures import ChannelBand, IntervalFigures, StreamMeasurement
from ofdmsync.recording_results import Analysis
from ofdmsync.running.hardware import Hardware
from ofdmsync.writing.folder import OutputFolder
from ofdmsync_golden.parameters import require


@dataclass(frozen=True, kw_only=True)
class StreamAnalysis(Analysis):
    """Its `link` is the one that was found, with a preset's options."""

    symbols: int
    locks: int
    evm_of: Literal["data", "pilots"] | None
    modulation: str | None
    """That of the data, if it was decided."""
    pilot_evm_db: float | None
    bands: Sequence[ChannelBand]
    intervals: Sequence[IntervalFigures]


def is_measurable_stream(link: LinkLike) -> bool:
    """Whether it has no preamble, and pilots or a search that will give it some."""
    loaded = at_any_rate(link)
    return not loaded.preamble and bool(loaded.pilots or standard_of(link) == "lte")


def analyze_stream(
    capture: Capture,
    link: LinkLike,
    frequency: float | None,
    offset: float | None,
    link_rate: float | None,
    folder: OutputFolder | None,
) -> StreamAnalysis:
    require(
        capture.antennas == 1,
        f"{link} is measured on one antenna: pick one with --channel in place of --antennas",
    )
    request = StreamRequest(
        capture=capture,
        link=link,
        engine="float",
        hardware=Hardware(),
        config=None,
        parameters=None,
        frequency=frequency,
        offset=offset,
        link_rate=link_rate,
        each=None,
    )
    if isinstance(capture, Stream):
        capture.keep_all()  # the recording is read several times
        request = replace(request, capture=capture.kept())
    ddc, data, diagnosis, warnings = find_signal(request)
    measured = StreamMeasurement(ddc, data)
    if data and not measured.symbols:
        cause = cause_of_no_lock(ddc, float("inf"))
        diagnosis = diagnose(ddc, f"signal of {ddc.link}", causes=[cause] if cause else [])
    figures = measured.figures
    result = StreamAnalysis(
        link=str(ddc.link),
        rate=ddc.rate,
        link_rate=ddc.link.sample_rate,
        offset_hz=ddc.offset,
        bursts=(),
        symbols=measured.symbols,
        locks=measured.locks,
        evm_of=None if figures.evm_db is None else "data" if measured.evm.modulation else "pilots",
        modulation=measured.evm.modulation,
        pilot_evm_db=measured.median("pilot_evm_db"),
        bands=measured.bands(),
        intervals=measured.intervals,
        diagnosis=diagnosis,
        warnings=(*ddc.warnings, *warnings * bool(measured.symbols), *measured.warnings()),
        **vars(figures),
    )
    return replace(result, **_write(folder, measured, result)) if folder else result


def method_note(result: StreamAnalysis) -> str:
    """What the figures rest on, and what they say of the radio's oscillator."""
    on_data = f"EVM is that of the {result.modulation} data; level, SNR and image are"
    note = f"{on_data if result.modulation else 'Level, SNR, EVM and image are'} measured on the "
    note += "pilots, as if every carrier were in use."
    if result.cfo_ppm is None:
        return f"{note} Give --frequency for the carrier offset in ppm."
    return (
        f"{note} If the transmitter is exact, the radio tunes {abs(result.cfo_ppm):.3f} ppm too "
        f"{'high' if result.cfo_ppm < 0 else 'low'}."
    )


def _write(
    folder: OutputFolder, measured: StreamMeasurement, result: StreamAnalysis
) -> dict[str, Any]:
    """Write the files, and return their paths."""
    from ofdmsync.reports.stream_analysis import write_stream_report  # Matplotlib is slow to load

    ddc, antennas = measured.ddc, measured.ddc.link.antennas
    prefixes = {"": 0} | {f"tx{n}_": n for n in range(antennas) if antennas > 1}
    rows = (
        {f"{prefix}sample": ddc.file_index(each.sample), f"{prefix}channels": each.channels[n]}
        for each in measured.readings
        for prefix, n in prefixes.items()
    )
    notes = [*result.diagnosis, *result.warnings]
    with folder.staged() as stage:
        paths = {key: stage / name for key, name in outputs.FILE_NAMES.items()}
        outputs.write_annotations(paths["annotations"], ddc, _spans(measured))
        outputs.write_channel_rows(paths["channels"], ddc.link, prefixes, rows)
        write_stream_report(
            paths["report"], measured, notes, method_note(result) * bool(result.symbols)
        )
    return {key: folder.path / name for key, name in outputs.FILE_NAMES.items()}


def _spans(measured: StreamMeasurement) -> Iterator[outputs.Span]:
    """One for each lock."""
    ddc = measured.ddc
    for _, readings in groupby(measured.readings, lambda each: each.stretch.lock):
        starts, stops, symbols = zip(*((x.start, x.stop, x.symbols) for x in readings), strict=True)
        start, end = ddc.file_index(starts[0]), ddc.file_index(stops[-1])
        yield outputs.Span(start, end, ddc.centre, "locked", {"symbols": sum(symbols)})
