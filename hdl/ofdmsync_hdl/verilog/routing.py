"""Drops what reaches no output, and gives each block the ports that its nets need."""

from collections.abc import Iterable, Iterator, Sequence

from ofdmsync_hdl.verilog.nets import (
    Assign,
    Bits,
    Block,
    Driver,
    Net,
    Statement,
    nets_of,
    only,
)


def prune(top: Block, pins: Iterable[Net]) -> None:
    live = set(pins)
    for block in top.walk():
        live |= {net for net in block.nets if net.attrs}
        for part in block.foreign:
            live |= nets_of(*part.inputs.values(), *part.outputs.values())
    waiting = list(live)
    while waiting:
        net = waiting.pop()
        found = (net.data | net.control) - live
        live |= found
        waiting += found
    for block in top.walk():
        block.nets = [net for net in block.nets if net in live]
        for clock, process in list(block.processes.items()):
            process.statements = only(process.statements, live.__contains__)
            process.resets &= live
            if not process.statements and not process.resets:
                del block.processes[clock]
        for memory in block.memories:
            memory.reads = [port for port in memory.reads if nets_of(port.data) & live]
        block.memories = [memory for memory in block.memories if memory.reads]
    for block in reversed(list(top.walk())):
        block.children = [it for it in block.children if it.nets or it.children or it.foreign]


def add_ports(top: Block, pins: Iterable[Net]) -> None:
    """A net leaves every block from its home up to the one that holds its reader, and goes down."""
    pins = list(pins)
    for block in top.walk():
        read = nets_of(*values_read(block))
        for net in read.union(pins) if block is top else read:
            for inner in net.home.path:
                if inner not in block.path:
                    inner.ports[net] = "output"
            for inner in block.path:
                if inner not in net.home.path:
                    inner.ports[net] = "input"
    place = {net: n for n, net in enumerate(net for block in top.walk() for net in block.nets)}
    for block in top.walk():
        block.ports = {net: block.ports[net] for net in sorted(block.ports, key=place.__getitem__)}
    top.ports = {net: "input" if net.driver is Driver.PIN else "output" for net in pins}


def values_read(block: Block) -> Iterator[Bits]:
    """Once for each place in the block that reads it, operands included."""
    waiting, seen = list(_values_at_roots(block)), set()
    while waiting:
        yield (bits := waiting.pop())
        for net in nets_of(bits) - seen:
            seen.add(net)
            waiting += net.operands


def _values_at_roots(block: Block) -> Iterator[Bits]:
    for net in block.nets:
        if net.driver is Driver.LOGIC:
            yield from _values(net.statements) if net.is_process else [net.wired_to]
    for clock, process in block.processes.items():
        yield from (clock.clock, clock.reset if process.resets else ())
        yield from _values(process.statements)
    for memory in block.memories:
        for port in memory.reads + memory.writes:
            yield from (port.address, port.enable, port.clock.clock if port.clock else ())
        yield from (port.data for port in memory.writes)
    for part in block.foreign:
        yield from part.inputs.values()


def _values(statements: Sequence[Statement]) -> Iterator[Bits]:
    for statement in statements:
        if isinstance(statement, Assign):
            yield statement.value
        else:
            yield statement.test
            for branch in statement.branches:
                yield from _values(branch.body)
