"""`analyze`: a radio's impairments, from its recording of any link."""

from collections.abc import Iterable, Sequence
from typing import Any

from ofdmsync.captures import CaptureLike, Stream, as_capture
from ofdmsync.configs import LinkLike
from ofdmsync.continuous.analysis import analyze_stream, is_measurable_stream
from ofdmsync.files import PathLike, guarding_inputs
from ofdmsync.measuring import outputs
from ofdmsync.measuring.diagnosis import diagnose
from ofdmsync.measuring.downconverter import Downconverter
from ofdmsync.measuring.figures import BurstFigures
from ofdmsync.measuring.outputs import Span
from ofdmsync.measuring.radio import Radio
from ofdmsync.recording_results import Analysis
from ofdmsync.writing.folder import OutputFolder
from ofdmsync_golden.parameters import require
from ofdmsync_golden.standards.presets import preset_name


@guarding_inputs()
def analyze(
    capture: CaptureLike,
    *,
    rate: float | None = None,
    antennas: int | None = None,
    link: LinkLike = "wifi",
    output: PathLike | None = None,
    force: bool = False,
    frequency: float | None = None,
    offset: float | None = None,
    link_rate: float | None = None,
) -> Analysis:
    """Measure a radio's offsets, SNR, EVM, DC, image and phase noise from its signal of `link`.

    A link with a preamble gives `bursts`; a continuous one, such as LTE or DVB-T, `intervals`.

    - `capture`: a file, a pipe or an array, or what `open_capture` made of one.
    - `rate`: its samples per second; overrides the file.
    - `antennas`: how many of its channels to measure, each alone and as a matrix; up to 4. A list
      of files has one in each.
    - `output`: a folder for the report, the SigMF annotations and the channels [burst, carrier].
    - `force`: replace files of those names that ofdmsync did not write.
    - `frequency`: what the radio was tuned to, in Hz; overrides the file.
    - `offset`: where the signal should lie from there, in Hz. By default that is the link's
      `carrier_frequency`; a signal that is not there is looked for in the spectrum.
    - `link_rate`: the signal's own samples per second; overrides the link.
    """
    capture = as_capture(capture, rate, antennas)
    if not preset_name(link):  # its file is read only once, since it may be a pipe
        link = Downconverter(capture, link, frequency, offset, link_rate).link
    if is_measurable_stream(link):
        folder = _folder(output, force)
        return analyze_stream(capture, link, frequency, offset, link_rate, folder)
    ddc = Downconverter(capture, link, frequency, offset, link_rate)
    require(
        ddc.link.repetition and ddc.link.known_symbol,
        f"{ddc.link} has no preamble with a repeated field and a whole symbol, by which analyze "
        "finds bursts: add them to the link, or pilots if it is continuous, or get its offset and "
        "timing from the cyclic prefix with `ofdmsync estimate cfo-prefix`",
    )
    folder = _folder(output, force)
    if isinstance(capture, Stream):
        capture.keep_all()  # every figure rests on the whole recording's mean
        ddc = ddc.rewound()
    radio = Radio(ddc)
    measured = radio.best
    diagnosis = () if measured.bursts else diagnose(ddc, f"burst of {ddc.link}")
    spans, tables = (
        (_span(burst, ddc.centre) for burst in measured.bursts),
        {"Bursts": map(vars, measured.bursts)},
    )
    return Analysis(
        link=str(ddc.link),
        rate=ddc.rate,
        link_rate=ddc.link.sample_rate,
        offset_hz=ddc.offset,
        bursts=measured.bursts,
        diagnosis=diagnosis,
        warnings=radio.warnings,
        **vars(measured.figures),
        **radio.several,
        **(write_outputs(folder, radio, spans, diagnosis, tables) if folder else {}),
    )


def write_outputs(
    folder: OutputFolder,
    radio: Radio,
    spans: Iterable[Span],
    notes: Sequence[str],
    tables: dict,
) -> dict[str, Any]:
    """Write the files, and return their paths. The report shows `tables` under their titles."""
    from ofdmsync.reports.analysis import write_analysis_report  # Matplotlib is slow to load

    with folder.staged() as stage:
        paths = {key: stage / name for key, name in outputs.FILE_NAMES.items()}
        outputs.write_annotations(paths["annotations"], radio.ddc, spans)
        outputs.write_channels(paths["channels"], radio)
        write_analysis_report(paths["report"], radio, notes, tables)
    return {key: folder.path / name for key, name in outputs.FILE_NAMES.items()}


def _folder(output: PathLike | None, force: bool) -> OutputFolder | None:
    return None if output is None else OutputFolder(output, outputs.FILE_NAMES.values(), force)


def _span(burst: BurstFigures, centre: float) -> Span:
    figures = {key: getattr(burst, key) for key in ("cfo_hz", "sfo_ppm", "snr_db", "evm_db")}
    return Span(burst.start, burst.end, centre, burst.modulation or "burst", figures)
