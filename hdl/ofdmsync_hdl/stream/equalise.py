"""The equaliser: each bin times the inverse of its gain, which is normalised first."""

from typing import Any

from amaranth import Cat, Module, signed
from amaranth.lib import data, stream

from ofdmsync_golden.config.parts.stages import (
    COMPLEX_MULTIPLY_STAGES,
    MULTIPLY_STAGES,
    RECIPROCAL_STAGES,
    normalise_stages,
)
from ofdmsync_golden.config.ports import antenna_prefixes
from ofdmsync_golden.config.receiver.equalise import WEIGHT
from ofdmsync_golden.config.receiver.polar import CARRIER_BITS
from ofdmsync_golden.config.stream.equalise import (
    INVERSE_BITS,
    INVERSE_SHIFT,
    LEVEL_POINT,
    LOGARITHM_BITS,
    LOGARITHMS,
    MANTISSA_BITS,
    POWER_BITS,
    POWERS,
    QUOTIENT_SHIFT,
    TOP_OCTAVE,
    StreamEqualiseConfig,
)
from ofdmsync_golden.config.stream.format import BIN_BITS
from ofdmsync_hdl.arithmetic import look_up
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.parts.buffers import read_table
from ofdmsync_hdl.parts.division import reciprocal
from ofdmsync_hdl.parts.flow import Received
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.multiplier import power, scaled
from ofdmsync_hdl.parts.normaliser import leading_zeros, normalise, scale
from ofdmsync_hdl.parts.reductions import total
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.shared import Shared
from ofdmsync_hdl.parts.stages import FreeRunning, Pair
from ofdmsync_hdl.parts.timed import Timed, pair, select, staged
from ofdmsync_hdl.streams import new_stream


class StreamEqualise(Core[StreamEqualiseConfig]):
    """For each comb, a symbol of `carriers` and `channel` from its `gains` and `delayed` bins."""

    gains: stream.Interface
    delayed: stream.Interface
    delivered_comb: stream.Interface
    carriers: stream.Interface
    channel: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self.config
        antennas = antenna_prefixes(c.format.link.antennas, "tx")
        m.submodules.square = square = Shared(
            lambda m, _, gain: power(FreeRunning(m), gain),
            Pair.signals(signed(BIN_BITS)),
            stages=COMPLEX_MULTIPLY_STAGES,
        )
        with Sequencer(m, c.schedule) as steps:
            summed = total(square(steps.receive("sum", self.delivered_comb).pair(antennas[0])))
            mean_level = self._mean_level(steps.run("mean").steady(summed[: c.total_bits] | 1))

            flow = steps.receive("equalise", self._joined(m))
            active = flow.steady(1) if c.active.all() else read_table(c.active, flow.index)
            gains = {f"{each}iq": flow.pair(each) for each in antennas}
            flow.send(self.channel, received_iq=flow.pair("received_").when(active), **gains)
            quotient, level = _divide(flow, flow.pair(antennas[0]), square, c.multipliers)
            flow.send(
                self.carriers,
                iq=quotient.when(active),
                weight=_weight((level - mean_level).register()),
                carrier=(flow.index + c.format.link.carriers[0]).register(),
                pilot=flow["pilot"],
            )
        return m

    def _joined(self, m: Module) -> stream.Interface:
        """Each word of `gains` with its word of `delayed`."""
        gains, delayed = self.gains, self.delayed
        fields = {each.name: gains.payload[each.name] for each in self.config.gains.fields}
        fields |= {f"received_{part}": delayed.payload[part] for part in "iq"}
        fields["pilot"] = delayed.payload.pilot
        joined = new_stream(data.StructLayout({name: x.shape() for name, x in fields.items()}))
        m.d.comb += [
            joined.payload.eq(Cat(fields.values())),
            joined.valid.eq(gains.valid & delayed.valid),
            gains.ready.eq(joined.ready & delayed.valid),
            delayed.ready.eq(joined.ready & gains.valid),
        ]
        return joined

    def _mean_level(self, summed: Timed) -> Any:
        c, bits = self.config, len(summed)
        (mantissa,), shift = staged(
            normalise_stages(bits), lambda pipe, x: normalise(pipe, [x], LOGARITHM_BITS + 1), summed
        )
        offset = (bits - 1 << LEVEL_POINT) - c.comb_level
        return (_level(mantissa, shift) + offset).register().keep()


def _divide(flow: Received, gain: Timed, square: Shared, multipliers: int) -> tuple[Timed, Timed]:
    """The received bin over its gain, and the level of that gain's power."""
    m = flow.m
    is_zero = ((gain.i == 0) & (gain.q == 0)).register()
    real = select(is_zero, -1, gain.i).register()
    (i, q), shift = staged(
        normalise_stages(BIN_BITS),
        lambda pipe, *parts: normalise(pipe, parts, MANTISSA_BITS),
        real,
        gain.q,
    )
    squared = square(pair(i, q))[:POWER_BITS]
    spare = squared[-3:].map(leading_zeros).register()
    mantissa = staged(1, lambda pipe, x, n: scale(pipe, x, n, MANTISSA_BITS), squared, spare)
    scaling = staged(RECIPROCAL_STAGES, lambda pipe, x: reciprocal(m, pipe, x), mantissa)
    m.submodules.divider = divider = Lane(is_complex=True, multipliers=multipliers)
    inverse = (
        staged(MULTIPLY_STAGES, scaled, pair(i, q), scaling).round(INVERSE_SHIFT).wrap(INVERSE_BITS)
    )
    product = divider.multiply(flow.pair("received_"), inverse.register(), conjugate=True)
    # All but the final bit of the shift, in two stages; that bit then rounds.
    down = (QUOTIENT_SHIFT - 1 - (shift + spare).register())[:5].register()
    halves = ((product >> (down[3:] << 3)).register() >> down[:3]).register()
    octaves = ((shift << 1) + spare).register()
    offset = POWER_BITS - 1 + 2 * (BIN_BITS - MANTISSA_BITS) << LEVEL_POINT
    level = _level(mantissa[-LOGARITHM_BITS - 1 :], octaves) + offset
    return halves.narrow(1, CARRIER_BITS), level.register()


def _level(mantissa: Timed, octaves: Timed) -> Timed:
    """log2 of a mantissa from 1 to 2, less `octaves`."""
    fraction = mantissa[:-1].map(lambda bits: look_up(LOGARITHMS, bits)).register()
    return (fraction - (octaves << LEVEL_POINT)).register()


def _weight(level: Timed) -> Timed:
    down = (TOP_OCTAVE - (level >> LEVEL_POINT)).register()
    mantissa = level[:LEVEL_POINT].map(lambda bits: look_up(POWERS, bits)).register()
    weight = select(down[4:] == 0, mantissa >> down[:4], 0).register()
    return select(down < 0, WEIGHT.high, weight | (weight == 0)).register()
