"""One block as a Verilog module."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping

from ofdmsync_hdl.verilog.comments import comment, summary
from ofdmsync_hdl.verilog.expressions import Expressions, number, shape
from ofdmsync_hdl.verilog.memories import MemoryWriter, attributes, literal
from ofdmsync_hdl.verilog.names import Names, escaped
from ofdmsync_hdl.verilog.nets import (
    Assign,
    Bits,
    Block,
    Clock,
    Driver,
    Foreign,
    Memory,
    Net,
    Process,
    constant,
    nets_of,
    only,
    whole_net,
)
from ofdmsync_hdl.verilog.statements import Statements, indented, under

_COLUMNS = 100


class ModuleWriter:
    """`files` names the file of each memory whose contents are not written out here."""

    def __init__(self, block: Block, names: Names, files: Mapping[Memory, str]) -> None:
        self._block, self._names, self._files = block, names, files
        aliases = {net: net.wired_to for net in block.nets if self._is_alias(net)}
        self._nets = [net for net in block.nets if net not in aliases]
        self._values = Expressions(block, names, aliases)

    def text(self) -> str:
        block = self._block
        ports = [f"{self._port(net)}," for net in _in_order(block, self._names)]
        ports[-1:] = [port.removesuffix(",") for port in ports[-1:]]
        declarations = list(self._declarations())
        logic = [net for net in self._nets if net.driver is Driver.LOGIC]
        sections = [
            [line for net in logic if not net.is_process for line in self._logic(net)],
            *(self._logic(net) for net in logic if net.is_process),
            *(self._registers(clock, process) for clock, process in block.processes.items()),
            *(self._memory(memory) for memory in block.memories),
            *map(self._child, block.children),
            *map(self._foreign, block.foreign),
        ]
        body = []
        for section in filter(None, [declarations, self._values.wires, *sections]):
            body += ["", *section]
        head = [*comment(summary(block.component)), f"module {self._names.module(block)}("]
        lines = [*head, *indented(ports), ");", *indented(body[1:]), "endmodule"]
        return "".join(f"{_wrapped(line)}\n" for line in lines)

    def _is_alias(self, net: Net) -> bool:
        """Whether it only carries other nets to a memory or a child, and so needs no name."""
        if net.driver is not Driver.LOGIC or net.is_process or net in self._block.ports:
            return False
        sources = nets_of(net.wired_to)
        if net.attrs or net in sources or any(source.operator for source in sources):
            return False
        is_for_child = net.owner in self._block.children and bool(sources)
        return is_for_child or isinstance(net.owner, Memory)

    def _name(self, net: Net) -> str:
        return self._names.net(net, self._block)

    def _declared(self, net: Net, direction: str = "") -> str:
        is_here = net.home is self._block
        is_held = net.driver in (Driver.REGISTER, Driver.READ_REGISTER) or net.is_process
        kind = f"{direction} {'reg' if is_here and is_held else 'wire'} ".lstrip()
        attrs = attributes(net.attrs) * is_here
        return f"{attrs}{kind}{shape(net.width, net.signed)}{self._name(net)}"

    def _port(self, net: Net) -> str:
        return self._declared(net, self._block.ports[net])

    def _declarations(self) -> Iterator[str]:
        block = self._block
        outputs = (net for it in block.children for net, way in it.ports.items() if way == "output")
        for net in (*outputs, *self._nets):
            parts = [] if net in block.ports else [f"{self._declared(net)};"]
            if net.home is block and net.driver is Driver.REGISTER:
                # Not as the declaration's value: in SystemVerilog that wakes no `always @*`.
                parts.append(f"initial {self._name(net)} = {number(net.init, net.width)};")
            line = " ".join(parts)
            yield from [line] if 0 < len(line) <= _COLUMNS - 2 else parts

    def _logic(self, net: Net) -> list[str]:
        self._values.subject = name = self._name(net)
        if not net.is_process:
            return [f"assign {name} = {self._values.assigned(net.wired_to)};"]
        first = net.statements[0]
        is_covered = isinstance(first, Assign) and len(first.value) == net.width
        statements = [*[_to_init(net)] * (not is_covered), *net.statements]
        return under("always @*", Statements(self._values, "=").lines(statements))

    def _registers(self, clock: Clock, process: Process) -> list[str]:
        writer = Statements(self._values, "<=")
        edge = f"{clock.edge} {self._values.exact(clock.clock)}"
        resets = writer.lines([_to_init(net) for net in self._nets if net in process.resets])
        if not resets:
            return under(f"always @({edge})", writer.lines(process.statements))
        reset = self._values.exact(clock.reset)
        on_reset = under(f"if ({reset})", resets)
        if not clock.is_async:
            return under(f"always @({edge})", writer.lines(process.statements) + on_reset)
        cleared = writer.lines(only(process.statements, process.resets.__contains__))
        others = writer.lines(only(process.statements, lambda net: net not in process.resets))
        lines = under(f"always @({edge} or posedge {reset})", on_reset + under("else", cleared))
        return lines + (under(f"always @({edge})", others) if others else [])

    def _memory(self, memory: Memory) -> list[str]:
        name = self._names.parts[memory]
        return MemoryWriter(memory, name, self._values, self._files.get(memory)).lines()

    def _child(self, child: Block) -> list[str]:
        ports = {self._names.net(net, child): net.bits for net in _in_order(child, self._names)}
        return self._instance(f"{self._names.module(child)} {self._names.parts[child]}", ports)

    def _foreign(self, part: Foreign) -> list[str]:
        self._values.subject = name = self._names.parts[part]
        given = ", ".join(f".{key}({literal(value)})" for key, value in part.parameters.items())
        head = (
            f"{attributes(part.attrs)}{escaped(part.module)} {f'#({given}) ' * bool(given)}{name}"
        )
        pins = {escaped(pin): bits for pin, bits in (part.inputs | part.outputs).items() if bits}
        return self._instance(head, pins)

    def _instance(self, head: str, pins: Mapping[str, Bits]) -> list[str]:
        listed = ",\n".join(f".{pin}({self._values.alone(bits)})" for pin, bits in pins.items())
        return [f"{head} (", *indented(listed.splitlines()), ");"]


def _to_init(net: Net) -> Assign:
    return Assign(net, 0, constant(net.init, net.width))


def _in_order(block: Block, names: Names) -> Iterable[Net]:
    """Clocks and resets, then the block's interface with each stream together, then the rest."""
    if not block.parent:
        return block.ports
    clocks = [clock for inner in block.walk() for clock in inner.processes]
    timing = {whole_net(bits) for clock in clocks for bits in (clock.clock, clock.reset)}
    return sorted(
        block.ports,
        key=lambda net: (net not in timing, net.owner is not block, names.net(net, block)),
    )


def _wrapped(line: str) -> str:
    if len(line) <= _COLUMNS or re.search(r'"|//|\\|initial ', line):
        return line
    indent = " " * (len(line) - len(line.lstrip()) + 4)
    return textwrap.fill(
        line, _COLUMNS, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
