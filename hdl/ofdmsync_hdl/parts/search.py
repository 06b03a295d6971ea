"""The peak of a metric on a grid, refined by a parabola through three points."""

from typing import Any

from amaranth import Elaboratable, Module, Mux, Shape, Signal, Value, signed
from amaranth.hdl import ShapeLike

from ofdmsync_golden.config.parts.stages import divide_stages, parabola_stages
from ofdmsync_hdl.arithmetic import round_shift
from ofdmsync_hdl.parts.counter import Counter
from ofdmsync_hdl.parts.division import divide
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.shared import Inputs
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.parts.timed import Aligned, Timed, select


def parabola(left: Any, centre: Any, right: Any, fraction_bits: int, reach_bits: int = 0) -> Timed:
    """The vertex's distance from the centre, in grid steps with `fraction_bits`, rounded.

    That is (right - left) / (2·(2·centre - left - right)). It is limited to ±2**reach_bits / 2
    steps, and goes to that limit on the higher side if the points have no peak. Use it in a step
    of one word; it takes `parabola_stages`.
    """
    points = Aligned(left, centre, right)
    m, bits = points.flow.m, fraction_bits + reach_bits + 1
    points.flow.require_pace(bits)
    pipe = FreeRunning(m)
    rise, fall = (pipe.register(points.values[1] - side) for side in points.values[::2])
    slope = pipe.register(rise - fall)
    curvature = pipe.register((rise + fall).shift_left(reach_bits))
    quotient = divide(m, points.flow.valid(points.stage + 2), slope, curvature[:-1], bits)
    above, below = pipe.register(slope >= curvature), pipe.register((slope + curvature)[-1])
    flat, clipped, leftward = (
        pipe.delay(flag, divide_stages(bits) - 1)
        for flag in (pipe.register(slope == 0), above | below, pipe.register(slope[-1]))
    )
    limit = 1 << (bits - 2)
    offset = Mux(flat, 0, Mux(clipped, Mux(leftward, -limit, limit), round_shift(quotient, 1)))
    vertex = pipe.register(offset, signed(bits))
    return points.result(vertex, parabola_stages(fraction_bits, reach_bits))


class PeakSearch(Elaboratable):
    """Finds the first largest of every `points` values that steps `offer` it, at any pace.

    After the final one, `index` and `peak` hold it, `left` and `right` its neighbours, and
    `at_edge` says that it is an end point. For a minimum, offer `~metric`.
    """

    _STAGES = 2

    def __init__(self, points: int, shape: ShapeLike) -> None:
        assert points >= 2, "a search needs two points or more"
        self._points, shape = points, Shape.cast(shape)
        self._offers = Inputs(Signal(shape, name="metric"))
        self.index, self.at_edge = Signal(range(points)), Signal()
        self.peak, self.left, self.right = (Signal(shape, reset_less=True) for _ in range(3))

    def offer(self, metric: Timed) -> None:
        """Add a grid point wherever `metric` counts."""
        aligned = Aligned(metric)
        aligned.flow.extend(aligned.stage + self._STAGES)
        self._offers.offer(aligned)

    def position(self, flow: Flow, fraction_bits: int) -> Timed:
        """The refined index, with `fraction_bits`; at an edge, the index itself.

        For a later step of one word. It takes `parabola_stages(fraction_bits) + 1`.
        """
        offset = parabola(self.left, flow.steady(self.peak), self.right, fraction_bits)
        position = select(self.at_edge, 0, offset) + self.index.shift_left(fraction_bits)
        return position[: len(self.index) + fraction_bits].register()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self._offers.connect(m)
        pipe, grid = FreeRunning(m), Counter((self._points,))
        arriving, comparing, was_peak, follows_peak = (Signal() for _ in range(4))
        m.d.sync += [arriving.eq(self._offers.valid), comparing.eq(arriving)]
        grid.advances.append(comparing)
        grid.connect(m)
        # The comparisons run a stage ahead, so one is against the value that may be winning now.
        newest = pipe.register(self._offers.signals[0])
        value, previous = pipe.register(newest), Signal.like(newest)
        beats_peak, beats_value = pipe.register(newest > self.peak), pipe.register(newest > value)
        is_peak: Value = grid.starts(1) | Mux(was_peak, beats_value, beats_peak)
        m.d.sync += was_peak.eq(comparing & is_peak)
        with m.If(comparing):
            m.d.sync += [previous.eq(value), follows_peak.eq(is_peak)]
            with m.If(follows_peak):
                m.d.sync += self.right.eq(value)
            with m.If(is_peak):
                m.d.sync += [self.peak.eq(value), self.left.eq(previous)]
                m.d.sync += self.index.eq(grid.indices[0])
                m.d.sync += self.at_edge.eq(grid.starts(1) | grid.ends(1))
        return m
