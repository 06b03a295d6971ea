"""`cfo-two-preamble`: the ML search from Moose's estimate and its alias, then the LS channel."""

from amaranth import Module, signed
from amaranth.lib import stream

from ofdmsync_golden.config.cfo.projector import COEFFICIENT_BITS
from ofdmsync_golden.config.cfo.two_preamble import (
    ANGLE_BITS,
    CANDIDATE_SHIFT,
    CfoTwoPreambleConfig,
)
from ofdmsync_hdl.cfo.subspace import SubspaceSearch
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.kernels.angle import Angle
from ofdmsync_hdl.parts.buffers import FrameBuffer
from ofdmsync_hdl.parts.reductions import times_constant
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import pair


class CfoTwoPreamble(Core[CfoTwoPreambleConfig]):
    """Each burst on `samples` gives a `result`: `cfo` in spacings, positive as phase advances.

    `taps` then gives the channel, as [receive antenna, transmit antenna, delay], in full scales.
    """

    samples: stream.Interface
    result: stream.Interface
    taps: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m = Module()
        with Sequencer(m, self.config.schedule) as steps:
            search = SubspaceSearch(steps, self.config, self.samples, self.result)
            self._start(steps, search)
            self._send_taps(steps, search)
        return m

    def _start(self, steps: Sequencer, search: SubspaceSearch) -> None:
        """The first candidate is Moose's estimate, as its alias from 0 to `cfo_limit` spacings."""
        config, burst = self.config, search.burst
        steps.m.submodules.angle = angle = Angle(config.angle)
        n, antenna = steps.run("correlate").indices
        second = burst.read((n + config.pair.lag).register(), antenna)
        first = burst.read(n, antenna, along=second)
        # The mixer's sum stays until the search begins.
        correlation = search.projector.mixer.dot(second, first, conjugate=True, axes=2).value
        flow = steps.run("start")
        coarse = flow.steady(correlation) >> config.correlation_shift
        turn = flow.through(angle.samples, angle.angles, iq=coarse)["angle"]
        turn = (turn - config.sent_angle)[:ANGLE_BITS].register()
        (times_constant(turn, config.candidate_scale) >> CANDIDATE_SHIFT).keep(search.estimate)

    def _send_taps(self, steps: Sequencer, search: SubspaceSearch) -> None:
        """Every probe stores its coefficients, and the last ones stored are the taps."""
        config, parts = self.config, search.parts
        antennas, _, rows, _ = config.projection.parts_shape
        stored = FrameBuffer((antennas, rows), signed(COEFFICIENT_BITS), is_complex=True)
        steps.m.submodules.taps = stored
        antenna, _, row, imaginary = parts.flow.indices
        stored.write((antenna, row), pair(parts.previous(), parts).when(imaginary))

        steps.only_if("channel", search.found)
        flow = steps.run("send")
        taps = (stored.read(*flow.indices) << config.tap_guard_bits) >> search.burst.shift
        flow.send(self.taps, iq=taps.register().round(config.tap_shift).register())
