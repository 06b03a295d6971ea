"""The catalog's listing through the cache, since loading every core takes seconds."""

import json
from pathlib import Path

import ofdmsync
import ofdmsync_bitstreams
from ofdmsync.results import Row, json_lines
from ofdmsync_golden.cache import GOLDEN_SOURCES, cached, sources_digest

_FILE = "listing.json"


def stored_listing() -> Row:
    def store(folder: Path) -> None:
        (folder / _FILE).write_text("".join(json_lines(ofdmsync.list_catalog())))

    key = [GOLDEN_SOURCES, *map(sources_digest, (ofdmsync, ofdmsync_bitstreams))]
    listing = Row(json.loads((cached("listing", key, store) / _FILE).read_text()))
    del listing["format_version"]
    return listing
