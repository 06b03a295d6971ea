"""The register map of the AXI4-Lite wrapper, for its hardware, its C header and its datasheet."""

from dataclasses import dataclass
from enum import IntEnum, IntFlag

from ofdmsync_golden.config.axis import AxisPort
from ofdmsync_golden.config.ports import Field
from ofdmsync_golden.parameters import require
from ofdmsync_hdl.design import Design

ADDRESS_BITS = 12
PRODUCT = int.from_bytes(b"OFDM", "big")
_FIRST_FIELD = 0x20
_MIN_DEPTH = 16


class Offset(IntEnum):
    PRODUCT = 0x00
    CONFIG = 0x04
    STATE = 0x08
    COMMAND = 0x0C


class State(IntFlag):
    FULL = 1
    QUEUED = 2
    ARMED = 4
    DROPPED = 8


class Command(IntFlag):
    PUSH = 1
    LAST = 2
    APPLY_NOW = 4
    APPLY_AT_BURST = 8
    CLEAR = 16
    CANCEL = 32


@dataclass(frozen=True)
class FieldRegister:
    """32 bits of one field of a settings word."""

    field: Field
    first_bit: int
    offset: int

    @property
    def name(self) -> str:
        return f"FIELD_{self.field.name.upper()}{'_HIGH' if self.first_bit else ''}"


@dataclass(frozen=True)
class RegisterMap:
    settings: AxisPort
    update_port: AxisPort
    """The input whose `tuser` says from which word the settings apply."""
    depth: int
    """Settings words that the FIFO holds."""
    config_id: int
    has_bursts: bool
    """Whether `tlast` divides that input. An ADC's stream has none to wait for."""

    @property
    def fields(self) -> list[FieldRegister]:
        parts = [(f, bit) for f in self.settings.port.fields for bit in range(0, f.bits, 32)]
        return [FieldRegister(*part, _FIRST_FIELD + 4 * n) for n, part in enumerate(parts)]


def register_map(design: Design, longest: int, config_id: int, *, has_bursts: bool) -> RegisterMap:
    """The FIFO holds a group of `longest` words, which waits there to apply."""
    settings = [port for port in design.inputs if port.name == "settings"]
    updated = [port for port in design.inputs if port.port.takes_settings]
    require(settings and updated, "this core has no run-time settings: leave out --axi-lite")
    depth = max(1 << (longest - 1).bit_length(), _MIN_DEPTH)
    return RegisterMap(settings[0], updated[0], depth, config_id, has_bursts)
