"""The correcting stage: a burst's samples without the I/Q image and the carrier offset."""

from dataclasses import dataclass, replace
from functools import cached_property

from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.iq.compensator import IqCompensatorConfig
from ofdmsync_golden.config.kernels.nco import NcoConfig
from ofdmsync_golden.config.ports import Field, Port, complex_fields
from ofdmsync_golden.config.receiver.antennas import on_antennas
from ofdmsync_golden.config.receiver.image import IMAGE_POINT, IMAGES
from ofdmsync_golden.config.sync.fine_cfo import CFO_POINT


@dataclass(frozen=True, kw_only=True)
class _LeanCompensator(IqCompensatorConfig):
    """It spares a multiplier: with none to spare, nextpnr puts some far from their logic."""

    @cached_property
    def nco(self) -> NcoConfig:
        return replace(super().nco, multipliers=3)


@dataclass(frozen=True, kw_only=True)
class CorrectConfig(CoreConfig):
    """Every word of `found` but the first after reset waits for one of `images`."""

    measures: tuple[Field, ...]
    """What is passed on of the synchroniser's `result`."""
    sample_bits: int
    size_bits: int

    @cached_property
    def compensator(self) -> IqCompensatorConfig:
        """Its frequency has the codes of an offset, and its coefficients those of an image."""
        return _LeanCompensator(
            taps=1,
            input_bits=self.sample_bits,
            coefficient_bits=IMAGE_POINT + 1,
            phase_bits=CFO_POINT + self.size_bits,
        )

    @property
    def inputs(self) -> tuple[Port, ...]:
        samples = on_antennas(*complex_fields(self.sample_bits))
        aligned = Port("aligned", samples, "the synchroniser's `burst`")
        return aligned, Port("found", self.measures), IMAGES

    @cached_property
    def outputs(self) -> tuple[Port, ...]:
        burst = *self.measures, *IMAGES.fields
        return (
            Port("samples", on_antennas(*complex_fields(self.sample_bits)), "whole bursts"),
            Port("bursts", burst, "a word for each; `last` is the recording's"),
        )

    @property
    def timing(self) -> Timing:
        return Timing(latency=self.compensator.timing.latency + 6)
