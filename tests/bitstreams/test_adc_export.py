"""The exported ADC wrapper around `acquire`, in Icarus with two unrelated clocks."""

from dataclasses import replace

import numpy as np
import pytest

import ofdmsync
from ofdmsync import InputError, Status, catalog
from ofdmsync_golden.config.ports import split_bursts
from ofdmsync_hdl.design import axis_ports
from ofdmsync_sim.tools import find
from tests.acquire_support import ACQUIRE, train
from tests.bitstreams.support import icarus
from tests.support import assert_same_words

CONFIG = ACQUIRE.small
ADC = {"bits": 10, "justify": "left", "iq_order": "qi", "sample_rate": 20e6, "clock_mhz": 60.3}

# Half periods in units of 10 ps: 20 MHz and 60.3 MHz.
BENCH = """
module bench;
  reg aclk = 0, adc_clk = 0, aresetn = 0, valid = 0, taking = 1;
  reg [31:0] words [0:{count} - 1], data;
  integer sent = 0;
  always #829 aclk = !aclk;
  always #2500 adc_clk = !adc_clk;
  initial begin $readmemh("adc.mem", words); @(negedge aclk) aresetn = 1; end
  always @(posedge adc_clk) if ($time > 10000) begin
    {{valid, data}} <= {{sent < {count}, words[sent]}};
    sent <= sent + 1;
  end
  always @(posedge aclk) begin
    taking <= sent < {held.start} || sent >= {held.stop};
    if (top.m_axis_result_tvalid)
      $display("result %h", {{top.m_axis_result_tlast, top.m_axis_result_tdata}});
    if (top.m_axis_burst_tvalid && taking)
      $display("burst %h", {{top.m_axis_burst_tlast, top.m_axis_burst_tdata}});
    if (top.m_axis_restarts_tvalid) $display("restart %h", top.m_axis_restarts_tdata);
    if (sent == {count} + {drain}) begin
      $display("overflows %h\\nlost %h", top.overflows, top.lost_samples);
      $finish(0);
    end
  end
  front_adc top(.aclk(aclk), .aresetn(aresetn), .adc_clk(adc_clk), .adc_data(data),
                .adc_valid(valid), .m_axis_result_tready(1'b1), .m_axis_burst_tready(taking),
                .m_axis_restarts_tready(1'b1));
endmodule
"""


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("adc")
    return ofdmsync.export("acquire", folder, top="front", config=CONFIG, adc=ADC)


def traffic(bursts):
    samples, starts = train(CONFIG, np.linspace(-0.5, 0.5, bursts), symbols=4)
    port = CONFIG.port("samples")
    return port.words(**port.complex_codes(0.1 * samples)), starts


def simulate(exported, words, held=range(0)):
    """The core's output words, and the wrapper's own numbers by name."""
    folder = exported.adc.parent
    lines = (f"{i % 1024 << 6 | 21:04x}{q % 1024 << 6 | 42:04x}\n" for i, q, _ in words.tolist())
    (folder / "adc.mem").write_text("".join(lines))
    drain = CONFIG.timing.latency // CONFIG.timing.clocks_per_sample + 20
    (folder / "bench.v").write_text(BENCH.format(count=len(words), held=held, drain=drain))
    said = {name: [] for name in ("result", "burst", "restart", "overflows", "lost")}
    for line in icarus(["bench.v", exported.adc, exported.verilog], folder)[1].splitlines():
        name, number = line.split()
        said[name].append(int(number, 16))
    outputs = {}
    for port in axis_ports(CONFIG)[1:]:
        size = port.data_bytes + 1
        records = b"".join(word.to_bytes(size, "little") for word in said.pop(port.name))
        outputs[port.name] = port.unpack(np.frombuffer(records, np.uint8).reshape(-1, size))
    return outputs, said


def test_nothing_is_lost_at_the_rated_pace(exported):
    words, starts = traffic(2)
    outputs, said = simulate(exported, words)
    assert said == {"restart": [], "overflows": [0], "lost": [0]}
    assert_same_words(outputs, ACQUIRE.model(CONFIG).push({"samples": words}))
    np.testing.assert_array_equal(outputs["result"]["sample"], starts)


def test_after_an_overflow_the_next_burst_is_found_at_its_true_time(exported):
    words, starts = traffic(6)
    outputs, said = simulate(exported, words, held=range(starts[0], starts[3]))
    (restart,), (lost,) = said["restart"], said["lost"]
    assert (said["overflows"], lost > 0) == ([1], True)
    through = np.delete(words, slice(restart - lost, restart))
    through["last"][restart - lost - 1] = 1
    assert_same_words(outputs, ACQUIRE.model(CONFIG).push({"samples": through}))

    (before,), after = split_bursts(outputs["result"])
    assert (before["sample"][0], before["status"][-1]) == (starts[0], Status.END)
    assert len(after)
    np.testing.assert_array_equal(restart + after["sample"], starts[starts > restart + 64])


@pytest.mark.parametrize("axi_lite", [False, True])
def test_it_lints_around_a_core_with_settings(axi_lite, tmp_path, monkeypatch):
    mixer = replace(catalog.find("nco"), capture=ACQUIRE.capture)
    monkeypatch.setitem(catalog.entries(), "nco", mixer)
    export = ofdmsync.export("nco", tmp_path, axi_lite=axi_lite, adc={"sample_rate": 1e6})
    tool = find("verilator")
    tool.run([tool.path, "--lint-only", *{*tmp_path.glob("*.v")} - {export.testbench}], tmp_path)
    assert ("input s_axi_awvalid;" in export.adc.read_text()) == axi_lite


def test_the_datasheet_describes_it(exported):
    sheet = exported.datasheet.read_text()
    assert "| `adc_data[15:6]` | `adc_clk` | Q, 10 bits of two's complement" in sheet
    assert "--adc clock_mhz=60.3 --adc bits=10" in sheet
    assert 'toplevel: "front_adc"' in exported.fusesoc.read_text()
    assert exported.adc.read_text().count("ASYNC_REG") == 2


@pytest.mark.parametrize(
    ("core", "adc", "message"),
    [
        ("cfo-moose", {}, "give --adc to acquire"),
        ("acquire", {"clock": 80}, "did you mean clock_mhz"),
        ("acquire", {"clock_mhz": "50"}, "cannot keep up"),
    ],
)
def test_bad_options_are_refused_before_any_file(core, adc, message, tmp_path):
    with pytest.raises(InputError, match=message):
        ofdmsync.export(core, tmp_path, adc=adc)
    assert not list(tmp_path.iterdir())
