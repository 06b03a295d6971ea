"""`figure`: one figure of the sources, with fixed and RTL beside float where a core exists."""

from dataclasses import dataclass
from pathlib import Path

from ofdmsync.commands.compare import compare
from ofdmsync.engines import Engine
from ofdmsync.figures.compared import COMPARED
from ofdmsync.files import PathLike, guarding_inputs
from ofdmsync.results import Result
from ofdmsync.writing.folder import OutputFolder
from ofdmsync_golden.parameters import require, suggest

_PLOT = "plot.png"


@dataclass(frozen=True)
class Drawing(Result):
    name: str
    plot: Path
    report: Path | None = None
    """Of a figure that is a comparison. It gives the same `compare` command."""
    failure: str | None = None
    warnings: tuple[str, ...] = ()


@guarding_inputs()
def figure(
    name: str,
    output: PathLike,
    *,
    trials: int | None = None,
    rtl_trials: int | None = None,
    seed: int = 0,
    force: bool = False,
    workers: int | None = 1,
) -> Drawing:
    """Draw a figure of the sources, such as "mo-3", as `plot.png` in the folder `output`.

    The other arguments are as in `compare`. With `rtl_trials=0` it needs no simulator.
    """
    from ofdmsync.figures.drawn import DRAWN  # Matplotlib is slow to load

    known = sorted([*COMPARED, *DRAWN])
    require(name in known, f"unknown figure {name!r}: {suggest(name, known)}")
    require(seed >= 0, f"the seed is {seed}: it must be at least 0")
    require(trials is None or 1 <= trials <= 10**6, f"--trials is {trials}: give 1 to 1,000,000")
    plot = Path(output).absolute() / _PLOT
    if name in COMPARED:
        names, options = COMPARED[name]()
        options |= {"trials": trials, "rtl_trials": rtl_trials, "seed": seed, "workers": workers}
        found = compare(*names, output=output, force=force, **options)
        return Drawing(name, plot, found.report, found.failure, found.warnings)
    folder = OutputFolder(output, [_PLOT], force)
    engines: list[Engine] = ["float", "fixed"] if rtl_trials == 0 else ["float", "fixed", "rtl"]
    drawn = DRAWN[name](engines, trials, seed)
    with folder.staged() as stage:
        drawn.savefig(stage / _PLOT, dpi=80, metadata={"Software": None})
    return Drawing(name, plot)
