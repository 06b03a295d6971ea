"""The report of a comparison."""

import shlex
from collections.abc import Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ofdmsync.configs import config_text, plain
from ofdmsync.designs import design_if_cached
from ofdmsync.reports.page import write_page
from ofdmsync.routing import known_figures
from ofdmsync.sweeps.batch import Estimator, Sweep
from ofdmsync.sweeps.points import Point
from ofdmsync.writing.file import write_atomically
from ofdmsync_golden.link.link import Link

_STYLES: dict[str, dict[str, Any]] = {
    "float": {"linestyle": "-", "marker": "."},
    "fixed": {"linestyle": ":", "marker": "x", "markersize": 7},
    "rtl": {"linestyle": "none", "marker": "o", "markersize": 10, "markerfacecolor": "none"},
}


def write_comparison_report(
    folder: Path,
    sweep: Sweep,
    points: Sequence[Point],
    facts: Mapping[str, str] | None = None,
) -> None:
    """Write `report.html`, `plot.png` and each core's config. `facts` head the page."""
    label = sweep.scenario.scores()[sweep.score].label
    cores = [_cost_row(core) for core in sweep.estimators if core.config]
    for core in cores:
        write_atomically(folder / f"{core['name']}.toml", core["config"])
    write_page(
        folder / "report.html",
        "comparison.html",
        title=", ".join(estimator.name for estimator in sweep.estimators),
        sweep=sweep,
        label=label,
        facts=facts or {},
        plot=_plot(points, label),
        points=points,
        cores=cores,
        command=_command_to_reproduce(sweep, points),
        scenario=plain(sweep.scenario),
    )


def _cost_row(core: Estimator) -> dict[str, Any]:
    assert core.entry and core.config
    design = core.design or design_if_cached(core.entry, core.config)
    return {
        "name": core.name,
        "method": core.method_name,
        "timing": core.config.timing,
        "config": config_text(core.name, core.config),
        "routed": known_figures(design) if design else {},
    }


def _command_to_reproduce(sweep: Sweep, points: Sequence[Point]) -> str:
    words = ["ofdmsync", "compare", *(estimator.name for estimator in sweep.estimators)]
    snrs = dict.fromkeys(f"{point.snr_db:g}" for point in points)
    rtl_trials = max(point.rtl_trials or 0 for point in points)
    words += ["-o", "again", f"--snr={','.join(snrs)}", "--trials", str(points[0].trials)]
    words += ["--rtl-trials", str(rtl_trials), "--seed", str(sweep.seed), "--score", sweep.score]
    for core in sweep.estimators:
        if core.config:
            words += ["--config", f"{core.name}.toml"]
    for name, value in sweep.scenario.chosen().items():
        if not isinstance(value, Link):
            words += ["--scenario", f"{name}={'none' if value is None else value}"]
    return shlex.join(words)


def _plot(points: Sequence[Point], label: str) -> Figure:
    names = {name: list(group) for name, group in groupby(points, lambda point: point.name)}
    has_loss = any(point.loss_db is not None for point in points)
    figure = Figure(figsize=(10 if has_loss else 7, 4.2), layout="constrained")
    axes = np.atleast_1d(figure.subplots(1, 1 + has_loss, width_ratios=[3, 2][: 1 + has_loss]))
    _curve(axes[0], next(iter(names.values())), "bound", "bound", color="black", linestyle="--")
    for n, (name, own) in enumerate(names.items()):
        is_core = own[0].rtl_trials is not None
        for form, style in _STYLES.items():
            legend = f"{name}, {form.replace('rtl', 'RTL')}" if is_core else name
            _curve(axes[0], own, form, legend, color=f"C{n}", **style)
        if has_loss:
            _curve(axes[1], own, "loss", name, color=f"C{n}", marker=".")
    for panel, title in zip(axes, (label, "loss of fixed against float"), strict=False):
        panel.set_xlabel("SNR, dB")
        panel.set_ylabel(f"{title}, dB", parse_math=False)
        panel.grid(alpha=0.3)
    if has_loss:
        low, high = axes[1].get_ylim()
        axes[1].set_ylim(min(low, -0.05), max(high, 0.25))  # or a negligible loss would look large
    if axes[0].containers:
        axes[0].legend(fontsize="small")
    return figure


def _curve(axes: Axes, points: Sequence[Point], form: str, label: str, **style: Any) -> None:
    rows = sorted(
        (point.snr_db, figure, getattr(point, f"{form}_interval_db") or 0)
        for point in points
        if (figure := getattr(point, f"{form}_db")) is not None
    )
    if rows:
        axes.errorbar(*np.transpose(rows), label=label, capsize=2, linewidth=1.2, **style)
