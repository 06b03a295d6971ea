"""Nothing public goes away. `python -m tests.test_public_surface` records what has been added."""

import inspect
from dataclasses import fields, is_dataclass
from enum import Enum
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints

import pytest
from typer.main import get_command

import ofdmsync
from ofdmsync import catalog, cores, models
from ofdmsync.cli import app

SNAPSHOT = Path(__file__).with_name("public_surface.txt")


def commands(name, command):
    arguments = [item for item in command.params if item.param_type_name == "argument"]
    options = [item for item in command.params if item not in arguments]
    words = [f"{place}:{item.name}" for place, item in enumerate(arguments)]
    words += [flag for item in options for flag in item.opts + item.secondary_opts]
    hints = get_type_hints(command.callback)
    for item in options:
        if get_origin(hints.get(item.name)) is Literal:
            words += [f"{item.opts[0]}={choice}" for choice in get_args(hints[item.name])]
    yield f"command {name}", words
    for word, below in getattr(command, "commands", {}).items():
        yield from commands(f"{name} {word}", below)


def call(function):
    """What a call needs, as one word, so that a new need shows; then what it may be given."""
    given = list(inspect.signature(function).parameters.values())
    needed = [item.name for item in given if item.default is item.empty]
    return [f"({','.join(needed)})"] + [
        f"{item.name}=" if item.kind == item.KEYWORD_ONLY else f"{place}:{item.name}="
        for place, item in enumerate(given)
        if item.default is not item.empty
    ]


def result_keys(kind, path=""):
    if is_dataclass(kind):
        hints = get_type_hints(kind)
        for item in fields(kind):
            yield f"{path}.{item.name}"
            yield from result_keys(hints[item.name], f"{path}.{item.name}")
    for inner in get_args(kind):
        yield from result_keys(inner, path)


def described(thing):
    if not inspect.isclass(thing):
        is_command = thing.__module__.startswith("ofdmsync.commands.")
        return [*call(thing), *result_keys(is_command and get_type_hints(thing)["return"])]
    if issubclass(thing, Enum):
        return [f"{member.name}={member.value}" for member in thing]
    if issubclass(thing, Exception):
        return [base.__name__ for base in thing.__bases__]
    if thing is ofdmsync.Capture:  # only `open_capture` makes one
        return [f".{item.name}" for item in fields(thing) if not item.name.startswith("_")]
    return call(thing)


def surface():
    """For each public thing, the words that describe it."""
    found = dict(commands("ofdmsync", get_command(app)))
    for module in (ofdmsync, models, cores):
        for name in module.__all__:
            found[f"python {module.__name__}.{name}"] = described(getattr(module, name))
    for name, entry in catalog.entries().items():
        for way, ports in (("in", entry.reference.inputs), ("out", entry.reference.outputs)):
            for port in ports:
                found[f"port {name} {way} {port.name}"] = [item.name for item in port.all_fields]
    return found


def recorded():
    lines = (line.split(" | ") for line in SNAPSHOT.read_text().splitlines())
    return {thing: " ".join(words).split() for thing, *words in lines}


def losses(before, now):
    return [thing for thing in before if thing not in now] + [
        f"{thing} | {word}"
        for thing, words in before.items()
        for word in words
        if word not in now.get(thing, words)
    ]


def test_nothing_that_was_recorded_is_gone():
    assert recorded()
    assert not losses(recorded(), surface()), (
        "users rely on these, so bring them back; "
        "record additions with `python -m tests.test_public_surface`"
    )


@pytest.mark.parametrize(
    ("changed", "breaks_a_caller"),
    [
        (lambda a, b=0, c=0, *, d=0, e=0: 0, False),
        (lambda a, c=0, b=0, *, d=0: 0, True),
        (lambda a, b=0, *, d=0, e: 0, True),
        (lambda a, b=0: 0, True),
    ],
)
def test_only_a_change_that_breaks_a_caller_is_a_loss(changed, breaks_a_caller):
    before = {"f": call(lambda a, b=0, *, d=0: 0)}
    assert bool(losses(before, {"f": call(changed), "new": []})) == breaks_a_caller


@pytest.mark.parametrize("entry", catalog.entries().values(), ids=lambda entry: entry.name)
def test_every_core_and_its_config_can_be_imported(entry):
    public = [getattr(cores, name) for name in cores.__all__]
    assert type(entry.reference) in public
    assert entry.rtl in public


if __name__ == "__main__":
    old, new = recorded(), surface()
    merged = {name: dict.fromkeys(old.get(name, []) + new.get(name, [])) for name in old | new}
    lines = (f"{name} | {' '.join(words)}".rstrip(" |") for name, words in sorted(merged.items()))
    SNAPSHOT.write_text("".join(f"{line}\n" for line in lines))
