"""How many clocks the chain of stages takes for a symbol and for a burst: upper bounds."""

import math
from dataclasses import dataclass

from ofdmsync_golden.config.receiver.centre import CentreConfig
from ofdmsync_golden.config.receiver.correct import CorrectConfig
from ofdmsync_golden.config.receiver.equalise import EqualiseConfig
from ofdmsync_golden.config.receiver.estimate import EstimateConfig
from ofdmsync_golden.config.receiver.framer import SLIP_DELAY, FramerConfig
from ofdmsync_golden.config.receiver.place import PlaceConfig
from ofdmsync_golden.config.receiver.polar import PolarConfig
from ofdmsync_golden.config.receiver.track import TrackConfig
from ofdmsync_golden.config.receiver.transform import TransformConfig
from ofdmsync_golden.link.link import Link

_FEWEST_CLOCKS, _USUAL_CLOCKS = 2, 3
"""For each sample. The synchroniser is smaller with the latter."""
_CATCH_UP = 1.1
"""The usual pace leaves this much room, to win back the time that a burst's training takes."""
_HANDOVER = 4
"""Clocks from one stage to the next."""


@dataclass(frozen=True)
class Pace:
    correct: CorrectConfig
    framer: FramerConfig
    transform: TransformConfig
    polar: PolarConfig
    place: PlaceConfig
    track: TrackConfig
    equalise: EqualiseConfig
    centre: CentreConfig | None
    estimate: EstimateConfig
    link: Link
    controller_clocks: int
    clocks_per_sample: int

    @property
    def symbol_clocks(self) -> int:
        """From one data symbol to the next, if the samples are there: the slowest loop's time."""
        if self.transform.tracker:
            predicting = self.equalise.steps["predict"].clocks + self.track.steps["predict"].drain
            return self._window_clocks + predicting + self._renewal_clocks
        format = self.framer.format
        through_polar = format.size + format.words + 4 * _HANDOVER
        through_slip = (self._window_clocks + format.words + self.track.lead_clocks) // SLIP_DELAY
        loops = self._renewal_clocks, self._two_frames_clocks, through_polar, through_slip
        return max(self.framer.symbol_clocks, *loops)

    @property
    def training_clocks(self) -> int:
        """From a burst's head until the first data symbol's bins and gains are there."""
        transform, steps = self.transform, self.estimate.steps
        window = self.correct.timing.latency + self.framer.training.end + 3 * _HANDOVER
        bins = window + transform.clocks(transform.joint) + self._polar_clocks
        observed = bins + self._observing_clocks + steps["observe"].clocks
        smoothed = steps["trial"].clocks + steps["smooth"].clocks + self._polar_clocks
        shown = self.equalise.steps["show"].clocks - self.track.lead_clocks
        profile = self.framer.format.size - self.framer.format.words + transform.clocks(None)
        placing = self._polar_clocks + self.place.timing.latency + self.framer.training.rest
        # The gains pass the polar stage before any bins that come with them.
        placed = profile + placing + self._window_clocks + self.framer.format.words
        second = self.second_training_clocks * self.framer.format.trains_jointly
        return observed + max(smoothed + max(shown, 0) + second, placed)

    @property
    def second_training_clocks(self) -> int:
        """What a second stream adds to a training."""
        steps, equalising = self.estimate.steps, self.equalise.steps
        estimating = sum(steps[name].clocks for name in ("observe", "trial", "smooth"))
        relating = (self.equalise.combiner.determinants + 2) * (equalising["relate"].clocks + 1)
        passing = self._observing_clocks + 2 * self._polar_clocks + self.track.lead_clocks
        return estimating + equalising["show"].clocks + relating + passing

    @property
    def header_clocks(self) -> int:
        """From a data symbol's plan, if its samples are there, to the last of its carriers."""
        frames = 1 + bool(self.equalise.combiner.schemes)
        equalising = frames * (self.equalise.steps["equalise"].clocks + _HANDOVER)
        return self._window_clocks + self.symbol_clocks + equalising

    def burst_clocks(self, symbols: int) -> int:
        """From one burst's head to the next, if the samples are there."""
        # What lies before the next training window is dropped while the image is learnt.
        dropped = self.link.preamble_length - self.framer.training.end
        learning = self.equalise.combiner.antennas * self.equalise.steps["learn"].clocks
        closing = max(learning + 9 * _HANDOVER, dropped - self._drain)
        once = self.training_clocks + self.controller_clocks + closing
        return once + max(symbols, 1) * self.symbol_clocks

    def keeps_up(self, symbols: int, clocks_per_sample: int) -> bool:
        """Whether bursts of so many symbols can follow each other with no gap."""
        samples = self.link.preamble_length + symbols * self._shortest_symbol
        return self.burst_clocks(symbols) <= samples * clocks_per_sample

    @property
    def backlog(self) -> int:
        """The most samples that come while the chain is behind, if it starts a burst in time."""
        return -(-(self.burst_clocks(1) + self._window_clocks) // self.clocks_per_sample)

    def usual_clocks(self, available: int) -> int:
        """For each sample: with room to catch up, unless fewer are `available`."""
        share = self.symbol_clocks / self._shortest_symbol
        usual = max(math.ceil(_CATCH_UP * share), _USUAL_CLOCKS)
        return max(min(usual, available), math.ceil(share), _FEWEST_CLOCKS)

    @property
    def _shortest_symbol(self) -> int:
        return self.framer.format.size + self.framer.format.guards[0]

    @property
    def _polar_clocks(self) -> int:
        return self.polar.timing.latency + _HANDOVER

    @property
    def _window_clocks(self) -> int:
        """From a plan to its window's last bin in polar form."""
        transforming = self.transform.clocks(self.transform.tracker)
        return self.framer.symbol_clocks + transforming + self._polar_clocks

    @property
    def _observing_clocks(self) -> int:
        """From a training's bins to its first observation."""
        replaying = self.track.steps["slip"].clocks + self.track.steps["replay"].drain
        centring = self.centre.passing_clocks if self.centre else 0
        return replaying + self.equalise.steps["equalise"].drain + centring + 3 * _HANDOVER

    @property
    def _two_frames_clocks(self) -> int:
        """For a symbol that gives two frames of carriers, if there are such."""
        tracking = self.track.lead_clocks + 2 * self.track.steps["replay"].clocks
        equalising = 2 * (self.equalise.steps["equalise"].clocks + 2 * _HANDOVER)
        return max(tracking, equalising) * bool(self.equalise.combiner.schemes)

    @property
    def _renewal_clocks(self) -> int:
        """From a data symbol's bins and gains to the next symbol's gains."""
        steps, equalising = self.estimate.steps, self.equalise.steps["equalise"]
        following = steps["follow"].clocks + self._polar_clocks
        following += self.centre.passing_clocks if self.centre else 0
        if not self.estimate.scattered:
            return self.track.lead_clocks + equalising.drain + following
        smoothing = equalising.drain + steps["adapt"].clocks + 3 * _HANDOVER
        smoothing += following + steps["smooth"].clocks
        return self.track.lead_clocks + smoothing + equalising.clocks

    @property
    def _drain(self) -> int:
        """The least from a burst's last window to its last carrier."""
        return self.transform.clocks(None) + self.framer.format.words
