"""The flags of the commands that listen to a radio's recording."""

from pathlib import Path
from typing import Annotated

from typer import Context, Option

import ofdmsync
from ofdmsync.cli import options as o
from ofdmsync.cli import text
from ofdmsync.cli.app import app, show
from ofdmsync.engines import Engine

Folder = Annotated[
    Path | None,
    Option("--output", "-o", metavar="DIR", help="Write a report, annotations and channels here."),
]


@app.command()
def analyze(
    context: Context,
    capture: o.Capture,
    link: Annotated[str, Option(metavar="PRESET|FILE", help="The link that was sent.")] = "wifi",
    output: Folder = None,
    frequency: o.Frequency = None,
    offset: o.Offset = None,
    link_rate: o.LinkRate = None,
    format: o.Format = None,
    rate: o.Rate = None,
    channel: o.Channel = 0,
    start: o.Start = 0,
    count: o.Count = None,
    swap_iq: o.SwapIq = False,
    columns: o.Columns = None,
    radix: o.Radix = None,
    valid: o.Valid = None,
    recording: o.Recording = None,
    json: o.Json = False,
) -> None:
    """Measure a radio: offsets, SNR, EVM, DC, clipping, image and phase noise."""
    result = ofdmsync.analyze(
        o.opened(context),
        link=link,
        output=output,
        frequency=frequency,
        offset=offset,
        link_rate=link_rate,
    )
    show(result, json, text.analysis)


@app.command()
def rx(
    context: Context,
    capture: o.Capture,
    engine: Annotated[Engine, Option(help="The form to run.")] = "fixed",
    config: o.Config = None,
    parameters: o.Set = None,
    pcap: Annotated[
        Path | None, Option(metavar="FILE", help="Write the frames, for Wireshark.")
    ] = None,
    output: Folder = None,
    frequency: o.Frequency = None,
    offset: o.Offset = None,
    link_rate: o.LinkRate = None,
    format: o.Format = None,
    rate: o.Rate = None,
    channel: o.Channel = 0,
    start: o.Start = 0,
    count: o.Count = None,
    swap_iq: o.SwapIq = False,
    columns: o.Columns = None,
    radix: o.Radix = None,
    valid: o.Valid = None,
    recording: o.Recording = None,
    json: o.Json = False,
) -> None:
    """Decode the 802.11a/g/n packets of a recording with the core wifi-rx."""
    result = ofdmsync.rx(
        o.opened(context),
        engine=engine,
        config=config,
        parameters=o.assignments(parameters),
        pcap=pcap,
        output=output,
        frequency=frequency,
        offset=offset,
        link_rate=link_rate,
    )
    show(result, json, text.reception)
