"""SigMF's JSON, within limits and with each value's type checked."""

import json
import math
import re
from dataclasses import dataclass
from functools import partial
from typing import Any

from ofdmsync.captures.source import Source
from ofdmsync.files import decode, parse_document
from ofdmsync_golden.errors import InputError

MAX_METADATA_BYTES = 16 << 20
MAX_METADATA_DEPTH = 32


@dataclass(frozen=True)
class JsonObject:
    """A JSON object. A null counts as absent, and a number may be quoted."""

    file: str
    values: dict[str, Any]

    def get(self, key: str) -> Any:
        return self.values.get(key)

    def section(self, key: str) -> "JsonObject":
        if not isinstance(self.get(key), dict):
            raise self.invalid(key, "an object")
        return JsonObject(self.file, self.values[key])

    def sections(self, key: str) -> list["JsonObject"]:
        items = self.get(key) or []
        items = [items] if isinstance(items, dict) else items  # MATLAB's list of one
        if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
            raise self.invalid(key, "a list of objects")
        return [JsonObject(self.file, item) for item in items]

    def number(self, key: str) -> float | None:
        value = self.get(key)
        if value is None:
            return None
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if isinstance(value, bool) or not math.isfinite(number):
            raise self.invalid(key, "a number")
        return number

    def count(self, key: str, default: int = 0) -> int:
        number, value = self.number(key), self.get(key)
        if number is None:
            return default
        if not 0 <= number < 2**64 or not number.is_integer():
            raise self.invalid(key, "a whole number, 0 or more")
        return value if isinstance(value, int) else int(number)

    def invalid(self, key: str, wanted: str) -> InputError:
        found = f"{self.get(key)!r:.40}" if key in self.values else "missing"
        return InputError(f"{key} in {self.file} is {found}: make it {wanted}")


def read_metadata(source: Source) -> JsonObject:
    name = source.name
    if source.size > MAX_METADATA_BYTES:
        raise InputError(
            f"{name} is over the limit of {MAX_METADATA_BYTES >> 20} MiB for metadata: "
            "remove its annotations"
        )
    text, _ = decode(source.read(0, MAX_METADATA_BYTES))
    parse = partial(json.loads, object_pairs_hook=_with_normalised_keys)
    document = parse_document(name, text, "JSON", parse, MAX_METADATA_DEPTH)
    if not isinstance(document, dict):
        raise InputError(f"{name} is not SigMF metadata, which is a JSON object: check the path")
    return JsonObject(name, document)


def _with_normalised_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Keys edited by hand may differ in case or spaces; ignored, they would change the reading."""
    values: dict[str, Any] = {}
    for key, value in pairs:
        key = re.sub(r"[ -]", "_", key.strip().lower())
        if key.startswith("core:") and key in values and values[key] != value:
            raise ValueError(f"{key} is given twice")
        values[key] = value
    return values
