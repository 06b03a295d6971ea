"""`tune`: the smallest word lengths within a loss budget."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ofdmsync import catalog, progress
from ofdmsync.configs import ConfigLike, LinkLike, config_text
from ofdmsync.files import PathLike, make_folder, write_atomically
from ofdmsync.sweeps.batch import Sweep
from ofdmsync.sweeps.plan import plan_sweep
from ofdmsync.sweeps.points import run_sweep
from ofdmsync.sweeps.workers import Workers
from ofdmsync.tuning import search
from ofdmsync.tuning.meter import LossMeter, area, measure_areas
from ofdmsync.versions import versions
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.errors import CheckError
from ofdmsync_golden.parameters import require
from ofdmsync_sim import tools

_RTL_TRIALS = 100


@dataclass(frozen=True)
class Candidate:
    changes: dict[str, int]
    """The parameters that differ from the starting config."""
    loss_db: float
    area: int
    """LUTs, and 100 for each multiplier and block RAM."""
    lut: int
    dsp: int
    bram: int
    fmax_mhz: float | None


@dataclass(frozen=True)
class Tuning:
    config: Path
    loss_db: float
    """Of the chosen config, on fresh trials: the worst over the SNRs."""
    saving: float
    """The share of the starting config's routed area that is gone."""
    start: Candidate
    chosen: Candidate
    candidates: list[Candidate]
    """Each parameter alone at its lowest usable value."""
    rtl_trials: int
    report: Path


def tune(
    core: str,
    output: PathLike,
    *,
    max_loss_db: float = 0.25,
    snr_db: Sequence[float] | None = None,
    trials: int | None = None,
    seed: int = 0,
    scenario: Mapping[str, Any] | None = None,
    score: str | None = None,
    link: LinkLike | None = None,
    config: ConfigLike | None = None,
    parameters: Mapping[str, Any] | None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
) -> Tuning:
    """Lower a core's word lengths and iteration counts; those in `parameters` stay as set.

    The folder `output` gets `config.toml` and `report.html`, with loss against area.
    """
    require(0 < max_loss_db < math.inf, f"--max-loss is {max_loss_db}: it must be above 0 dB")
    entry, pool = catalog.find(core), Workers(workers, scheduler)
    sweep = plan_sweep(
        [entry.name],
        link=link,
        configs=[config] if config else [],
        parameters=parameters,
        scenario_parameters=scenario,
        score=score,
        seed=seed,
        rtl=False,
    )
    tools.find("verilator")  # better missed now than after the search
    folder, start = make_folder(output).absolute(), sweep.contenders[0].config
    assert start
    snr_db = sweep.scenario.default_snr_db if snr_db is None else snr_db
    trials = sweep.scenario.default_trials if trials is None else trials
    meter = LossMeter(sweep, snr_db, trials, pool)
    fresh = replace(sweep, seed=seed + 1)
    judge = LossMeter(fresh, snr_db, trials, pool)
    if (loss := judge.loss(start)) > max_loss_db:
        raise CheckError(
            f"{core} already loses {loss:.2f} dB: raise --max-loss, lower the top --snr, "
            "or start from longer words"
        )

    def candidates(configs: Sequence[CoreConfig], by: LossMeter, routed: bool) -> list[Candidate]:
        with progress.task(f"{'routing' if routed else 'sizing'} {len(configs)} configs"):
            sized = measure_areas(sweep, configs, pool.local_count, routed=routed)
        return [
            Candidate(_changes(start, c), by.loss(c), area(f), f.lut, f.dsp, f.bram, f.fmax_mhz)
            for c, f in zip(configs, sized, strict=True)
        ]

    steps = search.floors(start, search.knobs(start, parameters or {}), meter.limits, max_loss_db)
    lowest = {name: getattr(start, name) - n for name, n in steps.items()}
    alone = [start.updated({name: value}) for name, value in lowest.items()]
    base, *probes = candidates([start, *alone], meter, routed=False)
    savings = {k: (base.area - p.area) / n for (k, n), p in zip(steps.items(), probes, strict=True)}
    path = search.descend(start, savings, search.above(lowest, meter.limits), max_loss_db)
    best = next(config for config in reversed(path) if judge.loss(config) <= max_loss_db)
    before, after = candidates([start, best], judge, routed=True)
    if after.area >= before.area:
        best, after = start, before

    rtl_trials = _confirm_in_rtl(fresh, best, snr_db, min(trials, _RTL_TRIALS), pool)
    result = Tuning(
        config=write_atomically(folder / "config.toml", config_text(core, best)),
        loss_db=after.loss_db,
        saving=1 - after.area / before.area,
        start=before,
        chosen=after,
        candidates=probes,
        rtl_trials=rtl_trials,
        report=folder / "report.html",
    )
    # Matplotlib takes a second to load, and most commands never need it.
    from ofdmsync.reports.tuning import write_report

    write_report(core, result, max_loss_db, snr_db, versions())
    return result


def _changes(start: CoreConfig, config: CoreConfig) -> dict[str, int]:
    return {k: value for k, value in config.chosen().items() if value != getattr(start, k)}


def _confirm_in_rtl(
    sweep: Sweep, config: CoreConfig, snr_db: Sequence[float], trials: int, pool: Workers
) -> int:
    (core,) = sweep.contenders
    assert core.entry
    chosen = replace(core, config=config, design=core.entry.design(config))
    points = run_sweep(replace(sweep, contenders=(chosen,)), snr_db, trials, trials, workers=pool)
    if any(point.rtl_mismatches for point in points):
        flags = " ".join(
            f"--set {k}={v}" for k, v in _changes(core.entry.reference, config).items()
        )
        raise CheckError(f"the RTL differs from the fixed model: run `verify {core.name} {flags}`")
    return trials * len(points)
