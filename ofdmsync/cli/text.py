"""Results as text for a terminal."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import Any

from ofdmsync.commands.analyze import Analysis
from ofdmsync.commands.build import Build
from ofdmsync.commands.compare import Comparison
from ofdmsync.commands.demo import Demo
from ofdmsync.commands.estimate import Estimation
from ofdmsync.commands.export import Export
from ofdmsync.commands.listing import Listing
from ofdmsync.commands.rx import Reception
from ofdmsync.commands.tools import Tools
from ofdmsync.commands.verify import Verification
from ofdmsync.measuring.figures import figure_rows
from ofdmsync.packets import COLUMNS
from ofdmsync.results import cell
from ofdmsync.tuning.result import Tuning

Lines = Iterator[str]

_ROWS_THAT_SIZE_A_TABLE = 200


def table(rows: Iterable[Mapping[str, Any]], columns: Iterable[str] | None = None) -> Lines:
    """Aligned columns, sized by the first rows, so that any number of rows can stream through."""
    rest = iter(rows)
    first = list(islice(rest, _ROWS_THAT_SIZE_A_TABLE))
    names = list(columns or dict.fromkeys(k for row in first for k in row if _is_scalar(row[k])))
    widths = [max(len(name), *(len(cell(row.get(name))) for row in first)) for name in names]
    for row in chain([dict(zip(names, names, strict=True))], first, rest):
        cells = (cell(row.get(name)).ljust(n) for name, n in zip(names, widths, strict=True))
        yield "  ".join(cells).rstrip()


def _is_scalar(value: Any) -> bool:
    return value is None or isinstance(value, str | int | float)


def listing(result: Listing) -> Lines:
    yield from table(map(vars, result.cores), ("name", "kind", "summary"))
    yield "\nFloat methods for `compare`, by scenario:"
    for scenario in result.scenarios:
        yield f"  {scenario.name}: {', '.join(scenario.methods)}"
    yield ""
    for kind in ("links", "devices", "boards"):
        yield f"{kind.capitalize()}: {', '.join(item.name for item in getattr(result, kind))}"


def estimation(result: Estimation) -> Lines:
    if result.estimates:
        yield from table(result.estimates)
    else:
        yield "Nothing found. Check --link and --format, and try --swap-iq."
    for key, value in result.summary.items():
        yield f"{key} of the whole recording: {cell(value)}"


def analysis(result: Analysis) -> Lines:
    if result.bursts:
        columns = ("sample", "symbols", "modulation", "cfo_hz", "sfo_ppm", "snr_db", "evm_db")
        yield from table(map(vars, result.bursts), columns)
        yield ""
        yield from table(figure_rows(result))
    yield from result.diagnosis
    yield from _paths(result, "report", "annotations", "channels")


def reception(result: Reception) -> Lines:
    if result.packets:
        yield from table(map(vars, result.packets), COLUMNS)
        good = sum(packet.fcs_ok for packet in result.packets)
        yield f"{good} of {len(result.packets)} packets have a good FCS"
    yield from result.diagnosis
    yield from _paths(result, "pcap", "report", "annotations", "channels")


def _paths(result: Any, *keys: str) -> Lines:
    yield from (f"{key}: {getattr(result, key)}" for key in keys if getattr(result, key))


def verification(result: Verification) -> Lines:
    columns = ("name", "words", "mismatches", "cycles", "latency_cycles")
    yield from table(map(vars, result.cores), columns)
    yield from (f"waves: {core.waves}" for core in result.cores if core.waves)


def comparison(result: Comparison) -> Lines:
    figures = ("bound_db", "float_db", "fixed_db", "loss_db", "float_gross", "fixed_gross")
    rows = (
        {key: round(value, 2) if isinstance(value, float) else value for key, value in row.items()}
        for row in map(vars, result.points)
    )
    yield from table(rows, ("name", "snr_db", *figures, "rtl_trials", "rtl_mismatches"))
    yield from _paths(result, "report")


def build(result: Build) -> Lines:
    yield from table([vars(result)], ("core", "target", "lut", "ff", "dsp", "bram", "fmax_mhz"))
    if not result.routed:
        yield "not routed: the counts are estimates, and there is no clock figure"
    if result.critical_path and not result.bitstream:
        yield "critical path:"
        yield from (f"  {line}" for line in result.critical_path)
    if result.bitstream:
        yield f"self-test: {result.checked_words} words at {result.clock_mhz:g} MHz"
        yield f"bitstream: {result.bitstream}"


def tuning(result: Tuning) -> Lines:
    yield from table({"config": name} | vars(getattr(result, name)) for name in ("start", "chosen"))
    yield from (f"--set {name}={value}" for name, value in result.chosen.changes.items())
    yield f"saving: {result.saving:.0%}"
    yield from _paths(result, "config", "report")


def export(result: Export) -> Lines:
    for kind, value in vars(result).items():
        if value:
            yield from (f"{kind}: {item}" for item in (value if kind == "vectors" else [value]))


def tools(result: Tools) -> Lines:
    yield from table(map(vars, result.tools), ("name", "version", "path"))
    if not all(tool.found for tool in result.tools):
        yield "Run `ofdmsync tools install` for those that are missing."


def demo(result: Demo) -> Lines:
    yield f"found {result.bursts_found} of {result.bursts} bursts at {cell(result.cfo_hz)} Hz"
    yield f"{result.mismatches} mismatches between RTL and the fixed model"
    yield from (f"{key}: {getattr(result, key)}" for key in ("capture", "bitstream", "report"))
