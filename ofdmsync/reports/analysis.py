"""The report of a recording, for `analyze` and `rx`."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ofdmsync.measuring.condition import Condition
from ofdmsync.measuring.downconverter import Downconverter
from ofdmsync.measuring.figures import PhaseNoiseBand, RadioFigures, antenna_rows, figure_rows
from ofdmsync.measuring.radio import Radio
from ofdmsync.reports.page import svg, write_page
from ofdmsync.results import cell
from ofdmsync_golden.link.link import Link

_MAX_ROWS, _MAX_CURVES, _MAX_POINTS, _MAX_BURSTS = 200, 24, 30_000, 2000


def write_analysis_report(
    path: Path,
    radio: Radio,
    diagnosis: Sequence[str],
    tables: Mapping[str, Iterable[Mapping[str, Any]]],
) -> None:
    ddc, measured, is_several, plots = radio.ddc, radio.best, len(radio.antennas) > 1, {}
    if radio.condition:
        plots["Condition of the channel matrix"] = _plot_condition(radio.condition)
    for n, each in enumerate(radio.antennas):
        if each.readings:
            title = "Constellation and channel" + f" of antenna {n}" * is_several
            plots[title] = plot_channel(ddc.link, each.readings, f"C{n}")
    if measured.readings:
        plots["Burst by burst"] = plot_history([each.bursts for each in radio.antennas], ddc.rate)
    plots["Spectra"] = plot_spectra(radio.antennas, measured)
    write_analysis_page(
        path,
        ddc,
        f"{len(measured.bursts)} burst{'s' * (len(measured.bursts) != 1)}",
        measured.figures,
        [*diagnosis, *radio.warnings],
        plots,
        tables,
        antennas=list(antenna_rows([each.figures for each in radio.antennas])) * is_several,
        best_antenna=radio.antennas.index(measured),
        condition=radio.condition,
    )


def write_analysis_page(
    path: Path,
    ddc: Downconverter,
    found: str,
    figures: RadioFigures,
    notes: Sequence[str],
    plots: Mapping[str, Figure],
    tables: Mapping[str, Iterable[Mapping[str, Any]]],
    **optional: Any,
) -> None:
    """`optional` is a note on the `method`, or what the page says of several `antennas`."""
    for figure in plots.values():
        for axes in figure.axes:
            axes.grid(alpha=0.3)
    rows = {title: list(islice(table, _MAX_ROWS)) for title, table in tables.items()}
    defaults: dict[str, Any] = {"method": "", "antennas": ()}
    write_page(
        path,
        "analysis.html",
        title=Path(ddc.capture.name).name,
        ddc=ddc,
        found=found,
        notes=notes,
        figures=list(figure_rows(figures)),
        plots={title: svg(figure) for title, figure in plots.items()},
        tables={title: table for title, table in rows.items() if table},
        most_rows=_MAX_ROWS,
        cell=cell,
        **defaults | optional,
    )


def thinned(items: Sequence[Any], most: int) -> Sequence[Any]:
    """At most `most` of the items, evenly spaced."""
    return items[:: -(-len(items) // most) or 1]


def _plot_condition(condition: Condition) -> Figure:
    figure = Figure(figsize=(10, 2.8), layout="constrained")
    axes = figure.subplots()
    _, hz, median, low, high = np.array([list(vars(k).values()) for k in condition.carriers]).T
    axes.fill_between(hz / 1e6, low, high, alpha=0.2, label="80% of the bursts")
    axes.plot(hz / 1e6, median, ".-", label="median")
    axes.set(xlabel="MHz", ylabel="condition number, dB", ylim=(0, None))
    axes.legend(fontsize="small")
    return figure


def plot_channel(link: Link, readings: Sequence[Any], colour: str) -> Figure:
    """Each reading has equalised `points` and a `channel` [active carrier]."""
    figure = Figure(figsize=(10, 4.6), layout="constrained")
    axes = figure.subplot_mosaic([["points", "gain"], ["points", "paths"]])
    points = np.concatenate([reading.points for reading in thinned(readings, _MAX_POINTS // 100)])
    points = points[:: 1 + len(points) // _MAX_POINTS]
    edge = 1.25 * np.quantile(np.abs([points.real, points.imag]), 0.995) if len(points) else 1
    alpha = min(0.15 + 1000 / (1 + len(points)), 1)  # fainter as the points crowd
    dots: dict[str, Any] = {"color": colour, "markersize": 2, "alpha": alpha, "rasterized": True}
    axes["points"].plot(points.real, points.imag, ".", **dots)
    axes["points"].set(xlim=(-edge, edge), ylim=(-edge, edge), aspect=1, xlabel="I", ylabel="Q")
    carriers, size = np.array(link.carriers), 8 * link.fft_size
    delays = np.fft.fftshift(np.fft.fftfreq(size, 1 / link.fft_size))
    band = np.arange(carriers[0], carriers[-1] + 1)
    shown = np.abs(delays) <= max(link.prefix, 8)
    for reading in thinned(readings, _MAX_CURVES):
        gains, padded = np.full(len(band), np.nan), np.zeros(size, complex)
        gains[carriers - carriers[0]] = _decibels(np.abs(reading.channel) ** 2)
        # A hole at DC would show as a floor under the paths.
        padded[band] = np.interp(band, carriers, reading.channel) * np.hamming(len(band))
        paths = np.abs(np.fft.fftshift(np.fft.ifft(padded))) ** 2
        style: dict[str, Any] = {"color": colour, "alpha": 0.5, "linewidth": 0.8}
        axes["gain"].plot(band * link.spacing / 1e6, gains, **style)
        axes["paths"].plot(delays[shown], _decibels(paths / paths.max())[shown], **style)
    low, high = axes["gain"].get_ylim()
    axes["gain"].set(xlabel="MHz", ylabel="channel, dBFS", ylim=(min(low, high - 6), high + 1))
    axes["paths"].set(xlabel="delay, samples of the link", ylabel="paths, dB", ylim=(-50, 3))
    return figure


def plot_history(antennas: Sequence[Sequence[Any]], rate: float) -> Figure:
    """From the figures of each antenna's bursts or intervals."""
    figure = Figure(figsize=(10, 2.8), layout="constrained")
    shown = [thinned(each, _MAX_BURSTS) for each in antennas]
    labels = {"cfo_hz": "carrier offset, Hz", "snr_db": "SNR, dB", "evm_db": "EVM, dB"}
    for axes, (key, label) in zip(figure.subplots(1, 3), labels.items(), strict=True):
        for n, bursts in enumerate(shown):
            times = [1e3 * burst.start / rate for burst in bursts]
            axes.plot(times, [getattr(burst, key) for burst in bursts], ".", label=f"antenna {n}")
        axes.set(xlabel="time, ms", ylabel=label)
        axes.ticklabel_format(axis="y", useOffset=False)
    if len(antennas) > 1:
        figure.axes[0].legend(fontsize="small")
    return figure


def plot_spectra(antennas: Sequence[Any], best: Any) -> Figure:
    """Each antenna's measurement has its `ddc` and its `figures`."""
    ddc, bands = best.ddc, best.figures.phase_noise_spectrum
    figure = Figure(figsize=(10, 3.4), layout="constrained")
    axes = np.atleast_1d(figure.subplots(1, 1 + bool(bands)))
    for n, each in enumerate(antennas):
        spectrum = np.fft.fftshift(each.ddc.survey.spectrum)
        density = spectrum * len(spectrum) / ddc.rate / max(ddc.capture.gain, 1) ** 2
        frequencies = np.fft.fftshift(np.fft.fftfreq(len(spectrum), 1e6 / ddc.rate))
        label = f"antenna {n}" if len(antennas) > 1 else None
        if spectrum.any() or each is best:  # a dead antenna would flatten the others' curves
            axes[0].plot(frequencies, _decibels(density), f"C{n}", linewidth=0.8, label=label)
    edges = np.array(ddc.link.carriers)[[0, -1]] * ddc.link.spacing + ddc.centre
    axes[0].axvspan(*edges / 1e6, color="C2", alpha=0.1, label="the link's band")
    axes[0].set(xlabel="MHz from the radio's centre", ylabel="recording, dBFS/Hz")
    axes[0].legend(fontsize="small", loc="lower center")
    if bands:
        _plot_phase_noise(axes[1], bands)
    return figure


def _plot_phase_noise(axes: Axes, bands: Sequence[PhaseNoiseBand]) -> None:
    offsets, levels, floors = np.array([list(vars(band).values()) for band in bands], float).T
    axes.semilogx(offsets, np.where(levels > floors, levels, np.nan), "o-", label="measured")
    axes.semilogx(offsets, floors, "--", color="grey", label="floor")
    axes.set(xlabel="offset, Hz", ylabel="phase noise, dBc/Hz")
    axes.legend(fontsize="small")


def _decibels(powers: Any) -> Any:
    return 10 * np.log10(powers + 1e-30)
