"""The chain of stages that every receiver has, from a link and the options, and the pace it keeps.

    samples → synchronise → correct → framer → transform → polar → track → equalise → carriers
                               ↑        ↑ ↑        ↑         ↑ ↓      │       │  │
                               │        │ └─ place ┼─────────┼─┘      │       │  ↓
                               │        │          └─────────┴────────┼─── estimate
                               │        └──────────── slips ──────────┘       │
                               └───────────────────── images ─────────────────┘

Each receive antenna has its own `correct`, `transform`, `polar` and `estimate`. If the chain
`centres`, that stage lies around `estimate`.

A frame controller steers it. A word on `heads` opens a burst, on whose preamble the chain trains.
The controller sends a word on `plans` for each symbol, waits for its word on `answers`, and ends
with an END, which a word on `tails` follows. A head with `last` has no plans, but a tail.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import get_args

import numpy as np

from ofdmsync_golden.config.channel.filter import Lanes
from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.phase_noise.joint_fast import JointFastConfig
from ofdmsync_golden.config.phase_noise.phase_track import PhaseTrackConfig
from ofdmsync_golden.config.ports import Field, Port, split_antenna
from ofdmsync_golden.config.receiver.antennas import for_antennas, on_antennas, public_name
from ofdmsync_golden.config.receiver.centre import CentreConfig
from ofdmsync_golden.config.receiver.choices import ChainChoices
from ofdmsync_golden.config.receiver.combiner import DETERMINANT_OCTAVES, CombinerConfig
from ofdmsync_golden.config.receiver.correct import CorrectConfig
from ofdmsync_golden.config.receiver.equalise import EqualiseConfig, Slicer
from ofdmsync_golden.config.receiver.estimate import EstimateConfig
from ofdmsync_golden.config.receiver.frame import FrameFormat
from ofdmsync_golden.config.receiver.framer import ANSWERS, FramerConfig
from ofdmsync_golden.config.receiver.pace import Pace
from ofdmsync_golden.config.receiver.place import PlaceConfig
from ofdmsync_golden.config.receiver.polar import (
    CARRIER_POINT,
    GAIN_POINT,
    PolarConfig,
    PolarFormat,
)
from ofdmsync_golden.config.receiver.track import TrackConfig
from ofdmsync_golden.config.receiver.transform import JOINT_UNIT, TransformConfig
from ofdmsync_golden.config.status import STATUS
from ofdmsync_golden.config.sync.choices import MAX_SLACK
from ofdmsync_golden.config.sync.level import BURST_LEVEL
from ofdmsync_golden.config.sync.synchroniser import SynchroniserConfig
from ofdmsync_golden.design.smoothers import DENSE_LADDER, PLAIN_LADDER
from ofdmsync_golden.link.waveform import carrier_gain, preamble_samples
from ofdmsync_golden.parameters import require

_BUSY_SMOOTHER = 1.5
"""The `smoother_share` of a filter that runs for every symbol."""


@dataclass(frozen=True, kw_only=True)
class ChainConfig(ChainChoices, CoreConfig):
    """Nothing survives `last`."""

    def check(self) -> None:
        super().check()
        link = self.link
        needed, cure = self.pace.clocks_per_sample, "set phase=pilots, " * (self.phase != "pilots")
        require(
            needed <= self.clocks_in_a_sample,
            f"this receiver takes {needed} clocks a sample, so {self.clock_mhz:g} MHz keep "
            f"{self.clock_mhz / needed:.3g} MS/s, and {link} has {link.sample_rate / 1e6:g}: "
            f"{cure}raise clock_mhz, or lower the link's sample_rate",
        )
        require(
            self.pace.backlog <= MAX_SLACK,
            f"over {MAX_SLACK} samples would pile up while channel={self.channel} works on a "
            f"burst of {link}: lower taps, or set channel=preamble",
        )
        _ = self.acquire

    @property
    def refusal(self) -> str | None:
        return self.acquire.refusal

    # The stages.

    @cached_property
    def acquire(self) -> SynchroniserConfig:
        """Its memory holds the samples that come while the later stages are behind."""
        return self._synchroniser(min(self.pace.clocks_per_sample, 64), self.pace.backlog)

    @cached_property
    def correct(self) -> CorrectConfig:
        found, antennas = self._any_synchroniser.port("result"), self.receive_antennas
        names = ("level",) if antennas == 1 else ("snr_db", "level", "weight")
        own = (replace(found[public_name(f"rx0_{name}", antennas)], name=name) for name in names)
        return CorrectConfig(
            measures=(found["sample"], found["cfo"], found["snr_db"], *on_antennas(*own)),
            sample_bits=self.sample_bits,
            size_bits=self.frame.size_bits,
        )

    @cached_property
    def framer(self) -> FramerConfig:
        size, guards = self.frame.size, self.frame.guards
        most_windows = self.most_symbols * (size + guards[-1] + 1) // (size + guards[0] - 1) + 4
        return FramerConfig(
            format=self.frame,
            samples=for_antennas(self.correct.port("samples"), self.receive_antennas),
            bursts=for_antennas(self.correct.port("bursts"), self.receive_antennas),
            training=self._training,
            number_bits=most_windows.bit_length(),
            pilots_train=self.channel == "pilots",
            decisions_train=bool(self.channel != "pilots" and self.memory and self._decides),
        )

    @cached_property
    def transform(self) -> TransformConfig:
        shared = {"link": self.link, "input_bits": self.sample_bits, "step_deg": self.step_deg}
        joint = tracker = None
        if self.channel == "joint-fast":
            taps = self._advance + round(self._prior.last)
            joint = JointFastConfig(**shared, taps=taps, readout="carriers", min_fit=0)  # type: ignore[arg-type]
        if self.phase == "phase-track":
            modulation = self.frame.modulations[0]
            chosen = {"modulation": modulation, "fft_form": "streaming", "false_alarm": 1}
            tracker = PhaseTrackConfig(**shared, **chosen)  # type: ignore[arg-type]
        offset = self._any_synchroniser.offset
        measured = preamble_samples(self.link)[:, self._known.start + offset.start :]
        power = np.sum(np.mean(np.abs(measured[:, : offset.count]) ** 2, axis=1))
        return TransformConfig(
            format=self.frame,
            windows=for_antennas(self.framer.port("windows"), 1),
            data_level=float(BURST_LEVEL / np.sqrt(power)),
            carrier_gain=float(carrier_gain(self.link)),
            joint=joint,
            tracker=tracker,
        )

    @cached_property
    def polar(self) -> PolarConfig:
        units: tuple[float, ...]
        units = self.transform.bin_unit, 2**GAIN_POINT, self.transform.profile_unit
        related = 2**CARRIER_POINT, 2 ** (CARRIER_POINT + DETERMINANT_OCTAVES)
        units += related * bool(self.spatial)
        return PolarConfig(polar=PolarFormat(self.angle_bits), units=units)

    @cached_property
    def place(self) -> PlaceConfig:
        polar, antennas = self.polar.polar, self.receive_antennas
        return PlaceConfig(format=self._trained_frame, polar=polar, antennas=antennas)

    @cached_property
    def track(self) -> TrackConfig:
        return TrackConfig(
            link=self.link,
            format=self._trained_frame,
            polar=self.polar.polar,
            symbols=self.framer.port("symbols"),
            offset=self._any_synchroniser.offset,
            step_deg=self.step_deg,
            sfo_ppm=self.sfo_ppm,
            predicts=self.phase == "phase-track",
            antennas=self.receive_antennas,
        )

    @cached_property
    def equalise(self) -> EqualiseConfig:
        polar, transform = self.polar.polar, self.transform
        modulations = self.frame.modulations if self._decides else ()
        return EqualiseConfig(
            format=self._trained_frame,
            polar=polar,
            symbols=self.framer.port("symbols"),
            derotated=self.track.port("derotated"),
            gains=self.track.port("gains"),
            slicer=Slicer(modulations, polar, transform.carrier_gain),
            combiner=CombinerConfig(
                polar=polar,
                antennas=self.receive_antennas,
                schemes=self.spatial,
                carrier_gain=transform.carrier_gain,
            ),
            learns_image=self.iq_correction and self._decides,
            expected_gain=transform.tracker_gain if transform.tracker else None,
        )

    @cached_property
    def centre(self) -> CentreConfig:
        """The chain has it only if it `centres`."""
        return CentreConfig(
            format=self.frame,
            polar=self.polar.polar,
            antennas=self.receive_antennas,
            symbols=self.framer.port("symbols"),
            observations=self.equalise.port("observations"),
        )

    @property
    def estimate(self) -> EstimateConfig:
        return self.pace.estimate

    @cached_property
    def pace(self) -> Pace:
        """With the fewest lanes that take bursts back to back, as far as any lanes can."""
        share = _BUSY_SMOOTHER if self.channel == "pilots" else self.smoother_share
        products = len(self.frame.span) * self._band / (share * self.link.symbol_length)
        choices = [n for n in get_args(Lanes) if min(products, 8) <= n < 2 * self._band]
        if self.clocks_per_sample or self.channel == "joint-fast" or self.phase != "pilots":
            return self._pace(choices[0])

        def merit(pace: Pace) -> int:
            usual = pace.keeps_up(self.usual_symbols, pace.clocks_per_sample)
            return usual + sum(
                pace.keeps_up(n, self.clocks_in_a_sample) for n in (1, self.usual_symbols)
            )

        return max(map(self._pace, choices), key=merit)

    @property
    def clocks_in_a_sample(self) -> int:
        """At `clock_mhz`, which may be more than the chain needs."""
        return math.floor(self.clock_mhz * 1e6 / self.link.sample_rate * (1 + 1e-9))

    def least_period(self, symbols: int, clocks_per_sample: int) -> int:
        """Samples from one burst's start to the next at which bursts may follow for ever."""
        front = self.acquire
        clocks = max(self.pace.burst_clocks(symbols), front.search.clocks + clocks_per_sample)
        return max(-(-clocks // clocks_per_sample), front.detector.spacing)

    # Ports.

    @cached_property
    def inputs(self) -> tuple[Port, ...]:
        return *self._any_synchroniser.inputs, self.frame.plan_port

    @cached_property
    def measures(self) -> tuple[Field, ...]:
        """What a burst's tail tells of the signal."""
        found, antennas = self.framer.bursts, self.receive_antennas
        own = (each for each in found.fields if split_antenna(each.name)[0])
        return (
            found["sample"],
            replace(found["cfo"], bits=found["cfo"].bits + 1, doc="the total, as last tracked"),
            self.track.port("drift")["sfo"],
            found["snr_db"],
            *(replace(each, name=public_name(each.name, antennas)) for each in own),
        )

    @cached_property
    def outputs(self) -> tuple[Port, ...]:
        found, number = self.framer.bursts, self.framer.port("symbols")["number"]
        tail = (
            *self.measures,
            Field("symbols", number.bits, signed=False, doc="how many came after the preamble"),
            STATUS,
        )
        return (
            Port("heads", (found["sample"], found["cfo"], found["snr_db"]), "opens a burst"),
            ANSWERS,
            self.equalise.port("carriers"),
            self.equalise.port("channel"),
            Port("tails", tail, "one word after each burst, and one that closes the recording"),
        )

    @property
    def symbols_when_found(self) -> int:
        """The most that have begun to come by the time that their burst is found."""
        front = self.acquire
        heard = front.nominal_peak + front.detector.delay - self.link.preamble_length
        return max(math.ceil(heard / self.link.symbol_length), 0) + 1

    @property
    def timing(self) -> Timing:
        """The slowest recording ends just as a burst is found."""
        front, waiting = self.acquire, self.symbols_when_found
        # Both count the clocks in which the training's window is read.
        latency = front.timing.latency + self.pace.burst_clocks(waiting) - self._training.end
        gap = latency + front.timing.burst_gap - front.timing.latency
        pace = self.pace.clocks_per_sample
        period = self.least_period(self.usual_symbols, pace)
        return Timing(clocks_per_sample=pace, burst_gap=gap, latency=latency, least_period=period)

    @property
    def resolved(self) -> dict[str, object]:
        return {
            "advance": self._advance,
            "first_tap": -self._advance,
            "taps": self._taps,
            "band": self._band,
            "max_cfo": self.acquire.cfo_range,
        }

    @cached_property
    def _trained_frame(self) -> FrameFormat:
        """As the transform's bins show it: `joint-fast` gives the gains themselves."""
        if not self.transform.joint:
            return self.frame
        known, transform = self.frame.known.copy(), self.transform
        unit = JOINT_UNIT * transform.data_level / BURST_LEVEL / transform.bin_unit
        known[0], known[0, self.frame.carriers] = 0, unit
        return replace(self.frame, known=known)

    @cached_property
    def _any_synchroniser(self) -> SynchroniserConfig:
        """For what does not depend on the pace."""
        return self._synchroniser(self.clocks_per_sample or 3, 0)

    def _synchroniser(self, clocks_per_sample: int, slack: int) -> SynchroniserConfig:
        training, longest = self._training, self.frame.size + self.frame.guards[-1] + 1
        preamble = training.early + training.end + training.rest
        return SynchroniserConfig(
            link=self.link,
            receive_antennas=self.receive_antennas,
            input_bits=self.input_bits,
            output_bits=self.sample_bits,
            advance=self._known.start - self._training_start + training.early,
            burst_samples=preamble + self.most_symbols * longest,
            max_cfo=self.max_cfo,
            first_path_db=self.first_path_db,
            dc=self.dc,
            coherence_threshold=self.least_coherence,
            dc_memory_bits=self.dc_memory_bits,
            derotate=False,
            slack=slack,
            clocks_per_sample=clocks_per_sample,
            holdoff=self._holdoff,
            prompt=self.prompt,
            search_pace=self.clocks_in_a_sample,
        )

    def _pace(self, lanes: Lanes) -> Pace:
        estimate = EstimateConfig(
            format=self._trained_frame,
            polar=self.polar.polar,
            symbols=self.framer.port("symbols"),
            observations=for_antennas(self.equalise.port("observations"), 1),
            response=self.transform.port("response"),
            carrier_gain=self.transform.carrier_gain,
            prior=self._prior,
            ladder=DENSE_LADDER if self.centres else PLAIN_LADDER,
            band=self._band,
            lanes=lanes,
            memory=self.memory,
            scattered=self.channel == "pilots",
        )
        stages = self.correct, self.framer, self.transform, self.polar, self.place, self.track
        later = self.equalise, self.centre if self.centres else None, estimate
        pace = Pace(*stages, *later, self.link, self.controller_clocks, 0)
        usual = max(pace.usual_clocks(self.clocks_in_a_sample), self.least_clocks)
        return replace(pace, clocks_per_sample=self.clocks_per_sample or usual)
