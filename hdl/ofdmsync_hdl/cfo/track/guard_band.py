"""Tells a signal from noise, by the share of the energy that falls on the empty carriers."""

from amaranth import Elaboratable, Module, Mux, Signal

from ofdmsync_golden.config.cfo.data_symbols import SHARE_BITS
from ofdmsync_golden.config.cfo.track import CfoTrackConfig
from ofdmsync_golden.config.parts.stages import COMPLEX_MULTIPLY_STAGES, divide_stages
from ofdmsync_hdl.arithmetic import look_up
from ofdmsync_hdl.core import layout
from ofdmsync_hdl.parts.division import divide
from ofdmsync_hdl.parts.multiplier import power
from ofdmsync_hdl.parts.ram import Rom
from ofdmsync_hdl.parts.stages import FreeRunning, Pair
from ofdmsync_hdl.streams import new_view


class GuardBandDetector(Elaboratable):
    """Watches the FFT's bins. A frame's verdict is in before its pilots reach the loop filter.

    `detected` says that a test has passed, and `detected_before` that one had a frame earlier.
    """

    def __init__(self, config: CfoTrackConfig) -> None:
        self.config = config
        # Inputs
        self.bin = new_view(layout(config.fft.port("bins")))
        self.valid = Signal()
        # Outputs
        self.detected = Signal()
        self.detected_before = Signal()

    def elaborate(self, platform: object) -> Module:
        m, config = Module(), self.config
        pipe, stages = FreeRunning(m), COMPLEX_MULTIPLY_STAGES
        energy = power(pipe, Pair.of(self.bin)) | 1  # the FFT's rounding noise is not white
        is_null = Rom(m, config.nulls.astype(int).tolist(), 1).read(self.bin.index)
        is_null = pipe.delay(is_null, stages - 1)
        # Pulses are reset, so that none outlives its burst.
        valid, ends = Signal(stages), Signal(1 + divide_stages(SHARE_BITS))
        m.d.sync += [
            valid.eq(valid << 1 | self.valid),
            ends.eq(ends << 1 | (valid[-1] & pipe.delay(self.bin.last, stages))),
        ]
        is_dc = pipe.delay(self.bin.index == 0, stages)
        on_nulls, on_all = Signal(config.energy_bits), Signal(config.energy_bits)
        with m.If(valid[-1] & ~is_dc):
            m.d.sync += [
                on_all.eq(on_all + energy),
                on_nulls.eq(on_nulls + Mux(is_null, energy, 0)),
            ]
        share = divide(m, ends[0], on_nulls, on_all, SHARE_BITS)

        limits = [config.share_limits.get(n + 1, 0) for n in range(max(config.share_limits) + 1)]
        frames = Signal(range(len(limits)))
        limit = pipe.register(look_up(limits, frames))
        with m.If(ends[-1]):
            m.d.sync += [
                frames.eq(frames + (frames != len(limits) - 1)),
                self.detected.eq(self.detected | (share < limit)),
                self.detected_before.eq(self.detected),
            ]
        return m
