"""The report of a word-length search."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from ofdmsync.reports.page import write_page
from ofdmsync.tuning.result import Candidate, Tuning


def write_tuning_report(
    path: Path, core: str, result: Tuning, budget: float, snr_db: Sequence[float]
) -> None:
    rows = {
        "start": result.start,
        **{_label(candidate): candidate for candidate in result.candidates},
        f"chosen: {_label(result.chosen)}": result.chosen,
    }
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.axhline(budget, color="black", linestyle="--", linewidth=1, label="budget")
    for label, candidate in rows.items():
        marker = "o" if candidate.fmax_mhz else "x"
        axes.plot(candidate.area, candidate.loss_db, marker, label=label.partition(":")[0])
    axes.set(xlabel="area: LUTs + 100 × (multipliers + RAMs)", ylabel="worst loss, dB")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper", fontsize="small")
    config = path.with_name(result.config.name).read_text()
    values = {"result": result, "config": config, "rows": rows, "budget": budget, "snr_db": snr_db}
    write_page(path, "tuning.html", figure, title=f"tune {core}", **values)


def _label(candidate: Candidate) -> str:
    return ", ".join(f"{name}={value}" for name, value in candidate.changes.items()) or "no change"
