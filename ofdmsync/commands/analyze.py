"""`analyze`: a radio's impairments, from its recording of any link."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ofdmsync.captures import Capture, open_capture
from ofdmsync.configs import LinkLike
from ofdmsync.files import PathLike
from ofdmsync.measuring.diagnosis import diagnose
from ofdmsync.measuring.figures import BurstFigures, RadioFigures
from ofdmsync.measuring.measurement import Measurement
from ofdmsync.measuring.outputs import Span, output_folder
from ofdmsync.measuring.tuner import Tuner
from ofdmsync_golden.parameters import require


@dataclass(frozen=True, kw_only=True)
class Analysis(RadioFigures):
    link: str
    rate: float
    """Of the file, whose samples every position counts."""
    link_rate: float
    offset_hz: float
    """The signal's nominal place from the radio's centre. `cfo_hz` counts from there."""
    bursts: Sequence[BurstFigures]
    diagnosis: tuple[str, ...]
    """What was seen, if no burst was."""
    warnings: tuple[str, ...]
    report: Path | None = None
    annotations: Path | None = None
    channels: Path | None = None


def analyze(
    capture: Capture | PathLike,
    *,
    link: LinkLike = "wifi",
    output: PathLike | None = None,
    frequency: float | None = None,
    offset: float | None = None,
    link_rate: float | None = None,
) -> Analysis:
    """Measure a file, or what `open_capture` made of one.

    output: a folder for the report, the SigMF annotations and the channels.
    frequency: what the radio was tuned to, in Hz; overrides the file.
    offset: where the signal should lie from there. By default that is the link's
        `carrier_frequency`; a signal that is not there is looked for in the spectrum.
    link_rate: the signal's own sample rate; overrides the link.
    """
    if not isinstance(capture, Capture):
        capture = open_capture(capture)
    tuner = Tuner(capture, link, frequency, offset, link_rate)
    require(
        tuner.link.repetition and tuner.link.known_symbol,
        f"{tuner.link} has no preamble with a repeated field and a whole symbol, by which analyze "
        "finds bursts: add them to the link, or get its offset and timing from the cyclic prefix "
        "with `ofdmsync estimate cfo-prefix`",
    )
    folder = None if output is None else output_folder(output)
    measured = Measurement(tuner)
    diagnosis = () if measured.bursts else diagnose(tuner, f"burst of {tuner.link}")
    spans, tables = map(_span, measured.bursts), {"Bursts": map(vars, measured.bursts)}
    return Analysis(
        link=str(tuner.link),
        rate=tuner.rate,
        link_rate=tuner.link.sample_rate,
        offset_hz=tuner.offset,
        bursts=measured.bursts,
        diagnosis=diagnosis,
        warnings=measured.warnings,
        **vars(measured.figures),
        **(measured.write(folder, spans, diagnosis, tables) if folder else {}),
    )


def _span(burst: BurstFigures) -> Span:
    figures = {key: getattr(burst, key) for key in ("cfo_hz", "sfo_ppm", "snr_db", "evm_db")}
    return burst.start, burst.end, burst.modulation or "burst", figures
