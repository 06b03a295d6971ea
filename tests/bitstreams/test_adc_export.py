"""The exported ADC wrapper around `acquire` and `ofdm-rx`, in Icarus with two unrelated clocks."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import ofdmsync
from ofdmsync import InputError, Status, catalog
from ofdmsync.catalog.shared_words import burst_words
from ofdmsync.commands.export import _behind_adc, _overruled
from ofdmsync_golden.config.ports import split_bursts
from ofdmsync_hdl.design import axis_ports
from ofdmsync_sim.tools import find
from tests.acquire_support import ACQUIRE, train
from tests.bitstreams.support import icarus
from tests.support import assert_same_words, design_of

ADC = {"bits": 10, "justify": "left", "iq_order": "qi", "sample_rate": 20e6}

# Half periods are in units of 10 ps. Only `result` is taken while the others are held.
BENCH = """
module bench;
  reg aclk = 0, adc_clk = 0, aresetn = 0, valid = 0, taking = 1;
  reg [{bits} - 1:0] words [0:{count} - 1], data;
  integer sent = 0;
  always #{half_period} aclk = !aclk;
  always #2500 adc_clk = !adc_clk;
  initial begin $readmemh("adc.mem", words); @(negedge aclk) aresetn = 1; end
  always @(posedge adc_clk) if ($time > 10000) begin
    {{valid, data}} <= {{sent < {count}, words[sent]}};
    sent <= sent + 1;
  end
  always @(posedge aclk) begin
    taking <= sent < {held.start} || sent >= {held.stop};
    {displays}
    if (top.m_axis_restarts_tvalid)
      $display("restart %h\\nlost %h", top.m_axis_restarts_tdata, top.lost_samples);
    if (sent == {count} + {drain}) begin
      $display("overflows %h\\nlost %h", top.overflows, top.lost_samples);
      $finish(0);
    end
  end
  front_adc top(.aclk(aclk), .aresetn(aresetn), .adc_clk(adc_clk), .adc_data(data),
                .adc_valid(valid), {readies}.m_axis_restarts_tready(1'b1));
endmodule
"""
DISPLAY = """if (top.{0}_tvalid && top.{0}_tready)
      $display("{1} %h", {{top.{0}_tlast, top.{0}_tdata}});
"""


CORES = [
    pytest.param(("acquire", 1), id="acquire"),
    pytest.param(("acquire", 2), id="two antennas", marks=pytest.mark.slow),
    pytest.param(("ofdm-rx", 1), id="ofdm-rx", marks=pytest.mark.slow),
]


@pytest.fixture(scope="module", params=CORES)
def core(request, tmp_path_factory):
    """Its clock is half a percent above the least that keeps up."""
    entry, folder = catalog.find(request.param[0]), tmp_path_factory.mktemp("adc")
    config = entry.small.updated({"receive_antennas": request.param[1]})
    mhz = round(20.1 * config.timing.clocks_per_sample, 1)
    adc = ADC | {"clock_mhz": mhz}
    export = ofdmsync.export(entry.name, folder, top="front", config=config, adc=adc)
    config = ofdmsync.load_config(export.config)  # with the ADC's rate and clock
    front = config if entry is ACQUIRE else config.demodulator.acquire
    return SimpleNamespace(config=config, front=front, model=entry.model, mhz=mhz, export=export)


def traffic(core, bursts):
    samples, starts = train(core.front, np.linspace(-0.5, 0.5, bursts), symbols=4, gap=192)
    # An ADC sends no `last`: it is the noise after the final burst that pushes it through.
    gains = [0.1, 0.07j][: core.config.receive_antennas]
    words = burst_words(core.config, np.outer(gains, np.append(samples, samples[:192])))
    words["last"] = 0
    return words, starts


def bench(core, count, held):
    names, timing = [port.name for port in core.config.outputs], core.config.timing
    return BENCH.format(
        count=count,
        bits=32 * core.config.receive_antennas,
        held=held,
        drain=timing.latency // timing.clocks_per_sample + 20,
        half_period=round(50_000 / core.mhz),
        displays="".join(DISPLAY.format(f"m_axis_{name}", name) for name in names),
        readies="".join(f".m_axis_{n}_tready(taking | 1'b{n == 'result':d}), " for n in names),
    )


def simulate(core, words, held=range(0)):
    """The core's output words, and the wrapper's own numbers by name."""
    export, ports = core.export, axis_ports(core.config)[len(core.config.inputs) :]
    folder, codes = export.adc.parent, np.array(words.tolist())[:, :-1].reshape(len(words), -1, 2)
    lines = (
        "".join(f"{i % 1024 << 6 | 21:04x}{q % 1024 << 6 | 42:04x}" for i, q in word[::-1]) + "\n"
        for word in codes.tolist()
    )
    (folder / "adc.mem").write_text("".join(lines))
    (folder / "bench.v").write_text(bench(core, len(words), held))
    said = {name: [] for name in (*(port.name for port in ports), "restart", "overflows", "lost")}
    for line in icarus(["bench.v", export.adc, export.verilog], folder)[1].splitlines():
        name, number = line.split()
        said[name].append(int(number, 16))
    outputs = {}
    for port in ports:
        size = port.data_bytes + 1
        records = b"".join(word.to_bytes(size, "little") for word in said.pop(port.name))
        outputs[port.name] = port.unpack(np.frombuffer(records, np.uint8).reshape(-1, size))
    return outputs, said


def test_nothing_is_lost_at_the_rated_pace(core):
    words, starts = traffic(core, 2)
    outputs, said = simulate(core, words)
    assert said == {"restart": [], "overflows": [0], "lost": [0]}
    assert_same_words(outputs, core.model(core.config).push({"samples": words}))
    np.testing.assert_array_equal(outputs["result"]["sample"], starts)


def test_after_an_overflow_the_next_burst_is_found_at_its_true_time(core):
    words, starts = traffic(core, 10)
    outputs, said = simulate(core, words, held=range(starts[0], starts[len(starts) // 2]))
    restarts, holes = said["restart"], np.diff([0, *said["lost"]])
    assert said["overflows"] == [len(restarts)] and 1 <= len(restarts) <= 2
    assert np.all(holes[:-1] > 0) and holes[-1] == 0
    spans = list(zip([0, *restarts], [*restarts, len(words)] - holes, strict=True))
    words["last"][[end - 1 for _, end in spans[:-1]]] = 1
    through = np.concatenate([words[begin:end] for begin, end in spans])
    assert_same_words(outputs, core.model(core.config).push({"samples": through}))

    (before, *_), after = split_bursts(outputs["result"])
    assert (before["sample"][0], before["status"][-1]) == (starts[0], Status.END)
    assert len(after)
    whole = starts[starts >= restarts[-1] + core.front.known.start]
    np.testing.assert_array_equal(restarts[-1] + after["sample"][-len(whole) :], whole)


@pytest.mark.parametrize("axi_lite", [False, True])
def test_it_lints_around_a_core_with_settings(axi_lite, tmp_path, monkeypatch):
    mixer = replace(catalog.find("nco"), capture=ACQUIRE.capture)
    monkeypatch.setitem(catalog.entries(), "nco", mixer)
    export = ofdmsync.export("nco", tmp_path, axi_lite=axi_lite, adc={"sample_rate": 1e6})
    tool = find("verilator")
    tool.run([tool.path, "--lint-only", *{*tmp_path.glob("*.v")} - {export.testbench}], tmp_path)
    assert ("input wire s_axi_awvalid," in export.adc.read_text()) == axi_lite


def test_the_datasheet_describes_it(core):
    exported = core.export
    sheet = exported.datasheet.read_text()
    lowest = "RX0_Q" if core.config.receive_antennas > 1 else "Q"
    assert f"| `adc_data[15:6]` | `adc_clk` | {lowest}, 10 bits of two's complement" in sheet
    assert f"--adc clock_mhz={core.mhz} --adc bits=10" in sheet
    assert 'toplevel: "front_adc"' in exported.fusesoc.read_text()
    assert exported.adc.read_text().count("ASYNC_REG") == 2


def behind_adc(core, adc, *, config=None, link=None, **parameters):
    return _behind_adc(catalog.find(core), adc, config, link, parameters)


@pytest.mark.parametrize("core", ["wifi-rx", "ofdm-rx"])
@pytest.mark.parametrize(
    ("parameters", "adc"),
    [({"clock_mhz": "40"}, {"clock_mhz": "40"}), ({"clock_mhz": 40}, {}), ({}, {"clock_mhz": 40})],
)
def test_the_core_and_its_adc_have_one_rate_and_one_clock(core, parameters, adc):
    source = behind_adc(core, adc | {"sample_rate": "10e6"}, **parameters)
    assert (source.rate, source.core.link.sample_rate) == (10e6, 10e6)
    assert (source.clock_mhz, source.core.clock_mhz) == (40, 40)


def test_the_adcs_rate_reaches_a_saved_config_and_sizes_a_preset(tmp_path):
    (tmp_path / "slow.toml").write_text("clock_mhz = 40")
    source = behind_adc("ofdm-rx", {"sample_rate": 10e6}, config=tmp_path / "slow.toml")
    assert (source.core.link.spacing, source.clock_mhz) == (156_250, 40)
    for rate, size in ((1.92e6, 128), (7.68e6, 512)):
        assert (
            behind_adc("cfo-prefix", {"sample_rate": rate}, link="lte").core.link.fft_size == size
        )


def test_the_adcs_clock_overrules_the_cores_with_a_warning():
    core = behind_adc("ofdm-rx", {"clock_mhz": 80}, clock_mhz="100").core
    assert not _overruled(core, {"clock_mhz": "80"})
    assert _overruled(core, {"clock_mhz": "100"}) == (
        "--set and --adc differ on clock_mhz: the core is made for the ADC's 80",
    )


@pytest.mark.slow
def test_a_half_clocked_wifi_rx_is_the_same_hardware(cli, tmp_path):
    flags = ["--set", "clock_mhz=40", "--adc", "sample_rate=10e6", "--adc", "clock_mhz=40"]
    run = cli("export", "wifi-rx", *flags, "-o", tmp_path, "--json")
    assert run.status == 0, run.err
    entry = catalog.find("wifi-rx")
    _, after_config = design_of(entry, entry.reference).verilog.split("\n\n", 1)
    assert Path(run.out["verilog"]).read_text().endswith(after_config)
    assert "| Subcarrier spacing | 156250 Hz |" in Path(run.out["datasheet"]).read_text()


@pytest.mark.parametrize(
    ("core", "adc", "message"),
    [
        ("cfo-moose", {}, "give --adc to acquire"),
        ("acquire", {"clock": 80}, "did you mean clock_mhz"),
        ("acquire", {"clock_mhz": "50"}, "cannot keep up"),
        ("acquire", {"sample_rate": "fast"}, "must be a finite number"),
        ("wifi-rx", {"clock_mhz": 30, "sample_rate": 10e6}, "keep 10 MS/s: raise clock_mhz to 40"),
    ],
)
def test_bad_options_are_refused_before_any_file(core, adc, message, tmp_path):
    with pytest.raises(InputError, match=message):
        ofdmsync.export(core, tmp_path, adc=adc)
    assert not list(tmp_path.iterdir())
