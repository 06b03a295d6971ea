"""How a port's words lie on AXI4-Stream signals.

`tdata` holds the fields from bit 0 up, each padded to whole bytes (signed ones by their sign).
`tlast` is `last`, and `tuser` is `update`.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ofdmsync_golden.config.ports import Field, Port, Words

IqOrder = Literal["iq", "qi"]
"""Which part of a complex value takes the lower bits."""


@dataclass(frozen=True)
class FieldBytes:
    """The bytes of `tdata` that hold one field."""

    field: Field
    first_byte: int

    @property
    def bytes(self) -> slice:
        return slice(self.first_byte, self.first_byte + (self.field.bits + 7) // 8)

    @property
    def bits(self) -> slice:
        return slice(8 * self.bytes.start, 8 * self.bytes.stop)


@dataclass(frozen=True)
class AxisPort:
    port: Port
    is_input: bool
    iq_order: IqOrder = "iq"

    @property
    def name(self) -> str:
        return self.port.name

    @property
    def prefix(self) -> str:
        return f"{'s' if self.is_input else 'm'}_axis_{self.name}"

    @cached_property
    def lanes(self) -> tuple[FieldBytes, ...]:
        fields = list(self.port.fields)
        if self.iq_order == "qi":
            for n, (real, imaginary) in enumerate(pairwise(self.port.fields)):
                if real.name.endswith("i") and imaginary.name == real.name[:-1] + "q":
                    fields[n : n + 2] = imaginary, real
        lanes: list[FieldBytes] = []
        for field in fields:
            lanes.append(FieldBytes(field, lanes[-1].bytes.stop if lanes else 0))
        return tuple(lanes)

    @property
    def data_bytes(self) -> int:
        return self.lanes[-1].bytes.stop

    def pack(self, words: Words) -> NDArray[np.uint8]:
        """A record for each word: `tdata`, little-endian, then a byte of `tlast | tuser << 1`."""
        records = np.zeros((len(words), self.data_bytes + 1), np.uint8)
        for lane in self.lanes:
            octets = words[lane.field.name].astype("<i8").view(np.uint8).reshape(-1, 8)
            records[:, lane.bytes] = octets[:, : lane.bytes.stop - lane.bytes.start]
        for bit, flag in enumerate(self.port.flags):
            records[:, -1] |= words[flag.name].astype(np.uint8) << bit
        return records

    def unpack(self, records: NDArray[np.uint8]) -> Words:
        """The inverse of `pack`. Padding is read too, so wrong padding gives a wrong code."""
        words = np.zeros(len(records), self.port.dtype)
        for lane in self.lanes:
            octets = np.zeros((len(records), 8), np.uint8)
            spare = 8 - (lane.bytes.stop - lane.bytes.start)
            octets[:, spare:] = records[:, lane.bytes]
            kind = "<i8" if lane.field.signed else "<u8"
            words[lane.field.name] = octets.view(kind)[:, 0] >> (8 * spare)
        for bit, flag in enumerate(self.port.flags):
            words[flag.name] = (records[:, -1] >> bit) & 1
        return words

    def integers(self, words: Words) -> list[int]:
        """Each word as one number: `tdata`, with `tlast` and then `tuser` above it."""
        return [int.from_bytes(record.tobytes(), "little") for record in self.pack(words)]
