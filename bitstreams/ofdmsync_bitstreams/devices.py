"""The FPGAs that a core can be routed for."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Family:
    name: str
    synthesis: str
    cells: dict[str, str]
    """nextpnr's name for what each figure counts."""


@dataclass(frozen=True)
class Device:
    name: str
    family: Family
    options: tuple[str, ...]


ECP5 = Family(
    "ecp5",
    "synth_ecp5",
    {"lut": "TRELLIS_COMB", "ff": "TRELLIS_FF", "dsp": "MULT18X18D", "bram": "DP16KD"},
)

DEVICES = {
    f"ecp5-{size}f": Device(
        f"ecp5-{size}f", ECP5, (f"--{size}k", "--package", "CABGA381", "--speed", "6")
    )
    for size in (25, 45, 85)
}
