"""A block diagram in Mermaid: a core's stages, and the streams between them."""

import textwrap
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from amaranth import Value
from amaranth.lib import wiring

from ofdmsync_golden.config.parts.schedule import Loop, ScheduledConfig, Step
from ofdmsync_hdl.streams import Buffer, Fork, SettingsGate
from ofdmsync_hdl.verilog.names import Names
from ofdmsync_hdl.verilog.netlist import Netlist
from ofdmsync_hdl.verilog.nets import Block, Driver, Net, nets_of

_ENOUGH_STAGES = 6
_PLUMBING = (Buffer, Fork, SettingsGate)


class _End(NamedTuple):
    """Where a stream starts or stops. `nets` carry its words."""

    node: str
    name: str
    nets: set[Net]


def block_diagram(design: Netlist, core: Block) -> str:
    """Buffers and forks are drawn as the arrows that they are. All else is the core's `logic`."""
    names, stages = Names(design), _stages(core)
    labels = {"logic": _logic_label(core, stages)}
    sources: list[_End] = []
    sinks: list[_End] = []
    for name, is_input, nets in _streams(design, core):
        (sources if is_input else sinks).append(_End(f"port_{name}", name, nets))
    pins = {end.node: end.name for end in sources + sinks}
    for stage in stages:
        path = [names.parts[block] for block in stage.path[len(core.path) :]]
        labels[node := "_".join(["stage", *path])] = ".".join(path)
        for name, is_input, nets in _streams(design, stage):
            (sinks if is_input else sources).append(_End(node, name, nets))
    source_of = {net: end for end in sources for net in end.nets}
    logic = _End("logic", "", set())
    arrows = {}
    for sink in sinks:
        for source in _sources(sink.nets, source_of, stages, logic) or [logic]:
            arrows[source.node, source.name or sink.name, sink.node] = None
    drawn = {(node, name) for node, name, _ in arrows}
    arrows |= {(end.node, end.name, "logic"): None for end in sources if end[:2] not in drawn}
    used = {node for start, _, stop in arrows for node in (start, stop)}
    lines = [f'{node}(["{name}"])' for node, name in pins.items()]
    lines += [f'{node}["{label}"]' for node, label in labels.items() if node in used]
    for start, name, stop in sorted(arrows, key=lambda it: [*pins, *labels].index(it[0])):
        arrow = "-->" if name in (pins.get(start), pins.get(stop)) else f'-- "{name}" -->'
        lines.append(f"{start} {arrow} {stop}")
    return f"flowchart {'TB' if stages else 'LR'}\n" + "".join(f"  {line}\n" for line in lines)


def _logic_label(core: Block, stages: list[Block]) -> str:
    """With the steps of its schedule, if it has one."""
    lines = [type(core.component).__name__ + " logic" * bool(stages)]
    if isinstance(config := core.component.config, ScheduledConfig):
        lines += textwrap.wrap("steps: " + ", ".join(_step_names(config.schedule.steps)), 40)
    return "<br>".join(lines)


def _step_names(steps: Sequence[Step | Loop]) -> Iterator[str]:
    for step in steps:
        yield from [step.name] if isinstance(step, Step) else _step_names(step.steps)


def _stages(core: Block) -> list[Block]:
    """The core's parts that have streams. While they are few, a chain among them is opened up."""
    stages = _parts(core)
    while 0 < len(stages) < _ENOUGH_STAGES:
        largest = max(stages, key=lambda stage: len(_parts(stage)))
        if len(_parts(largest)) < 2:
            break
        at = stages.index(largest)
        stages[at : at + 1] = _parts(largest)
    return stages


def _parts(block: Block) -> list[Block]:
    parts = (child for child in block.children if not isinstance(child.component, _PLUMBING))
    return [part for part in parts if {way for _, way, _ in _members(part)} == {True, False}]


def _members(block: Block) -> Iterator[tuple[str, bool, Any]]:
    """Each stream's name, whether it is an input, and its payload."""
    signature: Any = getattr(block.component, "signature", None)
    for name, member in signature.members.items() if signature else ():
        if hasattr(port := getattr(block.component, name), "payload"):
            yield name, member.flow == wiring.In, Value.cast(port.payload)


def _streams(design: Netlist, block: Block) -> Iterator[tuple[str, bool, set[Net]]]:
    """Those of whose words something is used."""
    for name, is_input, payload in _members(block):
        nets = nets_of(design.signals.bits(payload))
        if nets := {net for net in nets if net in block.ports}:
            yield name, is_input, nets


def _sources(
    nets: set[Net], source_of: dict[Net, _End], stages: list[Block], logic: _End
) -> list[_End]:
    """Where these nets' words come from, through wires, multiplexers and plumbing."""
    found, seen, waiting = {}, set(nets), list(nets)
    while waiting:
        net = waiting.pop()
        is_plumbing = any(isinstance(block.component, _PLUMBING) for block in net.home.path)
        is_wiring = net.driver is Driver.LOGIC or net.operator == "?"
        if net in source_of:
            found[source_of[net][:2]] = source_of[net]
        elif is_plumbing or (is_wiring and set(stages).isdisjoint(net.home.path)):
            waiting += net.data - seen
            seen |= net.data
        else:
            found[logic[:2]] = logic
    return [found[key] for key in sorted(found)]
