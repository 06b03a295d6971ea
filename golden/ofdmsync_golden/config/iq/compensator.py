"""The I/Q compensator: a filter on I, a cross term from Q, and then derotation."""

from dataclasses import dataclass
from functools import cached_property

from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.kernels.nco import NcoConfig
from ofdmsync_golden.config.parts.stages import MULTIPLY_STAGES
from ofdmsync_golden.config.ports import Field, Port, complex_fields, tag_fields
from ofdmsync_golden.parameters import parameter, require, tunable


@dataclass(frozen=True, kw_only=True)
class IqCompensatorConfig(CoreConfig):
    """I becomes taps ∗ I + cross·Q and Q stays; the sample is then multiplied by exp(-j2π·phase).

    The filter is centred, so output n belongs to input n, and it sees zeros beyond a burst's ends.
    Settings and phase survive `last`. Until the first update, samples pass unchanged.
    Samples span ±1 and coefficients ±2; phase is in turns, and frequency in turns a sample.
    """

    taps: int = parameter(5, "of the filter on I; odd", low=1, high=31)
    input_bits: int = tunable(16, "of `i` and `q`, in and out", low=4, high=18)
    coefficient_bits: int = tunable(16, "of a tap and of the cross term", low=6, high=18)
    derotate: bool = parameter(True, "whether an oscillator then removes a carrier offset")
    phase_bits: int = tunable(24, "of phase and frequency", low=12, high=48)
    tag_bits: int = parameter(0, "side-band bits carried with each word", low=0, high=63)

    def check(self) -> None:
        require(self.taps % 2, f"taps is {self.taps}, which has no centre: make it odd")

    @property
    def centre(self) -> int:
        return self.taps // 2

    @property
    def coefficient_point(self) -> int:
        return self.coefficient_bits - 2

    @property
    def coefficients(self) -> tuple[Field, ...]:
        """`tap0` and on, then `cross`."""
        docs = {f"tap{k}": f"weight of I[n{self.centre - k:+}]" for k in range(self.taps)}
        return tuple(
            Field(name, self.coefficient_bits, point=self.coefficient_point, doc=doc)
            for name, doc in (docs | {"cross": "weight of Q[n]"}).items()
        )

    @property
    def neutral(self) -> tuple[int, ...]:
        """The codes of `coefficients` that change nothing."""
        return tuple((k == self.centre) << self.coefficient_point for k in range(self.taps + 1))

    @cached_property
    def nco(self) -> NcoConfig:
        return NcoConfig(
            input_bits=self.input_bits,
            output_bits=self.input_bits,
            phase_bits=self.phase_bits,
            fine_bits=0,
            tag_bits=self.tag_bits,
        )

    @property
    def filter_stages(self) -> int:
        """Stages of the products, a tree of adders, rounding and saturation."""
        return MULTIPLY_STAGES + self.taps.bit_length() + 2

    @property
    def inputs(self) -> tuple[Port, ...]:
        nco_fields = self.nco.port("settings").fields if self.derotate else ()
        return (
            Port("samples", self._sample, takes_settings=True),
            Port("settings", self.coefficients + nco_fields, "of a group, the final word counts"),
        )

    @property
    def outputs(self) -> tuple[Port, ...]:
        return (Port("corrected", self._sample, "one word for each sample; saturates"),)

    @property
    def timing(self) -> Timing:
        window = self.centre + 1 if self.centre else 0
        nco = self.nco.timing.latency if self.derotate else 0
        return Timing(burst_gap=self.centre, latency=window + self.filter_stages + nco)

    @property
    def _sample(self) -> tuple[Field, ...]:
        return complex_fields(self.input_bits) + tag_fields(self.tag_bits)
