"""The parameters that every transmitter offers."""

from dataclasses import dataclass

from ofdmsync_golden.parameters import Parameters, parameter, tunable


@dataclass(frozen=True, kw_only=True)
class TransmitterOptions(Parameters):
    output_bits: int = tunable(16, "width of the samples", low=8, high=16)
    backoff_db: float = parameter(12.0, "the data's rms below full scale", low=0, high=40)
    window: int = parameter(
        0, "samples in which each symbol fades in, as the one before fades out", low=0, high=256
    )
    clock_mhz: float = parameter(100.0, "the clock that must keep the sample rate", low=0.001)
