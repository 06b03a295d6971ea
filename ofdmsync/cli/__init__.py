"""The command line. Exit status: 0 success, 1 a check failed, 2 bad input or a missing tool."""

import io
import sys
from typing import Any

from ofdmsync import progress
from ofdmsync.cli import commands  # noqa: F401 (it declares the commands)
from ofdmsync.cli.application import COMMANDS, make_app
from ofdmsync.cli.signals import stopping_quietly
from ofdmsync_golden.errors import CheckError, OfdmsyncError


def main() -> None:
    progress.show_progress()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a file's name need not be UTF-8
    try:
        with stopping_quietly():
            make_app(sys.argv[1:2])(prog_name="ofdmsync")
    except OfdmsyncError as error:
        _stop(str(error), 1 if isinstance(error, CheckError) else 2)
    except OSError as error:
        where = f" ({error.filename})" if error.filename else ""
        _stop(f"{error.strerror or error}{where}: check the path and the free space", 2)
    except MemoryError:
        _stop("out of memory: choose a smaller config or scenario", 2)


def _stop(message: str, status: int) -> None:
    print(f"ofdmsync: {message}", file=sys.stderr)
    sys.exit(status)


def __getattr__(name: str) -> Any:
    """`app` has every command with its flags, for tools that document them."""
    if name != "app":
        raise AttributeError(name)
    return make_app(COMMANDS)
