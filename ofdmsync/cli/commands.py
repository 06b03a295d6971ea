"""The commands. Each runs a public function, and gives its result as text for a terminal."""

from inspect import Parameter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

import ofdmsync
from ofdmsync.cli.application import command
from ofdmsync.cli.flags import Output
from ofdmsync.cli.listing import stored_listing
from ofdmsync.cli.printing import Lines, table
from ofdmsync.files import guarding_inputs
from ofdmsync.results import PACKET_COLUMNS, Row, Table, cell
from ofdmsync_golden.parameters import require

if TYPE_CHECKING:  # loading them takes seconds, which `--help` does not have
    from ofdmsync.commands.build import Build
    from ofdmsync.commands.compare import Comparison
    from ofdmsync.commands.demo import Demo
    from ofdmsync.commands.estimate import Estimation
    from ofdmsync.commands.export import Export
    from ofdmsync.commands.tools import Tools
    from ofdmsync.commands.tx import Transmission
    from ofdmsync.commands.verify import Verification
    from ofdmsync.figures.command import Drawing
    from ofdmsync.recording_results import Analysis, Reception
    from ofdmsync.tuning.result import Tuning

SentLink = Annotated[str, Option(metavar="PRESET|FILE", help="The link that was sent.")]
PacketLink = Annotated[
    str | None,
    Option(metavar="PRESET|FILE", help="wifi, or any link with a frame.", show_default="wifi"),
]
ReceivedLink = Annotated[
    str | None,
    Option(
        metavar="PRESET|FILE",
        help="wifi, a link with a frame, or one with pilots and no preamble, as lte and dvbt.",
        show_default="wifi",
    ),
]
SamplesFile = Annotated[
    Path, Option("--output", "-o", metavar="FILE", help="The samples; the suffix gives the format.")
]
SampleType = Annotated[str | None, Option(help="A SigMF type, for a raw or SigMF file.")]
Workers = Annotated[int | None, Option(help="Processes to use; by default one for each core.")]
ReportFolder = Annotated[
    Path | None,
    Option("--output", "-o", metavar="DIR", help="Write a report, annotations and channels here."),
]


EstimatesFile = Annotated[
    Path | None, Option("--output", "-o", metavar="FILE.npz", help="Store the estimates here.")
]


@command(None, stored_listing)
def list_(result: Row) -> Lines:
    """Show the cores, float methods, links, devices and boards."""
    yield from table(result.cores, ("name", "kind", "summary"))
    yield "\nFloat methods for `compare`, by scenario:"
    for scenario in result.scenarios:
        yield f"  {scenario['name']}: {', '.join(scenario['methods'])}"
    yield ""
    for kind in ("links", "devices", "boards"):
        yield f"{kind.capitalize()}: {', '.join(item['name'] for item in result[kind])}"


@command("demo", output=(Output, Path("ofdmsync-demo")))
def demo(result: "Demo") -> Lines:
    """Run a generated capture through RTL, then cocotb, a comparison and a bitstream."""
    yield f"found {result.bursts_found} of {result.bursts} bursts at {cell(result.cfo_hz)} Hz"
    yield f"{result.mismatches} mismatches between RTL and the fixed model"
    yield from (f"{key}: {getattr(result, key)}" for key in ("capture", "bitstream", "report"))


@command("estimate", table=Table("estimates"), output=(EstimatesFile, None))
def estimate(result: "Estimation") -> Lines:
    """Run one core on a recording."""
    yield from _board(result)
    yield from result.diagnosis
    for key, value in result.summary.items():
        yield f"{key} of the whole recording: {cell(value)}"
    if arrays := [
        key
        for row in result.estimates[:1]
        for key in row
        if hasattr(row[key], "__len__") and key != "status"
    ]:
        yield f"{', '.join(arrays)}: in {result.output or '--json, or with -o FILE.npz'}"
    else:
        yield from _paths(result, "output")


@command("analyze", link=(SentLink, "wifi"), output=(ReportFolder, None))
def analyze(result: "Analysis") -> Lines:
    """Measure a radio: offsets, SNR, EVM, DC, clipping, image and phase noise."""
    from ofdmsync.cli.continuous import analysis_lines
    from ofdmsync.measuring.figures import figure_rows

    yield from analysis_lines(result)
    if result.bursts:
        yield from [f"bursts on antenna {result.best_antenna}, the best:"] * bool(result.antennas)
        columns = ("sample", "symbols", "modulation", "cfo_hz", "sfo_ppm", "snr_db", "evm_db")
        yield from table(map(vars, result.bursts), columns)
        yield ""
        yield from () if result.antennas else table(figure_rows(result))
    yield from _antennas(result)
    yield from result.diagnosis
    yield from _paths(result, "report", "annotations", "channels")


@command(
    "rx",
    streams=("pcap", "data"),
    table=Table("packets", PACKET_COLUMNS),
    link=(ReceivedLink, None),
    output=(ReportFolder, None),
)
def rx(result: "Reception") -> Lines:
    """Receive a recording: 802.11a/g/n/ac, LTE, DVB-T, or your own link."""
    from ofdmsync.cli.continuous import continuous_lines

    yield from continuous_lines(result)
    if result.packets:
        good = sum(packet.fcs_ok for packet in result.packets)
        yield f"{good} of {len(result.packets)} packets have a good FCS"
        if len(channels := sorted({packet.channel_hz for packet in result.packets})) > 1:
            listed = ", ".join(f"{hz / 1e6:+.3g}" for hz in channels)
            yield f"channels: {listed} MHz from the centre"
    yield from _antennas(result)
    yield from _board(result)
    yield from result.diagnosis
    yield from _paths(result, "pcap", "data", "report", "annotations", "channels")


@command(
    "tx",
    streams=("output",),
    link=(PacketLink, None),
    output=(SamplesFile, Parameter.empty),
    format=(SampleType, None),
)
def tx(result: "Transmission") -> Lines:
    """Send payloads as packets of 802.11a/g/n or of your own link, into a file of samples."""
    yield from table(map(vars, result.packets))
    each = f", on each of {result.antennas} antennas" * (result.antennas > 1)
    yield f"{result.samples} samples at {result.rate / 1e6:g} MS/s{each}"
    yield from _board(result)
    yield from _paths(result, "output")


def _verify(
    cores: Annotated[list[str] | None, Argument(help="Names from `ofdmsync list`.")] = None,
    every: Annotated[bool, Option("--all", help="Verify every core.")] = False,
    **arguments: Any,
) -> "Verification":
    require(bool(cores) != every, "name the cores to verify, or give --all and no name")
    return ofdmsync.verify(*(cores or ()), **arguments)


@command("verify", _verify)
def verify(result: "Verification") -> Lines:
    """Check with cocotb that the RTL equals the fixed model, bit for bit."""
    columns = ("name", "words", "mismatches", "cycles", "latency_cycles")
    yield from table(map(vars, result.cores), columns)
    yield from (f"waves: {core.waves}" for core in result.cores if core.waves)


@guarding_inputs()
def _compare(
    names: Annotated[list[str], Argument(help="Cores and float methods from `ofdmsync list`.")],
    output: Output,
    workers: Workers = None,
    plugin: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Python that registers methods or scenarios."),
    ] = None,
    **arguments: Any,
) -> "Comparison":
    from ofdmsync.plugins import load_plugin

    for path in plugin or ():
        load_plugin(path)
    return ofdmsync.compare(*names, output=output, workers=workers, **arguments)


@command("compare", _compare)
def compare(result: "Comparison") -> Lines:
    """Compare bound, float, fixed and RTL over SNR or a parameter, and write a report."""
    figures = ("bound_db", "float_db", "fixed_db", "loss_db", "float_gross", "fixed_gross")
    rows = (
        {key: round(value, 2) if isinstance(value, float) else value for key, value in row.items()}
        for row in map(vars, result.points)
    )
    rows = (
        row | {result.sweep or "": point.value}
        for row, point in zip(rows, result.points, strict=True)
    )
    place = ("name", *filter(None, [result.sweep]), "snr_db")
    yield from table(rows, (*place, *figures, "rtl_trials", "rtl_mismatches"))
    yield from _board(result)
    yield from _paths(result, "report")


@command("figure", workers=(Workers, None))
def figure(result: "Drawing") -> Lines:
    """Draw a figure of the sources, with fixed and RTL beside float."""
    yield from _paths(result, "plot", "report")


@command("tune", workers=(Workers, None))
def tune(result: "Tuning") -> Lines:
    """Find the smallest word lengths within a loss budget; those given by --set are kept."""
    yield from table({"config": name} | vars(getattr(result, name)) for name in ("start", "chosen"))
    yield from (f"--set {name}={value}" for name, value in result.chosen.changes.items())
    yield f"saving: {result.saving:.0%}"
    yield from _paths(result, "config", "report")


@command("export")
def export(result: "Export") -> Lines:
    """Write a core as Verilog with AXI4-Stream ports, with its datasheet and testbench."""
    for kind, value in vars(result).items():
        if value and kind != "warnings":
            yield from (
                f"{kind}: {item}" for item in (value if isinstance(value, tuple) else [value])
            )


@command("build")
def build(result: "Build") -> Lines:
    """Place and route a core for its area and clock, or make a bitstream for a board."""
    yield from table([vars(result)], ("core", "target", "lut", "ff", "dsp", "bram", "fmax_mhz"))
    if len(result.seeds_mhz) > 1:
        yield f"seeds: {', '.join(f'{mhz:g}' for mhz in result.seeds_mhz)} MHz"
    if not result.routed:
        yield "not routed: the counts are estimates, and there is no clock figure"
    if result.critical_path and not result.bitstream:
        yield "critical path:"
        yield from (f"  {line}" for line in result.critical_path)
    if result.bitstream:
        held = (
            f"bridge: {result.core}"
            if result.bridge
            else f"self-test: {result.checked_words} words"
        )
        yield f"{held} at {result.clock_mhz:g} MHz"
        yield f"bitstream: {result.bitstream}"


def _tools(
    action: Annotated[Literal["install"] | None, Argument(help="Install what is missing.")] = None,
) -> "Tools":
    return ofdmsync.tools(install=action == "install")


@command(None, _tools)
def tools(result: "Tools") -> Lines:
    """Show the tools found, or install the simulators into the user cache."""
    yield from table(map(vars, result.tools), ("name", "version", "path"))
    if not all(tool.found for tool in result.tools):
        yield "Run `ofdmsync tools install` for those that are missing."


def _antennas(result: "Analysis | Reception") -> Lines:
    from ofdmsync.measuring.figures import antenna_rows

    if result.antennas:
        yield from table(antenna_rows(result.antennas))
    if found := result.condition:
        yield f"condition number: {found.median_db:.1f} dB in {found.bursts} bursts of two streams"


def _board(result: "Estimation | Reception | Transmission | Comparison") -> Lines:
    from ofdmsync.running.hardware import SIMULATOR, described

    if result.hardware and result.hardware != SIMULATOR:
        yield f"the RTL ran on {described(result.hardware)}"


def _paths(result: Any, *keys: str) -> Lines:
    yield from (f"{key}: {getattr(result, key)}" for key in keys if getattr(result, key))
