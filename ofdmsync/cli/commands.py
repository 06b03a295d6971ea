"""The commands: each is a public function, with any flags that only the command line has."""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

import ofdmsync
from ofdmsync.cli import text
from ofdmsync.cli.app import command
from ofdmsync.cli.flags import Output
from ofdmsync.plugins import load_plugin
from ofdmsync_golden.parameters import require

Workers = Annotated[int | None, Option(help="Processes to use; by default one for each core.")]
ReportFolder = Annotated[
    Path | None,
    Option("--output", "-o", metavar="DIR", help="Write a report, annotations and channels here."),
]


@command(ofdmsync.list_catalog, text.listing)
def list_() -> Any:
    """Show the cores, float methods, links, devices and boards."""
    return ofdmsync.list_catalog()


@command(ofdmsync.demo, text.demo)
def demo(output: Output = Path("ofdmsync-demo"), **arguments: Any) -> Any:
    """Run a generated capture through RTL, then cocotb, a comparison and a bitstream."""
    return ofdmsync.demo(output, **arguments)


@command(ofdmsync.estimate, text.estimation)
def estimate(**arguments: Any) -> Any:
    """Run one core on a recording."""
    return ofdmsync.estimate(**arguments)


@command(ofdmsync.analyze, text.analysis)
def analyze(
    link: Annotated[str, Option(metavar="PRESET|FILE", help="The link that was sent.")] = "wifi",
    output: ReportFolder = None,
    **arguments: Any,
) -> Any:
    """Measure a radio: offsets, SNR, EVM, DC, clipping, image and phase noise."""
    return ofdmsync.analyze(link=link, output=output, **arguments)


@command(ofdmsync.rx, text.reception)
def rx(output: ReportFolder = None, **arguments: Any) -> Any:
    """Decode the 802.11a/g/n packets of a recording with the core wifi-rx."""
    return ofdmsync.rx(output=output, **arguments)


@command(ofdmsync.verify, text.verification)
def verify(
    cores: Annotated[list[str] | None, Argument(help="Names from `ofdmsync list`.")] = None,
    every: Annotated[bool, Option("--all", help="Verify every core.")] = False,
    **arguments: Any,
) -> Any:
    """Check with cocotb that the RTL equals the fixed model, bit for bit."""
    require(bool(cores) != every, "name the cores to verify, or give --all and no name")
    return ofdmsync.verify(*(cores or ()), **arguments)


@command(ofdmsync.compare, text.comparison)
def compare(
    names: Annotated[list[str], Argument(help="Cores and float methods from `ofdmsync list`.")],
    output: Output,
    workers: Workers = None,
    plugin: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Python that registers methods or scenarios."),
    ] = None,
    **arguments: Any,
) -> Any:
    """Compare bound, float, fixed and RTL over SNR, and write a report."""
    for path in plugin or ():
        load_plugin(path)
    return ofdmsync.compare(*names, output=output, workers=workers, **arguments)


@command(ofdmsync.tune, text.tuning)
def tune(workers: Workers = None, **arguments: Any) -> Any:
    """Find the smallest word lengths within a loss budget; those given by --set are kept."""
    return ofdmsync.tune(workers=workers, **arguments)


@command(ofdmsync.export, text.export)
def export(**arguments: Any) -> Any:
    """Write a core as Verilog with AXI4-Stream ports, with its datasheet and testbench."""
    return ofdmsync.export(**arguments)


@command(ofdmsync.build, text.build)
def build(**arguments: Any) -> Any:
    """Place and route a core for its area and clock, or make a bitstream for a board."""
    return ofdmsync.build(**arguments)


@command(ofdmsync.tools, text.tools)
def tools(
    action: Annotated[Literal["install"] | None, Argument(help="Install what is missing.")] = None,
) -> Any:
    """Show the tools found, or install the simulators into the user cache."""
    return ofdmsync.tools(install=action == "install")
