"""Injects faults into each core, and counts those that the bench of `verify` catches.

`python -m benchmarks.mutation CORE...` does so for those cores alone. It names the survivors, and
renews the cores' rows of docs/assurance.md.
"""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from benchmarks.faults import Fault, mutate
from benchmarks.figures import DOCS, update_table
from ofdmsync import CheckError, catalog
from ofdmsync.catalog.entry import Entry
from ofdmsync.commands.verify import bench_runs
from ofdmsync_sim.cosim import run_bench

FAULTS = 20
SEED = 0


class Survivors(NamedTuple):
    by_bit: list[Fault]
    by_cell: list[Fault]


def survivors(entry: Entry[Any], count: int = FAULTS) -> Survivors:
    """The faults, out of `count` in each draw, with which the small config still passes."""
    design = entry.design(entry.small)
    with TemporaryDirectory() as scratch:
        mutant, faults = mutate(design, count, SEED, Path(scratch))
    runs = bench_runs(entry, entry.small, design, SEED)
    sound, *outcomes = run_bench(mutant, runs, seed=SEED, faults=range(len(faults) + 1))
    if sound.failure:
        raise CheckError(f"{entry.name} fails with no fault chosen: {sound.failure}")
    passed = {fault for fault, outcome in zip(faults, outcomes, strict=True) if not outcome.failure}
    draws = faults[:count], faults[count:]
    return Survivors(*([fault for fault in draw if fault in passed] for draw in draws))


def rows(cores: Sequence[str]) -> Iterator[tuple[object, ...]]:
    for core in cores:
        left = survivors(catalog.find(core))
        for fault in left.by_bit + left.by_cell:
            print(f"{core} passes with {fault.description}", file=sys.stderr)
        yield f"`{core}`", *(FAULTS - len(draw) for draw in left)


def main(cores: Sequence[str]) -> None:
    heads = ["Core", f"Caught, of {FAULTS} by bit", f"Caught, of {FAULTS} by cell"]
    labels = (f"`{core}`" for core in catalog.entries())
    update_table(DOCS / "assurance.md", heads, labels, rows(cores or list(catalog.entries())))


if __name__ == "__main__":
    main(sys.argv[1:])
