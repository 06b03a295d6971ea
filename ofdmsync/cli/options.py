"""The options that several commands share, and their parsing."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ofdmsync_golden.config.axis import IqOrder
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.parameters import require

_of_core = partial(Option, rich_help_panel="The core")
of_capture = partial(Option, rich_help_panel="The capture")

Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Output = Annotated[Path, Option("--output", "-o", metavar="DIR", help="The folder to write to.")]
Seed = Annotated[int, Option(help="The same seed gives the same result.")]
Snr = Annotated[str | None, Option(metavar="DB,DB,...", help="The SNRs.")]
Trials = Annotated[int | None, Option(help="Trials at each SNR.")]
Scenario = Annotated[
    list[str] | None, Option(metavar="KEY=VALUE", help="Change the scenario; repeatable.")
]
Score = Annotated[str | None, Option(help="Another of the scenario's scores.")]
Workers = Annotated[int | None, Option(help="Processes to use; by default one for each core.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="A running Dask cluster to use.")]
Order = Annotated[IqOrder, Option(help="Which part of a sample takes the low bits of tdata.")]

Core = Annotated[str, Argument(help="A name from `ofdmsync list`.")]
Link = Annotated[str | None, _of_core(help="The link.", metavar="PRESET|FILE")]
Config = Annotated[Path | None, _of_core(help="A saved config.", metavar="FILE")]
Set = Annotated[
    list[str] | None, _of_core("--set", help="Set a parameter; repeatable.", metavar="KEY=VALUE")
]

Frequency = Annotated[
    float | None, of_capture(help="The frequency that the radio was tuned to.", metavar="HZ")
]
Offset = Annotated[
    float | None,
    of_capture(
        help="Where the signal should lie from that centre; found if left out.", metavar="HZ"
    ),
]
LinkRate = Annotated[
    float | None, of_capture(help="The signal's own sample rate, if the recording is wider.")
]


def assignments(texts: list[str] | None) -> dict[str, str]:
    """`KEY=VALUE` words as a dict; the parameter itself parses its value."""
    pairs = {}
    for text in texts or ():
        key, equals, value = text.partition("=")
        require(equals and key.strip(), f"{text!r} is not KEY=VALUE: write, say, input_bits=12")
        pairs[key.strip().replace("-", "_")] = value.strip()
    return pairs


def numbers(text: str | None, flag: str) -> list[float] | None:
    if text is None:
        return None
    try:
        return [float(word) for word in text.split(",")]
    except ValueError:
        raise InputError(f"{flag} is {text!r}: write numbers and commas, such as 10,20") from None
