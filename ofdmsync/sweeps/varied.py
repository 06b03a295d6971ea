"""`compare --sweep`: the same comparison for each value of one parameter."""

from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from ofdmsync.links import load_link
from ofdmsync.sweeps.batch import Sweep
from ofdmsync.sweeps.plan import plan_sweep
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.parameters import require, suggest

MAX_VALUES = 1000


class Varied(NamedTuple):
    key: str
    values: list[Any]
    """As plain data: a number, a flag or a name."""
    sweeps: list[Sweep]


def plan_varied(
    varied: Mapping[str, Sequence[Any]], names: Sequence[str], **options: Any
) -> Varied:
    """`options` are those of `plan_sweep`.

    A key is a core's parameter, which the scenario follows, or else the scenario's.
    `scenario.KEY` is always the scenario's, and `link.KEY` a key of the link's file.
    """
    require(len(varied) == 1, "--sweep takes one parameter: give it as KEY=V1,V2,...")
    ((key, given),) = varied.items()
    values = given.split(",") if isinstance(given, str) else list(given)
    values = [value.strip() if isinstance(value, str) else value for value in values]
    require(
        1 <= len(values) <= MAX_VALUES, f"--sweep has {len(values)} values: give 1 to {MAX_VALUES}"
    )
    plan = partial(plan_sweep, names, **options)
    base = plan(rtl=False)
    of_cores = {name for each in base.estimators if each.config for name in each.config.chosen()}
    of_scenario, link = set(base.scenario.chosen()), _link(base)
    known = {*of_cores, *of_scenario, *(f"scenario.{name}" for name in of_scenario)}
    known |= {f"link.{name}" for name in (link.to_dict() if link else ())}
    require(key in known, f"--sweep has no {key!r}: {suggest(key, sorted(known))}")
    owner, _, name = key.rpartition(".")
    sweeps, shown = [], []
    for value in values:
        if link and owner == "link":
            changed = Link.from_dict(link.to_dict() | {name: value})
            sweep, value = plan(link=changed), changed.to_dict()[name]
        elif key == "link":
            sweep, value = plan(link=value), load_link(value)
        else:
            where = "parameters" if key in of_cores else "scenario_parameters"
            changes: dict[str, Any] = {where: {**(options[where] or {}), name: value}}
            sweep = plan(**changes)
            owners = [e.config for e in sweep.estimators if e.config] if key in of_cores else []
            value = next(x.chosen()[name] for x in (*owners, sweep.scenario) if name in x.chosen())
        sweeps.append(sweep)
        shown.append(
            value if isinstance(value, int | float) else str("none" if value is None else value)
        )
    require(len(set(shown)) == len(shown), "--sweep has a value twice: give each once")
    return Varied(key, shown, sweeps)


def usual_curves(sweep: Sweep, given: Collection[str]) -> Mapping[str, Sequence[Any]]:
    """What the first core is compared over, but for the scenario's parameters that are `given`."""
    core = next((x for x in sweep.estimators if x.entry), None)
    if not (core and core.entry and core.entry.comparison.each):
        return {}
    each = core.entry.comparison.each(core.config)
    return {key: values for key, values in each.items() if key not in given}


def _link(sweep: Sweep) -> Link | None:
    holders = (*(each.config for each in sweep.estimators), sweep.scenario)
    return next(filter(None, (getattr(each, "link", None) for each in holders)), None)
