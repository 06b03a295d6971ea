"""A greedy descent over word lengths and iteration counts.

Losses are cheap to measure and areas are slow, so each parameter's area is measured once, at its
lowest usable value, and taken as linear from there.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields
from itertools import permutations

from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.errors import InputError

Losses = Callable[[Sequence[CoreConfig]], list[float]]
"""Gives the loss in dB of each of several configs, on the same trials."""

_NEGLIGIBLE_DB = 1e-3
_MOST_STEPS_BACK = 2


def tunable_parameters(config: CoreConfig, held: Mapping[str, object]) -> list[str]:
    """The parameters that trade accuracy for cost, unless the user has set them."""
    return [
        field.name
        for field in fields(config)
        if field.metadata.get("precision")
        and field.name not in held
        and isinstance(getattr(config, field.name), int)
    ]


def lowered(config: CoreConfig, steps: Mapping[str, int]) -> CoreConfig | None:
    """The config with each parameter lowered by its steps; None if the core refuses that."""
    with suppress(InputError):
        return config.updated({name: getattr(config, name) - n for name, n in steps.items()})
    return None


def most_steps(
    start: CoreConfig, names: Sequence[str], losses: Losses, budget: float
) -> dict[str, int]:
    """How many steps each parameter can fall on its own, by bisecting all of them at once."""
    spans = {name: (0, getattr(start, name) + 1) for name in names}  # (usable, too far)
    while middles := {n: (low + high) // 2 for n, (low, high) in spans.items() if high - low > 1}:
        tried = {n: moved for n, steps in middles.items() if (moved := lowered(start, {n: steps}))}
        found = dict(zip(tried, losses(list(tried.values())), strict=True))
        for name, steps in middles.items():
            low, high = spans[name]
            spans[name] = (steps, high) if found.get(name, math.inf) <= budget else (low, steps)
    return {name: steps for name, (steps, _) in spans.items() if steps}


def bounded_below(lowest: Mapping[str, int], losses: Losses) -> Losses:
    """Rules out what lies below the values at which areas were measured.

    Luck can make such a config pass, and its area may jump, as when a memory leaves block RAM.
    """

    def bounded(configs: Sequence[CoreConfig]) -> list[float]:
        allowed = [c for c in configs if all(getattr(c, k) >= low for k, low in lowest.items())]
        found = dict(zip(allowed, losses(allowed), strict=True))
        return [found.get(config, math.inf) for config in configs]

    return bounded


def descend(
    start: CoreConfig, savings: Mapping[str, float], losses: Losses, budget: float
) -> list[CoreConfig]:
    """From `start`, always the move that saves most for the loss it adds, while any is in budget.

    `savings` is the area that one step of each parameter saves. When no single step is left,
    a step of one parameter may still be paid for with steps back of a cheaper one.
    """
    gainful = {name: saved for name, saved in savings.items() if saved > 0}
    path, (current_loss,) = [start], losses([start])
    while True:
        for moves in (_steps(path[-1], gainful), _trades(path[-1], start, gainful)):
            found = dict(zip(moves, losses(list(moves)), strict=True))
            area_per_db = {
                config: moves[config] / max(loss - current_loss, _NEGLIGIBLE_DB)
                for config, loss in found.items()
                if loss <= budget
            }
            if area_per_db:
                path.append(max(area_per_db, key=area_per_db.__getitem__))
                current_loss = found[path[-1]]
                break
        else:
            return path


def _steps(config: CoreConfig, savings: Mapping[str, float]) -> dict[CoreConfig, float]:
    return {
        moved: saved for name, saved in savings.items() if (moved := lowered(config, {name: 1}))
    }


def _trades(
    config: CoreConfig, start: CoreConfig, savings: Mapping[str, float]
) -> dict[CoreConfig, float]:
    return {
        moved: saved
        for down, up in permutations(savings, 2)
        for back in range(1, min(getattr(start, up) - getattr(config, up), _MOST_STEPS_BACK) + 1)
        if (saved := savings[down] - back * savings[up]) > 0
        and (moved := lowered(config, {down: 1, up: -back}))
    }
