"""The argument and the flags of every command that reads a capture."""

from collections.abc import Callable
from functools import update_wrapper
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from ofdmsync.captures import open_capture
from ofdmsync.cli.options import of_capture

_PATH = Annotated[Path, Argument(help="A SigMF, WAV, raw or text file.")]
_FLAGS = {
    "format": Annotated[str | None, of_capture(help="A SigMF type, such as ci16_le or cf32_le.")],
    "rate": Annotated[float | None, of_capture(help="Samples per second, such as 20e6.")],
    "channel": Annotated[int, of_capture(help="The channel to read, from 0.")],
    "start": Annotated[int, of_capture(help="The first sample to read.")],
    "count": Annotated[int | None, of_capture(help="How many samples to read.")],
    "swap_iq": Annotated[bool, of_capture("--swap-iq", help="Exchange I and Q.")],
    "columns": Annotated[
        str | None, of_capture(help="Text: the columns, by name or from 1.", metavar="I,Q")
    ],
    "radix": Annotated[
        str | None, of_capture(help="Text: hex, binary, octal, unsigned or signed.")
    ],
    "valid": Annotated[str | None, of_capture(help="Text: keep the rows where this column is 1.")],
    "recording": Annotated[str | None, of_capture(help="The recording to take from an archive.")],
}


def reads_capture(command: Callable[..., None]) -> Callable[..., None]:
    """Typer sees a path and the flags of `open_capture`; the command gets `capture` opened."""

    def opening(capture: Path, **given: Any) -> None:
        flags = {name: given.pop(name) for name in _FLAGS}
        command(capture=open_capture(capture, **flags), **given)

    own, offered = signature(command).parameters.values(), signature(open_capture).parameters
    parameters: list[Parameter] = [
        *(each.replace(annotation=_PATH) if each.name == "capture" else each for each in own),
        *(offered[name].replace(annotation=kind) for name, kind in _FLAGS.items()),
    ]
    update_wrapper(opening, command)
    opening.__annotations__ = {each.name: each.annotation for each in parameters}
    vars(opening)["__signature__"] = Signature(parameters)
    return opening
