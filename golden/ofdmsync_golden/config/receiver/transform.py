"""The transform stage: the bins of each window, and the delay profile of a channel.

An FFT gives both. `joint-fast` can stand in for it on the preamble, and `phase-track` on the data.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.kernels.fft import FftConfig
from ofdmsync_golden.config.phase_noise.joint_fast import JointFastConfig
from ofdmsync_golden.config.phase_noise.phase_track import PhaseTrackConfig
from ofdmsync_golden.config.ports import Field, Port, complex_fields
from ofdmsync_golden.config.receiver.antennas import on_antennas
from ofdmsync_golden.config.receiver.frame import (
    GRADE_BITS,
    GRADES_DB,
    TURN_BITS,
    FrameFormat,
)
from ofdmsync_golden.config.receiver.polar import (
    BIN_BITS,
    CARRIER_BITS,
    CARRIER_POINT,
    PROFILE,
    cartesian_port,
)
from ofdmsync_golden.config.sync.level import BURST_LEVEL

TRACKER_SHIFT = 2
"""Left shift that scales a burst from 1/8 of full scale to the 1/2 that `phase-track` takes."""
JOINT_UNIT = 2**CARRIER_POINT
"""The codes of a unit gain, among the bins that `joint-fast` gives."""
EXPECTED = Port(
    "expected",
    (
        *on_antennas(*complex_fields(CARRIER_BITS, CARRIER_POINT)),
        Field("grade", GRADE_BITS, signed=False),
        Field("opens", 1, signed=False, doc="the window is the first after the preamble"),
    ),
    "the gain of each used carrier, before each window but the preamble's",
)
TURNS = Port(
    "turns",
    (Field("turn", TURN_BITS, signed=False),),
    "twice the phase that `phase-track` took out of all the bins of a window",
)

_ADAPTER_CLOCKS = 24


@dataclass(frozen=True, kw_only=True)
class TransformConfig(CoreConfig):
    """Frames leave in the order in which they came, with their bins in bit-reversed order."""

    format: FrameFormat
    windows: Port
    data_level: float
    """The rms of a burst's data symbols, in full scales."""
    carrier_gain: float
    """The rms of a carrier of unit value, over that of its symbol."""
    joint: JointFastConfig | None = None
    tracker: PhaseTrackConfig | None = None

    @property
    def sample_bits(self) -> int:
        return self.windows.fields[0].bits

    @cached_property
    def fft(self) -> FftConfig:
        """It leaves 18 dB or more above a carrier with the mean gain."""
        return FftConfig(
            size=self.format.size,
            input_bits=self.sample_bits,
            output_bits=BIN_BITS,
            shift=max(math.ceil(math.log2(self._carrier_sum)) - (BIN_BITS - 4), 0),
            guard_bits=0,
        )

    @property
    def bin_unit(self) -> float:
        """The codes of a carrier of unit value and the mean gain."""
        return self._carrier_sum / 2**self.fft.total_shift

    @property
    def response_point(self) -> int:
        """Of the gains on `response`: their sum, and each alone, has 12 dB of room."""
        by_sum = BIN_BITS - 3 + self.fft.total_shift - math.ceil(math.log2(self.format.words))
        return min(by_sum, self.sample_bits - 3, CARRIER_POINT)

    @property
    def profile_unit(self) -> float:
        """The codes in the profile of a lone path."""
        loaded = np.count_nonzero(self.format.divisors[0])
        return float(loaded * 2.0 ** (self.response_point - self.fft.total_shift))

    @property
    def joint_shift(self) -> int:
        """From the gains of `joint-fast`, without its own shift, to bins."""
        assert self.joint
        return self.joint.port("channel")["i"].point - round(math.log2(JOINT_UNIT / BURST_LEVEL))

    @property
    def tracker_shift(self) -> int:
        """From the carriers of `phase-track` to bins."""
        assert self.tracker
        point = self.tracker.port("carriers")["i"].point + TRACKER_SHIFT
        return point - self.fft.port("bins")["i"].point

    @property
    def tracker_gain(self) -> float:
        """The mean gain, as `phase-track` sees it."""
        return self.data_level * 2**TRACKER_SHIFT

    @cached_property
    def tracker_noises(self) -> Ints:
        """What `phase-track` is told, for each grade."""
        assert self.tracker
        noises = self.tracker_gain**2 * 10 ** (-GRADES_DB / 10)
        return self.tracker.port("channel")["noise"].code(noises)

    @cached_property
    def inputs(self) -> tuple[Port, ...]:
        gains = on_antennas(*complex_fields(self.sample_bits, self.response_point))
        response = Port("response", gains, "a channel's gains by position, for its delay profile")
        return self.windows, response, *([EXPECTED] if self.tracker else [])

    @property
    def outputs(self) -> tuple[Port, ...]:
        return cartesian_port("bins", PROFILE), *([TURNS] if self.tracker else [])

    def clocks(self, engine: CoreConfig | None) -> int:
        """From a window's last sample to its last bin."""
        if engine is None:
            return self.fft.timing.latency + 3
        return engine.timing.latency + self.format.words + self.format.size + _ADAPTER_CLOCKS

    @property
    def timing(self) -> Timing:
        slowest = max(map(self.clocks, (None, self.joint, self.tracker)))
        return Timing(latency=self.format.size + slowest)

    @property
    def _carrier_sum(self) -> float:
        """The DFT sum, in sample codes, of a carrier of unit value and the mean gain."""
        codes = self.data_level * 2 ** (self.sample_bits - 1)
        return codes * math.sqrt(self.format.size) * self.carrier_gain
