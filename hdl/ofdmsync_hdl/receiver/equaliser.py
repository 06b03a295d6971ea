"""A symbol's data carriers, divided by the channel, and the channel moved towards the decisions."""

from typing import NamedTuple

from amaranth import Value, signed, unsigned
from amaranth.lib import stream

from ofdmsync_golden.config.receiver.decisions import NEAR_BITS, NEVER, TRUST_POINT
from ofdmsync_golden.config.receiver.polar import (
    CARRIER_POINT,
    GUARD_BITS,
    WEIGHT_BITS,
    WEIGHT_INDEX_BITS,
    WEIGHT_INDEX_POINT,
)
from ofdmsync_golden.config.receiver.symbols import DATA, FINAL_DATA
from ofdmsync_hdl.arithmetic import invert_if
from ofdmsync_hdl.parts.buffers import Table
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.timed import Timed, pair, select
from ofdmsync_hdl.receiver.loops import Loops
from ofdmsync_hdl.receiver.state import State


class Equalised(NamedTuple):
    carrier: Timed
    value: Timed
    """It counts on data carriers only."""
    level: Timed
    """The channel's, as stored."""
    turn: Timed
    """The fine angle that was taken out of the carrier."""


class Decided(NamedTuple):
    """Folded into the first quadrant. `error` counts only where the decision is trusted."""

    error: Timed
    negative: Timed


def equalise(
    state: State, loops: Loops, flow: Flow, sink: stream.Interface, symbol: Value
) -> Equalised:
    plan, fine = state.config.polar, state.polar.fine
    state.m.submodules.weights = weights = Table(plan.weights, unsigned(WEIGHT_BITS))
    carrier = state.carriers.read(flow.index)
    level, angle = state.channel.read(carrier)
    heard_level, heard_angle = state.heard.read(carrier)
    turn = fine(angle + loops.rotation(carrier))
    value = state.polar.value(
        (heard_level - (level >> GUARD_BITS)).register(),
        fine((heard_angle << GUARD_BITS) - turn),
    )
    cell = state.cell(carrier)
    value = value.when(((cell == DATA) | (cell == FINAL_DATA)).register())
    index = (level >> (plan.point + GUARD_BITS - WEIGHT_INDEX_POINT)).saturate(WEIGHT_INDEX_BITS)
    weight = weights.read(index.register(), along=value)
    final = (cell == FINAL_DATA).register()
    flow.send(sink, iq=value, weight=weight, carrier=carrier, symbol=symbol, last=final)
    return Equalised(carrier, value, level, turn)


def decide(state: State, heard: Equalised) -> Decided:
    m, plan, modulation = state.m, state.config.decisions, state.plan.modulation
    assert plan
    m.submodules.nearest = nearest = Table(plan.nearest, unsigned(CARRIER_POINT + 1))
    m.submodules.trusted = trusted = Table(plan.trusted_levels, signed(NEVER.bit_length() + 1))
    negative = heard.value[-1]
    size = heard.value.map(invert_if, negative)
    index = (size >> (CARRIER_POINT - plan.slicer_point)).saturate(plan.slicer_point + 2)
    index = index[:-1].register()
    levels = nearest.read(modulation, index.i), nearest.read(modulation, index.q)
    error = (size - pair(levels[0], select(modulation == plan.real_only, 0, levels[1]))).register()
    least = trusted.read(heard.level.flow.steady(modulation), state.grade)
    level = heard.level >> (state.config.polar.point + GUARD_BITS - TRUST_POINT)
    is_trusted = ((level > least).register() & ~error.overflows(NEAR_BITS)).register()
    return Decided(error.wrap(NEAR_BITS).when(is_trusted), negative)


def follow_decisions(state: State, heard: Equalised, decided: Decided) -> None:
    """The error along the decision corrects the level, and that across it the angle."""
    c, (error, negative) = state.config, decided
    assert c.decisions
    is_real = state.plan.modulation == c.decisions.real_only
    along = error.i + select(is_real, 0, error.q)
    across = (error.q - select(is_real, 0, error.i)).map(invert_if, negative.i ^ negative.q)
    steps = pair(along, across).register() << (c.polar.point + GUARD_BITS - CARRIER_POINT + 1)
    steps = (steps >> state.forgetting).register().round(1).register()
    # A second copy of the memory is smaller than a delay of so many stages.
    level, angle = state.channel.read(heard.carrier, along=steps)
    level = (level + steps.i).register().saturate(len(level))
    state.channel.write(heard.carrier, level, state.polar.fine(angle + steps.q))
