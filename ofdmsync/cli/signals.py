"""Ctrl-C and SIGTERM: the work unwinds, so that no partial file is left, and nothing is printed."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_RETRY_SECONDS = 0.05


@contextmanager
def stopping_quietly() -> Iterator[None]:
    """The exit status is 128 plus the signal. The first Ctrl-C only ends a pipe that is read."""
    received: list[int] = []

    def stop(number: int, frame: object) -> None:
        pipes = sys.modules.get("ofdmsync.captures.pipe")  # if it is not loaded, none is open
        if number == signal.SIGINT and pipes and pipes.Pipe.end_all():
            return
        received.append(number)
        raise SystemExit(128 + number)

    def retry(unraisable: Any) -> None:
        """The compiler calls back into Python, and swallows what is raised there."""
        if not received:
            return report(unraisable)
        timer = threading.Timer(_RETRY_SECONDS, os.kill, (os.getpid(), received[0]))
        timer.daemon = True
        return timer.start()

    handled = (
        each
        for each in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
        if signal.getsignal(each) != signal.SIG_IGN
    )
    before = {number: signal.signal(number, stop) for number in handled}
    report, sys.unraisablehook = sys.unraisablehook, retry
    try:
        yield
    except BaseException:
        if received:  # compiled code turns it into other errors
            raise SystemExit(128 + received[0]) from None
        raise
    finally:
        sys.unraisablehook = report
        for number, handler in before.items():
            signal.signal(number, handler)
