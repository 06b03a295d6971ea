"""Shows docstrings as written: `[..., symbol, bin]` is no link, and `2**shift` is not bold."""

import re
from typing import Any

import griffe

# Code spans and indented formulas are literal already.
CODE_OR_MARKUP = re.compile(r"(`[^`]*`|(?<=\n\n)(?:    .*\n?)+)|[\\*_\[\]<&]")


class PlainDocstrings(griffe.Extension):
    def on_package(self, *, pkg: griffe.Module, **_: Any) -> None:
        """`ofdmsync` loads the names of `ofdmsync.public` only when they are used."""
        if pkg.name == "ofdmsync":
            for name, member in pkg["public"].members.items():
                if isinstance(member, griffe.Alias) and name != "TYPE_CHECKING":
                    pkg.set_member(name, griffe.Alias(name, member.target_path))

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = CODE_OR_MARKUP.sub(
                lambda found: found[1] or f"&#{ord(found[0])};", obj.docstring.value
            )
