"""A recording's measurement: that of each antenna alone, and the condition of their matrix."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ofdmsync.measuring.condition import measure_condition
from ofdmsync.measuring.downconverter import Downconverter
from ofdmsync.measuring.figures import BurstFigures, Measurement, RadioFigures

_MOST_OFFSET_APART = 0.05  # carrier spacings
_SAME_BURSTS = 0.9  # antennas that find this share of the most bursts are ranked by SNR


@dataclass(frozen=True, kw_only=True)
class AntennaFigures(RadioFigures):
    antenna: int
    bursts: Sequence[BurstFigures]


class Radio:
    def __init__(self, ddc: Downconverter) -> None:
        self.ddc, self.antennas = ddc, list(map(Measurement, ddc.antennas))
        most = max(len(each.bursts) for each in self.antennas)
        self.best = max(
            (each for each in self.antennas if len(each.bursts) >= _SAME_BURSTS * most),
            key=lambda each: each.figures.snr_db or -math.inf,
        )
        """The antenna whose figures stand for the recording."""
        self.condition, unmeasured = measure_condition(ddc)
        self.warnings = (*ddc.warnings, *self._warnings(), *unmeasured)

    @property
    def several(self) -> dict[str, Any]:
        """What a result says of several antennas, by key."""
        if len(self.antennas) == 1:
            return {}
        figures = [
            AntennaFigures(antenna=n, bursts=each.bursts, **vars(each.figures))
            for n, each in enumerate(self.antennas)
        ]
        best = self.antennas.index(self.best)
        return {"antennas": figures, "best_antenna": best, "condition": self.condition}

    def _warnings(self) -> Iterator[str]:
        if len(self.antennas) == 1:
            yield from self.best.warnings
            return
        best = self.best.figures
        for n, each in enumerate(self.antennas):
            yield from (f"on antenna {n}, {text}" for text in each.warnings)
            if best.cfo is None:
                continue
            if each.figures.cfo is None:
                yield f"antenna {n} shows no burst: check its cable and gain, and its I/Q order"
            elif abs(apart := each.figures.cfo - best.cfo) > _MOST_OFFSET_APART:
                yield (
                    f"antenna {n} has an offset {apart * self.ddc.link.spacing:+.0f} Hz from the "
                    "best one's, and the receivers need antennas that share one oscillator"
                )
