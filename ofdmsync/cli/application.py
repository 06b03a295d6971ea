"""The Typer application, and how a public function becomes one of its commands.

Only the command that is named gets its flags, since that loads the function and all it needs.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from importlib.metadata import version as installed_version
from inspect import Parameter, Signature, signature
from typing import Annotated, Any

import typer

import ofdmsync
from ofdmsync.cli.flags import FLAGS, PARSERS
from ofdmsync.cli.printing import AsText, Printer
from ofdmsync.results import Table

Function = Callable[..., Any]


@dataclass(frozen=True)
class _Command:
    function: str | None
    wrapper: Function | None
    table: Table | None
    streams: tuple[str, ...]
    changed: dict[str, tuple[Any, Any]]
    as_text: AsText


COMMANDS: dict[str, _Command] = {}


def command(
    function: str | None,
    wrapper: Function | None = None,
    table: Table | None = None,
    streams: tuple[str, ...] = (),
    **changed: tuple[Any, Any],
) -> Callable[[AsText], None]:
    """Make a command of a public `function`, with the decorated one's name, help and text output.

    Each argument has its flag from `FLAGS` and the function's default, unless both are `changed`.
    A `capture` comes opened, by the flags of `open_capture`. A `wrapper` is called in place of the
    function: it declares flags of its own, and its `**arguments` get the function's others.
    A `table` comes before the text; from a pipe, each row is printed as soon as it is known.
    `streams` are the arguments for which "-" is standard output.
    """

    def add(as_text: AsText) -> None:
        COMMANDS[as_text.__name__.rstrip("_")] = _Command(
            function, wrapper, table, streams, changed, as_text
        )

    return add


def make_app(named: Collection[str]) -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_ofdmsync)
    for name, each in COMMANDS.items():
        app.command(name, help=each.as_text.__doc__)(
            _with_flags(each) if name in named else _listed
        )
    return app


def _listed() -> None:
    raise typer.BadParameter("give the command first")


def _with_flags(command: _Command) -> Function:
    function = getattr(ofdmsync, command.function) if command.function else None
    own = dict(signature(command.wrapper).parameters) if command.wrapper else {}
    own.pop("arguments", None)
    shared = dict(signature(function).parameters) if function else {}
    shared.pop("each", None)
    options = dict(signature(ofdmsync.open_capture).parameters) if "capture" in shared else {}
    options.pop("path", None)
    shared |= options
    shared["json"] = Parameter("json", Parameter.KEYWORD_ONLY, default=False)
    own |= {k: shared[k].replace(annotation=a, default=d) for k, (a, d) in command.changed.items()}
    flags = {
        name: own.get(name) or each.replace(annotation=FLAGS[name])
        for name, each in (shared | own).items()
    }
    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in flags.values()]

    def run(json: bool, **given: Any) -> None:
        for name, parse in PARSERS.items():
            if given.get(name) is not None:
                given[name] = parse(given[name])
        streamed = (name for name in command.streams if str(given[name]) == "-")
        printer = Printer(json, command.table, next(streamed, None))
        if options:
            chosen = {name: given.pop(name) for name in options}
            given["capture"] = ofdmsync.open_capture(given["capture"], **chosen)
        if command.table and given["capture"].is_live:
            given["each"] = printer.row
        called = command.wrapper or function
        assert called
        printer.result(called(**given), command.as_text)

    run.__annotations__ = {each.name: each.annotation for each in parameters}
    vars(run)["__signature__"] = Signature(parameters)
    return run


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"ofdmsync {installed_version('ofdmsync')}")
        raise typer.Exit


def _ofdmsync(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """OFDM synchronisation and estimation cores: prove, compare and build them."""
