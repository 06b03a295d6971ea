"""The Verilog under Icarus, against Amaranth's own simulator on the same component."""

import operator
from random import Random

import pytest
from amaranth import (
    Array,
    Cat,
    ClockDomain,
    ClockSignal,
    Const,
    EnableInserter,
    Module,
    Mux,
    ResetInserter,
    ResetSignal,
    Shape,
    Signal,
)
from amaranth.hdl import DriverConflict
from amaranth.lib import data, fifo, memory, wiring
from amaranth.sim import Simulator

from ofdmsync_hdl.design import to_verilog
from tests.bitstreams.support import icarus

INPUTS = {
    f"x{n}": Shape(width, signed)
    for n, (width, signed) in enumerate([(1, 0), (1, 1), (3, 0), (4, 1), (7, 0), (8, 1)])
}
OUTPUT_BITS = 12
BINARY = [
    "add",
    "sub",
    "mul",
    "floordiv",
    "mod",
    "and_",
    "or_",
    "xor",
    "eq",
    "ne",
    "lt",
    "le",
    "gt",
    "ge",
]
UNARY = [
    "__neg__",
    "__invert__",
    "__abs__",
    "any",
    "all",
    "xor",
    "bool",
    "as_signed",
    "as_unsigned",
]


class Circuit(wiring.Component):
    """`build(m, inputs)` gives the values of its outputs."""

    def __init__(self, build, count):
        self.build, self.outputs = build, [f"y{n}" for n in range(count)]
        super().__init__(
            {name: wiring.In(shape) for name, shape in INPUTS.items()}
            | {name: wiring.Out(OUTPUT_BITS) for name in self.outputs}
        )

    def elaborate(self, platform):
        m = Module()
        m.d.sync += Signal().eq(1)  # so that there is a clock
        values = self.build(m, [getattr(self, name) for name in INPUTS])
        m.d.comb += [getattr(self, y).eq(x) for y, x in zip(self.outputs, values, strict=True)]
        return m


def assert_same_in_both(build, count, folder, clocks=60):
    rng = Random(1)
    rows = [
        [
            rng.choice([0, -1, 1 << s.width - 1, *[rng.getrandbits(8)] * 5]) % (1 << s.width)
            for s in INPUTS.values()
        ]
        for _ in range(clocks)
    ]
    circuit, expected = Circuit(build, count), []

    async def bench(ctx):
        for row in rows:
            for name, code in zip(INPUTS, row, strict=True):
                ctx.set(getattr(circuit, name), code)
            expected.append([str(ctx.get(getattr(circuit, y))) for y in circuit.outputs])
            await ctx.tick()

    simulator = Simulator(circuit)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()

    shown = f'#1 $display("{"%0d " * count}", {", ".join(f"it.{y}" for y in circuit.outputs)});'
    steps = "".join(
        "".join(f"{name} = {code}; " for name, code in zip(INPUTS, row, strict=True))
        + f"{shown} clk = 1; #1 clk = 0;\n"
        for row in rows
    )
    (folder / "bench.v").write_text(
        to_verilog(Circuit(build, count), "circuit")
        + "module bench; reg clk = 0;\n"
        + "".join(f"reg [{shape.width - 1}:0] {name};\n" for name, shape in INPUTS.items())
        + f"circuit it(.clk(clk), .rst(1'b0), {', '.join(f'.{x}({x})' for x in INPUTS)});\n"
        + f"initial begin #1 {steps} end endmodule\n"
    )
    found = [line.split() for line in icarus(["bench.v"], folder)[1].splitlines()]
    assert len(found) == clocks
    # Until its first read, a memory's port is unknown in Verilog, and zero in Amaranth.
    for n, name in enumerate(circuit.outputs):
        columns = ([row[n] for row in rows[clocks // 2 :]] for rows in (found, expected))
        assert next(columns) == next(columns), name


def expression(rng, leaves, depth):
    if not depth or rng.random() < 0.1:
        return rng.choice([*leaves, Const(rng.randint(-9, 9)), Const(rng.randint(0, 1))])
    a, b, c = (expression(rng, leaves, depth - 1) for _ in range(3))
    a, amount, low = a[:20] if len(a) > 20 else a, b.as_unsigned()[:3], rng.randrange(len(a[:20]))
    return rng.choice(
        [
            *[lambda: getattr(operator, rng.choice(BINARY))(a, b)] * 8,
            *[lambda: getattr(a, rng.choice(UNARY))()] * 3,
            lambda: a << amount,
            lambda: a >> amount,
            lambda: a[low : rng.randint(low + 1, len(a))],
            lambda: Cat(a, b[-1].replicate(rng.randint(0, 3))),
            lambda: Mux(c, a, b),
            lambda: Cat(a).bit_select(amount, 3),
            lambda: Cat(a).word_select(amount, 2),
            lambda: Array([a, b, c, 5])[Cat(c, 0)[:2]].as_value(),
            lambda: Cat(a, 0)[:2].matches("1-", 0),
        ]
    )()


def target(rng, signals, leaves):
    a, b = rng.sample(signals, 2)
    low, index = rng.randrange(len(a)), rng.choice(leaves).as_unsigned()[:2]
    fixed = [a, a, a[low:], Cat(a[: low + 1], b)]
    chosen = [a.bit_select(index, 2), a.word_select(index, 3), Array([a, b, a[low:], b[:1]])[index]]
    return rng.choice(fixed + chosen)


def add_statements(rng, m, domain, signals, leaves, depth):
    def body():
        add_statements(rng, m, domain, signals, leaves, depth - 1)

    for _ in range(rng.randint(0, 3)):
        kind = rng.choice(["assign", "if", "switch"]) if depth else "assign"
        if kind == "assign":
            m.d[domain] += target(rng, signals, leaves).eq(expression(rng, leaves, 2))
        elif kind == "if":
            for branch in [m.If, *[m.Elif] * rng.randint(0, 2)]:
                with branch(expression(rng, leaves, 1).as_unsigned()):
                    body()
            if rng.random() < 0.5:
                with m.Else():
                    body()
        else:
            with m.Switch(Cat(expression(rng, leaves, 1), 0, 0)[:3]):
                for _ in range(3):
                    with m.Case(*rng.sample([0, 1, 2, 5, 7, "1-0", "--1"], rng.randint(1, 2))):
                        body()
                if rng.random() < 0.5:
                    with m.Default():
                        body()


SEEDS = [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 30))]


@pytest.mark.parametrize("seed", SEEDS)
def test_random_expressions(seed, tmp_path):
    def build(m, leaves):
        rng = Random(seed)
        for _ in range(4):  # which others share
            leaves.append(expression(rng, leaves[:6], 1))
        return [expression(rng, leaves, 1 + n % 3) for n in range(150)]

    assert_same_in_both(build, 150, tmp_path)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_statements(seed, tmp_path):
    def build(m, leaves):
        rng, outputs = Random(seed), []
        layout = data.StructLayout({"a": 3, "b": Shape(4, True), "c": data.ArrayLayout(2, 2)})
        for domain in ("comb", "sync") * 4:
            signals = [
                Signal(7, init=37),
                Signal(Shape(5, True), init=-3),
                Signal(layout).as_value(),
            ]
            add_statements(rng, m, domain, signals, leaves, 2)
            outputs += signals
            leaves.append(rng.choice(signals))
        return outputs

    assert_same_in_both(build, 24, tmp_path)


def test_memories_and_tables(tmp_path):
    def build(m, x):
        ram = memory.Memory(shape=8, depth=2, init=[])
        filled = memory.Memory(shape=Shape(8, True), depth=8, init=[-3, 4, 5])
        table = memory.Memory(shape=Shape(9, True), depth=8, init=range(-200, 200, 50))
        single = memory.Memory(shape=4, depth=1, init=[9])
        m.submodules += [ram, filled, table, single]
        writes = [ram.write_port(granularity=4), filled.write_port()]
        reads = [ram.read_port(), ram.read_port(transparent_for=writes[:1]), filled.read_port()]
        reads += [table.read_port(), table.read_port(), single.read_port()]
        m.d.comb += [port.en.eq(x[4][n]) for n, port in enumerate(reads)]
        reads += [it.read_port(domain="comb") for it in (ram, table)]
        m.d.comb += [port.addr.eq(x[3]) for port in reads]
        for port in writes:
            m.d.comb += [port.addr.eq(x[2]), port.data.eq(x[5]), port.en.eq(x[4][4:])]
        return [port.data for port in reads]

    assert_same_in_both(build, 8, tmp_path)


def test_submodules_with_their_own_enables_and_resets(tmp_path):
    def build(m, x):
        queues = [fifo.SyncFIFOBuffered(width=8, depth=3) for _ in range(2)]
        m.submodules += [EnableInserter(x[4][0])(queues[0]), ResetInserter(x[2] == 3)(queues[1])]
        for queue in queues:
            m.d.comb += [queue.w_data.eq(x[5]), queue.w_en.eq(x[0]), queue.r_en.eq(x[1])]
        m.domains.cleared = ClockDomain(async_reset=True, local=True)
        clear, count = Signal(), Signal(4, init=5)
        m.d.sync += clear.eq(x[2] == 1)
        m.d.comb += [ClockSignal("cleared").eq(ClockSignal()), ResetSignal("cleared").eq(clear)]
        m.d.cleared += count.eq(count + 1)
        return [count, *(Cat(it.level, Mux(it.r_rdy, it.r_data, 0)) for it in queues)]

    assert_same_in_both(build, 3, tmp_path)


def test_a_signal_with_two_drivers_is_refused():
    def build(m, x):
        both = Signal()
        m.submodules.inner = inner = Module()
        m.d.comb += both.eq(x[0])
        inner.d.sync += both.eq(x[1])
        return [both]

    with pytest.raises(DriverConflict, match="both"):
        to_verilog(Circuit(build, 1), "circuit")
