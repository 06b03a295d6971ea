"""A link's `[frame]`: the modes that its packets may use."""

import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal, Self

from ofdmsync_golden.link.convolutional import PUNCTURING
from ofdmsync_golden.link.modulation import SQUARE_MODULATIONS, Modulation, bits_per_symbol
from ofdmsync_golden.parameters import Parameters, require, suggest


@dataclass(frozen=True)
class Mode:
    modulation: Modulation
    code_rate: str | None = None
    """None is uncoded."""

    @classmethod
    def parse(cls, text: Any) -> Self:
        """From `16qam:3/4`, or `16qam` if it is uncoded."""
        name, colon, rate = re.sub(r"[\s_-]", "", str(text)).lower().partition(":")
        known = {str(modulation): modulation for modulation in SQUARE_MODULATIONS}
        start = f"the mode {text!r:.60} has"
        require(name in known, f"{start} no known modulation: {suggest(name[:60], list(known))}")
        require(
            rate in PUNCTURING or not colon,
            f"{start} no known code rate: give {', '.join(PUNCTURING)}, or leave it out",
        )
        return cls(known[name], rate or None)

    def __str__(self) -> str:
        return f"{self.modulation}:{self.code_rate}" if self.code_rate else self.modulation

    @property
    def carrier_bits(self) -> int:
        return bits_per_symbol(self.modulation)

    @property
    def rate(self) -> Fraction:
        return Fraction(self.code_rate or 1)


@dataclass(frozen=True, kw_only=True)
class Frame(Parameters):
    modes: tuple[Mode, ...]
    format: Literal["ofdmsync", "gnuradio"] = "ofdmsync"

    def check(self) -> None:
        require(self.modes, 'modes is empty: list at least one, such as "qpsk:1/2"')
        for mode in self.modes:
            require(self.modes.count(mode) == 1, f"modes has {mode} twice: list it once")
        require(
            self.format != "gnuradio" or self.modes == (Mode("qpsk"),),
            'the header of the format gnuradio names no mode: give modes = ["qpsk"]',
        )

    def index(self, mode: str | None) -> int:
        """The place of a mode in `modes`; for None, 0."""
        chosen = self.modes[0] if mode is None else Mode.parse(mode)
        listed = ", ".join(map(str, self.modes))
        require(chosen in self.modes, f"the link has no mode {chosen}: choose from {listed}")
        return self.modes.index(chosen)

    def to_dict(self) -> dict[str, Any]:
        return {"modes": list(map(str, self.modes)), "format": self.format}
