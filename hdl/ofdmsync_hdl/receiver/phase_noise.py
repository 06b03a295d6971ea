"""`joint-fast` and `phase-track`, with the streams and number formats of what they stand in for."""

from amaranth import Module, Value, signed, unsigned
from amaranth.lib import stream

from ofdmsync_golden.config.parts.schedule import Group, Schedule, Step
from ofdmsync_golden.config.phase_noise.joint_fast import JointFastConfig
from ofdmsync_golden.config.ports import Port, complex_fields
from ofdmsync_golden.config.receiver.decisions import TURN_BITS
from ofdmsync_golden.config.receiver.demodulator import DemodulatorConfig
from ofdmsync_golden.config.receiver.polar import BIN_BITS, CARRIER_BITS
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.core import signature
from ofdmsync_hdl.parts.buffers import FrameBuffer, Table
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import select
from ofdmsync_hdl.phase_noise.joint_fast import JointFast
from ofdmsync_hdl.phase_noise.phase_track import PhaseTrack


def joint_gains(m: Module, config: DemodulatorConfig) -> tuple[stream.Interface, stream.Interface]:
    """A stream for training blocks, and one with their gains: zeros, if the core gives none."""
    assert isinstance(config.estimator, JointFastConfig)
    m.submodules.joint = joint = JointFast(config.estimator)
    m.submodules.joint_gains = own = Module()
    gains = signature(Port("gains", complex_fields(CARRIER_BITS))).create()
    # The offset is already out, and Moose's estimate of what is left would only add noise.
    setting, sample = joint.settings.payload, joint.samples.payload
    m.d.comb += [joint.settings.valid.eq(1), setting.given.eq(1), setting.last.eq(1)]
    m.d.comb += [sample.update.eq(sample.last), joint.phase.ready.eq(1)]
    count = len(config.symbols.carriers)
    found, lost = Step("gains", count, drain=6), Step("zeros", count, drain=2)
    schedule = Schedule(Step("verdict", drain=3), Group("found", found), Group("lost", lost))
    with Sequencer(own, schedule) as steps:
        verdict = steps.receive("verdict", joint.result)
        usable, shift = (verdict["status"] == Status.OK).keep(), verdict["shift"].keep()
        steps.only_if("found", usable)
        steps.only_if("lost", ~usable)
        flow = steps.receive("gains", joint.channel)
        unscaled = (flow.pair() >> shift).register()
        flow.send(gains, iq=unscaled.narrow(config.joint_shift, CARRIER_BITS))
        steps.run("zeros").send(gains)
    return joint.samples, gains


def cleaned_bins(
    m: Module, config: DemodulatorConfig
) -> tuple[PhaseTrack, stream.Interface, Value]:
    """The core, and a stream with its bins in the FFT's order: zeros, if it gives none.

    The register holds twice the phase that the latest bins all lost.
    """
    assert config.cleaner
    m.submodules.cleaner = cleaner = PhaseTrack(config.cleaner)
    m.submodules.cleaned_bins = own = Module()
    size, carriers = config.link.fft_size, config.symbols.carriers
    own.submodules.places = places = Table(config.cleaner.bins, unsigned(config.size_bits))
    own.submodules.held = held = FrameBuffer(size, signed(BIN_BITS), is_complex=True)
    bins = signature(Port("bins", complex_fields(BIN_BITS))).create()
    m.d.comb += cleaner.phase.ready.eq(1)
    found = Group("found", Step("store", len(carriers), drain=5))
    with Sequencer(
        own, Schedule(Step("verdict", drain=3), found, Step("bins", size, drain=6))
    ) as steps:
        verdict = steps.receive("verdict", cleaner.result)
        usable = (verdict["status"] == Status.OK).keep()
        turn = verdict["common"][-1 - TURN_BITS : -1].keep()
        steps.only_if("found", usable)
        flow = steps.receive("store", cleaner.carriers)
        held.write(places.read(flow.index), flow.pair().narrow(config.cleaner_shift, BIN_BITS))
        # Inactive bins are never written, and so stay zero.
        replay = steps.run("bins")
        replay.send(bins, iq=select(usable, held.read(replay.index[::-1]), 0).register())
    return cleaner, bins, turn
