"""The report of `analyze` on a continuous signal."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ofdmsync.measuring.stream_figures import StreamMeasurement
from ofdmsync.reports.analysis import (
    plot_channel,
    plot_history,
    plot_spectra,
    thinned,
    write_analysis_page,
)
from ofdmsync_golden.arrays import Complex

_MAX_INTERVALS = 300
_RANGE_DB = 30


class _Shown(NamedTuple):
    points: Complex
    channel: Complex


def write_stream_report(
    path: Path, measured: StreamMeasurement, notes: Sequence[str], method: str
) -> None:
    ddc, plots = measured.ddc, {}
    if readings := thinned(measured.readings, _MAX_INTERVALS):
        shown = [_Shown(each.points, each.channels[0]) for each in readings]
        plots["Constellation and channel"] = plot_channel(ddc.link, shown, "C0")
        plots["The channel over time and frequency"] = _plot_waterfall(measured)
        plots["Interval by interval"] = plot_history([measured.intervals], ddc.rate)
    plots["Spectra"] = plot_spectra([measured], measured)
    rows = ({k: v for k, v in vars(each).items() if k != "gains_db"} for each in measured.intervals)
    found = f"{measured.symbols} symbols"
    write_analysis_page(
        path, ddc, found, measured.figures, notes, plots, {"Intervals": rows}, method=method
    )


def _plot_waterfall(measured: StreamMeasurement) -> Figure:
    """A panel for each transmit antenna. Time out of lock stays blank."""
    ddc, link = measured.ddc, measured.ddc.link
    times = np.linspace(0, ddc.capture.length / ddc.step, 2 * _MAX_INTERVALS)
    carriers = np.array(link.carriers)
    gains = np.full((link.antennas, len(carriers), len(times)), np.nan, np.float32)
    for each in measured.readings:
        during = slice(*np.searchsorted(times, [each.start, each.stop]))
        gains[..., during] = 20 * np.log10(abs(each.channels) + 1e-15)[..., None]
    top = np.nanmax(gains, initial=-300)
    bottom = max(np.nanmin(gains, initial=top - 3), top - _RANGE_DB)
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    edges = carriers[[0, -1]] * link.spacing / 1e6
    extent = (0, 1e3 * ddc.capture.length / ddc.rate, *edges)
    for n, axes in enumerate(figure.subplots(1, link.antennas, sharey=True, squeeze=False)[0]):
        image = axes.imshow(
            gains[n], aspect="auto", origin="lower", extent=extent, vmin=bottom, vmax=top
        )
        axes.set(xlabel="time, ms", title=f"transmit antenna {n}" * (link.antennas > 1))
    figure.axes[0].set(ylabel="MHz")
    figure.colorbar(image, label="channel, dBFS")
    return figure
