"""The combining of one or two antennas and streams. Its config has the formulas.

Each antenna has up to two ways back from polar form: one for the matched term y h*, and one for
the crossed term, which holds the other stream's gain.
"""

from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple

from amaranth import Elaboratable, Module, Mux, Value, signed
from amaranth.lib import stream

from ofdmsync_golden.config.receiver.combiner import DETERMINANT_OCTAVES
from ofdmsync_golden.config.receiver.equalise import EqualiseConfig
from ofdmsync_golden.config.receiver.frame import Spatial
from ofdmsync_golden.config.receiver.polar import (
    BIN_BITS,
    CARRIER_BITS,
    DETERMINANTS,
    GUARD_BITS,
    PILOTS,
)
from ofdmsync_hdl.arithmetic import look_up, rough_abs
from ofdmsync_hdl.parts.buffers import FrameBuffer, read_table
from ofdmsync_hdl.parts.flow import Flow, Received
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.reductions import add_all
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.parts.timed import Timed, pair, select
from ofdmsync_hdl.receiver.antennas import in_pairs, polar_parts
from ofdmsync_hdl.receiver.polar import Cartesian
from ofdmsync_hdl.receiver.stores import FrameStore

Polar = tuple[Timed, Timed]
"""A level and an angle."""


class Combined(NamedTuple):
    value: Timed
    level: Timed
    """Of its gain."""
    gains: Sequence[Polar]
    alone: Sequence[Timed]
    """What each antenna would make of one stream."""


class _Mode(NamedTuple):
    """Registers that say what a pass does. A scheme that the config lacks is a constant 0."""

    is_spatial: Any
    is_paired: Any
    is_mmse: Any
    frame: Value


class _Gains(NamedTuple):
    """h and g for each antenna, and d."""

    own: list[Polar]
    other: list[Polar]
    determinant: Polar | None


class Combiner(Elaboratable):
    """It keeps the frames of `source`. The latest are h, and with two streams then g and d."""

    def __init__(self, m: Module, config: EqualiseConfig, source: stream.Interface) -> None:
        self._m, self._parts, self._config, c = m, Module(), config.combiner, config.combiner
        self._words, self._half_turn = config.format.words, 1 << c.polar.fine_bits - 1
        self._register = FreeRunning(m).register
        store = FrameStore(m, source, self._words, 4 if c.schemes else 2)
        parts = polar_parts(source.payload, c.antennas)
        self.frames, self.gains = store.frames, store.column(*parts)
        if c.schemes:
            self._other_gains = store.column(*parts)
        if c.determinants:
            self._determinants = store.column(*parts[:2])
        self.matched = [self._new_cartesian() for _ in range(c.antennas)]
        is_crossed = c.schemes or (c.antennas > 1 and config.learns_image)
        self._crossed = [self._new_cartesian() for _ in range(c.antennas * bool(is_crossed))]

    def elaborate(self, platform: object) -> Module:
        return self._parts

    def combine(self, flow: Received, symbol: Any, frame: Value) -> Combined:
        """A flow of `derotated`, for the first `frame` of the symbol's data or the second."""
        c, bins = self._config, in_pairs(polar_parts(flow, self._config.antennas))
        if c.is_plain:
            (gain,) = in_pairs(self.gains(flow.index))
            value = self.matched[0](*(x.register() for x in _divided(bins[0], gain)))
            return Combined(value, gain[0], [gain], [value])
        if c.schemes:
            return self._combine_streams(flow, symbol, bins, self._mode(symbol, frame))
        gains = in_pairs(self.gains(flow.index))
        root = self._norm_of_antennas(gains)
        terms = [self._matched(n, bins[n], gains[n], root, 0) for n in range(c.antennas)]
        alone = [
            unit(
                *(
                    x.register(root.stage + 1 - x.stage)
                    for x in (y[0] + ~h[0], y[1] + (~h[1] << GUARD_BITS))
                )
            )
            for unit, y, h in zip(self._crossed, bins, gains, strict=False)
        ]
        return Combined(_carrier(terms), root, gains, alone)

    def relate(self, flow: Flow, frame: Value, sink: stream.Interface) -> None:
        """Sends the determinant, if there is one, then h + g, and then h - g."""
        c, register, fields = self._config, self._register, {}
        is_determinant = register(frame < c.determinants)
        sign = register(Mux(frame == c.determinants, 0, self._half_turn))
        first, second = in_pairs(self.gains(flow.index, 1)), in_pairs(self._other_gains(flow.index))
        for n in range(c.antennas):
            h, g = first[n], second[n]
            if n < c.determinants:
                h = self._times(h, second[1], is_determinant)
                g = self._times(g, first[1], is_determinant)
            else:  # in step with those
                h, g = ((level.register(2), angle.register(2)) for level, angle in (h, g))
            matched = self.matched[n](h[0], h[1] << GUARD_BITS)
            crossed = self._crossed[n](g[0], (g[1] << GUARD_BITS) ^ sign)
            fields[f"rx{n}_iq"] = (matched + crossed).register().saturate(BIN_BITS)
        flow.send(sink, **fields, tag=Mux(is_determinant, DETERMINANTS, PILOTS))

    def _times(self, gain: Polar, factor: Polar, is_wanted: Value) -> Polar:
        """The gain, or else its product with `factor`, raised as a determinant is."""
        raised = factor[0] + (DETERMINANT_OCTAVES << self._config.polar.point)
        level, angle = (select(is_wanted, x, 0).register() for x in (raised, factor[1]))
        return (gain[0] + level).register(), (gain[1] + angle).register()

    def _mode(self, symbol: Any, frame: Value) -> _Mode:
        register, schemes = self._register, self._config.schemes
        is_paired = register(symbol.spatial[1]) if "alamouti" in schemes else 0
        is_mmse = register(symbol.spatial == Spatial.STREAMS) if "streams" in schemes else 0
        return _Mode(register(symbol.spatial.any()), is_paired, is_mmse, frame)

    def _combine_streams(
        self, flow: Received, symbol: Any, bins: list[Polar], mode: _Mode
    ) -> Combined:
        c, gains = self._config, self._read(flow, mode)
        noise = look_up(c.noise_levels, symbol.grade, c.polar.level_bits).as_signed()
        noise = self._register(noise)
        noise_if_mmse = self._register(Mux(mode.is_mmse, noise, 0))

        # √D is the norm of two levels, of which one stream lacks the second.
        own, other = self._norm_of_antennas(gains.own), self._norm_of_antennas(gains.other)
        second = select(mode.is_paired, other, -1 << c.polar.level_bits)
        if gains.determinant:
            second = select(mode.is_mmse, gains.determinant[0], second)
        level = root = self._norm((own + noise_if_mmse).register(), second.register())
        if gains.determinant:  # the stream's power is D / (σ² + Σ |g|²)
            rest = self._norm(other.register(), flow.steady(noise))
            level = (root - select(mode.is_mmse, rest, 0)).register()

        sums, crossed, divisor = [], [], select(mode.is_spatial, root, 0)
        for n, (bin, other_bin) in enumerate(self._paired_bins(flow, symbol, bins, mode)):
            matched = self._matched(n, bin, gains.own[n], root, noise_if_mmse)
            product = self._crossed_product(n, other_bin, gains, mode)
            crossed.append(_term(self._crossed[n], *product, divisor))
            sums.append((matched + select(mode.is_spatial, crossed[n], 0)).register())
        value = _carrier(sums)
        return Combined(value, level, gains.own, crossed if c.antennas > 1 else [value])

    def _read(self, flow: Flow, mode: _Mode) -> _Gains:
        """For the second stream of two, h and g change places."""
        swaps, later = mode.frame & mode.is_mmse, self._config.determinants
        own = self.gains(flow.index, self._register(Mux(mode.is_spatial, later + ~swaps[0], 0)))
        other = self._other_gains(flow.index, self._register(later + swaps))
        determinant = in_pairs(self._determinants(flow.index))[0] if later else None
        return _Gains(in_pairs(own), in_pairs(other), determinant)

    def _crossed_product(self, antenna: int, bin: Polar, gains: _Gains, mode: _Mode) -> Polar:
        """±y'* g for a pair, and ±y d* g for two streams. For one stream it gives y / h.

        A complement stands for a negative.
        """
        choices = zip(gains.other[antenna], gains.own[antenna], strict=True)
        level, angle = (select(mode.is_paired, g, ~h) for g, h in choices)
        is_negative = mode.frame & mode.is_paired
        if gains.determinant:
            g, d = gains.other[1 - antenna], gains.determinant
            level = select(mode.is_mmse, (g[0] + d[0]).register(), level.register())
            angle = select(mode.is_mmse, (g[1] - d[1]).register(), angle.register())
            is_negative |= (mode.frame ^ antenna) & mode.is_mmse
        turn = select(mode.is_paired, ~bin[1], bin[1]).register()
        angle = (turn + (angle.register() << GUARD_BITS)).register()
        sign = self._register(Mux(is_negative, self._half_turn, 0))
        return (bin[0] + level.register()).register(), angle ^ sign

    def _paired_bins(
        self, flow: Received, symbol: Any, bins: list[Polar], mode: _Mode
    ) -> list[tuple[Polar, Polar]]:
        """For each antenna, y and y'. Outside an Alamouti pair, both are this symbol's."""
        if "alamouti" not in self._config.schemes:
            return [(bin, bin) for bin in bins]
        register, paired = self._register, []
        is_first = flow.steady(register(symbol.spatial == Spatial.PAIR_FIRST))
        takes_earlier = [register(mode.is_paired & x) for x in (~mode.frame, mode.frame)]
        for level, angle in bins:
            earlier = FrameBuffer(self._words, signed(max(len(level), len(angle))), is_complex=True)
            self._m.submodules += earlier
            now = pair(level, angle)
            earlier.write(flow.index, now.when(is_first))
            before = earlier.read(flow.index)
            y, other = (select(x, before, now).register() for x in takes_earlier)
            paired.append(((y.i, y.q), (other.i, other.q)))
        return paired

    def _matched(self, antenna: int, bin: Polar, gain: Polar, root: Timed, noise: Any) -> Timed:
        """y h* σ² / D, where σ counts only for two streams."""
        level = (bin[0] + (gain[0] + 2 * noise).register()).register()
        return _term(self.matched[antenna], level, _divided(bin, gain)[1].register(), root)

    def _norm_of_antennas(self, gains: Sequence[Polar]) -> Timed:
        return reduce(self._norm, (level for level, _ in gains))

    def _norm(self, a: Timed, b: Timed) -> Timed:
        """The level of √(a² + b²)."""
        c, difference = self._config, (a - b).register()
        apart, bits = difference.map(rough_abs) >> c.rise_shift, len(c.rises).bit_length() - 1
        rise = read_table(c.rises, select(apart[bits:] != 0, len(c.rises) - 1, apart[:bits]))
        greater = select(difference[-1], b, a).register()
        return (greater + rise).wrap(c.polar.level_bits + 1).register()

    def _new_cartesian(self) -> Cartesian:
        lanes = Lane(), Lane()

        def multiply(unit: Timed, size: Timed) -> Timed:
            return pair(lanes[0].multiply(unit.i, size), lanes[1].multiply(unit.q, size))

        cartesian = Cartesian(self._config.terms, multiply)
        self._parts.submodules += *lanes, cartesian
        return cartesian


def _divided(bin: Polar, gain: Polar) -> Polar:
    return bin[0] - gain[0], bin[1] - (gain[1] << GUARD_BITS)


def _term(unit: Cartesian, level: Timed, angle: Timed, root: Timed) -> Timed:
    """A product over the square of `root`."""
    level = (level - (root << 1)).register()
    return unit(level, angle.register(level.stage - angle.stage))


def _carrier(terms: Sequence[Timed]) -> Timed:
    return add_all(terms).saturate(CARRIER_BITS).register()
