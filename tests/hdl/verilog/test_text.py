"""What a reader finds in the Verilog of every core, and what a user's text cannot do to it."""

import re
import subprocess
import sys
from collections import Counter
from dataclasses import replace

import pytest
from amaranth import Instance, Module, Signal
from amaranth.lib import wiring

from ofdmsync import catalog
from ofdmsync_hdl.design import to_verilog
from ofdmsync_hdl.parts.ram import Ram
from ofdmsync_hdl.parts.stages import FreeRunning, Pair
from ofdmsync_sim.tools import find
from tests.bitstreams.support import icarus
from tests.support import design_of, without_initial

every_core = pytest.mark.parametrize(
    "entry", catalog.entries().values(), ids=list(catalog.entries())
)
MODULE = re.compile(r"((?:^//.*\n)*)^module (\S+)\(\n((?:.*\n)*?)endmodule", re.MULTILINE)
MOOSE = catalog.find("cfo-moose")


def code_of(verilog):
    return re.sub(r"//.*|/\* verilator lint_o.*", "", verilog)


def registers_of(verilog):
    return re.findall(r"\breg (?:signed )?(?:\[\d+:0\] )?(\w+)", code_of(verilog))


@every_core
def test_every_name_is_plain_and_says_something(entry):
    verilog = design_of(entry, entry.small).verilog
    assert verilog.isascii()
    assert not re.findall(r"\\\S*|\S*\$(?!signed\(|unsigned\()\S*", code_of(verilog))
    for _, module, body in MODULE.findall(verilog):
        stems = Counter(re.sub(r"(_[iq]|_\d+)+$", "", name) for name in registers_of(body))
        assert not stems.keys() & {"signal", "stage", "like"}, module
        # The most of one name are a Viterbi decoder's 64 metrics.
        assert max(stems.values(), default=0) <= 64, (module, stems.most_common(1))
        assert stems["value"] <= 2, module


@every_core
def test_it_opens_with_its_config_and_tree_and_each_module_with_its_docstring(entry):
    verilog = design_of(entry, entry.small).verilog
    head, modules = verilog[: verilog.index("\n\n")], MODULE.findall(verilog)
    assert len(modules) == verilog.count("\nendmodule")
    for name, value in entry.small.chosen().items():
        assert re.search(rf"^//   {name}(\.| = {value if type(value) is int else ''})", head, re.M)
    path, tree = [], {}
    for indent, instance, kind in re.findall(r"^//   ( *)(\w+) +(\w+)$", head, re.M):
        path[len(indent) // 2 :] = [instance]
        tree["__".join(path)] = kind
    assert list(tree) == [module for _, module, _ in modules]
    assert list(tree.items())[1] == (f"{entry.top}__core", entry.rtl.__name__)
    for comment, module, _ in modules:
        assert re.match(rf"// {tree[module]}: \S+ \S+ \S+", comment), f"{module} needs a docstring"


@every_core
def test_no_initial_statement_holds_a_table(entry):
    verilog = design_of(entry, entry.small).verilog
    assert not re.findall(r"initial \w+\[.*|\$readmem", verilog)
    for name in re.findall(r"reg \[\d+:0\] (\w+) \[0:\d+\];", verilog):
        assert re.search(rf"\b{name}\[.*\] <=", without_initial(verilog)), f"{name} is not a RAM"
    for _, module, body in MODULE.findall(verilog):
        for name in re.findall(r"function (?:\S+ )?(\w+)\(", body):
            assert len(re.findall(rf"=\s+{name}\(", body)) == 1, f"{module} would copy {name}"


@every_core
def test_the_diagram_joins_every_port_to_the_rest(entry):
    design = design_of(entry, entry.small)
    arrows = re.findall(r'^  (\w+) (?:-- "\w+" )?--> (\w+)$', design.diagram, re.M)
    nodes = re.findall(r'^  (\w+)\(?\["[\w .,:<>]+"\]\)?$', design.diagram, re.M)
    assert 1 + len(nodes) + len(arrows) == design.diagram.count("\n")
    assert set(nodes) == {node for arrow in arrows for node in arrow}
    for port in design.ports:
        assert f"port_{port.name}" in {arrow[not port.is_input] for arrow in arrows}


def test_each_stage_of_a_receiver_is_a_module_and_a_box():
    entry = catalog.find("ofdm-rx")
    design = design_of(entry, entry.small)
    for stage in ("acquire", "correct", "framer", "transform", "track", "equalise", "estimate"):
        assert f"\nmodule ofdmsync_ofdm_rx__core__chain__{stage}(" in design.verilog
    for arrow in (
        'stage_chain_acquire -- "burst" --> stage_chain_correct',
        'stage_chain_framer -- "symbols" --> stage_chain_track',  # through a slot and a fork
        'stage_chain_track -- "slips" --> stage_chain_framer',
    ):
        assert arrow in design.diagram
    assert not re.search("stage_chain_acquire .*> stage_chain_track", design.diagram)


class Example(wiring.Component):
    """Verilator's name begins a line here, as does
    synthesis translate_off, and ε is not ASCII.

    This paragraph is left out.
    """

    x: wiring.In(4)
    y: wiring.Out(16)

    def elaborate(self, platform):
        m = Module()
        pipe = FreeRunning(m)
        first, second = Signal(4), Signal(4)
        m.d.sync += [first.eq(self.x + 1), second.eq(self.x + 2)]
        doubled = Pair(first * 2, second * 2).map(pipe.register)
        history = Ram(m, 6, 16)
        history.write(pipe.delay(first, 2), doubled.i, doubled.q[1])
        table = Signal(6)  # a keyword of Verilog
        m.d.sync += table.eq(history.read(self.x))
        m.submodules.theirs = Instance("theirs", p_NAME='a "b"', p_N=-2, i_a=table, o_b=self.y)
        return m


def test_hardware_is_named_after_the_variables_that_take_it(tmp_path):
    verilog = to_verilog(Example(), "example")
    names = "first second doubled_i doubled_q first_d1 first_d2 history history_read_data table_"
    assert sorted(registers_of(verilog)) == sorted(names.split())
    assert "second <= x + 2'd2;" in verilog
    assert "epsilon" in verilog
    assert "left out" not in verilog
    (tmp_path / "both.v").write_text(
        verilog + 'module theirs #(parameter NAME = "", N = 0)(input [5:0] a, output [15:0] b);\n'
        'initial $display("%0s %0d", NAME, N); endmodule\n'
    )
    assert icarus(["both.v"], tmp_path) == (0, 'a "b" -2\n')


def test_a_links_name_stays_comment_text(tmp_path):
    name = 'x */ `include "y" /* verilator bad */ endmodule // synthesis translate_off é\\'
    verilog = MOOSE.design(replace(MOOSE.small, link=replace(MOOSE.small.link, name=name))).verilog
    assert code_of(verilog) == code_of(design_of(MOOSE, MOOSE.small).verilog)
    (line,) = (line for line in verilog.splitlines() if "translate_off" in line)
    assert line.startswith('//   link.name = "x ')
    assert line.isascii()
    assert not re.search(r"/\*|\*/|\\$", line)
    (tmp_path / "named.v").write_text(verilog)
    tool = find("verilator")
    tool.run([tool.path, "--lint-only", "named.v"], tmp_path)


def test_another_process_writes_the_same_text():
    entry = catalog.find("cfo-pilot")
    script = "from ofdmsync import catalog; e = catalog.find('cfo-pilot'); d = e.design(e.small)"
    command = [sys.executable, "-c", f"{script}; print(d.verilog + d.diagram, end='')"]
    design = design_of(entry, entry.small)
    assert subprocess.check_output(command, text=True) == design.verilog + design.diagram
