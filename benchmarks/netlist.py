"""Which bits of a word-level Yosys netlist can affect an output, and which nets they drive."""

import re
from collections import defaultdict, deque
from collections.abc import Iterator
from typing import Any

Bit = int | str
"""A net's number, or the constant "0", "1" or "x"."""
Pin = tuple[str, str, int]
"""A cell, one of its ports, and a bit of that."""

_UNNAMED = re.compile(r"(^|\.)\$[^.]*$")  # as Yosys names intermediate values
_BITWISE = {"$not", "$and", "$or", "$xor", "$xnor", "$mux", "$pmux"}
_CARRY_CHAINS = {"$add", "$sub", "$neg", "$mul"}


class Netlist:
    """One flat module, as `write_json` gives it. `observable` pins have a path to an output."""

    def __init__(self, module: dict[str, Any]) -> None:
        self.cells: dict[str, Any] = module["cells"]
        self._names = {
            bit: f"{name}[{index}]"
            for name, net in sorted(module["netnames"].items(), key=lambda item: -len(item[0]))
            if not net["hide_name"] and not _UNNAMED.search(name)
            for index, bit in enumerate(net["bits"])
        }
        self._drivers = {self.bit(pin): pin for pin in self._pins("output")}
        self._readers: dict[Bit, list[Pin]] = defaultdict(list)
        for pin in self._pins("input"):
            self._readers[self.bit(pin)].append(pin)
        ports = (port for port in module["ports"].values() if port["direction"] == "output")
        self.observable = self._fan_in_cone([bit for port in ports for bit in port["bits"]])

    def bit(self, pin: Pin) -> Bit:
        cell, port, index = pin
        return self.cells[cell]["connections"][port][index]

    def nearest_named_net(self, pin: Pin) -> str:
        """The first net downstream of an observable pin that has a name from the source."""
        waiting, seen = deque([pin]), {pin}
        while True:
            cell, port, _ = pin = waiting.popleft()
            if self.cells[cell]["port_directions"][port] == "input":
                after = [out for out in self._pins("output", cell) if pin in self._fan_in(out)]
            elif self.bit(pin) in self._names:
                return self._names[self.bit(pin)]
            else:
                after = self._readers[self.bit(pin)]
            waiting += (new for new in after if new in self.observable and new not in seen)
            seen.update(after)

    def _pins(self, direction: str, *cells: str) -> Iterator[Pin]:
        for name in cells or self.cells:
            for port, bits in self.cells[name]["connections"].items():
                if self.cells[name]["port_directions"][port] == direction:
                    yield from ((name, port, index) for index in range(len(bits)))

    def _fan_in_cone(self, bits: list[Bit]) -> set[Pin]:
        pins: set[Pin] = set()
        while bits:
            driver = self._drivers.get(bits.pop())
            if driver and driver not in pins:
                sources = set(self._fan_in(driver)) - pins
                pins |= {driver, *sources}
                bits += map(self.bit, sources)
        return pins

    def _fan_in(self, output: Pin) -> Iterator[Pin]:
        """The inputs that an output bit may depend on: all, unless the cell is bitwise or adds."""
        name, port, at = output
        kind, connections = self.cells[name]["type"], self.cells[name]["connections"]
        for pin in self._pins("input", name):
            _, source, index = pin
            if source in ("A", "B", "D") and (kind in _BITWISE or "dff" in kind):
                top = len(connections[source]) - 1  # a narrow operand is extended by its sign
                if index % len(connections[port]) != min(at, top):
                    continue
            if kind not in _CARRY_CHAINS or index <= at:
                yield pin
