"""What MkDocs adds to the written manual: tables, the API reference, and the linked sources.

The pages link to each other and to the sources as they lie in the repository. A comment such as
`<!-- core: fft -->` calls the macro of that name in `macros.jinja`.
"""

import os
import re
from collections.abc import Mapping
from dataclasses import fields
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, get_args, get_origin, get_type_hints

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

from ofdmsync import Link, catalog, cores
from ofdmsync_bitstreams.export import datasheet
from ofdmsync_golden.parameters import Parameters

DOCS = Path(__file__).resolve().parent
ROOT = DOCS.parent
README = ROOT / "README.md"
PUBLIC_MODULES = ("ofdmsync", "ofdmsync.models", "ofdmsync.cores")
LINK_TARGET = re.compile(r"(?<=\]\()[\w./-]+(?=[#)])")
TABLES_MARK = re.compile(r"^<!-- (\w+): ([\w-]+) -->$", re.MULTILINE)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    files.append(File.generated(config, site_path(README), content=README.read_text("utf-8")))
    for module in PUBLIC_MODULES:
        reference = MACROS.api(module, import_module(module).__all__)
        files.append(File.generated(config, f"api/{module}.md", content=reference))
    for source in sorted(linked_sources()):
        files.append(
            File.generated(
                config,
                site_path(source),
                content=source_page(source),
                inclusion=InclusionLevel.NOT_IN_NAV,
            )
        )
    return files


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    uri = Path(page.file.src_uri)
    if uri.parts[0] in ("api", "source"):
        return markdown
    folder = ROOT if page.is_homepage else DOCS / uri.parent
    markdown = LINK_TARGET.sub(
        lambda link: os.path.relpath(site_path((folder / link[0]).resolve()), uri.parent), markdown
    )
    return TABLES_MARK.sub(lambda mark: getattr(MACROS, mark[1])(mark[2]), markdown)


def is_manual(path: Path) -> bool:
    return path == README or (DOCS in path.parents and path.suffix in (".md", ".png"))


def site_path(path: Path) -> str:
    """Where a file or a folder of the repository lies in the site."""
    if not is_manual(path):
        return f"source/{path.relative_to(ROOT)}.md"
    return "index.md" if path == README else str(path.relative_to(DOCS))


def linked_sources() -> set[Path]:
    targets = {
        (page.parent / link).resolve()
        for page in (README, *DOCS.rglob("*.md"))
        for link in LINK_TARGET.findall(page.read_text("utf-8"))
    }
    # MkDocs itself reports a link to nothing.
    return {target for target in targets if target.exists() and not is_manual(target)}


def source_page(source: Path) -> str:
    paths = sorted(source.glob("*.*")) if source.is_dir() else [source]
    return MACROS.source(source.relative_to(ROOT), paths)


def parameter_rows(chosen: Parameters) -> list[tuple[str, str, str, str]]:
    """Each parameter's name, default, allowed values and meaning."""
    kinds = get_type_hints(type(chosen))
    return [
        (
            declared.name,
            spelling(getattr(chosen, declared.name)),
            allowed_values(kinds[declared.name], declared.metadata),
            declared.metadata.get("doc", ""),
        )
        for declared in fields(chosen)
    ]


def allowed_values(kind: Any, limits: Mapping[str, Any]) -> str:
    for option in (kind, *get_args(kind)):
        if get_origin(option) is Literal:
            return spelling(get_args(option))
    low, high = limits.get("low"), limits.get("high")
    if high is None:
        return "" if low is None else f"at least {spelling(low)}"
    return f"at most {spelling(high)}" if low is None else f"{spelling(low)} to {spelling(high)}"


def spelling(value: Any) -> str:
    """As `--set` takes it; a link by its name."""
    if isinstance(value, tuple):
        return ", ".join(map(spelling, value))
    if isinstance(value, Link):
        return value.name
    return f"{value:.10g}" if isinstance(value, float) else str(value).lower()


_environment = Environment(
    loader=FileSystemLoader(DOCS), undefined=StrictUndefined, trim_blocks=True
)
_environment.filters["cell"] = datasheet.cell
MACROS: Any = _environment.get_template("macros.jinja").make_module(
    {"catalog": catalog, "cores": cores, "sheet": datasheet, "parameter_rows": parameter_rows}
)
