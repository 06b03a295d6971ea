"""From an Amaranth component to its blocks, with every net, register and memory in its place."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from amaranth import Shape, Value
from amaranth.lib import wiring

from ofdmsync_hdl.verilog.lowering import Lowering, note_sources
from ofdmsync_hdl.verilog.nets import (
    Assign,
    Block,
    Clock,
    Driver,
    Foreign,
    Memory,
    MemoryPort,
    Net,
    Process,
    assignments,
    nets_of,
    only,
    whole_net,
)
from ofdmsync_hdl.verilog.operations import Operations
from ofdmsync_hdl.verilog.routing import add_ports, prune
from ofdmsync_hdl.verilog.scopes import Scope, ast, elaborate
from ofdmsync_hdl.verilog.signals import Signals, Source, pieces


@dataclass(frozen=True)
class Netlist:
    top: Block
    pins: dict[str, Net]
    signals: Signals


def netlist(component: wiring.Component, top: str) -> Netlist:
    """Only what leads to a pin or to a foreign module is kept."""
    root, signals = elaborate(component, top), Signals()
    scopes = list(root.walk())
    memories = {scope: _memory(scope, signals) for scope in scopes if scope.is_memory}
    for scope in scopes:
        _find_drivers(scope, signals)
    members = _pins(root, signals)
    for block in root.block.walk():
        for name, _, signal in interface(block.component):
            signals.claim(signal, block, name)
    operations = {block: Operations(block) for block in root.block.walk()}
    for scope in scopes:
        lowering = Lowering(scope, signals, operations[scope.block])
        if scope.is_memory:
            _connect_memory(scope, lowering, memories[scope])
        elif scope.is_foreign:
            scope.block.foreign.append(_foreign(scope, lowering))
        else:
            _add_statements(scope, lowering)
    pins = {
        name: _pin(root.block, signals, name, signal) for name, signal in members if len(signal)
    }
    prune(root.block, pins.values())
    add_ports(root.block, pins.values())
    return Netlist(root.block, pins, signals)


def interface(component: Any) -> Iterator[tuple[str, wiring.Member, Any]]:
    """The name, member and signal of everything in a component's signature."""
    signature: Any = getattr(component, "signature", None)
    for path, member, value in signature.flatten(component) if signature else ():
        if isinstance(Value.cast(value), ast.Signal):
            yield "__".join(map(str, path)), member, Value.cast(value)


def _pins(root: Scope, signals: Signals) -> list[tuple[str, Any]]:
    clocks = [pin for domain in root.missing_domains.values() for pin in (domain.clk, domain.rst)]
    members: list[Any] = [
        (signal.name, wiring.In(1), signal) for signal in clocks if signal is not None
    ]
    members += interface(root.block.component)
    for name, member, signal in members:
        signals.claim(signal, root.block, name, whole=True)
        for piece in pieces(root, signal) if member.flow == wiring.In else ():
            signals.drive(piece, Source(root.block, Driver.PIN))
    return [(name, signal) for name, _, signal in members]


def _pin(top: Block, signals: Signals, name: str, signal: Any) -> Net:
    bits = signals.bits(signal)
    if (net := whole_net(bits)) and net.name == name:
        return net
    net = Net(name, len(bits), signal.shape().signed, top, Driver.LOGIC, data=nets_of(bits))
    net.statements.append(Assign(net, 0, bits))
    top.nets.append(net)
    return net


def _find_drivers(scope: Scope, signals: Signals) -> None:
    def drive(target: Any, driver: Driver, domain: Any = None, *, in_branch: bool = False) -> None:
        for piece in pieces(scope, target):
            signals.drive(piece, Source(scope.block, driver, domain), in_branch=in_branch)

    fragment = scope.fragment
    if scope.is_memory:
        for port in fragment._read_ports:
            drive(port._data, Driver.PART if port._domain == "comb" else Driver.READ_REGISTER)
        for port in (*fragment._read_ports, *fragment._write_ports):
            if port._domain != "comb":
                scope.domain(port._domain)  # noted now, in case it is missing
    elif scope.is_foreign:
        for value, direction in fragment.ports.values():
            if direction == "o":
                drive(value, Driver.PART)
            else:
                scope.signal(value)  # likewise
    for name, statements in fragment.statements.items():
        source = (Driver.LOGIC, None) if name == "comb" else (Driver.REGISTER, scope.domain(name))
        for target, in_branch in _targets(statements):
            drive(target, *source, in_branch=in_branch)


def _targets(statements: Iterable[Any], in_branch: bool = False) -> Iterator[tuple[Any, bool]]:
    for statement in statements:
        if isinstance(statement, ast.Assign):
            yield statement.lhs, in_branch
        elif isinstance(statement, ast.Switch):
            for _, body, _ in statement.cases:
                yield from _targets(body, True)


def _clock(scope: Scope, lowering: Lowering, name: str) -> Clock:
    domain = scope.domain(name)
    reset = () if domain.rst is None else lowering.bits(domain.rst)
    return Clock(f"{domain.clk_edge}edge", lowering.bits(domain.clk), reset, domain.async_reset)


def _add_statements(scope: Scope, lowering: Lowering) -> None:
    for name, source in scope.fragment.statements.items():
        statements = lowering.statements(source)
        if name == "comb":
            note_sources(statements, set())
            for statement in statements:
                for net in {assign.target for assign in assignments([statement])}:
                    net.statements += only([statement], {net}.__contains__)
            continue
        clock = _clock(scope, lowering, name)
        process = scope.block.processes.setdefault(clock, Process())
        process.statements += statements
        note_sources(statements, nets_of(clock.clock))
        for target, _ in _targets(source):
            for signal, start, stop, _, _ in pieces(scope, target):
                if clock.reset and not signal.reset_less:
                    for net in nets_of(lowering.bits(signal)[start:stop]):
                        net.control |= nets_of(clock.clock, clock.reset)
                        process.resets.add(net)


def _memory(scope: Scope, signals: Signals) -> Memory:
    fragment, data = scope.fragment, scope.fragment._data
    memory = Memory(scope.name, Shape.cast(data.shape).width, data._init._raw, fragment._attrs)
    for role, ports in (("read", fragment._read_ports), ("write", fragment._write_ports)):
        for number, port in enumerate(ports):
            stem = f"{role}_{number}" if len(ports) > 1 else role
            for part, value in (
                ("address", port._addr),
                ("data", port._data),
                ("enable", port._en),
            ):
                if isinstance(value, ast.Signal):
                    signals.claim(value, memory, f"{stem}_{part}", whole=True)
    scope.block.memories.append(memory)
    return memory


def _connect_memory(scope: Scope, lowering: Lowering, memory: Memory) -> None:
    def lowered(port: Any) -> MemoryPort:
        clock = None if port._domain == "comb" else _clock(scope, lowering, port._domain)
        address, data, enable = map(lowering.bits, (port._addr, port._data, port._en))
        sees = getattr(port, "_transparent_for", ())
        return MemoryPort(clock, address or (0,), data, enable, sees)

    memory.reads = [lowered(port) for port in scope.fragment._read_ports]
    memory.writes = [lowered(port) for port in scope.fragment._write_ports]
    for read in memory.reads:
        for net in nets_of(read.data):
            net.data |= nets_of(*(write.data for write in memory.writes))
            for port in (read, *memory.writes):
                net.control |= nets_of(port.address, port.enable, *(port.clock or ())[1:2])


def _foreign(scope: Scope, lowering: Lowering) -> Foreign:
    fragment = scope.fragment
    inputs, outputs = (
        {pin: lowering.bits(value) for pin, (value, way) in fragment.ports.items() if way in ways}
        for ways in (("i", "io"), ("o",))
    )
    return Foreign(scope.name, fragment.type, fragment.parameters, fragment.attrs, inputs, outputs)
