"""SigMF's names for sample types, and how their bytes become numbers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.errors import InputError

_NAME = re.compile(r"([rc])(f32|f64|i32|i24|i16|u32|u16|i8|u8)(?:_(le|be))?")
_CHUNK = 1 << 18


@dataclass(frozen=True)
class Datatype:
    is_complex: bool
    kind: str  # "f", "i" or "u", as in NumPy
    bits: int  # of one component
    big_endian: bool = False

    @classmethod
    def parse(cls, name: object, origin: str = "--format") -> "Datatype":
        match = _NAME.fullmatch(str(name).strip().lower())
        if not match:
            raise InputError(
                f"{origin} is {name!r:.40}, which is no SigMF sample type: give --format as "
                "c or r, then f32, f64, i32, i16, u32, u16, i8 or u8, then _le or _be, "
                "such as ci16_le, cf32_le or cu8"
            )
        return cls(match[1] == "c", match[2][0], int(match[2][1:]), match[3] == "be")

    def __str__(self) -> str:
        order = "" if self.bits == 8 else "_be" if self.big_endian else "_le"
        return f"{'c' if self.is_complex else 'r'}{self.kind}{self.bits}{order}"

    @property
    def component_bytes(self) -> int:
        return self.bits // 8

    @property
    def sample_bytes(self) -> int:
        return self.component_bytes * (2 if self.is_complex else 1)

    @property
    def full_scale(self) -> float:
        return 1.0 if self.kind == "f" else 2.0 ** (self.bits - 1)

    def decode(self, raw: bytes) -> Real:
        """The components [n] in `raw`, centred on zero and not yet scaled."""
        order = ">" if self.big_endian else "<"
        if self.bits == 24:  # put in the top of an int32, so that the shift extends the sign
            wide = np.zeros((len(raw) // 3, 4), np.uint8)
            top = slice(0, 3) if self.big_endian else slice(1, 4)
            wide[:, top] = np.frombuffer(raw, np.uint8).reshape(-1, 3)
            return wide.view(f"{order}i4").ravel() >> 8
        values = np.frombuffer(raw, f"{order}{self.kind}{self.component_bytes}")
        if self.kind == "u":  # offset binary: flip the top bit
            return (values ^ (1 << self.bits - 1)).view(f"i{self.component_bytes}")
        return values

    def encode(self, samples: Complex) -> Iterator[bytes]:
        """Samples [n] or [channel, n] with a full scale of 1, piece by piece. Integers saturate."""
        stored, scale = (
            f"{'>' if self.big_endian else '<'}{self.kind}{self.component_bytes}",
            self.full_scale,
        )
        for start in range(0, samples.shape[-1], _CHUNK):
            parts = samples[..., start : start + _CHUNK].T.astype(complex).ravel().view(float)
            if self.kind != "f":
                parts = np.rint(parts * scale).clip(-scale, scale - 1) + scale * (self.kind == "u")
            yield parts.astype(stored).tobytes()
