"""From a link and the options to the parts of a receiver and their levels."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ofdmsync_golden.arrays import Ints, Real
from ofdmsync_golden.config.channel.filter import FilterConfig
from ofdmsync_golden.config.iq.compensator import IqCompensatorConfig
from ofdmsync_golden.config.kernels.fft import FftConfig
from ofdmsync_golden.config.phase_noise.joint_fast import JointFastConfig
from ofdmsync_golden.config.phase_noise.phase_track import PhaseTrackConfig
from ofdmsync_golden.config.receiver.decisions import IMAGE_POINT
from ofdmsync_golden.config.receiver.options import ReceiverOptions
from ofdmsync_golden.config.receiver.polar import BIN_BITS, CARRIER_POINT, PolarPlan
from ofdmsync_golden.config.receiver.symbols import FIRST_KNOWN, SymbolFormat
from ofdmsync_golden.config.receiver.training import TrainingWindow, design_smoother
from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.config.sync.fine_cfo import CFO_POINT
from ofdmsync_golden.config.sync.level import BURST_LEVEL
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.training_blocks import repeated_block
from ofdmsync_golden.link.waveform import carrier_gain, preamble_samples
from ofdmsync_golden.parameters import require

ChannelSource = Literal["preamble", "pilots", "joint-fast"]
PhaseSource = Literal["pilots", "phase-track"]

GRADE_BITS, GRADE_DB, GRADE_SHIFT, CLASS_SHIFT = 5, 2, 2, 2
"""A burst's SNR is graded in steps of 2 dB, or four codes, from 0 dB. Four grades make a class."""
CLEANER_SHIFT = 2
"""It brings a burst's samples to the level that `phase-track` wants."""

_QUIET_SMOOTHER, _BUSY_SMOOTHER = 6, 1.5
"""Clocks for each sample of a symbol that a smoother may take: once a burst, or every symbol."""


@dataclass(frozen=True, kw_only=True)
class ReceiverPlan(ReceiverOptions):
    link: Link
    symbols: SymbolFormat
    most_symbols: int
    """After the preamble. A burst is cut there."""
    channel: ChannelSource = "preamble"
    phase: PhaseSource = "pilots"
    max_cfo: float | None = None
    first_path_db: float | None = None
    search_clocks: int = 64
    """`acquire` is built for at most these clocks a sample: fewer are larger, and answer sooner."""
    planner_clocks: int = 0
    """The most that the planner delays one burst by."""

    def check(self) -> None:
        link, size = self.link, self.link.fft_size
        require(link.antennas == 1, f"{link} has {link.antennas} antennas: use a link with one")
        require(
            16 <= size <= 4096 and size.bit_count() == 1,
            f"{link} has an FFT of {size} points: use a power of two from 16 to 4096",
        )
        require(self.symbols.data.any(), f"{link} has no data carriers: use fewer pilots")
        require(
            self.early < min(self.symbols.prefixes),
            f"FFT windows start {self.early} samples early, and {link} has a prefix of "
            f"{min(self.symbols.prefixes)}: lengthen the prefix, or lower advance",
        )
        require(
            self.span <= size // 2 + 1,
            f"a channel of {self.span} taps leaves nothing to smooth on {link}: "
            f"set taps to at most {size // 2}",
        )
        if self.channel == "pilots":
            require(
                len(self.observed) * size >= len(self.symbols.carriers) * (self.span - 1)
                and np.all(self.symbols.known[0, self.observed]),
                f"the pilots of {link} cannot give a channel of {self.span} taps: they must "
                f"visit one carrier in {size // self.span}, within the known symbol's; "
                "lower taps, or set channel=preamble",
            )
        require(
            self.training.start <= self._known_start,
            f"the two halves that joint-fast needs come after the known symbol of {link}: "
            "set channel=preamble",
        )
        _ = self._plain_front, self.estimator, self.cleaner

    # Where things lie, in samples.

    @property
    def early(self) -> int:
        """By this many samples, an FFT window starts before its symbol."""
        derived = min(max(self.link.prefix // 8, 4), self.link.prefix // 2)
        return derived if self.advance is None else self.advance

    @property
    def span(self) -> int:
        return (self.taps or min(self.link.prefix, self.link.fft_size // 2)) | 1

    @property
    def centre(self) -> int:
        """The middle of the channel's delays, as the FFT windows see it."""
        first = -self.early if self.first_tap is None else self.first_tap
        return self.early + first + self.span // 2

    @property
    def gains_centre(self) -> int:
        """The delay that the estimator's gains take as zero."""
        return 0 if self.channel == "joint-fast" else self.centre

    @cached_property
    def training(self) -> TrainingWindow:
        if self.channel != "joint-fast":
            return TrainingWindow.of_known_symbol(self.link)
        block = repeated_block(self.link)
        return TrainingWindow(block.start, len(block.waveform))

    @property
    def first_window(self) -> int:
        """The start of the first data symbol, counted like `training`."""
        return self.link.preamble_length + self.symbols.prefixes[0]

    @cached_property
    def intervals(self) -> tuple[int, ...]:
        """From one window's middle to the next: for each prefix, and then from the training."""
        size = self.link.fft_size
        first = self.first_window + size // 2 - self.training.middle
        return *(size + prefix for prefix in self.symbols.prefixes), first

    @property
    def skips(self) -> tuple[int, ...]:
        """The samples that lie between those windows."""
        return *self.symbols.prefixes, self.first_window - self.training.end

    @property
    def size_bits(self) -> int:
        return self.link.fft_size.bit_length() - 1

    # The parts.

    def front(self, clocks_per_sample: int, slack: int) -> AcquireConfig:
        longest = self.most_symbols * (self.link.fft_size + max(self.symbols.prefixes) + 1)
        return AcquireConfig(
            link=self.link,
            input_bits=self.input_bits,
            output_bits=self.sample_bits,
            advance=self._known_start - self.training.start + self.early,
            burst_samples=self.first_window - self.training.start + longest,
            max_cfo=self.max_cfo,
            first_path_db=self.first_path_db,
            derotate=False,
            slack=slack,
            clocks_per_sample=min(clocks_per_sample, self.search_clocks),
        )

    @cached_property
    def compensator(self) -> IqCompensatorConfig:
        """Its frequency has the codes of an offset, and its coefficients those of an image."""
        return IqCompensatorConfig(
            taps=1,
            input_bits=self.sample_bits,
            coefficient_bits=IMAGE_POINT + 1,
            phase_bits=CFO_POINT + self.size_bits,
        )

    @cached_property
    def fft(self) -> FftConfig:
        """It leaves 18 dB or more above a carrier with the mean gain."""
        return FftConfig(
            size=self.link.fft_size,
            input_bits=self.sample_bits,
            output_bits=BIN_BITS,
            shift=max(math.ceil(math.log2(self._carrier_sum)) - (BIN_BITS - 4), 0),
            guard_bits=0,
        )

    @cached_property
    def polar(self) -> PolarPlan:
        return PolarPlan(self.angle_bits)

    @cached_property
    def observed(self) -> Ints:
        """The carriers from which the smoother works, ascending."""
        known, trainings = self.symbols.known != 0, self.symbols.trainings
        rows = known[trainings:] if self.channel == "pilots" else known[:trainings]
        return self.symbols.ascending(rows)

    @cached_property
    def estimator(self) -> FilterConfig | JointFastConfig:
        """What gives the gain of every carrier."""
        if self.channel == "joint-fast":
            return JointFastConfig(
                link=self.link,
                input_bits=self.sample_bits,
                step_deg=self.step_deg,
                taps=self.centre + self.span // 2,
                readout="carriers",
                min_fit=0,
            )
        share = _BUSY_SMOOTHER if self.channel == "pilots" else _QUIET_SMOOTHER
        clocks = share * self.link.symbol_length
        return design_smoother(
            self.symbols, self.observed, self.span, self.band, clocks, self.taper
        )

    @cached_property
    def cleaner(self) -> PhaseTrackConfig | None:
        """It stands in for the FFT of the data symbols."""
        if self.phase != "phase-track":
            return None
        require(
            self.symbols.modulations,
            f"phase-track decides the data, and {self.link} names no modulation: set modulation",
        )
        return PhaseTrackConfig(
            link=self.link,
            modulation=self.symbols.modulations[0],
            input_bits=self.sample_bits,
            step_deg=self.step_deg,
            fft_form="streaming",
        )

    # Levels.

    @cached_property
    def data_level(self) -> float:
        """The rms of a burst's data symbols, in full scales."""
        plan = self._plain_front.offset
        measured = preamble_samples(self.link)[0, self._known_start + plan.start :][: plan.count]
        return float(BURST_LEVEL / np.sqrt(np.mean(np.abs(measured) ** 2)))

    @cached_property
    def bin_offset(self) -> int:
        """For the level of the FFT's bins."""
        return self.polar.level_offset(self._carrier_sum / 2**self.fft.total_shift)

    @cached_property
    def gain_offset(self) -> int:
        """For the level of the estimator's gains."""
        unit = self.data_level / BURST_LEVEL if self.channel == "joint-fast" else 1
        return self.polar.level_offset(unit * 2**CARRIER_POINT)

    @cached_property
    def known_values(self) -> tuple[Ints, Ints]:
        """The level and the fine angle of each code of a cell."""
        values = np.append(np.ones(FIRST_KNOWN), self.symbols.values)
        return self.polar.level(np.abs(values)), self.polar.fine_angle(values)

    @property
    def joint_shift(self) -> int:
        """From the gains of `joint-fast`, without its own shift, to those of the equaliser."""
        return self.estimator.port("channel")["i"].point - round(
            math.log2(2**CARRIER_POINT / BURST_LEVEL)
        )

    @property
    def cleaner_offset(self) -> int:
        """For the level of the gains that `phase-track` is given."""
        return int(self.polar.level(self.data_level * 2**CLEANER_SHIFT))

    @property
    def cleaner_shift(self) -> int:
        """From the carriers of `phase-track` to the FFT's bins."""
        assert self.cleaner
        point = self.cleaner.port("carriers")["i"].point + CLEANER_SHIFT
        return point - self.fft.port("bins")["i"].point

    @cached_property
    def cleaner_noises(self) -> Ints:
        """What `phase-track` is told, for each grade."""
        assert self.cleaner
        power = (self.data_level * 2**CLEANER_SHIFT) ** 2
        return self.cleaner.port("channel")["noise"].code(power * 10 ** (-self.grades_db / 10))

    @cached_property
    def grades_db(self) -> Real:
        """The SNR of the samples that each grade stands for."""
        return GRADE_DB * (np.arange(1 << GRADE_BITS) + 0.5)

    @cached_property
    def _plain_front(self) -> AcquireConfig:
        """For what does not depend on the pace."""
        return self.front(3, 0)

    @property
    def _known_start(self) -> int:
        assert self.link.known_symbol
        return self.link.known_symbol.start

    @property
    def _carrier_sum(self) -> float:
        """The DFT sum, in sample codes, of a carrier of unit value and the mean gain."""
        codes = self.data_level * 2 ** (self.sample_bits - 1)
        return float(codes * math.sqrt(self.link.fft_size) * carrier_gain(self.link))
