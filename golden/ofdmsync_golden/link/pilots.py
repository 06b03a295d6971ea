"""Pilots among the data symbols."""

from dataclasses import dataclass

from ofdmsync_golden.parameters import Parameters, require


@dataclass(frozen=True, kw_only=True)
class Pilots(Parameters):
    """Data symbol m has `values[i] * sequence[m mod len(sequence)]` on `carriers[i]`.

    Where the sequence is zero the carriers hold data, so (1, 0, 0, 0) is a scattered pattern.
    """

    carriers: tuple[int, ...]
    values: tuple[complex, ...]
    sequence: tuple[complex, ...] = (1,)

    def check(self) -> None:
        require(
            len(self.values) == len(self.carriers),
            f"{len(self.values)} values for {len(self.carriers)} carriers: give one for each",
        )
        require(all(self.values), "a pilot's value is zero: leave that carrier out")
        require(any(self.sequence), "the pilots' sequence is all zero: they would never be sent")
