"""A sweep's running totals, saved so that a stopped run can go on."""

import hashlib
import json
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from ofdmsync.files import write_atomically
from ofdmsync.results import versions
from ofdmsync.sweeps.batch import Sweep
from ofdmsync.sweeps.tally import Tally
from ofdmsync_golden.cache import digest

FORMAT_VERSION = 1
SAVE_SECONDS = 1.0


class RunningTotals:
    """Batches are added in their own order, so the sums do not depend on who ran them, or when."""

    def __init__(
        self, sweep: Sweep, snr_db: Sequence[float], trials: tuple[int, int], path: Path | None
    ) -> None:
        self.batches = 0
        self.rows = [[Tally()] * len(sweep.estimators) for _ in snr_db]
        self._path, self._saved = path, time.monotonic()
        if path:
            names = [(each.name, each.config) for each in sweep.estimators]
            request = (sweep.scenario, sweep.score, sweep.seed, names, snr_db, trials, versions())
            self._key = hashlib.sha256(repr(request).encode()).hexdigest()
            self._resume(path)

    def add(self, row: int, tallies: Sequence[Tally]) -> None:
        self.rows[row] = [old + new for old, new in zip(self.rows[row], tallies, strict=True)]
        self.batches += 1
        if self._path and time.monotonic() - self._saved >= SAVE_SECONDS:
            rows = [[asdict(tally) for tally in row] for row in self.rows]
            state = {"format_version": FORMAT_VERSION, "key": self._key, "batches": self.batches}
            state |= {"rows": rows, "checksum": digest([repr((self.batches, rows))])}
            write_atomically(self._path, json.dumps(state))
            self._saved = time.monotonic()

    def finish(self) -> None:
        if self._path:
            self._path.unlink(missing_ok=True)

    def _resume(self, path: Path) -> None:
        """The totals of another request, or damaged ones, only mean starting afresh."""
        with suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
            state = json.loads(path.read_text())
            checksum = digest([repr((state["batches"], state["rows"]))])
            is_whole = state.get("checksum", checksum) == checksum  # release 0.1.0 stored none
            if is_whole and (state["format_version"], state["key"]) == (FORMAT_VERSION, self._key):
                rows = [[Tally.from_dict(tally) for tally in row] for row in state["rows"]]
                self.batches, self.rows = state["batches"], rows
