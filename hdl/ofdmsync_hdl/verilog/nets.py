"""What a design is made of on its way to Verilog: blocks, nets, and the statements between them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

Bit: TypeAlias = "tuple[Net, int] | int"
"""A bit of a net, or the constant 0 or 1."""
Bits: TypeAlias = tuple[Bit, ...]
"""A value, from its lowest bit up."""


class Driver(Enum):
    PIN = auto()
    LOGIC = auto()
    OPERATION = auto()
    REGISTER = auto()
    READ_REGISTER = auto()
    """The output of a memory's clocked port."""
    PART = auto()
    """An output of a foreign module, or of a memory's port with no clock."""


@dataclass(eq=False)
class Net:
    """A signal, one field of it, or the result of an operation. `home` is what drives it."""

    name: str
    width: int
    signed: bool
    home: "Block"
    driver: Driver
    init: int = 0
    attrs: dict[str, Any] = field(default_factory=dict)
    owner: "Block | Memory | None" = None
    """Whose interface it belongs to."""
    operator: str = ""
    operands: tuple[Bits, ...] = ()
    place: tuple[str, int] | None = None
    """The file and line of its operator."""
    statements: list["Statement"] = field(default_factory=list)
    """Those of `LOGIC`."""
    state_name: Callable[[int], str] | None = None
    data: set["Net"] = field(default_factory=set)
    """The nets that its value is made from."""
    control: set["Net"] = field(default_factory=set)
    """The nets that choose among those values, or say when."""

    @cached_property
    def bits(self) -> Bits:
        return tuple((self, index) for index in range(self.width))

    @property
    def is_process(self) -> bool:
        """Whether its logic has conditions, and so needs an `always` block."""
        return any(isinstance(statement, Choice) for statement in self.statements)

    @property
    def wired_to(self) -> Bits:
        """The value of logic with no conditions."""
        bits = list(constant(self.init, self.width))
        for assign in assignments(self.statements):
            bits[assign.low : assign.low + len(assign.value)] = assign.value
        return tuple(bits)


class Assign(NamedTuple):
    target: Net
    low: int
    value: Bits


class Branch(NamedTuple):
    patterns: tuple[str, ...] | None
    """Of 0, 1 and -, with the top bit first. None matches anything."""
    body: list["Statement"]


class Choice(NamedTuple):
    """The first branch that matches `test` is taken."""

    test: Bits
    branches: list[Branch]


Statement: TypeAlias = Assign | Choice


class Clock(NamedTuple):
    edge: str
    clock: Bits
    reset: Bits = ()
    is_async: bool = False


@dataclass
class Process:
    """The registers of one clock domain. `resets` are those that its reset sets to their `init`."""

    statements: list[Statement] = field(default_factory=list)
    resets: set[Net] = field(default_factory=set)


class MemoryPort(NamedTuple):
    clock: Clock | None
    address: Bits
    data: Bits
    enable: Bits
    sees: tuple[int, ...] = ()
    """The write ports whose word a read gives on the very clock that writes it."""


@dataclass(eq=False)
class Memory:
    name: str
    width: int
    words: Sequence[int]
    attrs: dict[str, Any]
    reads: list[MemoryPort] = field(default_factory=list)
    writes: list[MemoryPort] = field(default_factory=list)


@dataclass(eq=False)
class Foreign:
    """An instance of a module that is defined elsewhere."""

    name: str
    module: str
    parameters: dict[str, Any]
    attrs: dict[str, Any]
    inputs: dict[str, Bits]
    outputs: dict[str, Bits]


@dataclass(eq=False)
class Block:
    """One instance of a class, which becomes one Verilog module."""

    name: str
    component: Any
    parent: "Block | None"
    children: list["Block"] = field(default_factory=list)
    nets: list[Net] = field(default_factory=list)
    """Those whose home it is."""
    processes: dict[Clock, Process] = field(default_factory=dict)
    memories: list[Memory] = field(default_factory=list)
    foreign: list[Foreign] = field(default_factory=list)
    ports: dict[Net, str] = field(default_factory=dict)
    """With "input" or "output"."""

    @cached_property
    def path(self) -> tuple["Block", ...]:
        """From the top down to this block."""
        return (*self.parent.path, self) if self.parent else (self,)

    def walk(self) -> Iterator["Block"]:
        yield self
        for child in self.children:
            yield from child.walk()


def constant(value: int, width: int) -> Bits:
    return tuple(value >> index & 1 for index in range(width))


def resized(bits: Bits, width: int, signed: bool) -> Bits:
    return bits[:width] + (bits[-1] if signed else 0,) * (width - len(bits))


def nets_of(*values: Bits) -> set[Net]:
    return {bit[0] for bits in values for bit in bits if not isinstance(bit, int)}


def whole_net(bits: Bits) -> Net | None:
    """The net of which these are all the bits, in order."""
    first = bits[0] if bits else 0
    return None if isinstance(first, int) or bits != first[0].bits else first[0]


def assignments(statements: Sequence[Statement]) -> Iterator[Assign]:
    for statement in statements:
        if isinstance(statement, Assign):
            yield statement
        else:
            for branch in statement.branches:
                yield from assignments(branch.body)


def only(statements: Sequence[Statement], wanted: Callable[[Net], bool]) -> list[Statement]:
    """The statements as far as they assign to wanted nets."""
    kept: list[Statement] = []
    for statement in statements:
        if isinstance(statement, Assign):
            kept += [statement] * wanted(statement.target)
            continue
        branches = [Branch(patterns, only(body, wanted)) for patterns, body in statement.branches]
        while branches and not branches[-1].body:
            branches.pop()
        if branches:
            kept.append(Choice(statement.test, branches))
    return kept
