"""The site that `make docs` builds holds every public name, and every core's tables and sources."""

import inspect
import re
import subprocess
import sys
from collections import defaultdict
from dataclasses import fields
from functools import cache
from importlib import import_module
from pathlib import Path
from urllib.parse import unquote, urlsplit

from bs4 import BeautifulSoup

from ofdmsync import catalog

ROOT = Path(__file__).parents[1]
PUBLIC_MODULES = ["ofdmsync", "ofdmsync.models", "ofdmsync.cores"]


@cache
def article(page):
    return BeautifulSoup(page.read_text(), "html.parser").article


def section(site, anchor):
    """The page of a family that has this heading, and the elements up to the next heading."""
    (page,) = (page for page in site.glob("cores/*.html") if article(page).find("h2", id=anchor))
    elements = []
    for element in article(page).find("h2", id=anchor).find_next_siblings():
        if element.name in ("h2", "h3"):
            break
        elements.append(element)
    return page, elements


def characters(text):
    """Without the spaces, backticks and list marks that Markdown turns into layout."""
    return re.sub(r"^\s*(-|\d+\.) |[\s`]", "", text, flags=re.MULTILINE)


def check_api_reference(site, module):
    page = article(site / f"api/{module.__name__}.html")
    for name in module.__all__:
        heading = page.find(id=f"{module.__name__}.{name}")
        assert heading, name
        written = inspect.cleandoc(getattr(module, name).__doc__ or "")
        if not written.startswith(f"{name}("):  # `dataclass` makes those up
            assert characters(written) in characters(heading.parent.get_text()), name


def check_core(site, entry):
    page, elements = section(site, entry.name)
    config, timing = entry.reference, entry.reference.timing
    tables = defaultdict(list)  # by their first column's heading
    for table in (element for element in elements if element.name == "table"):
        rows = [[cell.text for cell in row("td")] for row in table.tbody("tr")]
        tables[table.th.text].append(rows)

    (parameters,) = tables["Parameter"]
    assert [row[0] for row in parameters] == [declared.name for declared in fields(config)]
    pace = [timing.clocks_per_sample, timing.burst_gap, timing.latency]
    assert tables["Clocks for each input word"] == [[list(map(str, pace))]]
    text = "".join(element.text for element in elements)
    for port, rows in zip(config.inputs + config.outputs, tables["Field"], strict=True):
        assert f"put {port.name}" in text
        widths = {name: int(number_format.split("-")[0]) for name, number_format, *_ in rows}
        assert widths | {"last": 1} == {field.name: field.bits for field in port.all_fields}

    links = {link.text: page.parent / link["href"] for link in elements[0]("a")}
    assert list(links) == ["float", "config", "fixed", "RTL"]
    forms = {"config": type(config), "fixed": type(entry.model(config)), "RTL": entry.rtl}
    for form, kind in forms.items():
        assert f"class {kind.__name__}(" in article(links[form]).text, (entry.name, form)


def check_links(site):
    for page in (*site.glob("*.html"), *site.glob("cores/*.html")):
        for element in article(page)(["a", "img"]):
            address = urlsplit(element.get("href") or element["src"])
            assert address.scheme or (page.parent / unquote(address.path)).exists(), address


def test_the_site_builds_and_is_complete(tmp_path):
    """One test, since each worker that ran a part of it would build the site again."""
    site = tmp_path / "site"
    subprocess.run([sys.executable, "-m", "mkdocs", "build", "-d", site], cwd=ROOT, check=True)
    for name in PUBLIC_MODULES:
        check_api_reference(site, import_module(name))
    for entry in catalog.entries().values():
        check_core(site, entry)
    check_links(site)
