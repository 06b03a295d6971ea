"""Docstrings and configs as `//` comments, in ASCII, with nothing that a tool would act on."""

import json
import re
import textwrap
import unicodedata
from collections.abc import Iterator, Mapping
from typing import Any

_WIDTH = 97
_LONGEST_VALUE = 400
_SPELLINGS = {"·": "*", "×": "x", "−": "-", "±": "+-", "‖": "||", "Σ": "sum", "√": "sqrt"}
_SPELLINGS |= {"∗": "*", "←": "<-", "→": "->"}
_SPELLINGS |= {"²": "^2", "ᴴ": "^H", "ᵀ": "^T", "⁻": "^-", "°": " deg", "≤": "<=", "≥": ">="}
# A comment that begins with one of these is a directive.
_DIRECTIVE = re.compile(r"(verilator|synthesis|synopsys|pragma|cadence|altera|xilinx)", re.I)


def summary(component: Any) -> str:
    """The class's name and the first paragraph of its docstring."""
    kind = type(component)
    paragraph = re.split(r"\n\s*\n", (kind.__doc__ or "").strip())[0]
    return f"{kind.__name__}: {paragraph}" if paragraph else kind.__name__


def comment(text: str) -> list[str]:
    lines = textwrap.wrap(" ".join("".join(map(_in_ascii, text)).split()), _WIDTH)
    return [f"// {'- ' * bool(_DIRECTIVE.match(line))}{line}" for line in lines]


def settings(values: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """A line for each value, spelt as JSON, so that no text can leave its line or its quotes."""
    for name, value in values.items():
        if hasattr(value, "to_dict") or hasattr(value, "chosen"):
            value = value.to_dict() if hasattr(value, "to_dict") else value.chosen()
        if isinstance(value, Mapping):
            yield from settings(value, f"{prefix}{name}.")
            continue
        # Some tools turn a `//` comment into one between `/*` and `*/`.
        text = json.dumps(value, default=_plain).replace("*/", r"*\/").replace("/*", r"/\u002a")
        text = text if len(text) <= _LONGEST_VALUE else f"{text[: _WIDTH // 2]} ... (cut short)"
        yield f"//   {'- ' * bool(_DIRECTIVE.match(prefix + name))}{prefix}{name} = {text}"


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    return str(value) if isinstance(value, complex) else type(value).__name__


def _in_ascii(letter: str) -> str:
    if letter.isascii():
        return letter if letter.isprintable() else " "
    name = unicodedata.name(letter, "")
    if name.startswith("GREEK") and letter not in _SPELLINGS:
        return name.split()[-1].lower()
    decomposed = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    return _SPELLINGS.get(letter, decomposed or "?" * (not unicodedata.combining(letter)))
