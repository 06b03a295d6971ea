"""The FFT that a core's steps call a frame at a time: its scaling, and the step around it."""

from typing import Literal

from ofdmsync_golden.config.kernels.fft import FftConfig
from ofdmsync_golden.config.parts.schedule import OUTLET_CLOCKS, Step

FftForm = Literal["folded", "streaming"]


def unitary_fft(size: int, bits: int, form: FftForm) -> FftConfig:
    """An FFT with unitary gain, or √2 less if log2(size) is odd. Its `bins` come in any order."""
    return FftConfig(
        size=size,
        input_bits=bits,
        output_bits=bits,
        form=form,
        direction="per-frame",
        scaling=(1,) * (size.bit_length() // 2),
        guard_bits=1,
    )


def fft_step(name: str, fft: FftConfig, stages: int) -> Step:
    """The step that sends one frame through `fft`; `stages` counts the caller's own around it."""
    return Step(name, fft.size, drain=stages + 2 + OUTLET_CLOCKS, wait=fft.timing.latency)
