"""The FPGAs that a core can be built for."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Family:
    """How to synthesise for a family, and count its resources: lut, ff, dsp and bram."""

    name: str
    synthesis: str
    """Yosys's command."""
    yosys_cells: dict[str, dict[str, int]]
    """By resource, patterns of cell types, and how many of the resource one such cell takes."""
    nextpnr_cells: dict[str, str] = field(default_factory=dict)
    """By resource, its name in nextpnr's report."""
    bram_shapes: tuple[tuple[int, int], ...] = ()
    """The (depth, width) configurations of one block RAM."""
    after_synthesis: tuple[str, ...] = ()
    """Further Yosys commands."""
    untimed_multiplier_ns: float = 0
    """The longest delay through a multiplier, if nextpnr takes that for a register."""

    def safe_mhz(self, fmax_mhz: float, multipliers: int) -> float:
        """A clock that holds even if one path joins two timed ones through a multiplier."""
        if not (multipliers and self.untimed_multiplier_ns):
            return fmax_mhz
        return 1000 / (2000 / fmax_mhz + self.untimed_multiplier_ns)


@dataclass(frozen=True)
class Device:
    name: str
    family: Family
    nextpnr_options: tuple[str, ...] = ()
    """Empty for a device that can be synthesised for, but not routed."""
    capacity: dict[str, int] = field(default_factory=dict)


ECP5 = Family(
    "ecp5",
    "synth_ecp5",
    {
        "lut": {"LUT4": 1, "CCU2C": 2, "TRELLIS_DPR16X4": 6},
        "ff": {"TRELLIS_FF": 1},
        "dsp": {"MULT18X18D": 1},
        "bram": {"*DP*16KD": 1},
    },
    {"lut": "TRELLIS_COMB", "ff": "TRELLIS_FF", "dsp": "MULT18X18D", "bram": "DP16KD"},
    ((512, 36), (1024, 18), (2048, 9), (4096, 4), (8192, 2), (16384, 1)),
)

ICE40 = Family(
    "ice40",
    "synth_ice40 -dsp -run :map_ram",
    {
        "lut": {"SB_LUT4": 1},
        "ff": {"SB_DFF*": 1},
        "dsp": {"SB_MAC16": 1},
        "bram": {"SB_RAM40_4K*": 1},
    },
    {"lut": "ICESTORM_LC", "dsp": "ICESTORM_DSP", "bram": "ICESTORM_RAM"},
    ((256, 16), (512, 8), (1024, 4), (2048, 2)),
    # Yosys 0.71 reorders a block RAM's contents with XORs, so that unused (undefined) bits wipe out
    # used ones. They are set to zero just before that step.
    (
        "memory_libmap -lib +/ice40/brams.txt",
        "setundef -zero -params t:$__ICE40_RAM4K_",
        "synth_ice40 -dsp -run map_ram:",
    ),
    untimed_multiplier_ns=9,
)

XC7 = Family(
    "xc7",
    "synth_xilinx -family xc7 -flatten -noiopad -noclkbuf",
    {
        "lut": {"LUT?": 1, "INV": 1, "SRL*": 1, "RAM??X1S": 1, "RAM??X1D": 2, "RAM??M": 4}
        | {"RAM128X1S": 2, "RAM128X1D": 4, "RAM256X1S": 4},
        "ff": {"FD*": 1},
        "dsp": {"DSP48E1": 1},
        "bram": {"RAMB18E1": 1, "RAMB36E1": 2},
    },
)


def _ecp5(size: int, **capacity: int) -> Device:
    options = (f"--{size}k", "--package", "CABGA381", "--speed", "6")
    return Device(f"ecp5-{size}f", ECP5, options, capacity)


ECP5_12F = _ecp5(12, lut=12144, dsp=28, bram=32)
ECP5_25F = _ecp5(25, lut=24288, dsp=28, bram=56)
ECP5_45F = _ecp5(45, lut=43848, dsp=72, bram=108)
ECP5_85F = _ecp5(85, lut=83640, dsp=156, bram=208)
ICE40_UP5K = Device(
    "ice40-up5k", ICE40, ("--up5k", "--package", "sg48"), {"lut": 5280, "dsp": 8, "bram": 30}
)

DEVICES = {device.name: device for device in (ECP5_25F, ECP5_45F, ECP5_85F, Device("xc7", XC7))}
"""Those for which a core can be built on its own, without a board."""
