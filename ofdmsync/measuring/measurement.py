"""Every burst of a recording measured, and the figures of the radio that follow from them."""

from collections.abc import Iterator

from ofdmsync.measuring.downconverter import Downconverter
from ofdmsync.measuring.figures import burst_figures, radio_figures
from ofdmsync.results import SpooledList

_MIN_DECIDED_SHARE = 0.8
_MAX_CLIPPED_SHARE = 1e-4


class Measurement:
    def __init__(self, ddc: Downconverter) -> None:
        self.ddc = ddc
        self.readings = SpooledList(ddc.analyzer.measure(ddc.bursts("measuring")))
        self.bursts = SpooledList(burst_figures(ddc, reading) for reading in self.readings)
        self.figures = radio_figures(ddc, self.readings)
        self.warnings = (*ddc.warnings, *self._warnings())

    def _warnings(self) -> Iterator[str]:
        symbols = sum(burst.symbols for burst in self.bursts)
        decided = sum(burst.decided for burst in self.bursts)
        if decided < _MIN_DECIDED_SHARE * symbols:
            yield (
                f"only {decided} of {symbols} data symbols were clean enough to decide: the "
                "figures rest on those, the preambles and the pilots, and phase noise may read low"
            )
        if axis := self.figures.image_centre_hz:
            yield f"the image mirrors about {axis:.0f} Hz, so the recording was shifted later"
        is_reported = any("clipped" in text for text in self.ddc.warnings)
        if self.figures.clipping > _MAX_CLIPPED_SHARE and not is_reported:
            yield f"{self.figures.clipping:.2%} of the values are clipped: lower the radio's gain"
