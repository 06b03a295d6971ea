"""Whether a symbol's pilots match their expected values. Its config gives the test."""

from amaranth import Value, signed

from ofdmsync_golden.config.phase_noise.pilot_match import (
    GAIN_POINT,
    MANTISSA_BITS,
    SUM_BITS,
    PilotMatchConfig,
)
from ofdmsync_hdl.parts.buffers import FrameBuffer, read_table
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.normaliser import scale
from ofdmsync_hdl.parts.reductions import headroom, running_sum
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import Timed, pair, select, staged


def pilots_match(
    c: PilotMatchConfig, steps: Sequencer, lane: Lane, received: Timed, expected: Timed
) -> Value:
    """Store the bins where something is expected, fill the config's steps, and give the verdict."""
    is_pilot = ((expected.i | expected.q) != 0).register()
    number = running_sum(is_pilot)
    stored = (is_pilot & (number <= c.pilots)).register()
    count = number[: c.pilots.bit_length()].when(stored).keep()
    slot = (number - 1).register()

    flow = steps.run("sums")
    which, index = flow.indices
    r, e = (_mantissas(c, words.when(stored), slot, index) for words in (received, expected))
    first = select(index < count, select(which[1], e, r), 0).register()
    sums = lane.dot(first, select(which.map(Value.any), e, r).register(), conjugate=True)
    sums = sums.round(c.sum_drop).wrap(SUM_BITS).register()
    received_energy, expected_energy = (sums.i.when(which == n).keep() for n in (0, 2))
    correlation = sums.when(which == 1).keep()

    flow = steps.run("raise")
    raised = lane.multiply(flow.steady(correlation), read_table(c.gains, flow.steady(count)))
    raised.narrow(GAIN_POINT, SUM_BITS).keep(correlation)

    flow = steps.run("compare")
    a, b = (
        select(flow.last, pair(flow.steady(energy), 0), flow.steady(correlation)).register()
        for energy in (received_energy, expected_energy)
    )
    side = lane.multiply(a, b, conjugate=True).i
    return (side.previous() >= side).keep()


def _mantissas(c: PilotMatchConfig, words: Timed, slot: Timed, index: Timed) -> Timed:
    """Store `words` at `slot`, and replay them at `index`, scaled as a block."""
    buffer = FrameBuffer(c.pilots, signed(len(words)), is_complex=True)
    words.flow.m.submodules += buffer
    buffer.write(slot, words)
    shift, word = headroom(words).keep(), buffer.read(index)
    return pair(*(staged(1, scale, part, shift, MANTISSA_BITS) for part in (word.i, word.q)))
