"""Progress of long work, on stderr. Only the command line turns it on."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from rich.console import Console
from rich.markup import escape
from rich.progress import Progress, TimeElapsedColumn

_LOG_SECONDS = 5

_console: ContextVar[Console | None] = ContextVar("console", default=None)


def show_progress() -> None:
    _console.set(Console(stderr=True))


@contextmanager
def task(description: str, total: float | None = None) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with each amount of work done."""
    console = _console.get()
    if console is None:
        yield lambda amount: None
    elif console.is_terminal:
        columns = (*Progress.get_default_columns(), TimeElapsedColumn())
        with Progress(*columns, console=console, transient=True) as bar:
            line = bar.add_task(escape(description), total=total)
            yield lambda amount: bar.advance(line, amount)
    else:
        yield _logger(console, description, total)


def _logger(console: Console, description: str, total: float | None) -> Callable[[float], None]:
    """A line now and then, for logs and pipes."""
    done, said = 0.0, time.monotonic()
    if total is None:
        console.out(f"{description} ...", highlight=False)

    def advance(amount: float) -> None:
        nonlocal done, said
        done += amount
        if total and time.monotonic() - said > _LOG_SECONDS:
            console.out(f"{description}: {done / total:.0%}", highlight=False)
            said = time.monotonic()

    return advance
