"""When the strongest window of a fold is a cyclic prefix, and not chance.

Its correlation coefficient ρ must be more than noise reaches. A weak one must also stand out from
the background, as in a cell-averaging CFAR detector: coloured noise, bursts, a drifting DC and
symbols of another length all correlate more than white noise does, but not in one place alone.
Known timing vouches for the symbols, and needs only the first test.
"""

from dataclasses import dataclass

from ofdmsync_golden.design.correlation_threshold import power_ratio_threshold
from ofdmsync_golden.design.fold_grid import FoldGrid

FALSE_ALARM = 1e-3
STRONG_ODDS = 1.0
"""ρ² / (1 - ρ²) at ρ = 0.71. A prefix that drifts through the fold stays well below it."""
_TRANSIENT_ODDS = 2 / 3
"""Over the symbols. One transient, as when a radio starts, reaches 1/2 against a spur or DC."""
_TRIALS_PER_WINDOW = 4
"""A sliding window has about this many chances while it moves by its own length."""


@dataclass(frozen=True)
class PrefixThresholds:
    """For sums of the products less the background's mean. `false_alarm` is for one block."""

    grid: FoldGrid
    false_alarm: float

    def odds(self, symbols: int) -> float:
        """The least ρ² / (1 - ρ²) of the window: more than noise in the link's band reaches."""
        grid, link = self.grid, self.grid.link
        pairs = symbols * grid.prefix_bins * grid.bin_samples * len(link.carriers) / link.fft_size
        noise = power_ratio_threshold(max(pairs / self._excess, 1), self._probability)
        return max(noise, _TRANSIENT_ODDS / symbols)

    @property
    def contrast(self) -> float:
        """The least |Σ window|² over the sum of |Σ cell|² of the background's cells."""
        grid = self.grid
        ratio = power_ratio_threshold(max(grid.cells - 1, 1), self._probability)
        return ratio * self._excess * grid.prefix_bins / grid.cell_bins

    @property
    def _excess(self) -> float:
        """The background's mean is noisy too, and raises the variance of the window's sum."""
        return 1 + self.grid.prefix_bins / self.grid.background_bins

    @property
    def _probability(self) -> float:
        grid = self.grid
        return self.false_alarm / (grid.bins * min(_TRIALS_PER_WINDOW / grid.prefix_bins, 1))
