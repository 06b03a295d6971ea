"""The folder of `-o`, in which we choose the names and so replace only what we wrote."""

import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from ofdmsync.files import PathLike, read_errors_as_input_errors
from ofdmsync.writing.file import (
    check_output,
    is_pipe_or_device,
    make_folder,
    open_atomically,
    write_errors_as_input_errors,
)
from ofdmsync.writing.unlisted import unlisted_files
from ofdmsync_golden.cache import file_digest
from ofdmsync_golden.parameters import require

LEDGER = ".ofdmsync-written"
"""The checksum and name of each file that we have put in the folder. It is only appended to, so
that a stopped run, or two at once, lose no entry."""
_HEADING = "# What ofdmsync wrote here, and may replace. format_version 1"


class OutputFolder:
    """Refuses, before the work, if any of `names` could not be written or is not ours to replace.

    With `force`, only the command's inputs are safe. Files named in `kept` are left as they are.
    """

    def __init__(
        self, path: PathLike, names: Iterable[str], force: bool, kept: Collection[str] = ()
    ) -> None:
        self.path = make_folder(path)
        self._force, self._kept = force, kept
        self._check(names)

    @contextmanager
    def staged(self) -> Iterator[Path]:
        """A folder to write in. Its files move here at the end, so a failure leaves no mixture."""
        with (
            write_errors_as_input_errors(self.path),
            TemporaryDirectory(".partial", ".ofdmsync-", self.path) as staging,
        ):
            yield Path(staging)
            files = sorted(Path(staging).iterdir())
            self._check(file.name for file in files)
            self._record(files)
            for file in files:
                if file.name not in self._kept:
                    self._move_in(file)

    def discard(self, names: Iterable[str]) -> None:
        """Remove those that we wrote, lest they be taken for this run's."""
        ours = self._ours()
        for path in (self.path / name for name in names):
            if path.is_file() and not path.is_symlink() and _entry(path) in ours:
                check_output(path)
                path.unlink()

    def _check(self, names: Iterable[str]) -> None:
        check_output(self.path / LEDGER)
        ours = self._ours()
        for path in (self.path / name for name in names if name not in self._kept):
            check_output(path)
            require(
                self._force or not path.is_file() or _entry(path) in ours,
                f"{path} is not as ofdmsync wrote it, and would be lost: give -o another folder, "
                "or add --force",
            )

    def _ours(self) -> set[str]:
        ledger = self.path / LEDGER
        with read_errors_as_input_errors(ledger):
            if ledger.is_file():
                return set(ledger.read_text(errors="replace").splitlines())
            return set(map(_entry, unlisted_files(self.path)))

    def _record(self, files: list[Path]) -> None:
        ledger, ours = self.path / LEDGER, self._ours()
        lines = [entry for entry in map(_entry, files) if entry not in ours]
        if not ledger.is_file():
            lines = [_HEADING, *sorted(ours), *lines]
        with ledger.open("a", errors="replace") as file:
            file.write("".join(f"{line}\n" for line in lines))

    def _move_in(self, file: Path) -> None:
        path = self.path / file.name
        if path.is_symlink() or is_pipe_or_device(path):
            with file.open("rb") as source, open_atomically(path) as target:
                shutil.copyfileobj(source, target)
        else:
            file.replace(path)


def _entry(path: Path) -> str:
    with read_errors_as_input_errors(path):
        return f"{file_digest(path)}  {path.name}"
