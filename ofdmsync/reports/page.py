"""What every report shares: the page, and figures set into it."""

import io
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from matplotlib import rc_context
from matplotlib.figure import Figure

from ofdmsync.results import versions
from ofdmsync.writing.file import open_atomically, write_atomically

_pages = Environment(
    loader=PackageLoader("ofdmsync.reports"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def write_page(path: Path, template: str, plot: Figure | None = None, **values: Any) -> None:
    """Write a report. Its `plot` is set into the page, and saved beside it as `plot.png`."""
    if plot:
        with open_atomically(path.with_name("plot.png")) as file:
            plot.savefig(file, format="png", dpi=80, metadata={"Software": None})
        values["plot"] = svg(plot)
    write_atomically(path, _pages.get_template(template).render(versions=versions(), **values))


def svg(figure: Figure) -> Markup:
    text = io.StringIO()
    no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    with rc_context({"svg.hashsalt": "ofdmsync", "svg.fonttype": "none"}):
        figure.savefig(text, format="svg", metadata=no_metadata)
    return Markup(text.getvalue()[text.getvalue().index("<svg") :])
