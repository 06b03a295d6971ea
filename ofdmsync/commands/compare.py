"""`compare`: bound, float, fixed and RTL on the same trials."""

import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

from ofdmsync.configs import ConfigLike, LinkLike, plain
from ofdmsync.files import PathLike, make_folder, write_atomically
from ofdmsync.results import json_lines, versions
from ofdmsync.sweeps.plan import plan_sweep
from ofdmsync.sweeps.points import Point, run_sweep
from ofdmsync.sweeps.workers import Workers

DEFAULT_RTL_TRIALS = 100


@dataclass(frozen=True)
class Comparison:
    points: list[Point]
    scenario: str
    scenario_parameters: dict[str, Any]
    score: str
    configs: dict[str, dict[str, Any]]
    seed: int
    versions: dict[str, str]
    report: Path | None
    warnings: tuple[str, ...] = ()

    @property
    def mismatches(self) -> int:
        return sum(point.rtl_mismatches or 0 for point in self.points)

    @property
    def failure(self) -> str | None:
        if not self.mismatches:
            return None
        return f"{self.mismatches} RTL words differ from the fixed model: `verify` names the first"


def compare(
    *names: str,
    output: PathLike | None = None,
    snr_db: Sequence[float] | None = None,
    trials: int | None = None,
    rtl_trials: int | None = None,
    seed: int = 0,
    scenario: Mapping[str, Any] | None = None,
    score: str | None = None,
    link: LinkLike | None = None,
    configs: Sequence[ConfigLike] = (),
    parameters: Mapping[str, Any] | None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
) -> Comparison:
    """Run cores and float methods on identical trials of their reference scenario.

    The result has a point for each name and SNR, with the score in dB of each form.

    - `output`: a folder for `report.html`, `plot.png`, `results.json` and `results.csv`. A stopped
      run goes on where it was, if it is started again with the same folder.
    - `snr_db`, `trials`: the SNRs and the trials at each; by default the scenario's.
    - `rtl_trials`: how many of those also run in simulated RTL; by default up to 100.
    - `scenario`, `score`: changes to the scenario's parameters, and another of its scores.
    - `link`, `configs`, `parameters`: as in `estimate`, with one config for each core, in order.
    - `workers`, `scheduler`: the processes (None: one for each CPU) or the Dask cluster that share
      the trials. The result depends on `seed`, and not on these.
    """
    pool = Workers(workers, scheduler)
    sweep = plan_sweep(
        names,
        link=link,
        configs=configs,
        parameters=parameters,
        scenario_parameters=scenario,
        score=score,
        seed=seed,
        rtl=rtl_trials != 0,
    )
    folder = None if output is None else make_folder(output).absolute()
    if trials is None:
        trials = max(sweep.scenario.default_trials, rtl_trials or 0)
    if rtl_trials is None:
        rtl_trials = min(trials, DEFAULT_RTL_TRIALS)
    snr_db = sweep.scenario.default_snr_db if snr_db is None else snr_db
    checkpoint = folder and folder / "unfinished.json"
    chosen = [sweep.scenario, *(core.config for core in sweep.estimators if core.config)]
    result = Comparison(
        points=run_sweep(sweep, snr_db, trials, rtl_trials, workers=pool, checkpoint=checkpoint),
        scenario=sweep.scenario.name,
        scenario_parameters=plain(sweep.scenario),
        score=sweep.score,
        configs={core.name: plain(core.config) for core in sweep.estimators if core.config},
        seed=seed,
        versions=versions(),
        report=folder and folder / "report.html",
        warnings=tuple(dict.fromkeys(text for each in chosen for text in each.warnings)),
    )
    if folder:
        from ofdmsync.reports.comparison import write_comparison_report  # loads Matplotlib

        write_atomically(folder / "results.json", "".join(json_lines(result)))
        write_atomically(folder / "results.csv", _csv(result.points))
        write_comparison_report(folder, sweep, result.points)
    return result


def _csv(points: list[Point]) -> str:
    text = io.StringIO()
    table = csv.DictWriter(text, [field.name for field in fields(Point)])
    table.writeheader()
    table.writerows(map(asdict, points))
    return text.getvalue()
