"""Progress of long work, on stderr. Only the command line turns it on."""

import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from rich.console import Console
from rich.markup import escape
from rich.progress import Progress, TimeElapsedColumn

_LOG_SECONDS = 5
_Chunk = TypeVar("_Chunk", bound=Sized)

_console: ContextVar[Console | None] = ContextVar("console", default=None)


def show_progress() -> None:
    _console.set(Console(stderr=True))


@contextmanager
def task(description: str, total: float | None = None) -> Iterator[Callable[[float], None]]:
    """Show a task while the block runs. Yields a function to call with each amount done."""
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


def track(chunks: Iterable[_Chunk], label: str, total: int) -> Generator[_Chunk, None, None]:
    """Pass the chunks on, and show their lengths as progress towards `total`."""
    with task(label, total) as advance:
        for chunk in chunks:
            yield chunk
            advance(len(chunk))


def _logger(console: Console, description: str, total: float | None) -> Callable[[float], None]:
    """A line now and then, for logs and pipes."""
    done, logged = 0.0, time.monotonic()
    if total is None:
        console.out(f"{description} ...", highlight=False)

    def advance(amount: float) -> None:
        nonlocal done, logged
        done += amount
        if total and time.monotonic() - logged > _LOG_SECONDS:
            console.out(f"{description}: {done / total:.0%}", highlight=False)
            logged = time.monotonic()

    return advance
