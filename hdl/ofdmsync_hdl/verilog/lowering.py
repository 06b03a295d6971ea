"""Amaranth's values and statements, in terms of nets."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any

from ofdmsync_hdl.naming import variable_of_new
from ofdmsync_hdl.verilog.nets import (
    Assign,
    Bits,
    Branch,
    Choice,
    Driver,
    Net,
    Statement,
    constant,
    nets_of,
    resized,
    whole_net,
)
from ofdmsync_hdl.verilog.operations import Operations
from ofdmsync_hdl.verilog.scopes import Scope, ast
from ofdmsync_hdl.verilog.signals import Signals, pieces


class Lowering:
    """Translates the contents of one scope."""

    def __init__(self, scope: Scope, signals: Signals, operations: Operations) -> None:
        self._scope, self._signals, self._operations = scope, signals, operations
        self._known: dict[int, tuple[Any, Bits]] = {}  # with the value, so that its id stays taken

    def bits(self, value: Any) -> Bits:
        if id(value) not in self._known:
            self._known[id(value)] = value, self._translate(self._scope.signal(value))
        return self._known[id(value)][1]

    def statements(self, statements: Iterable[Any]) -> list[Statement]:
        """`Print` and `Assert` make no hardware, and are left out."""
        lowered: list[Statement] = []
        for statement in statements:
            if isinstance(statement, ast.Assign):
                lowered += self._assign(statement.lhs, statement.rhs)
            elif isinstance(statement, ast.Switch):
                cases = [Branch(case[0], self.statements(case[1])) for case in statement.cases]
                lowered += _choice(self.bits(statement.test), cases)
        return lowered

    def _assign(self, target: Any, value: Any) -> Iterator[Statement]:
        bits = self._sized(value, len(target))
        for signal, start, stop, at, condition in pieces(self._scope, target):
            body: list[Statement] = []
            assigned: Any = self._signals.bits(signal)[start:stop]
            for net, run in groupby(assigned, key=lambda bit: bit[0]):
                indices = [index for _, index in run]
                body.append(Assign(net, indices[0], bits[at : at + len(indices)]))
                at += len(indices)
            yield from _choice(self.bits(condition), [Branch(("1",), body)])

    def _sized(self, value: Any, width: int) -> Bits:
        bits = self.bits(value)
        return bits[:width] if len(bits) >= width else resized(bits, width, value.shape().signed)

    def _translate(self, value: Any) -> Bits:
        if value is None:  # the reset of a domain that has none
            return (0,)
        if isinstance(value, ast.Signal):
            return self._signals.bits(value)
        if isinstance(value, ast.Const):
            return constant(value.value, len(value))
        if isinstance(value, ast.Slice):
            return self.bits(value.value)[value.start : value.stop]
        if isinstance(value, ast.Concat):
            return tuple(bit for part in value.parts for bit in self.bits(part))
        if isinstance(value, ast.Operator):
            operands = [(self.bits(operand), operand.shape().signed) for operand in value.operands]
            bits = self._operations.apply(value.operator, operands, len(value))
            if net := whole_net(bits):
                net.place = net.place or value.src_loc
            return bits
        if isinstance(value, ast.Part):
            offset = self.bits(value.offset if value.stride == 1 else value.offset * value.stride)
            operands = [(self.bits(value.value), value.value.shape().signed), (offset, False)]
            return self._operations.apply("part", operands, value.width)
        if isinstance(value, ast.SwitchValue):
            return self._select(value)
        raise TypeError(f"{value!r} has no meaning in hardware")

    def _select(self, value: Any) -> Bits:
        """`Mux`, or an element of an `Array`."""
        test, width = self.bits(value.test), len(value)
        cases = [(patterns, self._sized(element, width)) for patterns, element in value.cases]
        if not width:
            return ()
        if [patterns for patterns, _ in cases] == [("0" * len(test),), None]:
            is_set = self._operations.reduce("r|", test)
            return self._operations.choose(is_set, cases[1][1], cases[0][1])
        net = Net(
            f"{variable_of_new(value.src_loc, 'Array', 0)}_chosen",
            width,
            False,
            self._scope.block,
            Driver.LOGIC,
        )
        self._scope.block.nets.append(net)
        branches = [Branch(patterns, [Assign(net, 0, bits)]) for patterns, bits in cases]
        net.statements = _choice(test, branches)
        note_sources(net.statements, set())
        return net.bits


def note_sources(statements: Iterable[Statement], control: set[Net]) -> None:
    """Tell each target which nets it depends on."""
    for statement in statements:
        if isinstance(statement, Assign):
            statement.target.data |= nets_of(statement.value)
            statement.target.control |= control
        else:
            for branch in statement.branches:
                note_sources(branch.body, control | nets_of(statement.test))


def _choice(test: Bits, branches: list[Branch]) -> list[Statement]:
    """Without the branches that the constant bits of `test` rule out."""
    possible = []
    for patterns, body in branches:
        if patterns is not None:
            patterns = tuple(pattern for pattern in patterns if _may_match(test, pattern))
            if not patterns:
                continue
        if patterns is None or any(_must_match(test, pattern) for pattern in patterns):
            return [Choice(test, [*possible, Branch(None, body)])] if possible else body
        possible.append(Branch(patterns, body))
    return [Choice(test, possible)] if possible else []


def _may_match(test: Bits, pattern: str) -> bool:
    pairs = zip(reversed(test), pattern, strict=True)
    return not any(isinstance(bit, int) and digit == str(1 - bit) for bit, digit in pairs)


def _must_match(test: Bits, pattern: str) -> bool:
    """For a pattern that may match."""
    pairs = zip(reversed(test), pattern, strict=True)
    return all(isinstance(bit, int) or digit == "-" for bit, digit in pairs)
