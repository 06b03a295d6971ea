"""Where batches run: in this process, in several, or on a Dask cluster."""

import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from dataclasses import dataclass
from itertools import chain, groupby, islice
from multiprocessing import get_context, parent_process
from typing import Any

from ofdmsync.plugins import send_plugins_by_value
from ofdmsync.sweeps.batch import Batch, Sweep, run_batch
from ofdmsync.sweeps.tally import Tally
from ofdmsync_golden.errors import ToolError
from ofdmsync_golden.parameters import require

MAX_WORKERS = 1024
_QUEUED_PER_WORKER = 4
_CONNECT_SECONDS = 10

_sweep: Sweep  # set in each worker process


@dataclass(frozen=True)
class Workers:
    count: int | None = 1
    """The number of processes; None is one for each CPU."""
    scheduler: str | None = None

    def __post_init__(self) -> None:
        usable = self.count is None or 1 <= self.count <= MAX_WORKERS
        require(usable, f"--workers is {self.count}: it must be 1 to {MAX_WORKERS}")

    @property
    def local_count(self) -> int:
        cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return self.count or cpus or 1

    def run(self, sweep: Sweep, batches: Iterable[Batch]) -> Iterator[list[Tally]]:
        """Each batch's tallies, in the order of the batches."""
        # A board serves one host, so the batches that need it stay in this process.
        for on_board, group in groupby(batches, lambda each: bool(sweep.port and each.rtl_trials)):
            yield from (Workers() if on_board else self)._spread(sweep, group)

    def _spread(self, sweep: Sweep, batches: Iterable[Batch]) -> Iterator[list[Tally]]:
        if self.scheduler:
            return _on_cluster(self.scheduler, sweep, batches)
        rest = iter(batches)
        first = list(islice(rest, self.local_count))
        if len(first) > 1:
            return _in_processes(len(first), sweep, chain(first, rest))
        return (run_batch(sweep, batch) for batch in chain(first, rest))


def _in_order(
    submit: Callable[[Batch], Any], batches: Iterable[Batch], workers: int
) -> Iterator[list[Tally]]:
    """Only a few batches are queued at a time, so memory does not grow with their number."""
    queued: deque[Any] = deque()
    for batch in batches:
        queued.append(submit(batch))
        if len(queued) >= workers * _QUEUED_PER_WORKER:
            yield queued.popleft().result()
    while queued:
        yield queued.popleft().result()


def _in_processes(count: int, sweep: Sweep, batches: Iterable[Batch]) -> Iterator[list[Tally]]:
    # Forked workers inherit the sweep, plugins and all, and need no guard in the user's script.
    pool = ProcessPoolExecutor(count, get_context("fork"), _start_worker, (sweep,))
    try:
        yield from _in_order(lambda batch: pool.submit(_run_in_worker, batch), batches, count)
    except BrokenExecutor:
        raise ToolError("a worker died, perhaps for lack of memory: use fewer --workers") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(sweep: Sweep) -> None:
    global _sweep
    _sweep = sweep
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := parent_process():
        parent.join()
        os._exit(1)


def _run_in_worker(batch: Batch) -> list[Tally]:
    return run_batch(_sweep, batch)


def _on_cluster(address: str, sweep: Sweep, batches: Iterable[Batch]) -> Iterator[list[Tally]]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise ToolError("--scheduler needs Dask: pip install 'ofdmsync[dask]'") from None
    send_plugins_by_value()
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ToolError(f"no Dask scheduler at {address} ({error}): check the address") from None
    with client:
        # As a task, and not scattered data, the sweep is made again if its worker is lost.
        shared = client.submit(lambda: sweep, pure=False)
        threads = max(sum(client.nthreads().values()), 1)
        try:
            yield from _in_order(
                lambda batch: client.submit(run_batch, shared, batch, pure=False), batches, threads
            )
        except KilledWorker:
            raise ToolError("a batch killed one worker after another: see their logs") from None
