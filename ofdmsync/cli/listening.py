"""The flags of the commands that listen to a radio's recording."""

from pathlib import Path
from typing import Annotated

from typer import Option

import ofdmsync
from ofdmsync.captures import Capture
from ofdmsync.cli import options as o
from ofdmsync.cli import text
from ofdmsync.cli.app import app, show
from ofdmsync.cli.capture import reads_capture
from ofdmsync.engines import Engine

Folder = Annotated[
    Path | None,
    Option("--output", "-o", metavar="DIR", help="Write a report, annotations and channels here."),
]


@app.command()
@reads_capture
def analyze(
    capture: Capture,
    link: Annotated[str, Option(metavar="PRESET|FILE", help="The link that was sent.")] = "wifi",
    output: Folder = None,
    frequency: o.Frequency = None,
    offset: o.Offset = None,
    link_rate: o.LinkRate = None,
    json: o.Json = False,
) -> None:
    """Measure a radio: offsets, SNR, EVM, DC, clipping, image and phase noise."""
    result = ofdmsync.analyze(
        capture,
        link=link,
        output=output,
        frequency=frequency,
        offset=offset,
        link_rate=link_rate,
    )
    show(result, json, text.analysis)


@app.command()
@reads_capture
def rx(
    capture: Capture,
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
    json: o.Json = False,
) -> None:
    """Decode the 802.11a/g/n packets of a recording with the core wifi-rx."""
    result = ofdmsync.rx(
        capture,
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
