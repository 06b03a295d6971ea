"""The demodulator that every receiver has: its ports, its schedule and the pace that it keeps.

A planner steers it. Each `head` word opens a burst, and the demodulator trains on its preamble.
The planner then sends a `plan` for each symbol, and waits for the `symbol` word that answers it.
A burst ends with a plan of kind END, which is not answered, or with an answer that says `cut`;
a `tail` word follows. A head with the status END has no plans, and a tail of that status.
"""

import math
from dataclasses import dataclass
from functools import cached_property

from ofdmsync_golden.config.channel.filter import FilterConfig
from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.parts.schedule import Group, Loop, Schedule, Step
from ofdmsync_golden.config.parts.stages import MULTIPLIER_BITS
from ofdmsync_golden.config.ports import Field, Port, complex_fields
from ofdmsync_golden.config.receiver.decisions import IMAGE_BITS, IMAGE_POINT
from ofdmsync_golden.config.receiver.polar import (
    CARRIER_BITS,
    CARRIER_POINT,
    WEIGHT_BITS,
    WEIGHT_POINT,
)
from ofdmsync_golden.config.receiver.tracking import TrackingPlan
from ofdmsync_golden.config.status import STATUS
from ofdmsync_golden.config.sync.acquire import MAX_SLACK, AcquireConfig
from ofdmsync_golden.parameters import require

_LEAST_CLOCKS = 3
"""For each sample: what `acquire` is built for."""
_CATCH_UP = 1.1
"""The pace leaves this much room, to win back the time that a burst's training takes."""
_CONTROL_CLOCKS = 10
"""Of the groups that a symbol enters or skips."""


def _choice(name: str, count: int, doc: str) -> Field:
    return Field(name, max((count - 1).bit_length(), 1), signed=False, doc=doc)


@dataclass(frozen=True, kw_only=True)
class DemodulatorConfig(TrackingPlan, CoreConfig):
    """Nothing survives `last`."""

    def check(self) -> None:
        super().check()
        rate = self.link.sample_rate / 1e6
        cure = "set phase=pilots, " if self.cleaner else ""
        require(
            self.clocks_per_sample * rate <= self.clock_mhz * (1 + 1e-9),
            f"this receiver takes {self.clocks_per_sample} clocks a sample, so {self.clock_mhz:g} "
            f"MHz keep {self.clock_mhz / self.clocks_per_sample:.3g} MS/s, and {self.link} has "
            f"{rate:g}: {cure}raise clock_mhz, or lower the rate",
        )
        require(
            self.samples_in(self.backlog_clocks) <= MAX_SLACK,
            f"over {MAX_SLACK} samples would pile up while channel={self.channel} works on a "
            f"burst of {self.link}: lower taps, or set channel=preamble",
        )
        _ = self.acquire

    @cached_property
    def acquire(self) -> AcquireConfig:
        """Its memory holds the samples that come while the equaliser is behind."""
        return self.front(self.clocks_per_sample, self.samples_in(self.backlog_clocks))

    # Ports.

    @cached_property
    def inputs(self) -> tuple[Port, ...]:
        symbols = self.symbols
        plan = (
            Field("kind", 2, signed=False),
            _choice("row", len(symbols.known), "of the symbol format"),
            _choice("modulation", len(symbols.modulations) + 1, "for decisions; 0 for none"),
            _choice("prefix", len(symbols.prefixes), "that of the next symbol"),
        )
        return *self.acquire.inputs, Port("plan", plan, "one word for each symbol, and an END")

    @cached_property
    def outputs(self) -> tuple[Port, ...]:
        found, (_, timing) = self.acquire.port("result"), self.loops
        count_bits = self._most_rounds.bit_length()
        carrier = Field("carrier", self.size_bits, doc="its number, with 0 at DC")
        value = complex_fields(CARRIER_BITS, CARRIER_POINT, unit="rms of the data")
        gain = complex_fields(CARRIER_BITS, CARRIER_POINT, unit="rms gain")
        weight = Field("weight", WEIGHT_BITS, False, WEIGHT_POINT, "mean", "its gain's power")
        symbol = Field("symbol", count_bits, signed=False, doc="counted from the preamble's end")
        cfo, sfo_point = found["cfo"], timing.point - timing.rate_shift + self.size_bits
        tail = (
            found["sample"],
            Field("cfo", cfo.bits + 1, True, cfo.point, cfo.unit, "the total, as last tracked"),
            Field("sfo", MULTIPLIER_BITS, True, sfo_point, "ratio", "positive: sent too fast"),
            found["snr_db"],
            found["level"],
            *complex_fields(IMAGE_BITS, IMAGE_POINT, prefix="image_", unit="of the signal"),
            Field("symbols", count_bits, signed=False, doc="how many came after the preamble"),
            STATUS,
        )
        return (
            Port("head", (found["sample"], STATUS), "opens a burst"),
            Port("symbol", (Field("cut", 1, signed=False, doc="the burst ended before this"),)),
            Port("carriers", (*value, weight, carrier, symbol), "data; `last` ends a symbol"),
            Port("channel", (*gain, carrier), "every carrier, after each training"),
            Port("tail", tail, "one word after each burst, and one that closes the recording"),
        )

    # The schedule.

    @property
    def _most_rounds(self) -> int:
        """The shortest symbols that a burst can hold, the training, a cut and the closing."""
        longest = self.most_symbols * (max(self.intervals[:-1]) + 1)
        return longest // (min(self.intervals[:-1]) - 1) + 4

    @cached_property
    def steps(self) -> dict[str, Step]:
        size, carriers = self.link.fft_size, len(self.symbols.carriers)
        cordic = self.polar.cordic.timing.latency
        steps = (
            Step("head", drain=2),
            Step("end", drain=1),
            Step("open", drain=2),
            Step("second", drain=1),
            Step("plan", drain=2),
            Step("close", drain=3),
            Step("cut", drain=7),
            Step("predict", carriers, drain=18),
            Step("listen", size, drain=16, wait=cordic),
            Step("divide", drain=18),
            Step("correct", 2, drain=7),
            Step("observe", len(self.observed), drain=26),
            Step("load", carriers, drain=26, wait=cordic),
            Step("equalise", carriers, drain=28),
            Step("learn", drain=26),
        )
        return {step.name: step for step in steps}

    @cached_property
    def schedule(self) -> Schedule:
        steps, smooths = self.steps, isinstance(self.estimator, FilterConfig)

        def only(wanted: object, *parts: Step | Loop) -> tuple[Step | Loop, ...]:
            return parts if wanted else ()

        symbol = (
            Group("planned", steps["plan"]),
            Group("closing", steps["close"]),
            steps["cut"],
            *only(self.cleaner, Group("cleaned", steps["predict"])),
            steps["listen"] if smooths else Group("transformed", steps["listen"]),
            Group("pilots", steps["divide"], steps["correct"]),
            Group("estimate", *only(smooths, steps["observe"]), steps["load"]),
            Group("data", steps["equalise"]),
        )
        burst = Group(
            "burst",
            steps["open"],
            *only(self.training.lag, steps["second"]),
            Loop("symbols", self._most_rounds, *symbol),
            *only(self.corrects_iq, Group("image", steps["learn"])),
        )
        return Schedule(steps["head"], Group("ended", steps["end"]), burst)

    # The pace.

    def _clocks(self, *names: str) -> int:
        return sum(self.steps[name].clocks for name in names)

    @property
    def _estimate_clocks(self) -> int:
        carriers = self.steps["load"].clocks - len(self.symbols.carriers)
        observing = self._clocks("observe") if self.channel != "joint-fast" else 0
        return observing + self.estimator.timing.latency + carriers

    @property
    def _hearing_clocks(self) -> int:
        """Of a symbol that is heard, and then left alone."""
        cleaning = self._clocks("predict") + self.cleaner.timing.latency if self.cleaner else 0
        return self._clocks("plan", "cut", "listen") + cleaning + _CONTROL_CLOCKS

    @property
    def symbol_clocks(self) -> int:
        """The most that a data symbol takes, if its samples are there."""
        renewing = self._estimate_clocks if self.channel == "pilots" else 0
        return self._hearing_clocks + self._clocks("divide", "correct", "equalise") + renewing

    @property
    def training_clocks(self) -> int:
        """From a burst's head to its first plan, if its samples are there."""
        window = self.training.end - self.training.start + self.compensator.timing.latency
        opening = self._clocks("head", "open") + window
        if self.channel != "joint-fast":
            opening += self.fft.timing.latency - self.link.fft_size + self._clocks("listen")
        return opening + self._estimate_clocks + _CONTROL_CLOCKS

    @property
    def closing_clocks(self) -> int:
        """From a burst's final symbol to the next head: one that is cut, and one cut out ahead."""
        return 2 * self._hearing_clocks + self._clocks("close", "learn")

    @property
    def backlog_clocks(self) -> int:
        """How far the equaliser can fall behind, if it has caught up when a burst begins."""
        opening = self.closing_clocks + self.training_clocks + self.planner_clocks
        return opening + self.symbol_clocks

    @cached_property
    def clocks_per_sample(self) -> int:
        shortest = self.link.fft_size + min(self.symbols.prefixes)
        return max(math.ceil(_CATCH_UP * self.symbol_clocks / shortest), _LEAST_CLOCKS)

    def samples_in(self, clocks: int) -> int:
        return -(-clocks // self.clocks_per_sample)

    def least_period(self, symbols: int) -> int:
        """Samples from one burst's start to the next at which bursts may follow for ever."""
        work = self.backlog_clocks + (symbols - 1) * self.symbol_clocks
        return max(self.samples_in(work), self.acquire.burst_spacing)

    @property
    def timing(self) -> Timing:
        """The slowest recording ends just as a burst is found."""
        front = self.acquire
        heard = front.nominal_peak + front.detector.delay - self.link.preamble_length
        waiting = max(math.ceil(heard / self.link.symbol_length), 1)
        latency = front.timing.latency + self.training_clocks + self.planner_clocks
        latency += waiting * self.symbol_clocks + self.closing_clocks
        gap = latency + front.timing.burst_gap - front.timing.latency
        return Timing(clocks_per_sample=self.clocks_per_sample, burst_gap=gap, latency=latency)
