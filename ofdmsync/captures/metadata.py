"""SigMF's JSON, within limits and with each value's type checked."""

import json
import math
import re
from dataclasses import dataclass
from typing import Any

from ofdmsync.captures.source import Source
from ofdmsync.files import decode_text as decode_text
from ofdmsync.files import nests_deeper as nests_deeper
from ofdmsync_golden.errors import InputError

MAX_METADATA_BYTES = 16 << 20
MAX_METADATA_DEPTH = 32


@dataclass(frozen=True)
class Fields:
    """A JSON object. A null counts as absent, and a number may be quoted."""

    file: str
    values: dict[str, Any]

    def get(self, key: str) -> Any:
        return self.values.get(key)

    def section(self, key: str) -> "Fields":
        if not isinstance(self.get(key), dict):
            raise self.wrong(key, "an object")
        return Fields(self.file, self.values[key])

    def sections(self, key: str) -> list["Fields"]:
        items = self.get(key) or []
        items = [items] if isinstance(items, dict) else items  # MATLAB writes a list of one so
        if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
            raise self.wrong(key, "a list of objects")
        return [Fields(self.file, item) for item in items]

    def number(self, key: str) -> float | None:
        value = self.get(key)
        if value is None:
            return None
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if isinstance(value, bool) or not math.isfinite(number):
            raise self.wrong(key, "a number")
        return number

    def count(self, key: str, default: int = 0) -> int:
        number, value = self.number(key), self.get(key)
        if number is None:
            return default
        if not 0 <= number < 2**64 or not number.is_integer():
            raise self.wrong(key, "a whole number, 0 or more")
        return value if isinstance(value, int) else int(number)

    def wrong(self, key: str, wanted: str) -> InputError:
        found = f"{self.get(key)!r:.40}" if key in self.values else "missing"
        return InputError(f"{key} in {self.file} is {found}: make it {wanted}")


def read_metadata(source: Source) -> Fields:
    name = source.name
    if source.size > MAX_METADATA_BYTES:
        raise InputError(
            f"{name} is over the limit of {MAX_METADATA_BYTES >> 20} MiB for metadata: "
            "remove its annotations"
        )
    too_deep = InputError(f"{name} nests more than {MAX_METADATA_DEPTH} levels deep: flatten it")
    raw = source.read(0, MAX_METADATA_BYTES)
    try:
        document = json.loads(decode_text(raw), object_pairs_hook=_without_conflicts)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(f"{name} is not valid JSON: {error}; correct it") from None
    if not isinstance(document, dict):
        raise InputError(f"{name} is not SigMF metadata, which is a JSON object: check the path")
    if nests_deeper(document, MAX_METADATA_DEPTH):
        raise too_deep
    return Fields(name, document)


def _without_conflicts(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Keys edited by hand may differ in case or spaces; ignored, they would change the reading."""
    values: dict[str, Any] = {}
    for key, value in pairs:
        key = re.sub(r"[ -]", "_", key.strip().lower())
        if key.startswith("core:") and key in values and values[key] != value:
            raise ValueError(f"{key} is given twice")
        values[key] = value
    return values
