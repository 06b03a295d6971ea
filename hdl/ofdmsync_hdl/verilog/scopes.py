"""Amaranth's hierarchy of fragments, as blocks, with the clock domains that each fragment sees."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from amaranth import ClockDomain, Module
from amaranth.hdl import Fragment, Instance

from ofdmsync_hdl.naming import name_of_part, variable_of_new
from ofdmsync_hdl.verilog.nets import Block

# Amaranth 0.5 keeps the classes of its syntax tree private, and its stubs leave most of them out.
ast: Any = import_module("amaranth.hdl._ast")
_MemoryInstance = import_module("amaranth.hdl._mem").MemoryInstance
_Transformed = import_module("amaranth.hdl._xfrm").TransformedElaboratable


@dataclass(eq=False)
class Scope:
    """A fragment, and the block that takes its contents. Only a class gets a block of its own."""

    fragment: Any
    name: str
    block: Block
    parent: "Scope | None"
    children: list["Scope"] = field(default_factory=list)
    missing_domains: dict[str, Any] = field(default_factory=dict)
    """At the top, those that nothing defines. Their clock and reset become pins."""

    @property
    def is_memory(self) -> bool:
        return isinstance(self.fragment, _MemoryInstance)

    @property
    def is_foreign(self) -> bool:
        return isinstance(self.fragment, Instance)

    def walk(self) -> Iterator["Scope"]:
        yield self
        for child in self.children:
            yield from child.walk()

    def domain(self, name: str) -> Any:
        if name in self.fragment.domains:
            return self.fragment.domains[name]
        if self.parent:
            return self.parent.domain(name)
        return self.missing_domains.setdefault(name, ClockDomain(name))

    def signal(self, value: Any) -> Any:
        """What a `ClockSignal` or `ResetSignal` stands for here; None if there is no such reset."""
        if isinstance(value, ast.ClockSignal):
            return self.domain(value.domain).clk
        return self.domain(value.domain).rst if isinstance(value, ast.ResetSignal) else value


def elaborate(component: Any, top: str) -> Scope:
    scope = Scope(Fragment.get(component, None), top, Block(top, component, None), None)
    _add_children(scope)
    # A domain that is not local is seen by the whole design.
    for inner in scope.walk():
        for name, domain in inner.fragment.domains.items():
            if not domain.local:
                scope.fragment.domains.setdefault(name, domain)
    return scope


def _add_children(scope: Scope) -> None:
    made: Counter[tuple[str, int]] = Counter()
    for fragment, given, _ in scope.fragment.subfragments:
        origins = getattr(fragment, "origins", None) or ()
        part = next((it for it in origins if not isinstance(it, Module | _Transformed)), None)
        child = Scope(fragment, given or _name(part, fragment, made), scope.block, scope)
        if part is not None and not child.is_memory and not child.is_foreign:
            child.block = Block(child.name, part, scope.block)
            scope.block.children.append(child.block)
        scope.children.append(child)
        _add_children(child)


def _name(part: Any, fragment: Any, made: Counter[tuple[str, int]]) -> str:
    """For a submodule that was added without one: the variable that took it, or its class."""
    if part is None:
        return getattr(fragment, "type", "part").lower()
    kind, context = type(part).__name__, part._MustUse__context
    place = context["filename"], context["lineno"]
    made[place] += 1
    return (
        name_of_part(part)
        or variable_of_new(place, kind, made[place] - 1)
        or re.sub(r"(?<=[a-z])(?=[A-Z])", "_", kind).lower()
    )
