"""Progress of long work, on stderr. Only the command line turns it on."""

import logging
import sys
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from rich.console import Console
from rich.markup import escape
from rich.progress import Progress, TimeElapsedColumn

from ofdmsync_golden.arrays import Complex

_LOG_SECONDS = 5

_console: ContextVar[Console | None] = ContextVar("console", default=None)
_said: ContextVar[set[str]] = ContextVar("said")


def show_progress() -> None:
    _console.set(Console(stderr=True))
    _said.set(set())
    logger = logging.getLogger("ofdmsync_golden.compiled")
    logger.handlers, logger.propagate = [_CompilingNotice()], False
    logger.setLevel(logging.INFO)


def warn(text: str) -> None:
    _say_once(f"ofdmsync: warning: {text}")


def _say_once(line: str) -> None:
    if _console.get() and line not in (said := _said.get()):
        said.add(line)
        print(line, file=sys.stderr, flush=True)


class _CompilingNotice(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _say_once("ofdmsync: compiling the models for this machine; only the first run waits")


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


def track(chunks: Iterable[Complex], label: str, total: int) -> Generator[Complex, None, None]:
    """Pass the chunks on, and show their lengths as progress towards `total`, unless that is 0."""
    if not total:
        yield from chunks
        return
    with task(label, total) as advance:
        for chunk in chunks:
            yield chunk
            advance(chunk.shape[-1])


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
