"""Where the vectors of a self-test go, in the room that the core leaves."""

from dataclasses import dataclass
from math import ceil

from ofdmsync_bitstreams.devices import Device, Family
from ofdmsync_bitstreams.flow import Figures, require_fit
from ofdmsync_golden.config.ports import Vectors
from ofdmsync_hdl.core import layout
from ofdmsync_hdl.design import Design

_SHALLOW = 32  # so few words cost less as logic than the wiring of a block RAM
_BITS_PER_SPARE_LUT = 4  # a LUT stores about 8: half are left to the checker and the router
_MOST_LOGIC_BITS = 1 << 15
_MUX_INPUTS_PER_BLOCK = 128  # Yosys spends one more block to save so many, or on the ECP5 more


def most_blocks(family: Family, depth: int, width: int) -> int:
    """No fewer block RAMs than synthesis will take for a table."""
    grids = [(ceil(depth / d), ceil(width / w)) for d, w in family.block_shapes]
    return min(
        rows * columns + (rows - 1) * width // _MUX_INPUTS_PER_BLOCK for rows, columns in grids
    )


@dataclass(frozen=True)
class Room:
    family: Family
    blocks: int
    logic_bits: int

    def place(self, design: Design, vectors: Vectors) -> dict[str, str] | None:
        """For each port "block" or "logic"; None if the vectors do not fit."""
        shapes = {p.name: (len(vectors[p.name]), layout(p.port).size) for p in design.ports}
        blocks, logic_bits, styles = self.blocks, self.logic_bits, {}
        for name, (depth, width) in sorted(shapes.items(), key=lambda s: -s[1][0] * s[1][1]):
            need = most_blocks(self.family, depth, width)
            if depth > _SHALLOW and need <= blocks:
                styles[name], blocks = "block", blocks - need
            else:
                styles[name], logic_bits = "logic", logic_bits - depth * width
        return styles if logic_bits >= 0 else None


def room_left(device: Device, core: Figures) -> Room:
    """Refuses a core that does not fit even by itself."""
    usage = {figure: (getattr(core, figure), most) for figure, most in device.capacity.items()}
    require_fit(device, {device.family.cells[figure]: pair for figure, pair in usage.items()})
    spare = {figure: most - used for figure, (used, most) in usage.items()}
    logic_bits = min(_BITS_PER_SPARE_LUT * spare["lut"], _MOST_LOGIC_BITS)
    return Room(device.family, spare["bram"], logic_bits)
