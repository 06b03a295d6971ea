"""Names for hardware that a helper makes, from the variables of the source that asked for it."""

import ast
import inspect
import linecache
import re
from collections.abc import Iterator
from functools import cache
from itertools import islice, pairwise
from pathlib import Path
from types import CodeType, FrameType
from typing import Any, TypeVar

AFTER_ITS_INPUT = "$d_"
"""Begins the name of a register that is called `x_d1` in the Verilog if it only delays `x`."""

_PARTS = Path(__file__).parent / "parts"
# Their own variables say nothing of what a value means.
_HELPERS = {
    *(str(_PARTS.parent / f"{it}.py") for it in ("naming", "arithmetic", "pipeline", "streams")),
    *(str(_PARTS / f"{it}.py") for it in ("stages", "flow", "timed", "ram", "multiplexer")),
}
_NAME_ATTRIBUTE = "_instance_name"

Part = TypeVar("Part")
Nodes = tuple[Any, ...]
"""A statement of Python's syntax tree, and the nodes that lead from it to an expression."""


def source_name(role: str = "", *, variables: int = 2) -> str:
    """Such as `mixed_product`: `role`, and before it the variables now being assigned.

    It takes the innermost ones, up to `variables` with `role` as one. Where there is none, it is
    the name of the function that asked.
    """
    names, functions = [role] * bool(role), []
    for frame in _callers():
        name = _variable_of_call(frame.f_code, frame.f_lasti)
        if len(name) > 1 and not any(_words(name) & _words(inner) for inner in names):
            names.append(name)
        if len(names) >= variables:
            break
        if re.fullmatch(r"(?!elaborate|__)\w+", frame.f_code.co_name):
            functions.append(frame.f_code)
    functions.sort(key=lambda code: Path(code.co_filename).parent == _PARTS)
    return "_".join(reversed(names)) or next((code.co_name for code in functions), "value")


def register_name(role: str | None = None, step: str = "") -> str:
    """For a pipeline register, which may belong to a step."""
    name = source_name(role or "", variables=1 if step and not role else 2)
    name = name if _words(step) <= _words(name) else "_".join([*step.split(), name])
    return name if role else AFTER_ITS_INPUT + name


def named(part: Part, name: str) -> Part:
    """Gives a name to a part for `m.submodules +=`, which need not be unique."""
    setattr(part, _NAME_ATTRIBUTE, name)
    return part


def name_of_part(part: Any) -> str | None:
    return getattr(part, _NAME_ATTRIBUTE, None)


def stream_name(port: Any) -> str:
    """Its own, unless that says as little as a buffer's `o`: then the variable being assigned."""
    name = port.valid.name.removesuffix("__valid")
    name = variable_of_new(port.valid.src_loc, "create", 0) if name.startswith("$") else name
    return source_name(variables=1) if re.fullmatch(r"[io]?(__\d+)?", name) else name


def variable_of_new(place: tuple[str, int], kind: str, count: int) -> str:
    """The variable that takes a `kind` made on this line, after `count` others were."""
    names = _variables_of_new(*place, kind)
    return names[count % len(names)] if names else ""


@cache
def variable_of_operator(file: str, line: int) -> str:
    paths = () if file in _HELPERS else _on_line(file, line)
    return next(("_".join(_variables(it)) for it in paths if not isinstance(it[-1], ast.Call)), "")


@cache
def _variables_of_new(file: str, line: int, kind: str) -> list[str]:
    calls = [path for path in _on_line(file, line) if isinstance(path[-1], ast.Call)]
    of_kind = [path for path in calls if _identifier(path[-1].func) == kind]
    return [name for path in of_kind or calls[:1] for name in _variables(path) or [""]]


def _words(name: str) -> set[str]:
    return {word.removesuffix("s") for word in name.replace("_", " ").split()}


def _callers() -> list[FrameType]:
    """The frames of the design's own source, outwards to the `elaborate` that is running."""
    frames, frame = [], inspect.currentframe()
    while frame:
        if frame.f_code.co_filename not in _HELPERS:
            frames.append(frame)
        if frame.f_code.co_name == "elaborate":
            return frames
        frame = frame.f_back
    return frames[:1]  # the rest is whoever makes the design, who must not change its names


@cache
def _span(code: CodeType, instruction: int) -> tuple[int | None, ...]:
    return next(islice(code.co_positions(), instruction // 2, None))


def _variable_of_call(code: CodeType, instruction: int) -> str:
    _, line, _, column = _span(code, instruction)
    for path in _on_line(code.co_filename, line):
        if (path[-1].end_lineno, path[-1].end_col_offset) == (line, column):
            names = _variables(path)
            return "_".join(names) if len(names) <= 2 else ""
    return ""


@cache
def _on_line(file: str, line: int) -> list[Nodes]:
    """The expressions that cover a line; first those that begin on it."""
    paths = [path for path in _expressions(file) if path[-1].lineno <= line <= path[-1].end_lineno]
    return sorted(paths, key=lambda path: path[-1].lineno != line)


@cache
def _expressions(file: str) -> list[Nodes]:
    """Each call and operator in a file."""

    def below(path: Nodes) -> Iterator[Nodes]:
        if isinstance(path[-1], ast.Call | ast.BinOp | ast.Compare):
            yield path
        for child in ast.iter_child_nodes(path[-1]):
            yield from below((child,) if isinstance(child, ast.stmt) else (*path, child))

    try:
        return list(below((ast.parse("".join(linecache.getlines(file))),)))
    except SyntaxError:  # it has been edited since it was imported
        return []


def _variables(path: Nodes) -> list[str]:
    """What the innermost assignment, keyword argument or storing method around it fills."""
    for node, inner in reversed(list(pairwise(path))):
        if isinstance(node, ast.NamedExpr | ast.AnnAssign):
            return _identifiers(node.target)
        if isinstance(node, ast.keyword) and node.arg:
            return [node.arg]
        if isinstance(node, ast.Assign):
            target = node.targets[0]
            if isinstance(target, ast.Tuple) and isinstance(inner, ast.Tuple):
                pairs = zip(target.elts, inner.elts, strict=False)
                target = next((name for name, value in pairs if value in path), target)
            return _identifiers(target)
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
            if node.func.attr in ("eq", "append", "write") and inner is not node.func:
                return _identifiers(node.func.value)
            if node.func.attr == "keep" and node.args and _identifiers(node.args[0]):
                return _identifiers(node.args[0])
    return []


def _identifiers(node: ast.expr) -> list[str]:
    elements = node.elts if isinstance(node, ast.Tuple) else [node]
    return [name for name in map(_identifier, elements) if name]


def _identifier(node: ast.expr) -> str:
    if isinstance(node, ast.Subscript | ast.Starred):
        return _identifier(node.value)
    return getattr(node, "id", getattr(node, "attr", "")).strip("_")
