"""The Verilog name of every module, instance, memory and net: plain, and unique where it stands."""

import re
from collections import defaultdict
from itertools import count

from ofdmsync_hdl.naming import AFTER_ITS_INPUT
from ofdmsync_hdl.verilog.keywords import KEYWORDS
from ofdmsync_hdl.verilog.netlist import Netlist
from ofdmsync_hdl.verilog.nets import Block, Foreign, Memory, Net, assignments, whole_net


def escaped(name: str) -> str:
    """For a name that was chosen elsewhere, and must stay as it is."""
    is_plain = re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) and name not in KEYWORDS
    return name if is_plain else f"\\{name} "


class Names:
    def __init__(self, design: Netlist) -> None:
        self._taken: dict[Block, set[str]] = defaultdict(set)
        self._nets = {(net, design.top): escaped(name) for name, net in design.pins.items()}
        self._taken[design.top] |= set(design.pins)
        self._inputs: dict[Net, Net | None] = {}
        self._delays: dict[Net, tuple[str, int]] = {}
        self.parts: dict[Block | Memory | Foreign, str] = {}
        for block in design.top.walk():
            parts: list[Block | Memory | Foreign] = [
                *block.children,
                *block.memories,
                *block.foreign,
            ]
            # An interface has the first claim to its names.
            for net in block.ports:
                if net.owner is block:
                    self.net(net, block)
            self.parts |= {part: self.unique(block, part.name) for part in parts}
            for process in block.processes.values():
                for assign in assignments(process.statements):
                    self._inputs.setdefault(assign.target, whole_net(assign.value))

    def module(self, block: Block) -> str:
        """The path of its instance, after the top's name, so that two designs never clash."""
        return escaped(
            "__".join([block.path[0].name, *map(self.parts.__getitem__, block.path[1:])])
        )

    def net(self, net: Net, block: Block) -> str:
        """What `block` calls a net."""
        if (net, block) not in self._nets:
            self._nets[net, block] = self.unique(block, self._wanted(net, block))
        return self._nets[net, block]

    def unique(self, block: Block, wanted: str) -> str:
        stem = "_".join(re.findall(r"[A-Za-z0-9]+", wanted)) or "value"
        stem = f"n{stem}" if stem[0].isdigit() else stem
        name, taken = f"{stem}_" if stem in KEYWORDS else stem, self._taken[block]
        if name in taken:
            name = next(f"{stem}_{n}" for n in count(2) if f"{stem}_{n}" not in taken)
        taken.add(name)
        return name

    def _wanted(self, net: Net, block: Block) -> str:
        if isinstance(net.owner, Memory):
            return f"{self.parts.get(net.owner, net.owner.name)}_{net.name}"
        anchor = net.owner or net.home
        if anchor is not block:
            # Seen from outside, it has the name of the instance that it comes from or goes to.
            branch = next((it for it in anchor.path if it not in block.path), None)
            prefix = self.parts.get(branch, branch.name) if branch else ""
            name = self.net(net, anchor)
            return name if f"{name}_".startswith(f"{prefix}_") else f"{prefix}_{name}"
        if not net.name.startswith(AFTER_ITS_INPUT):
            return net.name
        if not (source := self._inputs.get(net)) or not source.name:
            return net.name.removeprefix(AFTER_ITS_INPUT)
        name = self.net(source, block)
        stem, stages = self._delays.get(source, (name, 0)) if source.home is block else (name, 0)
        self._delays[net] = stem, stages + 1
        return f"{stem}_d{stages + 1}"
