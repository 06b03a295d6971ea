"""What every report shares: the page, and figures set into it."""

import io
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from matplotlib import rc_context
from matplotlib.figure import Figure

from ofdmsync.results import versions

_pages = Environment(
    loader=PackageLoader("ofdmsync.reports"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def render(template: str, **values: Any) -> str:
    return _pages.get_template(template).render(versions=versions(), **values)


def svg(figure: Figure) -> Markup:
    text = io.StringIO()
    no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    with rc_context({"svg.hashsalt": "ofdmsync", "svg.fonttype": "none"}):
        figure.savefig(text, format="svg", metadata=no_metadata)
    return Markup(text.getvalue()[text.getvalue().index("<svg") :])


def png(figure: Figure) -> bytes:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=80, metadata={"Software": None})
    return picture.getvalue()
