"""The report of a comparison."""

import shlex
from collections.abc import Mapping, Sequence
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ofdmsync.configs import config_text, plain
from ofdmsync.designs import design_if_cached
from ofdmsync.reports.page import write_page
from ofdmsync.reports.plots import STYLES
from ofdmsync.routing import known_figures
from ofdmsync.running.hardware import Hardware, described
from ofdmsync.sweeps.batch import Estimator, Sweep
from ofdmsync.sweeps.points import Point
from ofdmsync.sweeps.varied import Varied
from ofdmsync.writing.file import write_atomically
from ofdmsync_golden.link.link import Link


def write_comparison_report(
    folder: Path,
    sweep: Sweep,
    points: Sequence[Point],
    facts: Mapping[str, str] | None = None,
    varied: Varied | None = None,
    over_snr: bool = False,
) -> None:
    """Write `report.html`, `plot.png` and each core's config. `facts` head the page.

    With `over_snr`, each value of `varied` has a curve, however many they are.
    """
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
        plot=_plot(points, label, varied, over_snr),
        swept=varied.key if varied else None,
        points=points,
        board=sweep.port and described(Hardware(sweep.port).name),
        cores=cores,
        command=_command_to_reproduce(sweep, points, varied),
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


def _command_to_reproduce(sweep: Sweep, points: Sequence[Point], varied: Varied | None) -> str:
    words = ["ofdmsync", "compare", *(estimator.name for estimator in sweep.estimators)]
    snrs = dict.fromkeys(f"{point.snr_db:g}" for point in points)
    rtl_trials = max(point.rtl_trials or 0 for point in points)
    words += ["-o", "again", f"--snr={','.join(snrs)}", "--trials", str(points[0].trials)]
    words += ["--rtl-trials", str(rtl_trials), "--seed", str(sweep.seed), "--score", sweep.score]
    words += [f"--port={sweep.port}"] if sweep.port else []
    for core in sweep.estimators:
        if core.config:
            words += ["--config", f"{core.name}.toml"]
    others = [each.scenario.chosen() for each in varied.sweeps] if varied else []
    if varied:
        words += ["--sweep", f"{varied.key}={','.join(map(str, varied.values))}"]
    for name, value in sweep.scenario.chosen().items():
        if not isinstance(value, Link) and all(each[name] == value for each in others):
            words += ["--scenario", f"{name}={'none' if value is None else value}"]
    return shlex.join(words)


def _plot(points: Sequence[Point], label: str, varied: Varied | None, over_snr: bool) -> Figure:
    """Against the swept parameter, unless there are more SNRs. The other gives a curve each."""
    snrs = {point.snr_db for point in points}
    along, across, x_label, legend = "snr_db", "value", "SNR, dB", "{}"
    if varied and len(varied.values) >= len(snrs) and not over_snr:
        along, across, x_label, legend = across, along, varied.key, "{:g} dB"
    elif varied and not isinstance(varied.values[0], str):
        legend = f"{varied.key} = {{}}"
    curves: dict[tuple[str, Any], list[Point]] = {}
    for point in points:
        curves.setdefault((point.name, getattr(point, across)), []).append(point)
    families = {family: own for (_, family), own in reversed(curves.items())}

    has_loss = any(point.loss_db is not None for point in points)
    figure = Figure(figsize=(10 if has_loss else 7, 4.2), layout="constrained")
    axes = np.atleast_1d(figure.subplots(1, 1 + has_loss, width_ratios=[3, 2][: 1 + has_loss]))
    for n, own in enumerate(families.values()):
        _curve(axes[0], own, along, "bound", "" if n else "bound", color="black", linestyle="--")
    for n, ((name, family), own) in enumerate(curves.items()):
        name += f", {legend.format(family)}" if len(families) > 1 else ""
        for form, style in STYLES.items():
            is_named = own[0].rtl_trials is not None and len(families) == 1
            text = f"{name}, {form.replace('rtl', 'RTL')}" if is_named else name * (form == "float")
            _curve(axes[0], own, along, form, text, color=f"C{n}", **style)
        if has_loss:
            _curve(axes[1], own, along, "loss", name, color=f"C{n}", marker=".")
    for form, style in STYLES.items() if has_loss and len(families) > 1 else ():
        axes[0].errorbar([], [], label=form.replace("rtl", "RTL"), color="grey", **style)
    for panel, title in zip(axes, (label, "loss of fixed against float"), strict=False):
        panel.set_xlabel(x_label)
        panel.set_ylabel(f"{title}, dB", parse_math=False)
        panel.grid(alpha=0.3)
    if has_loss:
        low, high = axes[1].get_ylim()
        axes[1].set_ylim(min(low, -0.05), max(high, 0.25))  # or a negligible loss would look large
    if axes[0].containers:
        axes[0].legend(fontsize="small" if len(curves) < 7 else "xx-small")
    return figure


def _curve(
    axes: Axes, points: Sequence[Point], along: str, form: str, label: str, **style: Any
) -> None:
    shown = [point for point in points if getattr(point, f"{form}_db") is not None]
    is_numeric = not any(isinstance(getattr(point, along), str | bool) for point in points)
    if is_numeric:
        shown.sort(key=attrgetter(along))
    if shown:
        places = [x if is_numeric else _as_text(x) for x in map(attrgetter(along), shown)]
        figures = [getattr(point, f"{form}_db") for point in shown]
        intervals = [getattr(point, f"{form}_interval_db") or 0 for point in shown]
        axes.errorbar(
            places, figures, intervals, label=_as_text(label), capsize=2, linewidth=1.2, **style
        )


def _as_text(value: object) -> str:
    return str(value).replace("$", r"\$")  # Matplotlib would typeset it
