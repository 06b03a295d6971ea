"""Fitting a self-test's vectors into the block RAMs and LUTs that the core leaves free."""

from dataclasses import dataclass
from math import ceil

from ofdmsync_bitstreams.devices import Device, Family
from ofdmsync_bitstreams.flow import Figures, require_fit
from ofdmsync_golden.config.ports import Vectors
from ofdmsync_hdl.core import layout
from ofdmsync_hdl.design import Design

_SHALLOW_DEPTH = 32  # so few words cost less as logic than the wiring of a block RAM
_BITS_PER_SPARE_LUT = 4  # a LUT stores about 8: half are left to the checker and the router
_MAX_LOGIC_BITS = 1 << 15
# Yosys spends one more block RAM to save so many multiplexer inputs, or on the ECP5 more.
_MUX_INPUTS_PER_BLOCK = 128


def max_brams(family: Family, depth: int, width: int) -> int:
    """An upper bound on the block RAMs that synthesis takes for a ROM."""
    depth = 1 << (depth - 1).bit_length()  # a `case` statement covers every address
    grids = [(ceil(depth / d), ceil(width / w)) for d, w in family.bram_shapes]
    return min(
        rows * columns + (rows - 1) * width // _MUX_INPUTS_PER_BLOCK for rows, columns in grids
    )


@dataclass(frozen=True)
class SpareMemory:
    family: Family
    brams: int
    logic_bits: int

    def rom_styles(self, design: Design, vectors: Vectors) -> dict[str, str] | None:
        """Each port's `rom_style` attribute, largest ROM first; None if the vectors do not fit."""
        shapes = {p.name: (len(vectors[p.name]), layout(p.port).size) for p in design.ports}
        brams, logic_bits, styles = self.brams, self.logic_bits, {}
        for name, (depth, width) in sorted(shapes.items(), key=lambda s: -s[1][0] * s[1][1]):
            need = max_brams(self.family, depth, width)
            if depth > _SHALLOW_DEPTH and need <= brams:
                styles[name], brams = "block", brams - need
            else:
                styles[name], logic_bits = "logic", logic_bits - depth * width
        return styles if logic_bits >= 0 else None


def spare_memory(device: Device, core: Figures) -> SpareMemory:
    """Refuses a core that does not fit even by itself."""
    usage = {key: (getattr(core, key), total) for key, total in device.capacity.items()}
    require_fit(device, {device.family.nextpnr_cells[key]: pair for key, pair in usage.items()})
    spare = {key: total - used for key, (used, total) in usage.items()}
    logic_bits = min(_BITS_PER_SPARE_LUT * spare["lut"], _MAX_LOGIC_BITS)
    return SpareMemory(device.family, spare["bram"], logic_bits)
