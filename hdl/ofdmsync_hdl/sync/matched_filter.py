"""A matched filter on quadrants, in passes of `lanes` taps. No multiplier."""

from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ofdmsync_golden.config.sync.detector import SECTOR_BITS
from ofdmsync_golden.config.sync.template import Template
from ofdmsync_golden.config.sync.timing_search import TimingSearchConfig
from ofdmsync_hdl.arithmetic import look_up
from ofdmsync_hdl.parts.stages import FreeRunning, Pair
from ofdmsync_hdl.sync.building_blocks import (
    MAGNITUDE_STAGES,
    READ_STAGES,
    RingBuffer,
    delayed_flag,
    rough_magnitude,
    times,
)


class _Pass(NamedTuple):
    """One plane of `lanes` taps. A sweep takes its taps from the last to the first."""

    quadrants: list[int]
    turn: int
    """Of its plane, in sectors."""
    moves_on: bool
    """The next pass has earlier taps."""
    opens: bool
    closes: bool


def _passes(template: Template, lanes: int) -> list[_Pass]:
    planes = template.planes
    places = [
        (tap, plane) for tap in range(0, template.taps, lanes)[::-1] for plane in range(planes)
    ]
    return [
        _Pass(
            quadrants=template.quadrants[plane, tap : tap + lanes].tolist(),
            turn=(plane << (SECTOR_BITS - 2)) // planes,
            moves_on=plane == planes - 1,
            opens=(tap, plane) == places[0],
            closes=(tap, plane) == places[-1],
        )
        for tap, plane in places
    ]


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


class MatchedFilter(wiring.Component):
    """Keeps the sectors, and makes one sweep over the lags around `peak` for each `start`.

    `score` has the lags from the latest to the earliest while `scoring`, and `done` follows. Until
    then `peak`, `coarse` and `first_path`, which picks the template, must hold.
    """

    sectors: stream.Interface
    start: Signal
    peak: Signal
    coarse: Signal
    first_path: Signal
    score: Signal
    scoring: Signal
    done: Signal

    def __init__(self, plan: TimingSearchConfig, depth: int) -> None:
        self.plan, self.depth = plan, depth
        self._passes = [each for part in plan.templates for each in _passes(part, plan.lanes)]
        super().__init__(
            {
                "sectors": In(stream.Signature(SECTOR_BITS, always_ready=True)),
                "start": In(1),
                "peak": In(range(depth)),
                "coarse": In(signed(plan.coarse_bits)),
                "first_path": In(1),
                "score": Out(plan.score_bits),
                "scoring": Out(1),
                "done": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pipe = FreeRunning(m)
        window, full, number = self._sweep(m, pipe)
        counts, stages = self._agreements(pipe, window, number)
        counts, final = self._add_passes(
            m, pipe, counts, delayed_flag(m, full, stages), pipe.delay(number, stages + 1)
        )
        terms = self._chosen([template.terms for template in self.plan.templates])
        centred = Pair(counts.i + counts.q - terms, counts.q - counts.i)
        centred = centred.map(pipe.register, signed(len(self.score) + 1))
        m.d.comb += [
            self.score.eq(rough_magnitude(pipe, centred)),
            self.scoring.eq(delayed_flag(m, final, 1 + MAGNITUDE_STAGES)),
            self.done.eq(delayed_flag(m, self.scoring, 1) & ~self.scoring),
        ]
        return m

    def _chosen(self, values: list[int]) -> Value:
        """The one of `values` that goes with the sweep's template."""
        return Mux(self.first_path, *values[::-1]) if len(values) > 1 else Const(values[0])

    def _of_pass(self, name: str, number: Value, bits: int = 1) -> Value:
        values = [int(getattr(each, name)) for each in self._passes]
        return look_up(values, number, bits) if len(set(values)) > 1 else Const(values[0], bits)

    def _sweep(self, m: Module, pipe: FreeRunning) -> tuple[Value, Value, Value]:
        """Shifts derotated quadrants through the lanes, backwards in time, once for each pass.

        Gives the lanes (two sign bits each), whether they are full, and, a clock ahead of them, the
        number of the pass.
        """
        plan = self.plan
        step = pipe.register(times(self.coarse, plan.to_step), plan.phase_bits, "step")
        address, next_address = (Signal(range(self.depth), reset_less=True) for _ in range(2))
        phase, next_phase = (Signal(plan.phase_bits, reset_less=True) for _ in range(2))
        length, lane_bits = plan.lanes + plan.lags - 1, plan.lanes.bit_length() - 1
        place = Signal(range(length), reset_less=True)
        number = Signal(range(len(self._passes)), reset_less=True)
        running, restart, full = Signal(), Signal(), Signal()
        ending = running & (place == length - 2)
        m.d.sync += [address.eq(address - 1), phase.eq(phase + step), place.eq(place + 1)]
        m.d.sync += restart.eq(self.start | ending)
        with m.If(running & (place == plan.lanes - 2)):
            m.d.sync += full.eq(1)
        with m.If(running & (place == 0) & self._of_pass("moves_on", number)):
            m.d.sync += next_address.eq(next_address - plan.lanes)
            m.d.sync += next_phase.eq(next_phase + step.shift_left(lane_bits))
        with m.If(restart):
            m.d.sync += [address.eq(next_address), phase.eq(next_phase)]
            m.d.sync += [place.eq(0), full.eq(0), number.eq(number + 1)]
            m.d.sync += running.eq(~running | ~self._of_pass("closes", number))
        with m.If(self.start):
            ends = [plan.first_lag + plan.lags + each.stop - 2 for each in plan.templates]
            firsts = [n - 1 for n, each in enumerate(self._passes) if each.opens]
            m.d.sync += next_address.eq(self.peak + self._chosen(ends))
            m.d.sync += [next_phase.eq(0), number.eq(self._chosen(firsts))]

        turn = pipe.register(phase[-SECTOR_BITS:] + self._of_pass("turn", number, SECTOR_BITS))
        turned = self._read_sector(m, pipe, address) + pipe.delay(turn, READ_STAGES - 1)
        quadrant = turned[SECTOR_BITS - 2 : SECTOR_BITS]
        window = Signal(2 * plan.lanes, reset_less=True)
        m.d.sync += window.eq(Cat(quadrant.xor(), quadrant[1], window))
        return window, delayed_flag(m, full, READ_STAGES + 1), pipe.delay(number, READ_STAGES)

    def _read_sector(self, m: Module, pipe: FreeRunning, address: Value) -> Value:
        written = Signal(range(self.depth))
        with m.If(self.sectors.valid):
            m.d.sync += written.eq(written + 1)
        store = RingBuffer(m, self.depth, written, self.sectors.payload, self.sectors.valid)
        return pipe.register(store.read(address))

    def _agreements(self, pipe: FreeRunning, window: Value, number: Value) -> tuple[Pair, int]:
        """How many lanes are 0 or 3, and 0 or 1, quarter turns ahead of the template."""
        behind, ahead = [], []
        for lane in range(self.plan.lanes):
            taps = [each.quadrants[lane] for each in self._passes]
            # A template that repeats from pass to pass leaves no logic here.
            fixed = len(set(taps)) == 1
            odd, half = Const(taps[0], 2) if fixed else pipe.register(look_up(taps, number, 2))
            left, below = window.word_select(lane, 2)
            behind.append(Mux(odd, ~below, ~left) ^ half)
            ahead.append(Mux(odd, left, ~below) ^ half)
        (i, stages), (q, _) = _count_ones(pipe, behind), _count_ones(pipe, ahead)
        return Pair(i, q), stages

    def _add_passes(
        self, m: Module, pipe: FreeRunning, counts: Pair, full: Value, number: Value
    ) -> tuple[Pair, Value]:
        """The counts summed over the passes so far, and a flag for the lags of the final pass."""
        if len(self._passes) == 1:
            return counts, full
        bits, lag = self.plan.score_bits, Signal(range(self.plan.lags))
        m.d.sync += lag.eq(Mux(full, lag + 1, 0))
        attrs = {"ram_style": "block", "no_rw_check": 1}
        sums = memory.Memory(shape=2 * bits, depth=1 << len(lag), init=[], attrs=attrs)
        m.submodules.sums = sums
        read, write = sums.read_port(), sums.write_port()
        earlier = pipe.register(Mux(pipe.register(self._of_pass("opens", number)), 0, read.data))
        counts = counts.map(pipe.delay, READ_STAGES)
        totals = Pair(counts.i + earlier[:bits], counts.q + earlier[bits:]).map(pipe.register, bits)
        m.d.comb += [
            read.addr.eq(lag),
            write.addr.eq(pipe.delay(lag, READ_STAGES + 1)),
            write.data.eq(Cat(totals)),
            write.en.eq(delayed_flag(m, full, READ_STAGES + 1)),
        ]
        return totals, delayed_flag(m, full & self._of_pass("closes", number), READ_STAGES + 1)
