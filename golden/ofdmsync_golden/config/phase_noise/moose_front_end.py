"""Parameters, formats and steps of the front end of the joint cores and of `cfo-integer`.

From a block of N samples with equal halves r1 and r2, it finds Moose's carrier offset, the angle of
Σ conj(r1)·r2; the powers w = |r|²; and the noise variance, Σ(w1 - w2)² / 2Σw. The correlation
and the powers are sums over the receive antennas, whose samples take turns.
"""

from dataclasses import dataclass
from functools import cached_property

from ofdmsync_golden.config.kernels.angle import AngleConfig
from ofdmsync_golden.config.parts.schedule import Step
from ofdmsync_golden.config.parts.stages import READ_STAGES, divide_stages
from ofdmsync_golden.config.phase_noise.derotator import DEROTATOR_STAGES, LANE_STAGES
from ofdmsync_golden.config.phase_noise.phase_noise_core import SHIFT_FIELD, PhaseNoiseCoreConfig
from ofdmsync_golden.config.phase_noise.weighted_cfo import WeightedCfoConfig
from ofdmsync_golden.config.ports import Field
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.training_blocks import RepeatedBlock, repeated_block
from ofdmsync_golden.parameters import parameter, tunable
from ofdmsync_golden.standards.published_links import joint_link

DEROTATED_STAGES = 1 + READ_STAGES + 1 + DEROTATOR_STAGES
"""From the indices (m, half) to the sample without its offset and phase."""


@dataclass(frozen=True, kw_only=True)
class MooseFrontEndConfig(PhaseNoiseCoreConfig):
    """The burst is scaled by a power of two until its largest part lies between 1/2 and 1.

    Samples, powers and coefficients are then words of `word_bits` that span ±2.
    """

    link: Link = parameter(joint_link(64, prefix=10), "its preamble needs two equal halves")
    angle_bits: int = tunable(16, "of Moose's angle", low=8, high=20)

    @cached_property
    def block(self) -> RepeatedBlock:
        return repeated_block(self.link)

    @property
    def length(self) -> int:
        return len(self.block.waveform)

    @property
    def half(self) -> int:
        return self.length // 2

    @property
    def antennas(self) -> int:
        """Receive antennas on the one oscillator."""
        return 1

    @property
    def antenna_bits(self) -> int:
        """A sum over the antennas drops this many low bits, to fit the word of its terms."""
        return (self.antennas - 1).bit_length()

    @cached_property
    def angle(self) -> AngleConfig:
        bits = min(self.moose_bits, self.angle_bits + 8)
        return AngleConfig(input_bits=bits, angle_bits=self.angle_bits)

    @property
    def point(self) -> int:
        return self.word_bits - 2

    @property
    def moose_bits(self) -> int:
        """Width of the correlation of the halves, which can reach N for each antenna."""
        return 2 * self.point + self.length.bit_length() + 1 + self.antenna_bits

    @property
    def cfo_bits(self) -> int:
        """Width of the offset, in turns per half block with `angle_bits` fraction bits."""
        return self.angle_bits + (self.half - 1).bit_length()

    @property
    def divides_offset(self) -> bool:
        """Whether turns per sample take a divider: N/2 is not a power of two."""
        return self.half.bit_count() > 1

    @property
    def frequency_stages(self) -> int:
        """From the offset to its turns per sample."""
        return divide_stages(self.cfo_bits + 1) if self.divides_offset else 0

    def cfo_field(self, doc: str) -> Field:
        point = self.angle_bits - (self.length == self.link.fft_size)
        return Field("cfo", self.cfo_bits, True, point, "spacing", doc)

    @property
    def level_fields(self) -> tuple[Field, ...]:
        scaled = "(full scale / 2**shift)²"
        energy_bits = self.word_bits - 1 + (self.length - 1).bit_length()
        noise_point, point = self.noise_bits - self.antenna_bits, self.point - self.antenna_bits
        return (
            SHIFT_FIELD,
            Field("noise", self.noise_bits, False, noise_point, scaled, "of one sample"),
            Field("energy", energy_bits, False, point, scaled, "of the N samples"),
            Field("clipped", 1, signed=False, doc="a sample had the highest or the lowest code"),
        )

    @property
    def phase_field(self) -> Field:
        bits = self.word_bits
        return Field("phase", bits, True, bits, "turn", "on top of the ramp of `cfo`")

    @property
    def front_steps(self) -> tuple[Step, ...]:
        pairs, product = (self.half, 2), 1 + READ_STAGES + 1 + LANE_STAGES
        return (
            Step("moose", (self.antennas, *pairs), drain=product + 2),
            Step("angle", drain=5 + self.frequency_stages, wait=self.angle.timing.latency),
            Step(
                "powers", (self.length, self.antennas), drain=product + 1 + 2 * (self.antennas > 1)
            ),
            Step("differences", pairs, drain=product + 2),
            Step("noise", drain=divide_stages(self.noise_bits + 1) + 1),
        )

    @cached_property
    def weighting(self) -> WeightedCfoConfig:
        """For a core that goes on to weigh the offset against phase noise."""
        (angle_step,) = (step for step in self.front_steps if step.name == "angle")
        return WeightedCfoConfig(
            smoother=self.smoother, angle_step=angle_step, antennas=self.antennas
        )

    def fold_step(self, name: str) -> Step:
        """The step that derotates the block and folds it: averages its copies."""
        copies = self.block.copies
        return Step(name, (self.length // copies, copies), drain=DEROTATED_STAGES + 2)
