"""The command line. Exit status: 0 success, 1 a check failed, 2 bad input or a missing tool."""

import sys

from ofdmsync import progress
from ofdmsync.cli import commands  # noqa: F401 (it adds the commands)
from ofdmsync.cli.app import app
from ofdmsync_golden.errors import CheckError, OfdmsyncError


def main() -> None:
    progress.show_progress()
    try:
        app(prog_name="ofdmsync")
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
