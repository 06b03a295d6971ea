"""The angle of a wide sum, as accurate when the sum is tiny as when it is large."""

from dataclasses import dataclass
from functools import cached_property

from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.kernels.cordic import CordicVectorConfig
from ofdmsync_golden.config.parts.stages import normalise_stages
from ofdmsync_golden.config.ports import Field, Port, angle_field, complex_fields, tag_fields
from ofdmsync_golden.parameters import parameter, tunable


@dataclass(frozen=True, kw_only=True)
class AngleConfig(CoreConfig):
    """arg(i + jq) in turns, from -1/2 up to 1/2, by a normaliser and a vectoring CORDIC."""

    input_bits: int = tunable(40, "width of `i` and `q`", low=2, high=62)
    angle_bits: int = tunable(18, "width of `angle`", low=6, high=26)
    folded: bool = parameter(True, "one bit and one step a clock: same bits, less logic")
    tag_bits: int = parameter(0, "side-band bits carried with each word", low=0, high=62)

    @cached_property
    def cordic(self) -> CordicVectorConfig:
        """The CORDIC, on the top `angle_bits + 1` normalised bits. Its tag carries `silent`."""
        return CordicVectorConfig(
            input_bits=min(self.input_bits, self.angle_bits + 1),
            output_bits=6,
            angle_bits=self.angle_bits,
            guard_bits=3,
            folded=self.folded,
            tag_bits=self.tag_bits + 1,
        )

    @property
    def error_bound(self) -> float:
        """No input but zero makes `angle` err by more of its LSBs than this."""
        return self.cordic.angle_error_bound(level=0.5)

    @property
    def inputs(self) -> tuple[Port, ...]:
        return (Port("samples", complex_fields(self.input_bits) + tag_fields(self.tag_bits)),)

    @property
    def outputs(self) -> tuple[Port, ...]:
        silent = Field("silent", 1, signed=False, doc="the input was zero, and `angle` is 0")
        fields = (angle_field(self.angle_bits), silent, *tag_fields(self.tag_bits))
        return (Port("angles", fields, "one word for each sample"),)

    @property
    def timing(self) -> Timing:
        cordic = self.cordic.timing
        if not self.folded:
            return Timing(latency=normalise_stages(self.input_bits) + cordic.latency)
        # The smallest input takes a clock for each bit, and may then find the CORDIC busy.
        clocks = self.input_bits + 1 + cordic.latency
        return Timing(clocks_per_sample=clocks, latency=clocks)
