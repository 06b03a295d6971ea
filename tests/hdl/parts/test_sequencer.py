"""Small schedules in Amaranth's simulator, with gaps and stalls on every stream."""

import gc

import numpy as np
import pytest
from amaranth import Cat, Module, Signal, signed
from amaranth.hdl import Fragment
from amaranth.lib import data, stream

from ofdmsync_golden.config.parts.schedule import Group, Loop, Schedule, Step, Take
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.parts import search as model
from ofdmsync_hdl.parts.buffers import FrameBuffer, PagedTable, Table
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.reductions import accumulate, add_all, ever, total
from ofdmsync_hdl.parts.search import PeakSearch, parabola
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.streams import Register
from tests.support import run_streams

WORD = data.StructLayout({"i": signed(48), "q": signed(48), "last": 1})


def run(schedule, build, bursts, count, pause=0.3):
    """`build(m, steps, source, sink)` on bursts of complex codes; gives the words sent."""
    m, source, sink = Module(), stream.Signature(WORD).create(), stream.Signature(WORD).create()
    with Sequencer(m, schedule) as steps:
        build(m, steps, source, sink)
    words = [
        {"i": int(x.real), "q": int(x.imag), "last": n == len(burst) - 1}
        for burst in bursts
        for n, x in enumerate(burst)
    ]
    [sent] = run_streams(m, [(source, words)], [(sink, count)], pause=pause)
    return np.array([word.i + 1j * word.q for word in sent]), [word.last for word in sent]


@pytest.mark.parametrize("pace", [1, 3])
@pytest.mark.parametrize("pad", [False, True])
def test_a_take_passes_the_first_words_of_any_burst_and_judges_its_length(pad, pace):
    def build(m, steps, source, sink):
        burst = steps.take("take", source)
        burst.send(sink, i=burst["i"], q=(burst.indices[0] << 1) + burst.index)
        steps.run("report").send(sink, i=-1, q=burst.status)

    lengths, expected = [6, 1, 7, 5, 6, 13, 2, 6], []
    for n in lengths:
        expected += [(k + 1) * (k < n) + 1j * k for k in range(6 if pad else min(n, 6))]
        expected += [-1 + 1j * (Status.OK if n == 6 else Status.SHORT if n < 6 else Status.LONG)]
    schedule = Schedule(Take("take", (3, 2), pad=pad, pace=pace), Step("report"))
    sent, _ = run(schedule, build, [np.arange(n) + 1 for n in lengths], len(expected))
    assert sent.tolist() == expected


@pytest.mark.parametrize("unit", [1, 1 - 2j])
def test_a_paged_table_gives_every_word_across_its_pages(unit):
    codes = unit * (np.arange(5 * 2 * 3).reshape(5, 2, 3) - 15)

    def build(m, steps, source, sink):
        m.submodules.table = table = PagedTable(codes, signed(7), page_words=16)
        flow = steps.run("read")
        word = table.read(*flow.indices)
        flow.send(sink, **{"iq" if word.is_complex else "i": word})

    sent, _ = run(Schedule(Step("read", codes.shape, drain=5)), build, [], codes.size)
    assert np.array_equal(sent, codes.ravel())


def test_loops_nest_end_early_and_are_skipped():
    def build(m, steps, source, sink):
        rounds = steps.receive("rounds", source)["i"][:3].keep()
        steps.only_if("outer", rounds != 0)
        steps.run("body").send(sink, i=steps.round("outer"), q=steps.round("inner"))
        (steps.run("count").steady(rounds) - 1).keep(rounds)
        steps.run("report").send(sink, i=-1, q=steps.round("outer"))

    loops = Loop("outer", 3, Loop("inner", 2, Step("body")), Step("count"))
    schedule, expected = Schedule(Group("all", Step("rounds"), loops, Step("report"))), []
    for n in (3, 0, 1, 3):
        expected += [*(a + 1j * b for a in range(n) for b in range(2)), -1 + 1j * n]
    assert run(schedule, build, [[5, 0, 1, 3]], len(expected))[0].tolist() == expected


def test_a_deep_flow_through_a_kernel_loses_nothing_to_a_slow_output():
    def build(m, steps, source, sink):
        m.submodules.kernel = kernel = Register(WORD)
        flow = steps.run("pass")
        back = flow.through(kernel.i, kernel.o, i=flow.index.register(12))
        back.send(sink, i=back["i"], q=back.index)

    sent, last = run(Schedule(Step("pass", 50, drain=17)), build, [], 100, pause=0.85)
    assert np.array_equal(sent, np.tile(np.arange(50), 2) * (1 + 1j))
    assert np.flatnonzero(last).tolist() == [49, 99]


@pytest.mark.parametrize("multipliers", [1, 2, 3, 4])
def test_steps_share_a_lane_and_buffers(multipliers):
    rng = np.random.default_rng(multipliers)
    x, a = (rng.integers(-128, 128, (*shape, 2)) @ [1, 1j] for shape in ((5,), (3, 5)))
    x[:2] = a[0, :2] = -128 - 128j

    def build(m, steps, source, sink):
        m.submodules.lane = lane = Lane(8, 8, is_complex=True, multipliers=multipliers, terms=5)
        m.submodules.x = held = FrameBuffer(5, signed(8), is_complex=True)
        m.submodules.a = table = Table(a, signed(8))
        burst = steps.take("take", source)
        held.write(burst.index, burst.pair())
        flow = steps.run("dot")
        row, n = flow.indices
        flow.send(sink, iq=lane.dot(table.read(row, n), held.read(n), conjugate=True))
        flow = steps.run("mirror")
        flow.send(sink, iq=lane.multiply(held.read(flow.index), held.read(4 - flow.index)))
        flow = steps.run("weigh")
        flow.send(sink, iq=lane.multiply(flow.index, held.read(flow.index), conjugate=True))

    pace = 4 // multipliers
    passes = [Step(name, 5, pace=pace) for name in ("mirror", "weigh")]
    schedule = Schedule(Take("take", 5), Step("dot", (3, 5), pace=pace), *passes)
    sent, _ = run(schedule, build, [x], 13)
    assert sent.tolist() == [*(a @ x.conj()), *(x * x[::-1]), *(np.arange(5) * x.conj())]


def test_sums_and_flags_skip_words_that_do_not_count_and_start_afresh():
    def build(m, steps, source, sink):
        burst = steps.take("take", source)
        x = burst["i"].wrap(8)
        rows = accumulate(x.when(burst.index != 2))
        burst.send(sink, i=rows, q=add_all([x, x, burst.index]))
        steps.run("report").send(sink, i=total(rows), q=ever(rows < 0))

    schedule = Schedule(Take("take", (2, 3)), Step("report"))
    sent, _ = run(schedule, build, [[-128, -128, 9, 1, 2, 3], [1, 2, -50, 4, 5, 6]], 6)
    assert sent.tolist() == [-256 + 20j, 3 + 8j, -253 + 1j, 3 - 98j, 9 + 14j, 12]


@pytest.mark.parametrize("pause", [0, 0.5])
def test_the_search_finds_the_first_peak_at_any_pace(pause):
    def build(m, steps, source, sink):
        m.submodules.search = search = PeakSearch(5, signed(6))
        search.offer(steps.take("take", source)["i"])
        flow = steps.run("refine")
        flow.send(sink, i=search.position(flow, 4), q=search.at_edge)

    metrics = np.random.default_rng(0).integers(-32, 32, (40, 5))
    metrics[:10] >>= 4
    schedule = Schedule(Take("take", 5), Step("refine", drain=11))
    sent, _ = run(schedule, build, metrics, len(metrics), pause)
    peaks = model.find_peak(metrics, 4)
    assert np.array_equal(sent, peaks.position + 1j * peaks.at_edge)
    for metric, position in zip(metrics[~peaks.at_edge], sent.real[~peaks.at_edge], strict=True):
        near = np.argmax(metric) + np.arange(-1, 2)
        a, b, _ = np.polyfit(near, metric[near], 2)
        assert abs(position + 16 * b / (2 * a)) <= 0.5 + 1e-9


def test_a_parabola_without_a_peak_in_reach_goes_to_the_higher_side():
    def build(m, steps, source, sink):
        flow = steps.receive("fit", source)
        flow.send(sink, i=parabola(flow["i"].wrap(4), 0, flow["q"].wrap(4), 3, reach_bits=1))

    left, right = np.mgrid[-8:8:2, -8:8].reshape(2, -1)
    sent, _ = run(Schedule(Step("fit", drain=11)), build, [left + 1j * right], len(left))
    assert np.array_equal(sent, model.parabola(left, 0, right, 3, 1))
    vertex = (right - left) / np.maximum(-2 * (left + right), 1e-9)
    assert np.abs(sent - 8 * np.clip(vertex, -1, 1)).max() <= 0.5


@pytest.mark.parametrize("lead", [1, 2, 7, 30])
def test_a_step_with_a_lead_runs_on_beside_the_next(lead):
    def build(m, steps, source, sink):
        m.submodules.table = table = Table(np.arange(12) ** 2, 7)
        clock = Signal(8)
        m.d.sync += clock.eq(clock + 1)
        flows = [steps.run(name) for name in ("early", "late")]
        early, late = (flow.steady(clock).when(flow.first).keep() for flow in flows)
        sums = total(table.read(flows[0].index)), total(table.read(flows[1].index >> 1))
        flow = steps.run("report")
        flow.send(sink, i=(late - early)[:8], q=Cat(*(x[:10] for x in sums)))

    steps = Step("early", 12, drain=4, lead=lead), Step("late", 12, drain=4), Step("report")
    schedule = Schedule(*steps)
    assert (("early", "late") in schedule.overlaps) == (lead < 16)
    assert run(schedule, build, [], 2)[0].tolist() == [lead + 1j * (506 + (110 << 10))] * 2


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_steps_that_overlap_across_the_rounds_of_a_loop_may_not_share_a_lane():
    loop = Loop("loop", 3, Step("first", 30), Step("second", 8, lead=2))
    steps, lane = Sequencer(Module(), Schedule(loop)), Lane()
    lane.multiply(steps.run("first").index, 3)
    with pytest.raises(AssertionError, match="uses one unit twice"):
        lane.multiply(steps.run("second").index, 3)
    del steps, lane
    gc.collect()


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_a_schedule_that_understates_a_step_is_refused():
    m = Module()
    with pytest.raises(AssertionError, match=r"larger drain.*'deep': 6"):
        with Sequencer(m, Schedule(Step("deep", 4, drain=5))) as steps:
            steps.run("deep").index.register(5).keep()
    Fragment.get(m, None)
