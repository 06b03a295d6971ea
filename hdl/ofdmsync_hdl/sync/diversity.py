"""Weighs two antennas by their SNRs, which are in half decibels, and merges their offsets."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from amaranth import Cat, Const, Mux, Value, signed

from ofdmsync_golden.config.sync.diversity import (
    AVERAGED_WITHIN,
    LEAST_SNR,
    MOST_SNR,
    RISES,
    UNHEARD,
    WEIGHTS,
)
from ofdmsync_golden.config.sync.fine_cfo import SNR_BITS
from ofdmsync_hdl.arithmetic import at_least, look_up
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.sync.fine_cfo import FineCfo


class Weighing(NamedTuple):
    total_angle: Value
    coherent: Value
    snr: Value
    best_snr: Value
    weights: Sequence[Value] = ()


def weigh(pipe: FreeRunning, antennas: Sequence[FineCfo], jammed: Value) -> Weighing:
    """The estimates hold, so the answers need no flags: they settle within `weighing_clocks`."""
    is_heard = [at_least(own.snr, LEAST_SNR) & ~jammed[n] for n, own in enumerate(antennas)]
    snrs, powers = [], []
    for own, counts in zip(antennas, map(pipe.register, is_heard), strict=True):
        snrs.append(pipe.register(Mux(counts, own.snr, UNHEARD)))
        capped = pipe.register(Mux(at_least(own.snr, MOST_SNR), MOST_SNR, own.snr), own.snr.shape())
        with_noise = _power_sum(pipe, capped, Const(0)).total
        powers.append(pipe.register(Mux(counts, with_noise, UNHEARD)))
    total = _power_sum(pipe, *powers).total
    weights = [_saturated_look_up(pipe, WEIGHTS, pipe.register(total - own)) for own in powers]

    both, (one, two) = _power_sum(pipe, *snrs), (own.total_angle for own in antennas)
    is_apart = pipe.register(at_least(both.apart, AVERAGED_WITHIN))
    terms = (
        Mux(is_apart & both.second_leads, two, one),
        Mux(is_apart & ~both.second_leads, one, two),
    )
    angle = pipe.register((pipe.register(terms[0]) + pipe.register(terms[1])).shift_right(1))
    coherent = pipe.register((Cat(own.coherent for own in antennas) & Cat(is_heard)).any())
    return Weighing(angle, coherent, both.total, both.greater, weights)


class _PowerSum(NamedTuple):
    total: Value
    greater: Value
    apart: Value
    second_leads: Value


def _power_sum(pipe: FreeRunning, a: Value, b: Value) -> _PowerSum:
    difference = pipe.register(a - b)
    greater, apart = pipe.register(Mux(difference[-1], b, a)), pipe.register(abs(difference))
    total = pipe.register(greater + _saturated_look_up(pipe, RISES, apart), signed(SNR_BITS))
    return _PowerSum(total, greater, apart, difference[-1])


def _saturated_look_up(pipe: FreeRunning, codes: Collection[int], index: Value) -> Value:
    """The table's length is a power of two, and its final code is zero."""
    return pipe.register(Mux(index[len(codes).bit_length() - 1 :].any(), 0, look_up(codes, index)))
