"""Parameters, formats and steps of `cfo-integer` (Tao, Wu and Xiao, eq. 10 to 14 and 19 to 23).

A and B are the two symbols' even bins once the offset's fraction is removed. The offset is that
fraction plus 2z, for the candidate z with the largest |Σ conj(A[k+z])·B[k+z]·conj(code[k])|.
The best fit of the training explains an energy of ‖A‖² + ‖B‖² plus twice that correlation. A burst
is SILENT unless this is a larger share of both symbols' energy than noise would give.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.config.kernels.fft import FftConfig, fft_step, require_fft_size, unitary_fft
from ofdmsync_golden.config.noise_test import false_alarm_parameter
from ofdmsync_golden.config.parts.schedule import Group, Loop, Schedule, Step, Take
from ofdmsync_golden.config.parts.stages import READ_STAGES
from ofdmsync_golden.config.phase_noise.cg_phase import CgPhaseConfig
from ofdmsync_golden.config.phase_noise.derotator import (
    DEROTATOR_STAGES,
    LANE_STAGES,
    NARROW_STAGES,
)
from ofdmsync_golden.config.phase_noise.moose_front_end import MooseFrontEndConfig
from ofdmsync_golden.config.ports import Port, complex_fields
from ofdmsync_golden.config.status import result_port
from ofdmsync_golden.design.noise_threshold import noise_share, threshold_factor
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.training_blocks import CodedPair, RepeatedBlock, coded_pair
from ofdmsync_golden.parameters import parameter, require, tunable
from ofdmsync_golden.standards.published_links import integer_link

CODE_BITS = 8
MATCH_POINT = 5
"""`min_match` is rounded to 32nds."""

LEAST_ENERGY = 2
"""A scaled burst counts as having at least this. Noise below an LSB leaves only a few impulses,
which any training explains too well."""

_MOST_PILOT_SPREAD = 16
_PHASE_HYPOTHESES = 64
"""A candidate is fitted with two free phases, which on noise act as up to this many fixed pairs."""
_PRODUCT_STAGES = READ_STAGES + LANE_STAGES + NARROW_STAGES


@dataclass(frozen=True, kw_only=True)
class CfoIntegerConfig(MooseFrontEndConfig):
    """`cfo-integer`: the whole carrier offset and every carrier's gain, from two coded symbols.

    Both symbols, of N samples, load only even carriers. `cfo` is in subcarrier spacings, within
    ±(2·reach - 1); a positive one advances the phase. The channel may have up to N/2 taps. Nothing
    survives `last`.
    """

    link: Link = parameter(integer_link(64), "its preamble needs a symbol and then a coded copy")
    step_deg: float = parameter(
        1.5, "weighted, map_phase: assumed rms step a sample", low=0.01, high=10
    )
    reach: int = parameter(5, "searches this many steps of two spacings each way", low=1)
    min_match: float | None = parameter(
        None,
        "least share of the energy in the best candidate; none: 2/√(N·antennas)",
        low=0,
        high=0.9,
    )
    false_alarm: float = false_alarm_parameter()
    fraction: Literal["moose", "weighted"] = parameter(
        "moose", "the fraction's estimator; weighted allows for phase noise"
    )
    receive_antennas: int = parameter(1, "they share one oscillator", low=1, high=4)
    map_phase: bool = parameter(False, "also find the phase noise; the channel gains little")
    iterations: int = tunable(8, "map_phase: conjugate gradients", low=1, high=256)

    def check(self) -> None:
        require_fft_size(self.link, least=32)
        require(
            self._pilot_magnitudes.max() <= _MOST_PILOT_SPREAD * self._pilot_magnitudes.min(),
            f"the pilots of {self.link} differ in size by more than {_MOST_PILOT_SPREAD} times, "
            "and the weakest would swamp the channel with noise: make them stronger, or zero",
        )
        require(
            not self.map_phase or self.receive_antennas == 1,
            "map_phase works on one antenna: turn it off, or leave receive_antennas at 1",
        )

    @property
    def antennas(self) -> int:
        return self.receive_antennas

    @cached_property
    def pair(self) -> CodedPair:
        return coded_pair(self.link)

    @cached_property
    def block(self) -> RepeatedBlock:
        """The first symbol."""
        half = np.fft.ifft(self.pair.pilots, norm="ortho")
        return RepeatedBlock(self.pair.start, np.tile(half, 2), 1)

    @property
    def second_start(self) -> int:
        return self.length + self.pair.gap

    @property
    def burst_length(self) -> int:
        """Samples of one antenna."""
        return self.second_start + self.length

    @property
    def _pilot_magnitudes(self) -> Real:
        return np.abs(self.pair.pilots[self.pair.pilots != 0])

    @cached_property
    def fft(self) -> FftConfig:
        """The N/2-point FFT. Spectra are carried at half their size, to leave room for a peak."""
        return unitary_fft(self.half, self.word_bits, "folded")

    @cached_property
    def phase_solve(self) -> CgPhaseConfig:
        """Any signal with equal halves could have been received, so Π only averages them."""
        return CgPhaseConfig(
            smoother=self.smoother,
            iterations=self.iterations,
            preconditioned=True,
            projection_steps=(),
        )

    @property
    def candidates(self) -> range:
        """The z for which the offset may be its fraction plus 2·z. It is known modulo N/2."""
        return range(-min(self.reach, self.half // 2), min(self.reach + 1, self.half // 2))

    @cached_property
    def code_table(self) -> Complex:
        code = self.pair.code
        return np.round(code / np.abs(code).max() * 2 ** (CODE_BITS - 2))

    @property
    def match_drop(self) -> int:
        """Bits rounded off a candidate's sum, which then spans ±2."""
        return CODE_BITS - 2 + self.fft.size_bits - 2

    @property
    def least_match(self) -> float:
        """`min_match`. By default, one candidate in 700 passes on noise alone."""
        default = 2 / math.sqrt(self.length * self.antennas)
        return default if self.min_match is None else self.min_match

    @property
    def match_threshold(self) -> tuple[int, int]:
        """(factor, shift): the best correlation must reach the energy times factor >> shift."""
        return round(self.least_match * 2**MATCH_POINT), MATCH_POINT + 2 * self.fft.total_shift + 1

    @cached_property
    def min_share(self) -> float:
        """The share of both symbols' energy that the training must explain, or it is SILENT."""
        code = np.abs(self.pair.code) / np.abs(self.pair.code).max()
        gains = np.tile(np.r_[1 + code, 1 - code] / 2, self.antennas)
        hypotheses = _PHASE_HYPOTHESES * len(self.candidates)
        return noise_share(gains, 2 * self.length * self.antennas, self.false_alarm, hypotheses)

    @property
    def share_threshold(self) -> tuple[int, int]:
        """(factor, shift): half `min_share`, from `energy` codes to a correlation's."""
        return threshold_factor(self.min_share / 2 ** (2 * self.fft.total_shift + 1))

    @property
    def bins_drop(self) -> int:
        """Bits truncated from the bins' energy, to give half of it in a correlation's codes."""
        return self.point + self.match_drop - (CODE_BITS - 2) + 1 + self.antenna_bits

    @property
    def rivals_shift(self) -> int:
        """All squared correlations may sum to 2**this times the best. A tone makes them equal."""
        return (2 * (len(self.candidates) + 1) // 3).bit_length() - 1

    @property
    def _tap_shift(self) -> int:
        """Taps are multiplied by 2**this, which still lets none overflow."""
        return math.floor(math.log2(1.4 * self._pilot_magnitudes.min()))

    @cached_property
    def inverse_pilots(self) -> Complex:
        """Codes of 1/pilot, times the FFT's own gain; zero on a null carrier."""
        size = math.sqrt(self.half) * 2.0 ** (self.point + self._tap_shift - self.fft.total_shift)
        return np.round(size / np.where(self.pair.pilots == 0, np.inf, self.pair.pilots))

    @property
    def gain_drop(self) -> int:
        """Bits rounded off a bin over its pilot, so that the inverse FFT gives the taps."""
        return self.point + 2 * self.fft.size_bits - 3 * self.fft.total_shift - 1

    @property
    def odd_shift(self) -> int:
        """The bits that two transforms lose if each is √2 less than unitary."""
        return 2 * self.fft.total_shift - self.fft.size_bits

    @property
    def resolved(self) -> dict[str, object]:
        return {"min_match": self.match_threshold[0] / 2**MATCH_POINT}

    @property
    def inputs(self) -> tuple[Port, ...]:
        doc = "bursts from the first symbol, without its prefix, to the end of the second"
        doc += "; the antennas take turns word by word" * (self.antennas > 1)
        return (Port("samples", complex_fields(self.input_bits), doc),)

    @property
    def outputs(self) -> tuple[Port, ...]:
        bits, point, unit = self.word_bits, self.point + self._tap_shift, "full scale / 2**shift"
        gain_point = point + self.fft.total_shift - self.fft.size_bits
        usable = "antenna by antenna; " * (self.antennas > 1) + "only after OK or LONG"
        ports = (
            result_port(
                self.cfo_field("the whole offset; positive advances the phase"),
                *self.level_fields,
                doc="one word for each burst, before its other outputs",
            ),
            Port("response", complex_fields(bits, gain_point, unit=unit), f"N FFT bins; {usable}"),
            Port("channel", complex_fields(bits, point, unit=unit), f"N/2 taps; {usable}"),
            Port("phase", (self.phase_field,), f"N samples of the first symbol; {usable}"),
        )
        return ports[: 3 + self.map_phase]

    @cached_property
    def schedule(self) -> Schedule:
        count, fft, antennas = len(self.candidates), self.fft, self.antennas
        phase_steps = (*self.phase_solve.steps, *self._spectrum_steps("corrected"))
        return Schedule(
            Take("take", (self.burst_length, antennas), drain=4),
            Group(
                "estimate",
                *self.front_steps,
                *(self.weighting.steps if self.fraction == "weighted" else ()),
                Loop("spectra", antennas, Loop("symbols", 2, *self._spectrum_steps("symbol"))),
                Step(
                    "products",
                    (self.half, antennas, 2),
                    drain=_PRODUCT_STAGES + 1 + 2 * (antennas > 1),
                ),
                Step("match", (count, self.half), drain=_PRODUCT_STAGES + 3),
                Step("search", count, drain=READ_STAGES + LANE_STAGES + 3),
                Step("detect", drain=LANE_STAGES + 4),
                Step("second energy", (self.length, antennas), drain=READ_STAGES + LANE_STAGES + 4),
                Step("bins energy", (antennas, self.half, 2), drain=READ_STAGES + LANE_STAGES + 2),
                Step("test", drain=LANE_STAGES + 9),
                *(phase_steps if self.map_phase else ()),
                Loop(
                    "channels",
                    antennas,
                    fft_step("taps", fft, _PRODUCT_STAGES + 2),
                    fft_step("odd carriers", fft, DEROTATOR_STAGES + 1),
                ),
            ),
            Step("report", drain=5),
            Group(
                "emit",
                Step("response", (antennas, self.length), drain=READ_STAGES + 1),
                Step("channel", (antennas, self.half), drain=READ_STAGES + 1),
                *[Step("phase", self.length, drain=READ_STAGES + 1)] * self.map_phase,
            ),
        )

    def _spectrum_steps(self, name: str) -> tuple[Step, ...]:
        return self.fold_step(f"{name} fold"), fft_step(name, self.fft, READ_STAGES + 2)
