"""The parameters that every receiver offers."""

from dataclasses import dataclass, fields
from typing import Any

from ofdmsync_golden.config.sync.diversity import MOST_ANTENNAS, too_many_for_rtl
from ofdmsync_golden.parameters import Parameters, parameter, tunable


@dataclass(frozen=True, kw_only=True)
class ReceiverOptions(Parameters):
    input_bits: int = tunable(16, "width of the samples", low=8, high=16)
    sample_bits: int = tunable(14, "width of a burst's levelled samples", low=10, high=16)
    angle_bits: int = tunable(12, "of the equaliser's angles", low=10, high=14)
    clock_mhz: float = parameter(100.0, "the clock that must keep the link's rate", low=0.001)
    advance: int | None = parameter(
        None, "samples by which the training's window starts early; none: by the prefix", low=0
    )
    first_tap: int | None = parameter(
        None,
        "the earliest delay of the channel that you expect; none: -`advance`",
        low=-4096,
        high=4096,
    )
    taps: int | None = parameter(
        None, "that channel's length, made odd; none: the prefix", low=1, high=1024
    )
    taper: float | None = parameter(
        None, "taps in which paths weaken by e, each way from the middle; none: flat", low=0.5
    )
    band: int | None = tunable(
        None, "carriers that smooth each gain; none: by `taps`", low=1, high=128
    )
    step_deg: float = parameter(0.2, "assumed phase noise: rms step a sample", low=0.01, high=10)
    sfo_ppm: float = parameter(40.0, "assumed rms sampling offset", low=0, high=200)
    memory: int = parameter(
        32, "the most symbols that a gain is averaged over; 0 holds the first", low=0, high=128
    )
    iq_correction: bool = parameter(True, "learn the I/Q imbalance from decisions, and remove it")
    receive_antennas: int = parameter(
        1, "they share one oscillator; the RTL takes up to 2", low=1, high=MOST_ANTENNAS
    )

    @property
    def rtl_refusal(self) -> str | None:
        return too_many_for_rtl(self.receive_antennas)

    @property
    def options(self) -> dict[str, Any]:
        """These parameters alone, without those of a subclass."""
        return {declared.name: getattr(self, declared.name) for declared in fields(ReceiverOptions)}
