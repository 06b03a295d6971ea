"""The delay profile, from the middle of the first antenna's comb, and where the window belongs."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.core import Timing
from ofdmsync_golden.config.kernels.nco import MixerConfig
from ofdmsync_golden.config.parts.schedule import OUTLET_CLOCKS, Group, Schedule, Step
from ofdmsync_golden.config.parts.stages import folded_clocks
from ofdmsync_golden.config.ports import Field, Port, count_field
from ofdmsync_golden.config.stream.format import BIN_BITS, PilotStageConfig, StreamFormat
from ofdmsync_golden.config.stream.tables import PilotTable, Tables, by_name
from ofdmsync_golden.design.stream.scattered import LINE_NOISE

TAPER_POINT = 8
FLOOR_SHIFT = 5
"""A path counts if it is within 30 dB of the strongest, and above the noise."""
NOISE_POINT = 2

_STEPS_IN_SPAN = 24
_KAISER_BETA = 5.5
"""Its sidelobes are 40 dB down, and its main lobe falls by 30 dB in `_LOBE_BINS`."""
_LOBE_BINS = 1.8
_NOISE_SIGMAS = 3.3
_MEAN_CHANGE = 1.6
"""The mean |i| + |q| of the difference of two pilots, over the rms noise of one."""
_MOST_PROBES, _MANY_PROBES = 256, 48
_JITTER_SAMPLES = 2


@dataclass(frozen=True, kw_only=True)
class ProfileConfig(PilotStageConfig):
    """A DFT of the tapered gains at each of `delays`, whose magnitudes are averaged over symbols.

    The first path belongs early in the prefix, which leaves room for echoes too weak to see; a
    channel that nearly fills the prefix belongs in its middle.
    """

    states: Port

    @property
    def _span(self) -> int:
        return self.format.scattered.span

    @property
    def _period(self) -> float:
        """Delays that lie this far apart look alike on the comb."""
        return self.format.size / self.format.scattered.comb_step

    @cached_property
    def probes(self) -> int:
        """The gains in use: as many as resolve 1/12 of the span."""
        wanted = math.ceil(_STEPS_IN_SPAN * self._period / self._span)
        return min(wanted, len(self.format.scattered.comb), _MOST_PROBES)

    @property
    def first_probe(self) -> int:
        return (len(self.format.scattered.comb) - self.probes) // 2

    @cached_property
    def taper(self) -> Ints:
        window = np.kaiser(self.probes + 2, _KAISER_BETA)[1:-1]
        return np.rint(window * (2**TAPER_POINT - 1)).astype(np.int64)

    @cached_property
    def step(self) -> int:
        """Samples from one delay to the next."""
        return max(round(self._span / _STEPS_IN_SPAN), 1)

    @cached_property
    def margin(self) -> int:
        """Steps beyond each end of the span, where a path may appear that had faded."""
        return int(min(0.75 * self._span + 1, (self._period - self._span) / 2)) // self.step

    @cached_property
    def span_steps(self) -> int:
        return self._span // self.step

    @cached_property
    def delays(self) -> Ints:
        steps = np.arange(-self.margin, self.span_steps + self.margin + 1)
        return steps * self.step - self.format.centre

    @property
    def first_lead(self) -> int:
        """Samples by which the first windows lead the prefix's path, to see echoes both ways."""
        return min(self.margin * self.step, self._span // 2)

    @cached_property
    def early_steps(self) -> int:
        """Where in the span a short channel's profile should begin."""
        return self.span_steps // 16

    @cached_property
    def tolerance(self) -> int:
        """The largest `error` that is left to slewing, even with a path outside the span."""
        lobe = _LOBE_BINS * self._period / self.probes
        return round(2 * (self._span / 16 + lobe + _JITTER_SAMPLES) / self.step)

    @property
    def memory(self) -> int:
        """log2 of the symbols that are averaged. The first few also let the clock's loop settle."""
        return 2 if self.probes >= _MANY_PROBES else 3

    @cached_property
    def noise_gain(self) -> int:
        """From `noise` to a magnitude that noise alone seldom reaches, with `NOISE_POINT`."""
        rms = math.sqrt(LINE_NOISE * np.sum((self.taper / 2**TAPER_POINT) ** 2)) / _MEAN_CHANGE
        return round(_NOISE_SIGMAS * rms * 2**NOISE_POINT)

    @cached_property
    def mixer(self) -> MixerConfig:
        """It takes -carrier × delay as its phase, in codes."""
        bits = max(self.format.size_bits, 8)
        return MixerConfig(
            input_bits=BIN_BITS, output_bits=BIN_BITS, phase_bits=bits, table_bits=8, fine_bits=0
        )

    @property
    def phase_shift(self) -> int:
        return self.mixer.phase_bits - self.format.size_bits

    def tables_for(self, format: StreamFormat) -> Tables:
        carriers = format.scattered.comb[self.first_probe :][: self.probes]
        carrier = Field("carrier", format.size_bits)
        return by_name(PilotTable.of("probes", [carrier], self.probes, carrier=carriers))

    @cached_property
    def inputs(self) -> tuple[Port, ...]:
        return self.format.comb, self.states

    @cached_property
    def outputs(self) -> tuple[Port, ...]:
        bits = (2 * len(self.delays)).bit_length() + 1
        fields = (
            count_field("profiled", 1, "`error` and `outside` are 0 without it"),
            Field("error", bits, doc="half steps by which the window should be later"),
            count_field("outside", 1, "a path lies outside the span, and `error` is large"),
            self.states["lost"],
        )
        return (Port("placings", fields, "a word for each symbol"),)

    @property
    def multipliers(self) -> int:
        """The report closes a loop, so the scan may take only a third of a symbol."""
        clocks = self.budget // 3 // (len(self.delays) * self.probes)
        return 1 if clocks >= 4 else 2 if clocks >= 2 else 4

    @property
    def schedule(self) -> Schedule:
        pace = folded_clocks(self.multipliers)
        return Schedule(
            Step("state", drain=3),
            Group(
                "estimate",
                Step("take", len(self.format.scattered.comb), drain=4),
                Step("taper", self.probes, pace=pace, drain=9 + pace),
                Step("scan", (len(self.delays), self.probes), pace=pace, drain=26 + pace),
                Step("floor", drain=9),
                Step("paths", len(self.delays), drain=6),
            ),
            Step("report", drain=7),
        )

    @property
    def timing(self) -> Timing:
        busy = self.schedule.clocks - len(self.format.scattered.comb)
        return Timing(burst_gap=busy, latency=busy + OUTLET_CLOCKS)
