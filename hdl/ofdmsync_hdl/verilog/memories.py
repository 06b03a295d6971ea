"""Memories and tables, in the forms from which synthesis tools infer block RAM."""

from collections.abc import Mapping
from typing import Any

from amaranth import Const

from ofdmsync_hdl.verilog.expressions import Expressions, number, shape
from ofdmsync_hdl.verilog.nets import Bits, Memory, MemoryPort
from ofdmsync_hdl.verilog.statements import indented, under


def literal(value: Any) -> str:
    """The value of an attribute or a parameter."""
    if isinstance(value, str):
        return '"' + value.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n") + '"'
    if isinstance(value, Const):
        return number(value.value % (1 << len(value)), len(value))
    return repr(value) if isinstance(value, float) else str(int(value))


def attributes(attrs: Mapping[str, Any]) -> str:
    """With a space after, if there are any."""
    listed = ", ".join(f"{name} = {literal(value)}" for name, value in attrs.items())
    return f"(* {listed} *) " if attrs else ""


def hex_words(memory: Memory) -> list[str]:
    mask, digits = (1 << memory.width) - 1, (memory.width + 3) // 4
    return [f"{word & mask:0{digits}x}" for word in memory.words]


def has_contents(memory: Memory) -> bool:
    """A RAM that starts with zeros has none: its user writes each word before it counts."""
    return not memory.writes or any(memory.words)


class MemoryWriter:
    """With a `file`, the contents come from there through `$readmemh`."""

    def __init__(self, memory: Memory, name: str, values: Expressions, file: str | None) -> None:
        self._memory, self._name, self._values, self._file = memory, name, values, file
        self._is_case = not memory.writes and not file

    def lines(self) -> list[str]:
        memory, self._values.subject = self._memory, self._name
        kind = "RAM" if memory.writes else "Table"
        lines = [f"// {kind} of {len(memory.words)} words of {memory.width} bits"]
        lines += self._function() if self._is_case else self._array()
        for port in memory.writes:
            lines += self._clocked(port, self._stores(port, self._word(port)))
        for port in memory.reads:
            lines += self._read(port)
        return lines

    def _array(self) -> list[str]:
        memory, name = self._memory, self._name
        last = len(memory.words) - 1
        lines = [f"{attributes(memory.attrs)}reg [{memory.width - 1}:0] {name} [0:{last}];"]
        if self._file:
            return [*lines, f'initial $readmemh("{self._file}", {name});']
        if has_contents(memory):
            # Nothing else can fill a RAM. Yosys reads one long `initial` block in quadratic time.
            words = enumerate(hex_words(memory))
            return lines + [f"initial {name}[{n}] = {memory.width}'h{word};" for n, word in words]
        # No result depends on these zeros. They keep X out of a user's waveforms.
        loop = ["integer _n;", f"for (_n = 0; _n <= {last}; _n = _n + 1) {name}[_n] = 0;"]
        cleared = [f"initial begin : {self._values.new_name('clear')}", *indented(loop), "end"]
        return [*lines, "`ifndef SYNTHESIS", *cleared, "`endif"]

    def _function(self) -> list[str]:
        memory, name, bits = self._memory, self._name, len(self._memory.reads[0].address)
        style = memory.attrs.get("rom_style", memory.attrs.get("ram_style"))
        words = enumerate(hex_words(memory))
        items = [f"{bits}'d{n}: {name} = {memory.width}'h{word};" for n, word in words]
        if len(items) < 1 << bits:
            items.append(f"default: {name} = {number(0, memory.width)};")
        head = f"{attributes({'rom_style': style} if style else {})}case (_at)"
        body = indented([head, *indented(items), "endcase"])
        return [
            f"function {shape(memory.width)}{name}(input {shape(bits)}_at);",
            *body,
            "endfunction",
        ]

    def _word(self, port: MemoryPort) -> str:
        address = self._values.typed(port.address, False)
        return f"{self._name}({address})" if self._is_case else f"{self._name}[{address}]"

    def _read(self, port: MemoryPort) -> list[str]:
        data = self._values.exact(port.data)
        if not port.clock:
            return [f"assign {data} = {self._word(port)};"]
        lines, word = [], self._word(port)
        if self._is_case:  # through a wire, so that a simulator searches only for a new address
            found = self._values.new_name("word")
            lines, word = [f"wire {shape(self._memory.width)}{found} = {word};"], found
        body = [f"{data} <= {word};"]
        for write in (self._memory.writes[n] for n in port.sees):
            same = " == ".join(self._values.exact(each.address) for each in (port, write))
            body += under(f"if ({same})", self._stores(write, data))
        return lines + self._clocked(port, self._enabled(port.enable, body))

    def _stores(self, port: MemoryPort, target: str) -> list[str]:
        """Each bit of the enable has its share of the word."""
        lines, size = [], len(port.data) // len(port.enable)
        for low, enable in zip(range(0, len(port.data), size), port.enable, strict=True):
            part = f"[{low + size - 1}:{low}]" if size < len(port.data) else ""
            value = self._values.assigned(port.data[low : low + size])
            lines += self._enabled((enable,), [f"{target}{part} <= {value};"])
        return lines

    def _enabled(self, enable: Bits, body: list[str]) -> list[str]:
        if self._values.resolved(enable) == (1,):
            return body
        return under(f"if ({self._values.alone(enable)})", body)

    def _clocked(self, port: MemoryPort, body: list[str]) -> list[str]:
        assert port.clock
        return under(f"always @({port.clock.edge} {self._values.exact(port.clock.clock)})", body)
