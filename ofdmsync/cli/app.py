"""The application, and how every command ends."""

import sys
from collections.abc import Callable
from importlib.metadata import version as installed_version
from typing import Annotated, Any

import typer
from typer import Option

from ofdmsync.cli import text
from ofdmsync.results import json_lines
from ofdmsync_golden.errors import CheckError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def show(result: Any, as_json: bool, as_text: Callable[[Any], text.Lines]) -> None:
    for warning in getattr(result, "warnings", ()):
        print(f"ofdmsync: warning: {warning}", file=sys.stderr)
    sys.stdout.writelines(json_lines(result) if as_json else (f"{x}\n" for x in as_text(result)))
    sys.stdout.flush()
    if failure := getattr(result, "failure", None):
        raise CheckError(failure)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"ofdmsync {installed_version('ofdmsync')}")
        raise typer.Exit


@app.callback()
def _ofdmsync(
    version: Annotated[
        bool, Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """OFDM synchronisation and estimation cores: prove, compare and build them."""
