"""A matched filter on quadrants, in passes of `lanes` taps: XORs and counts, and no multiplier."""

from itertools import product
from typing import NamedTuple

from amaranth import Cat, Const, Elaboratable, Module, Mux, Signal, Value, signed

from ofdmsync_golden.config.sync.detector import SECTOR_BITS
from ofdmsync_golden.config.sync.timing_search import Template, TimingSearchConfig
from ofdmsync_hdl.arithmetic import increment, look_up
from ofdmsync_hdl.parts.ram import BLOCK_RAM, NO_RW_CHECK, Ram
from ofdmsync_hdl.parts.stages import FreeRunning, Pair, delayed_flag
from ofdmsync_hdl.streams import new_stream
from ofdmsync_hdl.sync.building_blocks import (
    MAGNITUDE_STAGES,
    READ_STAGES,
    apply_ratio,
    root_sum_of_squares,
    rough_magnitude,
)


class _FilterPass(NamedTuple):
    """One rotation of `lanes` taps. A sweep takes its taps from the last to the first."""

    quadrants: list[list[int]]
    """For each transmit antenna."""
    rotation_phase: int
    """In sectors."""
    is_last_rotation: bool
    """The next pass has earlier taps."""
    is_first: bool
    is_last: bool


def _passes(template: Template, lanes: int) -> list[_FilterPass]:
    rotations = template.rotations
    order = list(product(range(0, template.taps, lanes)[::-1], range(rotations)))
    return [
        _FilterPass(
            quadrants=[x.quadrants[rotation, tap : tap + lanes].tolist() for x in template.of_each],
            rotation_phase=(rotation << (SECTOR_BITS - 2)) // rotations,
            is_last_rotation=rotation == rotations - 1,
            is_first=(tap, rotation) == order[0],
            is_last=(tap, rotation) == order[-1],
        )
        for tap, rotation in order
    ]


def _count_ones(pipe: FreeRunning, bits: list[Value]) -> tuple[Value, int]:
    """The number of ones among `bits`, and its latency in clocks.

    Full adders, at two LUTs for each bit that they remove, bring each binary weight down to two
    bits, and one carry chain adds those.
    """
    columns: list[list[Value]] = [bits, *([] for _ in range(len(bits).bit_length() - 1))]
    stages = 1
    while max(map(len, columns)) > 2:
        columns = [
            list(pipe.register(Cat(column), name=f"layer_{stages}_weight_{1 << n}"))
            for n, column in enumerate(_full_adders(columns))
        ]
        stages += 1
    rows = (Cat([*column, 0, 0][row] for column in columns) for row in range(2))
    return pipe.register(Value.cast(sum(rows)), len(columns), "count"), stages


def _full_adders(columns: list[list[Value]]) -> list[list[Value]]:
    """One layer of 3:2 compressors on `columns`, which hold the bits of each binary weight."""
    reduced: list[list[Value]] = [column[len(column) // 3 * 3 :] for column in (*columns, [])]
    for weight, column in enumerate(columns):
        for a, b, c in zip(column[::3], column[1::3], column[2::3], strict=False):
            reduced[weight].append(a ^ b ^ c)
            reduced[weight + 1].append(Mux(a ^ b, c, a))
    return reduced[:-1]


class MatchedFilter(Elaboratable):
    """Keeps the sectors, and makes one sweep over the lags around `peak` for each `start`.

    `score` has the lags from the latest to the earliest while `scoring`, and `done` follows. Until
    then `peak`, `coarse` and `first_path`, which picks the template, must hold.
    """

    def __init__(self, c: TimingSearchConfig, depth: int) -> None:
        self.config, self.depth = c, depth
        self._passes = [each for part in c.templates for each in _passes(part, c.lanes)]
        # Inputs
        self.sectors = new_stream(SECTOR_BITS * c.antennas, always_ready=True)
        self.start = Signal()
        self.peak = Signal(range(depth))
        self.coarse = Signal(signed(c.coarse_bits))
        self.first_path = Signal()
        # Outputs
        self.score = Signal(c.score_bits)
        self.scoring = Signal()
        self.done = Signal()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        pipe = FreeRunning(m)
        windows, full, pass_index = self._sweep(m, pipe)
        terms = self._for_template([template.terms for template in self.config.templates])
        scores: list[Value] = []
        for window, sender in product(windows, range(len(self.config.template.of_each))):
            counts, stages = self._agreements(pipe, window, sender, pass_index)
            counts, final = self._add_passes(
                m, pipe, counts, delayed_flag(m, full, stages), pipe.delay(pass_index, stages + 1)
            )
            # Σ j**(quadrant - tap), from the two counts.
            correlation = Pair(counts.i + counts.q - terms, counts.q - counts.i)
            correlation = correlation.map(pipe.register, signed(len(self.score) + 1))
            scores.append(rough_magnitude(pipe, correlation))
        score, stages = self._combined(pipe, scores)
        m.d.comb += [
            self.score.eq(score),
            self.scoring.eq(delayed_flag(m, final, 1 + MAGNITUDE_STAGES + stages)),
            self.done.eq(delayed_flag(m, self.scoring, 1) & ~self.scoring),
        ]
        return m

    def _combined(self, pipe: FreeRunning, scores: list[Value]) -> tuple[Value, int]:
        """Their root sum of squares, saturated, and its latency."""
        score, stages, bits = scores[0], 0, len(self.score)
        for other in scores[1:]:
            score = root_sum_of_squares(pipe, score, pipe.delay(other, stages))
            stages += MAGNITUDE_STAGES
        if not stages:
            return score, 0
        return pipe.register(Mux(score[bits:].any(), -1, score), bits), stages + 1

    def _for_template(self, values: list[int]) -> Value:
        """The one of `values` that goes with the sweep's template."""
        return Mux(self.first_path, *values[::-1]) if len(values) > 1 else Const(values[0])

    def _of_pass(self, name: str, pass_index: Value, bits: int = 1) -> Value:
        """A field of the current `_FilterPass`, from a table or as a constant."""
        values = [int(getattr(each, name)) for each in self._passes]
        return look_up(values, pass_index, bits) if len(set(values)) > 1 else Const(values[0], bits)

    def _sweep(self, m: Module, pipe: FreeRunning) -> tuple[list[Value], Value, Value]:
        """Shifts derotated quadrants through the lanes, backwards in time, once for each pass.

        Returns each antenna's lanes (two sign bits each), whether they are full, and, a clock
        ahead of them, the index of the pass.
        """
        c = self.config
        step = pipe.register(apply_ratio(self.coarse, c.to_step), c.phase_bits, "step")
        address, next_address = (Signal(range(self.depth), reset_less=True) for _ in range(2))
        phase, next_phase = (Signal(c.phase_bits, reset_less=True) for _ in range(2))
        length, lane_bits = c.lanes + c.lags - 1, c.lanes.bit_length() - 1
        position = Signal(range(length), reset_less=True)
        pass_index = Signal(range(len(self._passes)), reset_less=True)
        running, restart, full = Signal(), Signal(), Signal()
        ending = running & (position == length - 2)
        m.d.sync += [
            address.eq(address - 1),
            phase.eq(phase + step),
            position.eq(increment(position)),
        ]
        m.d.sync += restart.eq(self.start | ending)
        with m.If(running & (position == c.lanes - 2)):
            m.d.sync += full.eq(1)
        with m.If(running & (position == 0) & self._of_pass("is_last_rotation", pass_index)):
            m.d.sync += next_address.eq(next_address - c.lanes)
            m.d.sync += next_phase.eq(next_phase + step.shift_left(lane_bits))
        with m.If(restart):
            m.d.sync += [address.eq(next_address), phase.eq(next_phase)]
            m.d.sync += [position.eq(0), full.eq(0), pass_index.eq(increment(pass_index))]
            m.d.sync += running.eq(~running | ~self._of_pass("is_last", pass_index))
            if c.chained:
                with m.If(running & ~self._of_pass("is_last", pass_index)):
                    m.d.sync += [address.eq(address - 1), phase.eq(phase + step)]
                    m.d.sync += [position.eq(c.lanes - 1), full.eq(1)]
        with m.If(self.start):
            ends = [c.first_lag + c.lags + each.stop - 2 for each in c.templates]
            firsts = [n - 1 for n, each in enumerate(self._passes) if each.is_first]
            m.d.sync += next_address.eq(self.peak + self._for_template(ends))
            m.d.sync += [next_phase.eq(0), pass_index.eq(self._for_template(firsts))]

        rotation_phase = self._of_pass("rotation_phase", pass_index, SECTOR_BITS)
        correction = pipe.register(phase[-SECTOR_BITS:] + rotation_phase)
        sectors, turn = self._read_sector(m, pipe, address), pipe.delay(correction, READ_STAGES - 1)
        windows: list[Value] = []
        for antenna in range(c.antennas):
            rotated = sectors.word_select(antenna, SECTOR_BITS) + turn
            quadrant = rotated[SECTOR_BITS - 2 : SECTOR_BITS]
            window = Signal(2 * c.lanes, reset_less=True)
            m.d.sync += window.eq(Cat(quadrant.xor(), quadrant[1], window))
            windows.append(window)
        return windows, delayed_flag(m, full, READ_STAGES + 1), pipe.delay(pass_index, READ_STAGES)

    def _read_sector(self, m: Module, pipe: FreeRunning, address: Value) -> Value:
        written = Signal(range(self.depth))
        with m.If(self.sectors.valid):
            m.d.sync += written.eq(increment(written))
        ring = Ram(m, len(self.sectors.payload), self.depth, NO_RW_CHECK)
        ring.write(written, self.sectors.payload, self.sectors.valid)
        return pipe.register(ring.read(address))

    def _agreements(
        self, pipe: FreeRunning, window: Value, sender: int, pass_index: Value
    ) -> tuple[Pair, int]:
        """How many lanes are 0 or 3, and 0 or 1, quarter turns ahead of the template."""
        behind, ahead = [], []
        for lane in range(self.config.lanes):
            taps = [each.quadrants[sender][lane] for each in self._passes]
            # A template that repeats from pass to pass leaves no logic here.
            fixed = len(set(taps)) == 1
            odd, half = Const(taps[0], 2) if fixed else pipe.register(look_up(taps, pass_index, 2))
            left, below = window.word_select(lane, 2)
            behind.append(Mux(odd, ~below, ~left) ^ half)
            ahead.append(Mux(odd, left, ~below) ^ half)
        (i, stages), (q, _) = _count_ones(pipe, behind), _count_ones(pipe, ahead)
        return Pair(i, q), stages

    def _add_passes(
        self, m: Module, pipe: FreeRunning, counts: Pair, full: Value, pass_index: Value
    ) -> tuple[Pair, Value]:
        """The counts summed over the passes so far, and a flag for the lags of the final pass."""
        if len(self._passes) == 1:
            return counts, full
        bits, lag = self.config.score_bits, Signal(range(self.config.lags))
        m.d.sync += lag.eq(Mux(full, lag + 1, 0))
        sums = Ram(m, 2 * bits, 1 << len(lag), BLOCK_RAM)
        is_first = pipe.register(self._of_pass("is_first", pass_index))
        earlier = pipe.register(Mux(is_first, 0, sums.read(lag)))
        counts = counts.map(pipe.delay, READ_STAGES)
        totals = Pair(counts.i + earlier[:bits], counts.q + earlier[bits:]).map(pipe.register, bits)
        writes = delayed_flag(m, full, READ_STAGES + 1)
        sums.write(pipe.delay(lag, READ_STAGES + 1), Cat(totals), writes)
        return totals, delayed_flag(m, full & self._of_pass("is_last", pass_index), READ_STAGES + 1)
