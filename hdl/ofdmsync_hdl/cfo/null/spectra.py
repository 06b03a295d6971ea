"""The energy spectra of a symbol, with trial offsets removed."""

from ofdmsync_golden.config.cfo.null import CfoNullConfig
from ofdmsync_golden.config.parts.stages import COMPLEX_MULTIPLY_STAGES
from ofdmsync_hdl.kernels.fft.core import Fft
from ofdmsync_hdl.kernels.nco import Mixer
from ofdmsync_hdl.parts.flow import Received
from ofdmsync_hdl.parts.multiplier import power
from ofdmsync_hdl.parts.reductions import accumulate
from ofdmsync_hdl.parts.timed import Timed, staged
from ofdmsync_hdl.streams import forward


def derotated_spectra(
    config: CfoNullConfig, window: Timed, offset: Timed
) -> tuple[Received, Timed]:
    """From a flow of [frame, sample], that of the FFT's bins, and each one's energy."""
    flow, m = window.flow, window.flow.m
    m.submodules.mixer = mixer = Mixer(config.mixer)
    m.submodules.fft = fft = Fft(config.fft)
    forward(m, mixer.derotated, fft.samples)
    m.d.comb += fft.result.ready.eq(1)
    phase = running_sum(offset) >> config.phase_shift
    bins = flow.through(mixer.samples, fft.bins, iq=window, phase=phase, last=flow.ends(1))
    return bins, staged(COMPLEX_MULTIPLY_STAGES, power, bins.pair())


def running_sum(term: Timed) -> Timed:
    """The sum so far along the innermost index, on every word."""
    total = accumulate(term)
    return Timed(term.flow, total.value, total.stage)
