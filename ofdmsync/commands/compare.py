"""`compare`: bound, float, fixed and RTL on the same trials."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

from ofdmsync.configs import ConfigLike, LinkLike, is_config_in_use, plain
from ofdmsync.files import PathLike, guarding_inputs, is_input
from ofdmsync.results import Result, json_lines, versions
from ofdmsync.running.hardware import Hardware
from ofdmsync.sweeps.batch import Sweep
from ofdmsync.sweeps.plan import plan_sweep
from ofdmsync.sweeps.points import Point, is_checkpoint, run_sweeps
from ofdmsync.sweeps.varied import plan_varied, usual_curves
from ofdmsync.sweeps.workers import Workers
from ofdmsync.writing.file import write_atomically
from ofdmsync.writing.folder import OutputFolder
from ofdmsync_golden.parameters import require

DEFAULT_RTL_TRIALS = 100
SWEEP_SNR_DB = 20
_RESULTS = ("results.json", "results.csv")


@dataclass(frozen=True)
class Comparison(Result):
    points: list[Point]
    scenario: str
    scenario_parameters: dict[str, Any]
    score: str
    configs: dict[str, dict[str, Any]]
    seed: int
    versions: dict[str, str]
    report: Path | None
    warnings: tuple[str, ...] = ()
    sweep: str | None = None
    """The swept parameter. `scenario_parameters` and `configs` are those of its first value."""
    hardware: str | None = None
    """Where the RTL trials ran: "simulator", "simulated board", or a board's device."""

    @property
    def mismatches(self) -> int:
        return sum(point.rtl_mismatches or 0 for point in self.points)

    @property
    def failure(self) -> str | None:
        if not self.mismatches:
            return None
        return f"{self.mismatches} RTL words differ from the fixed model: `verify` names the first"


@guarding_inputs()
def compare(
    *names: str,
    output: PathLike | None = None,
    force: bool = False,
    snr_db: Sequence[float] | None = None,
    trials: int | None = None,
    rtl_trials: int | None = None,
    port: PathLike | None = None,
    seed: int = 0,
    scenario: Mapping[str, Any] | None = None,
    score: str | None = None,
    sweep: Mapping[str, Sequence[Any]] | None = None,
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
    - `force`: replace files of those names that ofdmsync did not write.
    - `snr_db`, `trials`: the SNRs and the trials at each; by default the scenario's.
    - `rtl_trials`: how many of those also run in simulated RTL; by default up to 100.
    - `port`: a board that runs those in place of the simulator, as in `estimate`.
    - `scenario`, `score`: changes to the scenario's parameters, and another of its scores.
    - `sweep`: one parameter and its values, each with points of its own; the SNR is then 20 dB
      by default. It is a core's parameter, or else the scenario's; or `scenario.KEY` or `link.KEY`.
      Without it, `modem-rx` gives points for each of its modes, unless `scenario` names one.
    - `link`, `configs`, `parameters`: as in `estimate`, with one config for each core, in order.
    - `workers`, `scheduler`: the processes (None: one for each CPU) or the Dask cluster that share
      the trials. The result depends on `seed`, and not on these.
    """
    pool, hardware = Workers(workers, scheduler), Hardware(port)
    require(
        port is None or rtl_trials != 0, "--port runs the RTL trials: raise --rtl-trials from 0"
    )
    hardware.check()
    options: dict[str, Any] = {
        "link": link,
        "configs": configs,
        "parameters": parameters,
        "scenario_parameters": scenario,
        "score": score,
        "seed": seed,
        "rtl": rtl_trials != 0,
        "port": hardware.port,
    }
    sweeps: dict[Any, Sweep] = {} if sweep else {None: plan_sweep(names, **options)}
    curves = None if sweep else usual_curves(sweeps[None], scenario or ())
    varied = plan_varied(swept, names, **options) if (swept := sweep or curves) else None
    if varied:
        sweeps = dict(zip(varied.values, varied.sweeps, strict=True))
    _require_suits(hardware, sweeps.values())
    first = next(iter(sweeps.values()))
    folder = None if output is None else comparison_folder(output, first, _RESULTS, force)
    if trials is None:
        trials = max(first.scenario.default_trials, rtl_trials or 0)
    if rtl_trials is None:
        rtl_trials = min(trials, DEFAULT_RTL_TRIALS)
    if snr_db is None and sweep:
        snr_db = [SWEEP_SNR_DB]
    checkpoint, in_the_way = _checkpoint(folder.path, force) if folder else (None, [])
    chosen = [
        x
        for each in sweeps.values()
        for x in (each.scenario, *(core.config for core in each.estimators))
        if x
    ]
    points = run_sweeps(sweeps, snr_db, trials, rtl_trials, pool, checkpoint)
    result = Comparison(
        points=points,
        scenario=first.scenario.name,
        scenario_parameters=plain(first.scenario),
        score=first.score,
        configs={core.name: plain(core.config) for core in first.estimators if core.config},
        seed=seed,
        versions=versions(),
        report=folder.path / "report.html" if folder else None,
        warnings=(*dict.fromkeys(text for each in chosen for text in each.warnings), *in_the_way),
        sweep=varied.key if varied else None,
        hardware=hardware.name if any(point.hardware for point in points) else None,
    )
    if folder:
        from ofdmsync.reports.comparison import write_comparison_report  # loads Matplotlib

        with folder.staged() as stage:
            write_atomically(stage / "results.json", "".join(json_lines(result)))
            write_atomically(stage / "results.csv", _csv(result))
            write_comparison_report(
                stage, first, result.points, varied=varied, over_snr=bool(curves)
            )
    return result


def comparison_folder(
    path: PathLike, sweep: Sweep, others: Iterable[str], force: bool
) -> OutputFolder:
    """For the files of `write_comparison_report`, and `others`."""
    path = Path(path).absolute()
    configs = {f"{core.name}.toml": core.config for core in sweep.estimators if core.config}
    kept = [name for name, config in configs.items() if is_config_in_use(path / name, config)]
    return OutputFolder(path, ["report.html", "plot.png", *configs, *others], force, kept)


def _require_suits(hardware: Hardware, sweeps: Iterable[Sweep]) -> None:
    designs = {core.design.verilog for each in sweeps for core in each.estimators if core.design}
    require(
        designs or hardware.port is None,
        "--port runs a core, and only float methods are named: name a core, or leave it out",
    )
    require(
        len(designs) == 1 or not hardware.is_real,
        f"a board holds one core with one config, and this needs {len(designs)}: compare them one "
        "by one with the same --seed, or leave out --port",
    )


def _checkpoint(folder: Path, force: bool) -> tuple[Path | None, list[str]]:
    """Where to keep the totals; or nowhere, with a warning, if a user's file has that name."""
    path = folder / "unfinished.json"
    if not path.exists() or (
        path.is_file() and not is_input(path) and (force or is_checkpoint(path))
    ):
        return path, []
    return None, [f"{path} is not ofdmsync's, so a stopped run could not go on: remove it"]


def _csv(result: Comparison) -> str:
    text = io.StringIO()
    columns = [field.name for field in fields(Point) if result.sweep or field.name != "value"]
    table = csv.DictWriter(text, columns, extrasaction="ignore")
    table.writeheader()
    for row in map(asdict, result.points):
        if isinstance(row["value"], str) and row["value"].startswith(tuple("=+-@")):
            row["value"] = "'" + row["value"]  # a spreadsheet would run it
        table.writerow(row)
    return text.getvalue()
