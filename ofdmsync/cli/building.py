"""The flags of the commands that turn a core into files."""

from typing import Annotated

from typer import Option

import ofdmsync
from ofdmsync.cli import options as o
from ofdmsync.cli import text
from ofdmsync.cli.app import app, show


@app.command()
def export(
    core: o.Core,
    output: o.Output,
    top: Annotated[str | None, Option(metavar="NAME", help="The top module's name.")] = None,
    iq_order: o.Order = "iq",
    axi_lite: Annotated[
        bool, Option("--axi-lite", help="Add registers for the settings, and their C header.")
    ] = False,
    adc: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUE", help="Add an input for an ADC, such as bits=12; repeatable."),
    ] = None,
    link: o.Link = None,
    config: o.Config = None,
    parameters: o.Set = None,
    json: o.Json = False,
) -> None:
    """Write a core as Verilog with AXI4-Stream ports, with its datasheet and testbench."""
    result = ofdmsync.export(
        core,
        output,
        top=top,
        iq_order=iq_order,
        axi_lite=axi_lite,
        adc=o.assignments(adc) if adc else None,
        link=link,
        config=config,
        parameters=o.assignments(parameters),
    )
    show(result, json, text.export)


@app.command()
def build(
    core: o.Core,
    output: o.Output,
    device: Annotated[
        str | None,
        Option(metavar="NAME", help="A device from `ofdmsync list`.", show_default="ecp5-85f"),
    ] = None,
    board: Annotated[
        str | None, Option(metavar="NAME", help="Make a self-test bitstream for this board.")
    ] = None,
    clock: Annotated[
        float | None, Option(metavar="MHZ", help="The clock to meet; a board runs at it.")
    ] = None,
    route: Annotated[bool, Option(help="Without routing, the cells are only counted.")] = True,
    link: o.Link = None,
    config: o.Config = None,
    parameters: o.Set = None,
    json: o.Json = False,
) -> None:
    """Place and route a core for its area and clock, or make a bitstream for a board."""
    result = ofdmsync.build(
        core,
        output,
        device=device,
        board=board,
        clock_mhz=clock,
        route=route,
        link=link,
        config=config,
        parameters=o.assignments(parameters),
    )
    show(result, json, text.build)
