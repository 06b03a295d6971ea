"""The timing search: a matched filter on quadrants, in passes of `lanes` taps. No multiplier."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.config.sync.detector import SECTOR_BITS
from ofdmsync_hdl.kernels.cordic_steps import look_up
from ofdmsync_hdl.kernels.cordic_vector import CordicVector
from ofdmsync_hdl.parts.stages import FreeRunning, Pair
from ofdmsync_hdl.streams import moves
from ofdmsync_hdl.sync.common import (
    MAGNITUDE_STAGES,
    READ_STAGES,
    delayed_flag,
    peak_layout,
    ring,
    rough_magnitude,
    timed_layout,
    times,
)


def _count_ones(pipe: FreeRunning, bits: list[Value]) -> tuple[Value, int]:
    """The count, and its stages. Full adders, at two LUTs for each bit that they remove, bring
    each binary weight down to two bits, and one carry chain adds those."""
    columns: list[list[Value]] = [bits, *([] for _ in range(len(bits).bit_length() - 1))]
    stages = 1
    while max(map(len, columns)) > 2:
        columns = [[pipe.register(bit) for bit in column] for column in _compressed(columns)]
        stages += 1
    rows = (Cat([*column, 0, 0][row] for column in columns) for row in range(2))
    return pipe.register(sum(rows), len(columns), "count"), stages


def _compressed(columns: list[list[Value]]) -> list[list[Value]]:
    """One layer of full adders."""
    fewer: list[list[Value]] = [column[len(column) // 3 * 3 :] for column in (*columns, [])]
    for weight, column in enumerate(columns):
        for a, b, c in zip(column[::3], column[1::3], column[2::3], strict=False):
            fewer[weight].append(a ^ b ^ c)
            fewer[weight + 1].append(Mux(a ^ b, c, a))
    return fewer[:-1]


class TimingSearch(wiring.Component):
    """Works on one peak at a time, and is `idle` once that has been taken from `timed`."""

    def __init__(self, config: AcquireConfig) -> None:
        self.plan, self.depth = config.search, config.ring_depth
        super().__init__(
            {
                "sectors": In(stream.Signature(SECTOR_BITS, always_ready=True)),
                "peaks": In(stream.Signature(peak_layout(config))),
                "timed": Out(stream.Signature(timed_layout(config))),
                "idle": Out(1, init=1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pipe, out = FreeRunning(m), self.timed.payload
        m.d.comb += self.peaks.ready.eq(self.idle)
        with m.If(self.idle):
            m.d.sync += [out.peak.eq(self.peaks.payload.peak), self.idle.eq(~self.peaks.valid)]
        with m.If(moves(self.timed)):
            m.d.sync += [self.idle.eq(1), self.timed.valid.eq(0)]
        window, full, number = self._sweep(m, pipe, self._coarse(m))
        counts, stages = self._agreements(pipe, window, number)
        counts, final = self._add_passes(
            m, pipe, counts, delayed_flag(m, full, stages), number, stages
        )
        centred = Pair(counts.i + counts.q - self.plan.taps, counts.q - counts.i)
        score = rough_magnitude(pipe, centred.map(pipe.register, signed(len(out.match) + 1)))
        self._keep_best(m, score, delayed_flag(m, final, 1 + MAGNITUDE_STAGES))
        return m

    def _coarse(self, m: Module) -> Value:
        """Finds `coarse`. Gives a pulse when it has stood for a clock."""
        m.submodules.cordic = cordic = CordicVector(self.plan.cordic)
        correlation = self.peaks.payload.correlation
        m.d.comb += [
            cordic.samples.payload.i.eq(correlation.i),
            cordic.samples.payload.q.eq(correlation.q),
            cordic.samples.valid.eq(moves(self.peaks)),
            cordic.polar.ready.eq(1),
        ]
        with m.If(cordic.polar.valid):
            angle = cordic.polar.payload.angle
            m.d.sync += self.timed.payload.coarse.eq(angle - self.plan.turn_code)
        return delayed_flag(m, cordic.polar.valid, 1)

    def _sweep(self, m: Module, pipe: FreeRunning, start: Value) -> tuple[Value, Value, Value]:
        """Shifts derotated quadrants through the lanes, once for each pass.

        Gives the lanes (two sign bits each), whether they are full, and, a clock ahead of them, the
        number of the pass.
        """
        plan, out = self.plan, self.timed.payload
        step = pipe.register(times(out.coarse, plan.to_step), plan.phase_bits, "step")
        address, next_address = (Signal(range(self.depth), reset_less=True) for _ in range(2))
        phase, next_phase = (Signal(plan.phase_bits, reset_less=True) for _ in range(2))
        length, lane_bits = plan.lanes + plan.lags - 1, plan.lanes.bit_length() - 1
        place = Signal(range(length), reset_less=True)
        number = Signal(range(plan.passes), reset_less=True)
        running, restart, full = Signal(), Signal(), Signal()
        ending = running & (place == length - 2)
        m.d.sync += [address.eq(address + 1), phase.eq(phase + step), place.eq(place + 1)]
        m.d.sync += restart.eq(start | ending)
        with m.If(running & (place == plan.lanes - 2)):
            m.d.sync += full.eq(1)
        with m.If(restart):
            m.d.sync += [address.eq(next_address), next_address.eq(next_address + plan.lanes)]
            m.d.sync += [
                phase.eq(next_phase),
                next_phase.eq(next_phase + step.shift_left(lane_bits)),
            ]
            m.d.sync += [place.eq(0), full.eq(0), number.eq(number + 1)]
            m.d.sync += running.eq(~running | (number != plan.passes - 1))
        with m.If(start):
            m.d.sync += [
                next_address.eq(out.peak + plan.first_lag),
                next_phase.eq(0),
                number.eq(-1),
            ]

        sector = self._read_sector(m, pipe, address).shift_left(plan.phase_bits - SECTOR_BITS)
        quadrant = (sector - pipe.delay(phase, READ_STAGES))[plan.phase_bits - 2 : plan.phase_bits]
        window = Signal(2 * plan.lanes, reset_less=True)
        m.d.sync += window.eq(Cat(window[2:], quadrant.xor(), quadrant[1]))
        return window, delayed_flag(m, full, READ_STAGES + 1), pipe.delay(number, READ_STAGES)

    def _read_sector(self, m: Module, pipe: FreeRunning, address: Value) -> Value:
        written = Signal(range(self.depth))
        with m.If(self.sectors.valid):
            m.d.sync += written.eq(written + 1)
        store = ring(m, SECTOR_BITS, self.depth, written, self.sectors.payload, self.sectors.valid)
        port = store.read_port()
        m.d.comb += port.addr.eq(address)
        return pipe.register(port.data)

    def _agreements(self, pipe: FreeRunning, window: Value, number: Value) -> tuple[Pair, int]:
        """How many lanes are 0 or 3, and 0 or 1, quarter turns ahead of the template."""
        plan = self.plan
        behind, ahead = [], []
        for lane in range(plan.lanes):
            taps = list(plan.quadrants[lane :: plan.lanes])
            # A template that repeats from pass to pass leaves no logic here.
            fixed = len(set(taps)) == 1
            odd, half = Const(taps[0], 2) if fixed else pipe.register(look_up(taps, number, 2))
            left, below = window.word_select(lane, 2)
            behind.append(Mux(odd, ~below, ~left) ^ half)
            ahead.append(Mux(odd, left, ~below) ^ half)
        (i, stages), (q, _) = _count_ones(pipe, behind), _count_ones(pipe, ahead)
        return Pair(i, q), stages

    def _add_passes(
        self, m: Module, pipe: FreeRunning, counts: Pair, full: Value, number: Value, stages: int
    ) -> tuple[Pair, Value]:
        """The counts summed over the passes so far, and a flag for the lags of the final pass."""
        plan = self.plan
        if plan.passes == 1:
            return counts, full
        number = pipe.delay(number, stages + 1)
        bits = plan.taps.bit_length()
        lag = Signal(range(plan.lags))
        m.d.sync += lag.eq(Mux(full, lag + 1, 0))
        attrs = {"ram_style": "block", "no_rw_check": 1}
        sums = memory.Memory(shape=2 * bits, depth=1 << len(lag), init=[], attrs=attrs)
        m.submodules.sums = sums
        read, write = sums.read_port(), sums.write_port()
        earlier = pipe.register(Mux(pipe.register(number == 0), 0, read.data))
        counts = counts.map(pipe.delay, READ_STAGES)
        totals = Pair(counts.i + earlier[:bits], counts.q + earlier[bits:]).map(pipe.register, bits)
        m.d.comb += [
            read.addr.eq(lag),
            write.addr.eq(pipe.delay(lag, READ_STAGES + 1)),
            write.data.eq(Cat(totals)),
            write.en.eq(delayed_flag(m, full, READ_STAGES + 1)),
        ]
        return totals, delayed_flag(m, full & (number == plan.passes - 1), READ_STAGES + 1)

    def _keep_best(self, m: Module, score: Value, scoring: Value) -> None:
        plan, out = self.plan, self.timed.payload
        sample, scored = Signal.like(out.sample), delayed_flag(m, scoring, 1)
        m.d.sync += [sample.eq(sample + 1), out.passed.eq(out.match > plan.threshold_code)]
        with m.If(~scoring):
            m.d.sync += sample.eq(out.peak + plan.first_lag)
        with m.Elif(score > out.match):
            m.d.sync += [out.match.eq(score), out.sample.eq(sample)]
        with m.If(self.idle):
            m.d.sync += out.match.eq(0)
        with m.If(scored & ~scoring):
            m.d.sync += self.timed.valid.eq(1)
