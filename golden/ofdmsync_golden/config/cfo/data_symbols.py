"""What `cfo-null` and `cfo-track` share: the input, a burst's FFT windows, and the test for noise.

White noise fills the empty carriers like the others, and a signal does not. So a burst is SILENT
unless their share of its energy is less than noise would leave.
"""

import math
from dataclasses import dataclass

import numpy as np

from ofdmsync_golden.config.kernels.fft import require_fft_size
from ofdmsync_golden.config.noise_test import NoiseTestConfig
from ofdmsync_golden.config.ports import Port, complex_fields
from ofdmsync_golden.design.noise_threshold import noise_share
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.windows import data_start, windows_span
from ofdmsync_golden.parameters import parameter, tunable

TABLE_BITS = 12
"""Phase bits that the mixer looks up. Its error is then 67 dB below the signal."""

LONGEST_TEST = 32
"""Symbols of an endless burst that are tested for a signal."""
SHARE_BITS = 15
"""Signed width of the empty carriers' share of the energy, which spans ±1."""


def null_share_threshold(nulls: int, bins: int, false_alarm: float, hypotheses: int = 1) -> float:
    """Noise leaves less than this share of its energy on `nulls` of its `bins` at that rate."""
    return 1 - noise_share(np.ones(bins - nulls), bins, false_alarm, hypotheses)


def sequential_thresholds(
    nulls: int, bins: int, false_alarm: float, first: int
) -> dict[int, float]:
    """`null_share_threshold` of the symbols so far, at `first` of them and at each doubling.

    A burst has a signal if it passes any. The shortest test needs the most SNR, so it gets half of
    `false_alarm`, the next a quarter, and so on.
    """
    counts = (first << n for n in range((LONGEST_TEST // first).bit_length()))
    return {
        n: null_share_threshold(n * nulls, n * bins, false_alarm * first / (2 * n)) for n in counts
    }


def share_code(share: float) -> int:
    """A threshold's code: rounded down, but not to zero, which no burst would pass."""
    return max(math.floor(share * 2 ** (SHARE_BITS - 1)), 1)


@dataclass(frozen=True, kw_only=True)
class DataSymbolConfig(NoiseTestConfig):
    link: Link
    input_bits: int = tunable(16, "width of `i` and `q`", low=8, high=16)
    start: int | None = parameter(
        None,
        "samples before the first FFT window; none: from the link's known symbol, if it has one",
        low=0,
        high=1 << 16,
    )

    def check(self) -> None:
        require_fft_size(self.link, most=8192)

    @property
    def size(self) -> int:
        return self.link.fft_size

    @property
    def size_bits(self) -> int:
        return self.size.bit_length() - 1

    @property
    def first_window(self) -> int:
        """The sample of a burst at which the first FFT window begins."""
        return data_start(self.link) if self.start is None else self.start

    def burst_length(self, symbols: int) -> int:
        """Samples in a burst that ends with the window of its `symbols`-th data symbol."""
        return self.first_window + windows_span(self.link, symbols)

    @property
    def resolved(self) -> dict[str, object]:
        return {"start": self.first_window}

    @property
    def inputs(self) -> tuple[Port, ...]:
        doc = f"bursts whose first data symbol, less its prefix, is at sample {self.first_window}"
        return (Port("samples", complex_fields(self.input_bits), doc),)
