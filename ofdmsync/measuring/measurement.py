"""A recording, measured."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ofdmsync.measuring import outputs
from ofdmsync.measuring.figures import burst_figures, radio_figures
from ofdmsync.measuring.tuner import Tuner
from ofdmsync.reports.analysis import write_report
from ofdmsync.results import Spool

_FEW_DECIDED = 0.8
_CLIPPED = 1e-4


class Measurement:
    def __init__(self, tuner: Tuner) -> None:
        self.tuner = tuner
        self.readings = Spool(tuner.analyzer.measure(tuner.bursts("measuring")))
        self.bursts = Spool(burst_figures(tuner, reading) for reading in self.readings)
        self.figures = radio_figures(tuner, self.readings)
        self.warnings = (*tuner.warnings, *self._doubts())

    def write(
        self,
        folder: Path,
        spans: Iterable[outputs.Span],
        diagnosis: Sequence[str],
        tables: Mapping[str, Iterable[Mapping[str, Any]]],
    ) -> dict[str, Any]:
        """Gives each file's path. `tables` go into the report, under their titles."""
        names = {"report": outputs.REPORT, "annotations": outputs.ANNOTATIONS}
        paths = {
            key: folder / name for key, name in (names | {"channels": outputs.CHANNELS}).items()
        }
        outputs.write_annotations(paths["annotations"], self.tuner, spans)
        outputs.write_channels(paths["channels"], self.tuner, self.readings)
        write_report(paths["report"], self, diagnosis, tables)
        return paths

    def _doubts(self) -> Iterator[str]:
        symbols = sum(burst.symbols for burst in self.bursts)
        decided = sum(burst.decided for burst in self.bursts)
        if decided < _FEW_DECIDED * symbols:
            yield (
                f"only {decided} of {symbols} data symbols were clean enough to decide: the "
                "figures rest on those, the preambles and the pilots, and phase noise may read low"
            )
        if axis := self.figures.image_centre_hz:
            yield f"the image mirrors about {axis:.0f} Hz, so the recording was shifted later"
        if self.figures.clipping > _CLIPPED and not any(
            "clipped" in w for w in self.tuner.warnings
        ):
            yield f"{self.figures.clipping:.2%} of the values are clipped: lower the radio's gain"
