"""How the three forms of a core look in every plot."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

STYLES: dict[str, dict[str, Any]] = {
    "float": {"linestyle": "-", "marker": "."},
    "fixed": {"linestyle": ":", "marker": "x", "markersize": 7},
    "rtl": {"linestyle": "none", "marker": "o", "markersize": 10, "markerfacecolor": "none"},
}


def panels(count: int) -> tuple[Figure, list[Axes]]:
    """One, two side by side, or four in a square."""
    rows, columns = -(-count // 2), min(count, 2)
    figure = Figure(figsize=(4 + 3 * columns, 4 * rows), layout="constrained")
    figure.subplots(rows, columns)
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    return figure, figure.axes
