"""Running a sweep, with totals that are saved so that a stopped run can go on, and its figures."""

import hashlib
import json
import math
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

from ofdmsync import progress
from ofdmsync.files import is_binary, read_errors_as_input_errors
from ofdmsync.results import versions
from ofdmsync.running.hardware import Hardware
from ofdmsync.sweeps.batch import Sweep, batches
from ofdmsync.sweeps.tally import Loss, Mean, Tally
from ofdmsync.sweeps.workers import Workers
from ofdmsync.writing.file import write_atomically
from ofdmsync_golden.cache import digest
from ofdmsync_golden.parameters import require

FORMAT_VERSION = 1
SAVE_SECONDS = 1.0
MAX_TRIALS = 100_000_000
MAX_SNR_DB = 300


@dataclass(frozen=True)
class Point:
    """One estimator at one SNR. A figure that does not apply, or an error of exactly zero, is None.

    Each `*_interval_db` is half a 95% confidence interval. Gross errors (aliases, slips and
    trials with no estimate) are counted, and `loss_db` is taken on the trials that have none.
    """

    name: str
    snr_db: float
    trials: int
    bound_db: float | None
    bound_interval_db: float | None
    float_db: float | None
    float_interval_db: float | None
    fixed_db: float | None
    fixed_interval_db: float | None
    rtl_db: float | None
    rtl_interval_db: float | None
    loss_db: float | None
    loss_interval_db: float | None
    float_gross: int
    fixed_gross: int | None
    rtl_trials: int | None
    rtl_mismatches: int | None
    value: float | str | None = None
    """Of the swept parameter, if there is one."""
    hardware: str | None = None
    """Where the RTL trials ran: "simulator", "simulated board", or a board's device."""


def run_sweep(
    sweep: Sweep,
    snr_db: Sequence[float],
    trials: int,
    rtl_trials: int,
    *,
    workers: Workers | None = None,
    checkpoint: Path | None = None,
) -> list[Point]:
    return run_sweeps({None: sweep}, snr_db, trials, rtl_trials, workers, checkpoint)


def run_sweeps(
    sweeps: Mapping[Any, Sweep],
    snr_db: Sequence[float] | None,
    trials: int,
    rtl_trials: int,
    workers: Workers | None,
    checkpoint: Path | None,
) -> list[Point]:
    """Each estimator's points in turn, by value and SNR. The first `rtl_trials` run in RTL too.

    Without `snr_db`, each value has the SNRs of its scenario.
    A run that is stopped goes on from the file `checkpoint`, which a finished run removes.
    """
    require(1 <= trials <= MAX_TRIALS, f"--trials is {trials}: it must be 1 to {MAX_TRIALS:,}")
    require(0 <= rtl_trials <= trials, f"--rtl-trials is {rtl_trials}: it must be 0 to {trials}")
    for snr in () if snr_db is None else snr_db:
        usable = math.isfinite(snr) and abs(snr) <= MAX_SNR_DB
        require(usable, f"an SNR is {snr}: it must be within ±{MAX_SNR_DB} dB")
    places = [
        (value, snr)
        for value, sweep in sweeps.items()
        for snr in dict.fromkeys(
            map(float, sweep.scenario.default_snr_db if snr_db is None else snr_db)
        )
    ]
    totals = RunningTotals(sweeps, places, (trials, rtl_trials), checkpoint)
    counts = {value: math.ceil(trials / sweep.scenario.batch) for value, sweep in sweeps.items()}
    with progress.task("comparing", total=sum(counts[value] for value, _ in places)) as advance:
        advance(totals.batches)
        before = 0  # the batches of earlier values
        for value, sweep in sweeps.items():
            rows = {row: snr for row, (own, snr) in enumerate(places) if own is value}
            work = (
                x for snr in rows.values() for x in batches(sweep.scenario, snr, trials, rtl_trials)
            )
            left = islice(work, totals.batches - before, None)
            for tallies in (workers or Workers()).run(sweep, left):
                totals.add(min(rows) + (totals.batches - before) // counts[value], tallies)
                advance(1)
            before += counts[value] * len(rows)
    totals.finish()
    return [
        replace(_point(sweeps[value], n, snr, row[n]), value=value)
        for n in range(len(totals.rows[0]))
        for (value, snr), row in zip(places, totals.rows, strict=True)
    ]


def _point(sweep: Sweep, number: int, snr_db: float, tally: Tally) -> Point:
    estimator = sweep.estimators[number]
    is_core = estimator.config is not None
    sums: dict[str, Mean | Loss] = {"bound": tally.bound, "float": tally.floating}
    sums |= {"fixed": tally.fixed, "rtl": tally.rtl, "loss": tally.loss}
    return Point(
        name=estimator.name,
        snr_db=snr_db,
        trials=tally.trials,
        **{f"{form}_db": each.db for form, each in sums.items()},
        **{f"{form}_interval_db": each.interval_db for form, each in sums.items()},
        float_gross=tally.float_gross,
        fixed_gross=tally.fixed_gross if is_core else None,
        rtl_trials=tally.rtl_trials if is_core else None,
        rtl_mismatches=tally.rtl_mismatches if is_core else None,
        hardware=Hardware(sweep.port).name if tally.rtl_trials else None,
    )


def _identity(sweep: Sweep) -> tuple[object, ...]:
    names = [(each.name, each.config) for each in sweep.estimators]
    return sweep.scenario, sweep.score, sweep.seed, names, *filter(None, [sweep.port])


def is_checkpoint(path: Path) -> bool:
    """Whether the file holds running totals, or what damage has left of some."""
    with read_errors_as_input_errors(path), path.open("rb") as file:
        head = file.read(200)
    return (
        b'"batches"' in head
        or b'{"format_version": 1, "key": '.startswith(head)
        or is_binary(head.decode("latin_1"))
    )


class RunningTotals:
    """Batches are added in their own order, so the sums do not depend on who ran them, or when."""

    def __init__(
        self,
        sweeps: Mapping[Any, Sweep],
        places: Sequence[tuple[Any, float]],
        trials: tuple[int, int],
        path: Path | None,
    ) -> None:
        self.batches = 0
        self.rows = [[Tally()] * len(sweeps[value].estimators) for value, _ in places]
        self._path, self._saved = path, time.monotonic()
        if path:
            snr_db = list(dict.fromkeys(snr for _, snr in places))
            request = (*chain(*map(_identity, sweeps.values())), snr_db, trials, versions())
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
