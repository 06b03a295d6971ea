"""The bench must catch each way of breaking the contract. Icarus compiles these in no time."""

from dataclasses import dataclass, replace

import pytest
from amaranth import Cat, Module, Signal

from ofdmsync.commands.verify import verify_design
from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.ports import Port, complex_fields
from ofdmsync_golden.fixed.model import Model
from ofdmsync_hdl.core import Core, layout
from ofdmsync_hdl.streams import Register, forward, moves
from tests.example_core import SERVO


@dataclass(frozen=True, kw_only=True)
class EchoConfig(CoreConfig):
    fault: str = ""
    inputs = (Port("samples", complex_fields(12)),)
    outputs = (Port("echo", complex_fields(12)),)
    timing = Timing(latency=1)


class EchoModel(Model):
    def advance(self, words):
        return {"echo": words["samples"]}


class Echo(Core):
    def elaborate(self, platform):
        m, fault, i, o = Module(), self.config.fault, self.samples, self.echo
        m.submodules.stage = stage = Register(layout(self.config.inputs[0]))
        forward(m, i, stage.i)
        forward(m, stage.o, o)
        count = Signal(8, reset_less=fault == "survives reset")
        m.d.sync += count.eq(count + moves(o))
        if fault == "one wrong bit":
            m.d.comb += o.payload.q.eq(stage.o.payload.q ^ (count == 7))
        if fault == "wrong at the most negative code":
            m.d.comb += o.payload.i.eq(stage.o.payload.i | (stage.o.payload.i == -2048))
        if fault == "survives reset":
            with m.If(moves(o) & o.payload.last):
                m.d.sync += count.eq(0)
            m.d.comb += o.payload.i.eq(stage.o.payload.i ^ (count >= 20))
        if fault == "hangs":
            m.d.comb += [o.valid.eq(stage.o.valid & (count < 5))]
        if fault == "extra word":
            since_last = Signal(16)
            m.d.sync += since_last.eq(Cat(moves(o) & (count == 39), since_last))
            m.d.comb += o.valid.eq(stage.o.valid | since_last[-1])
        if fault == "ignores stalls":
            m.d.comb += stage.o.ready.eq(1)
        if fault == "valid waits for ready":
            m.d.comb += o.valid.eq(stage.o.valid & o.ready)
        if fault == "reads an idle input":
            m.d.comb += o.payload.i.eq(stage.o.payload.i ^ (i.payload.i[0] & ~i.valid))
        if fault == "too slow":
            with m.If(count == 3):
                rest = Signal()
                m.d.sync += rest.eq(1)
                m.d.comb += [i.ready.eq(stage.i.ready & rest), stage.i.valid.eq(i.valid & rest)]
        if fault == "late":
            m.submodules.more = more = Register(layout(self.config.inputs[0]))
            forward(m, i, more.i)
            forward(m, more.o, stage.i)
        return m


def stimuli(config, rng):
    i, q = rng.integers(-2000, 2000, (2, 2, 20))
    return {"noise": {"samples": config.inputs[0].bursts(i=i, q=q)}}


ECHO = replace(SERVO, name="echo", small=EchoConfig(), model=EchoModel, rtl=Echo, stimuli=stimuli)


def check(fault, iq_order="iq", **options):
    config = EchoConfig(fault=fault)
    return verify_design(ECHO, config, ECHO.design(config, iq_order), "icarus", **options)


@pytest.mark.parametrize("iq_order", ["iq", "qi"])
def test_a_sound_core_passes(iq_order):
    result = check("", iq_order)
    assert (result.failure, result.mismatches, result.latency_cycles) == (None, 0, 1)
    assert result.words > 7 * 40


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ("wrong at the most negative code", "RTL -2047, model -2048"),
        ("survives reset", "differs in field 'i'"),
        ("hangs", "nothing moved"),
        ("extra word", "word 40 of port 'echo' is left over"),
        ("ignores stalls", "while stalled"),
        ("valid waits for ready", "nothing moved"),
        ("reads an idle input", "unknown bits"),
        ("too slow", "`ready` fell"),
        ("late", "the latency is 2 clocks; 1 are stated"),
    ],
)
def test_each_breach_is_caught_and_named(fault, said):
    result = check(fault)
    assert result.mismatches > 0
    assert said in result.failure


def test_a_mismatch_names_word_and_field_and_how_to_replay_it(tmp_path):
    result = check("one wrong bit", "qi", seed=9, waves=tmp_path / "echo.vcd")
    assert "word 7 of port 'echo' differs in field 'q'" in result.failure
    assert "Replay: ofdmsync verify echo --sim icarus --seed 9 --config " in result.failure
    assert result.failure.endswith("--iq-order qi --waves")
    assert "m_axis_echo_tdata" in result.waves.read_text()


@pytest.mark.slow
def test_verilator_writes_waves(tmp_path):
    design = SERVO.design(SERVO.small)
    result = verify_design(SERVO, SERVO.small, design, waves=tmp_path / "servo.vcd")
    assert result.failure is None
    assert "m_axis_steered_tdata" in result.waves.read_text()
