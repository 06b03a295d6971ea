"""The channel: what a symbol shows of it, and the smoothed gains that the equaliser keeps."""

from amaranth import Mux, Value, signed
from amaranth.lib import stream

from ofdmsync_golden.config.receiver.polar import CARRIER_BITS, GUARD_BITS
from ofdmsync_golden.config.receiver.symbols import FIRST_KNOWN
from ofdmsync_golden.config.receiver.training import BANKS_DB
from ofdmsync_hdl.parts.buffers import FrameBuffer, Table
from ofdmsync_hdl.parts.flow import Flow, Received
from ofdmsync_hdl.parts.reductions import add_all
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.parts.timed import Timed, select
from ofdmsync_hdl.receiver.loops import Loops
from ofdmsync_hdl.receiver.state import State


def observe(state: State, loops: Loops, flow: Flow, sink: stream.Interface) -> None:
    """Send the least-squares gains to the smoother, with the middle of their delays at zero."""
    m, c, fine = state.m, state.config, state.polar.fine
    m.submodules.observed = observed = Table(c.observed, signed(c.size_bits))
    carrier = observed.read(flow.index)
    cell = state.cell(carrier)
    turn = fine(loops.rotation(carrier) - _ramp(state, carrier, c.centre))
    level, angle = state.heard.read(carrier, along=turn)
    angle = fine(fine((angle << GUARD_BITS) - turn) - state.known_angles.read(cell))
    look = state.polar.value((level - state.known_levels.read(cell)).register(), angle)
    if c.channel == "pilots":
        look = _blend(state, look, (cell >= FIRST_KNOWN).register())
    layout = Mux(state.plan.row < c.symbols.trainings, state.plan.row, 0)
    snr = Mux(state.snr_class < len(BANKS_DB), state.snr_class, len(BANKS_DB) - 1)
    bank = FreeRunning(m).register(layout.shift_left((len(BANKS_DB) - 1).bit_length()) | snr)
    flow.send(sink, iq=look, bank=bank)


def load(state: State, gains: Received, sink: stream.Interface, shown: Value) -> None:
    """Keep the estimator's gains. If `shown`, send them on with delay 0 at the burst's sample."""
    c, fine = state.config, state.polar.fine
    level, angle = state.polar.of(gains.pair(), c.gain_offset)
    flow = level.flow
    carrier = state.carriers.read(flow.index)
    angle = fine((angle << GUARD_BITS) - _ramp(state, carrier, c.gains_centre))
    state.channel.write(carrier, level << GUARD_BITS, angle)
    gain = state.polar.value(level, fine(angle + _ramp(state, carrier, c.early)))
    flow.send(sink, iq=gain.when(flow.steady(shown)), carrier=carrier)


def predict(state: State, loops: Loops, flow: Flow) -> Timed:
    """Every carrier's gain as the loops expect it in this symbol, for `phase-track`."""
    carrier = state.carriers.read(flow.index)
    level, angle = state.channel.read(carrier)
    level = ((level >> GUARD_BITS) + state.config.cleaner_offset).register()
    return state.polar.value(level, state.polar.fine(angle + loops.rotation(carrier)))


def _blend(state: State, look: Timed, is_pilot: Timed) -> Timed:
    """The running mean of each carrier's looks."""
    index = look.flow.index
    means = FrameBuffer(len(state.config.observed), signed(CARRIER_BITS), is_complex=True)
    state.m.submodules.means = means
    before = means.read(index, along=look)
    step = (((look - before).register() << 1) >> state.forgetting).register().round(1).register()
    mean = (before + select(is_pilot, step, 0)).wrap(CARRIER_BITS).register()
    means.write(index, mean)
    return mean


def _ramp(state: State, carrier: Timed, samples: int) -> Timed:
    """The fine angle of a symbol that comes `samples` early. It takes adders, not a multiplier."""
    c = state.config
    terms = [carrier << bit for bit in range(c.size_bits) if samples >> bit & 1]
    turns = add_all(terms or [carrier.flow.steady(0)]).wrap(c.size_bits)
    return turns << (c.polar.fine_bits - c.size_bits)
