"""The Typer application, and how a public function becomes one of its commands."""

import sys
from collections.abc import Callable, Iterator
from importlib.metadata import version as installed_version
from inspect import Parameter, Signature, signature
from typing import Annotated, Any

import typer

from ofdmsync.captures import open_capture
from ofdmsync.cli.flags import FLAGS, PARSERS
from ofdmsync.results import json_lines
from ofdmsync_golden.errors import CheckError

Function = Callable[..., Any]
Lines = Iterator[str]
AsText = Callable[[Any], Lines]

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

_CAPTURE_OPTIONS = {k: p for k, p in signature(open_capture).parameters.items() if k != "path"}


def command(
    function: Function, wrapper: Function | None = None, **changed: tuple[Any, Any]
) -> Callable[[AsText], None]:
    """Make a command of a public `function`, with the decorated one's name, help and text output.

    Each argument has its flag from `FLAGS` and the function's default, unless both are `changed`.
    A `capture` comes opened, by the flags of `open_capture`. A `wrapper` is called in place of the
    function: it declares flags of its own, and its `**arguments` get the others.
    """
    own = dict(signature(wrapper).parameters) if wrapper else {}
    takes_others = wrapper is None or own.pop("arguments", None) is not None
    shared = dict(signature(function).parameters) if takes_others else {}
    shared |= _CAPTURE_OPTIONS if "capture" in shared else {}
    shared["json"] = Parameter("json", Parameter.KEYWORD_ONLY, default=False)
    own |= {k: shared[k].replace(annotation=a, default=d) for k, (a, d) in changed.items()}
    flags = {k: own.get(k) or p.replace(annotation=FLAGS[k]) for k, p in (shared | own).items()}
    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in flags.values()]

    def add(as_text: AsText) -> None:
        def run(json: bool, **given: Any) -> None:
            for name, parse in PARSERS.items():
                if given.get(name) is not None:
                    given[name] = parse(given[name])
            if "capture" in given:
                options = {name: given.pop(name) for name in _CAPTURE_OPTIONS}
                given["capture"] = open_capture(given["capture"], **options)
            _show((wrapper or function)(**given), json, as_text)

        run.__annotations__ = {each.name: each.annotation for each in parameters}
        vars(run)["__signature__"] = Signature(parameters)
        app.command(as_text.__name__.rstrip("_"), help=as_text.__doc__)(run)

    return add


def _show(result: Any, as_json: bool, as_text: AsText) -> None:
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
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """OFDM synchronisation and estimation cores: prove, compare and build them."""
