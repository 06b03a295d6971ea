"""The flags of the commands that listen to a radio's recording."""

from pathlib import Path
from typing import Annotated

from typer import Context, Option

import ofdmsync
from ofdmsync.cli import options as o
from ofdmsync.cli import text
from ofdmsync.cli.app import app, show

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
