"""The flags of the commands that run a core."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

import ofdmsync
from ofdmsync.captures import Capture
from ofdmsync.cli import options as o
from ofdmsync.cli import text
from ofdmsync.cli.app import app, show
from ofdmsync.cli.capture import reads_capture
from ofdmsync.engines import Engine
from ofdmsync.plugins import load_plugin
from ofdmsync_golden.parameters import require
from ofdmsync_sim.tools import Simulator


@app.command("list")
def list_catalog(json: o.Json = False) -> None:
    """Show the cores, float methods, links, devices and boards."""
    show(ofdmsync.list_catalog(), json, text.listing)


@app.command()
def demo(output: o.Output = Path("ofdmsync-demo"), seed: o.Seed = 0, json: o.Json = False) -> None:
    """Run a generated capture through RTL, then cocotb, a comparison and a bitstream."""
    show(ofdmsync.demo(output, seed=seed), json, text.demo)


@app.command()
@reads_capture
def estimate(
    core: o.Core,
    capture: Capture,
    engine: Annotated[Engine, Option(help="The form to run.")] = "fixed",
    behind: Annotated[
        str | None, Option(metavar="acquire", help="The front end that feeds a burst core.")
    ] = None,
    behind_set: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="Set a parameter of the front end.")
    ] = None,
    link: o.Link = None,
    config: o.Config = None,
    parameters: o.Set = None,
    json: o.Json = False,
) -> None:
    """Run one core on a recording."""
    result = ofdmsync.estimate(
        core,
        capture,
        engine=engine,
        behind=behind,
        behind_parameters=o.assignments(behind_set),
        link=link,
        config=config,
        parameters=o.assignments(parameters),
    )
    show(result, json, text.estimation)


@app.command()
def verify(
    cores: Annotated[list[str] | None, Argument(help="Names from `ofdmsync list`.")] = None,
    every: Annotated[bool, Option("--all", help="Verify every core.")] = False,
    sim: Annotated[Simulator, Option(help="Icarus is slower, and sees X.")] = "verilator",
    seed: o.Seed = 0,
    waves: Annotated[bool, Option("--waves", help="Write CORE.vcd here.")] = False,
    junit: Annotated[Path | None, Option(metavar="FILE", help="Write JUnit XML.")] = None,
    verilog: Annotated[
        Path | None, Option(metavar="FILE", help="Your own Verilog, in place of the core's.")
    ] = None,
    top: Annotated[str | None, Option(metavar="NAME", help="Its top module.")] = None,
    iq_order: o.Order = "iq",
    link: o.Link = None,
    config: o.Config = None,
    parameters: o.Set = None,
    json: o.Json = False,
) -> None:
    """Check with cocotb that the RTL equals the fixed model, bit for bit."""
    require(bool(cores) != every, "name the cores to verify, or give --all and no name")
    result = ofdmsync.verify(
        *(cores or ()),
        link=link,
        config=config,
        parameters=o.assignments(parameters),
        simulator=sim,
        iq_order=iq_order,
        seed=seed,
        waves=waves,
        junit=junit,
        verilog=verilog,
        top=top,
    )
    show(result, json, text.verification)


@app.command()
def compare(
    names: Annotated[list[str], Argument(help="Cores and float methods from `ofdmsync list`.")],
    output: o.Output,
    snr: o.Snr = None,
    trials: o.Trials = None,
    rtl_trials: Annotated[int | None, Option(help="How many of them also run in RTL.")] = None,
    seed: o.Seed = 0,
    scenario: o.Scenario = None,
    score: o.Score = None,
    link: o.Link = None,
    config: Annotated[
        list[Path] | None, Option(metavar="FILE", help="A saved config for each core, in order.")
    ] = None,
    parameters: o.Set = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    plugin: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Python that registers methods or scenarios."),
    ] = None,
    json: o.Json = False,
) -> None:
    """Compare bound, float, fixed and RTL over SNR, and write a report."""
    for path in plugin or ():
        load_plugin(path)
    result = ofdmsync.compare(
        *names,
        output=output,
        snr_db=o.numbers(snr, "--snr"),
        trials=trials,
        rtl_trials=rtl_trials,
        seed=seed,
        scenario=o.assignments(scenario),
        score=score,
        link=link,
        configs=config or (),
        workers=workers,
        scheduler=scheduler,
        parameters=o.assignments(parameters),
    )
    show(result, json, text.comparison)


@app.command()
def tune(
    core: o.Core,
    output: o.Output,
    max_loss: Annotated[float, Option(metavar="DB", help="The budget, against float.")] = 0.25,
    snr: o.Snr = None,
    trials: o.Trials = None,
    seed: o.Seed = 0,
    scenario: o.Scenario = None,
    score: o.Score = None,
    link: o.Link = None,
    config: o.Config = None,
    parameters: o.Set = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    json: o.Json = False,
) -> None:
    """Find the smallest word lengths within a loss budget; those given by --set are kept."""
    result = ofdmsync.tune(
        core,
        output,
        max_loss_db=max_loss,
        snr_db=o.numbers(snr, "--snr"),
        trials=trials,
        seed=seed,
        scenario=o.assignments(scenario),
        score=score,
        link=link,
        config=config,
        parameters=o.assignments(parameters),
        workers=workers,
        scheduler=scheduler,
    )
    show(result, json, text.tuning)


@app.command()
def tools(
    action: Annotated[Literal["install"] | None, Argument(help="Install what is missing.")] = None,
    json: o.Json = False,
) -> None:
    """Show the tools found, or install the simulators into the user cache."""
    show(ofdmsync.tools(install=action == "install"), json, text.tools)
