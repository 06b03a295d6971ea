"""`tune`: the smallest word lengths within a loss budget."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ofdmsync import catalog
from ofdmsync.configs import ConfigLike, LinkLike, config_text
from ofdmsync.files import PathLike, guarding_inputs
from ofdmsync.sweeps.batch import Sweep
from ofdmsync.sweeps.plan import plan_sweep
from ofdmsync.sweeps.points import run_sweep
from ofdmsync.sweeps.workers import Workers
from ofdmsync.tuning import search
from ofdmsync.tuning.meter import ConfigMeter, changed
from ofdmsync.tuning.result import Tuning
from ofdmsync.writing.file import write_atomically
from ofdmsync.writing.folder import OutputFolder
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.errors import CheckError
from ofdmsync_golden.parameters import require
from ofdmsync_sim import tools

_RTL_TRIALS = 100
_CONFIG, _REPORT = "config.toml", "report.html"


@guarding_inputs()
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
    force: bool = False,
    link: LinkLike | None = None,
    config: ConfigLike | None = None,
    parameters: Mapping[str, Any] | None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
) -> Tuning:
    """Lower a core's word lengths and iteration counts; those in `parameters` stay as set.

    The search keeps the loss against float within `max_loss_db` at each of `snr_db`. The folder
    `output` gets `config.toml` and `report.html`, with loss against area. `link`, `config` and
    `parameters` choose the starting config, as in `estimate`; the rest is as in `compare`.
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
    folder = OutputFolder(Path(output).absolute(), (_CONFIG, _REPORT, "plot.png"), force)
    start = sweep.estimators[0].config
    assert start
    snr_db = sweep.scenario.default_snr_db if snr_db is None else snr_db
    trials = sweep.scenario.default_trials if trials is None else trials
    meter = ConfigMeter(sweep, snr_db, trials, pool)
    fresh = replace(sweep, seed=seed + 1)
    validator = ConfigMeter(fresh, snr_db, trials, pool)  # on trials that the search never sees
    if (loss := validator.loss(start)) > max_loss_db:
        raise CheckError(
            f"{core} already loses {loss:.2f} dB: raise --max-loss, lower the top --snr, "
            "or start from longer words"
        )

    names = search.tunable_parameters(start, parameters or {})
    steps = search.most_steps(start, names, meter.upper_limits, max_loss_db)
    lowest = {name: getattr(start, name) - n for name, n in steps.items()}
    alone = [start.updated({name: value}) for name, value in lowest.items()]
    base, *probes = meter.candidates([start, *alone], routed=False)
    savings = {k: (base.area - p.area) / n for (k, n), p in zip(steps.items(), probes, strict=True)}
    losses = search.bounded_below(lowest, meter.upper_limits)
    path = search.descend(start, savings, losses, max_loss_db)
    best = next(config for config in reversed(path) if validator.loss(config) <= max_loss_db)
    before, after = validator.candidates([start, best], routed=True)
    if after.area >= before.area:
        best, after = start, before

    rtl_trials = _confirm_in_rtl(fresh, best, snr_db, min(trials, _RTL_TRIALS), pool)
    result = Tuning(
        config=folder.path / _CONFIG,
        loss_db=after.loss_db,
        saving=1 - after.area / before.area,
        start=before,
        chosen=after,
        candidates=probes,
        rtl_trials=rtl_trials,
        report=folder.path / _REPORT,
    )
    from ofdmsync.reports.tuning import write_tuning_report  # Matplotlib is slow to load

    with folder.staged() as stage:
        write_atomically(stage / _CONFIG, config_text(core, best))
        write_tuning_report(stage / _REPORT, core, result, max_loss_db, snr_db)
    return result


def _confirm_in_rtl(
    sweep: Sweep, config: CoreConfig, snr_db: Sequence[float], trials: int, pool: Workers
) -> int:
    (core,) = sweep.estimators
    assert core.entry
    chosen = replace(core, config=config, design=core.entry.design(config))
    points = run_sweep(replace(sweep, estimators=(chosen,)), snr_db, trials, trials, workers=pool)
    if any(point.rtl_mismatches for point in points):
        flags = " ".join(f"--set {k}={v}" for k, v in changed(core.entry.reference, config).items())
        raise CheckError(f"the RTL differs from the fixed model: run `verify {core.name} {flags}`")
    return trials * len(points)
