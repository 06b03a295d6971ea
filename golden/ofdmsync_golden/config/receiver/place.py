"""The stage that places a burst's FFT windows, by the delay profile of its preamble.

A path that lies d samples outside the prefix lets d samples of another symbol into the window. The
sum of those, weighted by power, is least where as much power lies before the prefix as behind it.
What lies behind counts twice, since the profile's side lobes make its first paths seem earlier.

Transmitters blur the start of a prefix more than its end. So a window starts no more than a quarter
of the prefix early, unless a path is seen to come earlier than that.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.parts.schedule import OUTLET_CLOCKS, Schedule, Step
from ofdmsync_golden.config.ports import Port
from ofdmsync_golden.config.receiver.frame import FrameFormat
from ofdmsync_golden.config.receiver.framer import placement_port
from ofdmsync_golden.config.receiver.polar import PolarFormat

POWER_BITS, UNIT_POWER = 4, 10
"""A path's power is taken as 2**n, where n has so many bits, and is the latter for a lone path.

With n = 0, it is taken as nothing: that far down lie only noise and side lobes.
"""
SIDE_LOBE_POWER, SIDE_LOBE_LAGS = UNIT_POWER - 2, 5
"""The side lobes of a lone path stay under 2**(the former - lag), out to the latter lag."""


@dataclass(frozen=True, kw_only=True)
class PlaceConfig(CoreConfig):
    format: FrameFormat
    polar: PolarFormat
    antennas: int = 1
    """Their powers add. So do those half an FFT apart, if two streams share the training."""

    @cached_property
    def reach(self) -> int:
        """Delays from -reach to reach - 1 count: a comb of carriers cannot tell others apart."""
        loaded = self.format.ascending(self.format.divisors[:1] != 0)
        comb = max(int(np.gcd.reduce(np.diff(loaded))), 1) << self.format.trains_jointly
        return max(self.format.size // (2 * comb), 2)

    @cached_property
    def guards(self) -> tuple[int, ...]:
        """As much of each of the format's as the profile shows."""
        return tuple(min(guard, self.reach - 1) for guard in self.format.guards)

    @property
    def inputs(self) -> tuple[Port, ...]:
        doc = "the FFT of a response, in bit-reversed order; a delay is minus its bin"
        return (Port("profile", self.polar.fields(antennas=self.antennas), doc),)

    @property
    def outputs(self) -> tuple[Port, ...]:
        return (placement_port(self.format),)

    @cached_property
    def schedule(self) -> Schedule:
        balance = Step("balance", (len(self.guards), self.guards[-1]), drain=12)
        adding = 2 * (self.antennas - 1 + self.format.trains_jointly)
        return Schedule(Step("profile", self.format.size, drain=8 + adding), balance)

    @property
    def timing(self) -> Timing:
        return Timing(latency=self.schedule.clocks - self.format.size + OUTLET_CLOCKS)
