"""The statements of an `always` block, as lines of Verilog."""

from collections.abc import Sequence

from ofdmsync_hdl.verilog.expressions import Expressions, number
from ofdmsync_hdl.verilog.nets import (
    Assign,
    Bits,
    Branch,
    Choice,
    Statement,
    assignments,
    whole_net,
)


def indented(lines: Sequence[str]) -> list[str]:
    return [f"  {line}" if line else "" for line in lines]


def under(head: str, body: Sequence[str], note: str = "") -> list[str]:
    """`body` as the one statement that follows `head`."""
    if len(body) > 1 or (body and body[0].startswith("if ")):  # which would take the next `else`
        return [f"{head} begin{note}", *indented(body), "end"]
    return [f"{head} {body[0] if body else ';'}{note}"]


class Statements:
    """`arrow` is `=` for logic, and `<=` for registers."""

    def __init__(self, expressions: Expressions, arrow: str) -> None:
        self._expressions, self._arrow = expressions, arrow

    def lines(self, statements: Sequence[Statement]) -> list[str]:
        return [line for statement in _merged(statements) for line in self._lines(statement)]

    def _lines(self, statement: Statement) -> list[str]:
        first = next(assignments([statement]))
        self._expressions.subject = self._expressions.exact(first.target.bits)
        if isinstance(statement, Assign):
            target = self._expressions.exact(first.target.bits[first.low :][: len(first.value)])
            return [f"{target} {self._arrow} {self._expressions.assigned(first.value)};"]
        conditions = _conditions(statement)
        return self._case(statement) if conditions is None else self._if(statement, conditions)

    def _if(self, choice: Choice, conditions: list[Bits]) -> list[str]:
        tests = [f"if ({self._expressions.alone(bit)})" if bit else "" for bit in conditions]
        lines: list[str] = []
        for test, branch in zip(tests, choice.branches, strict=True):
            head = f"else {test}".strip() if lines else test
            if lines[-1:] == ["end"]:
                head = f"{lines.pop()} {head}"
            lines += under(head, self.lines(branch.body))
        return lines

    def _case(self, choice: Choice) -> list[str]:
        test, net = self._expressions.alone(choice.test), whole_net(choice.test)
        every = [pattern for branch in choice.branches for pattern in branch.patterns or ["-"]]
        are_distinct = "-" not in "".join(every) and len(set(every)) == len(every)
        has_wildcards = any("-" in "".join(branch.patterns or ()) for branch in choice.branches)
        items = []
        for patterns, body in choice.branches:
            if body or not are_distinct:
                label = ", ".join(map(_pattern, patterns)) if patterns else "default"
                state = net and net.state_name and patterns and net.state_name(int(patterns[0], 2))
                note = f"  // state {ascii(state.rpartition('/')[0])[1:-1]}" if state else ""
                items += under(f"{label}:", self.lines(body), note)
        return [f"{'casez' if has_wildcards else 'case'} ({test})", *indented(items), "endcase"]


def _pattern(pattern: str) -> str:
    if "-" in pattern:
        return f"{len(pattern)}'b{pattern.replace('-', '?')}"
    return number(int(pattern, 2), len(pattern))


def _conditions(choice: Choice) -> list[Bits] | None:
    """The bit that each branch asks for, if that is all that it does; nothing for an `else`."""
    conditions: list[Bits] = []
    for patterns, _ in choice.branches:
        if patterns and (len(patterns) > 1 or patterns[0].replace("-", "") != "1"):
            return None
        conditions.append((choice.test[-1 - patterns[0].index("1")],) if patterns else ())
    return conditions


def _merged(statements: Sequence[Statement]) -> list[Statement]:
    """Neighbours under one and the same condition share their `if`, as a pipeline's stages do."""
    merged: list[Statement] = []
    for statement in statements:
        last = merged[-1] if merged else None
        if (
            isinstance(statement, Choice)
            and isinstance(last, Choice)
            and statement.test == last.test
            and [branch.patterns for branch in last.branches + statement.branches] == [("1",)] * 2
        ):
            body = last.branches[0].body + statement.branches[0].body
            merged[-1] = Choice(last.test, [Branch(("1",), body)])
        else:
            merged.append(statement)
    return merged
