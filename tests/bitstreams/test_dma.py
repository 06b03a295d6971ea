"""The merged stream: exported Verilog under Icarus, read back by the exported C and Python."""

import json
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import ofdmsync
from ofdmsync import InputError, Status, catalog
from ofdmsync.catalog.entry import OnStream
from ofdmsync_golden.config.axis import AxisPort
from ofdmsync_golden.config.ports import Field, Port, split_bursts
from ofdmsync_golden.link.impairments import add_noise
from ofdmsync_golden.standards.wifi.frames import random_frame
from ofdmsync_golden.standards.wifi.phy import HT_MODES
from ofdmsync_golden.standards.wifi.transmitter import transmit
from ofdmsync_hdl.design import Design, axis_ports
from ofdmsync_sim.harness import Harness
from ofdmsync_sim.tools import find
from tests.acquire_support import ACQUIRE, train
from tests.bitstreams.player import play
from tests.bitstreams.support import icarus
from tests.bitstreams.test_datasheet_facts import uneven_link

QUICK = ("cordic-vector", "cfo-track", "matvec")
EVERY_CORE = [
    pytest.param(entry, id=entry.name, marks=[] if entry.name in QUICK else pytest.mark.slow)
    for entry in catalog.entries().values()
]
CLOCKS = 25_000


def cases(entry, config):
    """As many of the stimuli as take about `CLOCKS`, end to end."""
    main, timing, chosen, clocks = config.inputs[0].name, config.timing, [], 0
    for case in entry.stimuli(config, np.random.default_rng(0)).values():
        words = case[main]
        cost = len(words) * timing.clocks_per_sample + words["last"].sum() * timing.burst_gap
        if not chosen or clocks + cost <= CLOCKS:
            chosen, clocks = [*chosen, case], clocks + cost
    joined = {p.name: p.join(c[p.name] for c in chosen if p.name in c) for p in config.inputs}
    return entry.completed(config, joined)


def transfers(export, config, inputs, bits, readiness):
    """The bytes up to each `tlast`."""
    ports = [port for port in axis_ports(config) if port.is_input]
    beats = play(
        export.dma.parent,
        export.dma.stem,
        {port.prefix: 8 * port.data_bytes for port in ports} | {"m_axis_dma": bits},
        {port.prefix: port.integers(inputs[port.name]) for port in ports},
        quiet=config.timing.latency + 200,
        with_tuser=[port.prefix for port in ports if port.port.takes_settings],
        readiness=readiness,
    )["m_axis_dma"]
    found = [b""]
    for beat in beats:
        found[-1] += (beat % 2**bits).to_bytes(bits // 8, "little")
        found += [b""] * (beat >> bits)
    assert found.pop() == b""
    return found


def as_dicts(words):
    return [dict(zip(words.dtype.names, word, strict=True)) for word in words.tolist()]


def packets_of_model(entry, config, inputs):
    """The fixed model's words, burst by burst."""
    outputs = entry.model(config).push(inputs)
    if isinstance(entry.capture, OnStream):
        results = outputs.pop("result")
        frames = {port: iter(split_bursts(words)[0]) for port, words in outputs.items()}
        for n, result in enumerate(results):
            counts = {port: entry.capture.groups(config, result, port) for port in frames}
            own = {port: [next(frames[port]) for _ in range(counts[port])] for port in frames}
            own = {port: config.port(port).join(parts) for port, parts in own.items()}
            yield own | {"result": results[n : n + 1]}
        return
    main, model = config.inputs[0].name, entry.model(config)
    model.push({name: words for name, words in inputs.items() if name != main})
    for burst in split_bursts(inputs[main])[0]:
        yield model.push({main: burst})


def check(entry, config, folder, *, readiness, inputs=None, **dma):
    export = ofdmsync.export(entry.name, folder, top="top", config=config, dma=dma)
    inputs, reader = inputs or cases(entry, config), runpy.run_path(export.dma_reader)
    found = transfers(export, config, inputs, dma["bits"], readiness)
    expected = list(packets_of_model(entry, config, inputs))
    assert len(found) == len(expected) > 1
    for sequence, (data, words) in enumerate(zip(found, expected, strict=True)):
        kept = {"result", *dma.get("ports", words)}
        packet = {port: as_dicts(words[port]) for port in words if port in kept}
        assert reader["read_packet"](data, scaled=False) == (
            {"sequence": sequence} | packet,
            len(data),
        )
    return export, found, expected


@pytest.mark.parametrize("entry", EVERY_CORE)
def test_each_burst_is_one_packet_with_the_models_words(entry, tmp_path):
    """The sink is slow, so that every port has the next burst's words on offer too."""
    bits = 32 << list(catalog.entries()).index(entry.name) % 2
    check(entry, entry.small, tmp_path, bits=bits, readiness=0.3)


@pytest.mark.slow
def test_a_symbol_of_pilots_alone_owes_no_frame(tmp_path):
    entry = catalog.find("ofdm-rx")
    check(entry, entry.small.updated({"link": uneven_link()}), tmp_path, bits=64, readiness=1)


@pytest.mark.slow
def test_the_next_packets_channel_waits_while_bytes_are_held_up(tmp_path):
    entry = catalog.find("wifi-rx")
    inputs = entry.stimuli(entry.small, np.random.default_rng(0))["long packets from a poor radio"]
    options = {"bits": 32, "ports": ["psdu", "channel"]}
    check(entry, entry.small, tmp_path, readiness=0.04, inputs=inputs, **options)


_BEHIND_ADC = """
module bench;
  reg aclk = 0, adc_clk = 0, aresetn = 0, valid = 0, taking = 1;
  reg [31:0] words [0:{count} - 1], data;
  integer sent = 0;
  always #50 aclk = !aclk;
  always #251 adc_clk = !adc_clk;
  initial begin $readmemh("adc.mem", words); @(negedge aclk) aresetn = 1; end
  always @(posedge adc_clk) if ($time > 1000) begin
    {{valid, data, sent}} <= {{1'b1, words[sent], sent + 32'd1}};
    if (sent == {count}) $finish(0);
  end
  always @(posedge aclk) begin
    taking <= sent < {held.start} || sent >= {held.stop};
    if (top.m_axis_dma_tvalid && taking) $display("%h", top.m_axis_dma_tdata);
  end
  top_dma top(.aclk(aclk), .aresetn(aresetn), .adc_clk(adc_clk), .adc_data(data),
              .adc_valid(valid), .m_axis_dma_tready(taking));
endmodule
"""


@pytest.mark.slow
def test_behind_an_adc_the_packets_tell_of_an_overflow_and_the_true_times(tmp_path):
    config = ACQUIRE.small.updated({"input_bits": 16, "burst_samples": 200})
    adc = {"bits": 16, "sample_rate": 20e6}
    export = ofdmsync.export("acquire", tmp_path, top="top", config=config, adc=adc, dma={})
    samples, starts = train(config, np.linspace(-0.5, 0.5, 10), symbols=4, gap=192)
    codes = config.port("samples").complex_codes(0.1 * np.append(samples, samples[:192]))
    words = codes["q"] % 2**16 << 16 | codes["i"] % 2**16
    (tmp_path / "adc.mem").write_text("".join(f"{word:x}\n" for word in words))
    bench = _BEHIND_ADC.format(count=len(words), held=range(starts[0], starts[5]))
    (tmp_path / "bench.v").write_text(bench)
    beats = icarus(["bench.v", export.dma, export.adc, export.verilog], tmp_path)[1].split()
    memory = b"".join(bytes.fromhex(beat)[::-1] for beat in beats)

    packets = list(runpy.run_path(export.dma_reader)["read_packets"](memory))
    results = [word for packet in packets for word in packet["result"]]
    (restart,) = (word["sample"] for packet in packets for word in packet["restarts"])
    (end,) = (n for n, word in enumerate(results) if word["status"] == Status.END)
    assert [packet["sequence"] for packet in packets] == list(range(len(results)))
    assert [word["sample"] for word in results[:end]] == starts[:end].tolist()
    assert [restart + word["sample"] for word in results[-3:]] == starts[-3:].tolist()
    assert [len(packet["burst"]) for packet in packets[-3:]] == [200] * 3


@pytest.mark.slow
@pytest.mark.parametrize("bits", [32, 64])
def test_wifi_rx_keeps_its_pace_on_the_fastest_packets(bits, tmp_path):
    export = ofdmsync.export("wifi-rx", tmp_path, top="top", dma={"bits": bits})
    config, rng = ofdmsync.load_config(export.config), np.random.default_rng(0)
    frames = [random_frame(rng, length) for length in (1500, 14, 14, 300, 14, 1500) * 2]
    sent = [transmit(frame, HT_MODES[7], short_guard=True) for frame in frames]
    samples = config.port("samples")
    words = samples.bursts(**samples.complex_codes(0.1 * add_noise(rng, np.concatenate(sent), 35)))

    halves = tuple(Field(f"half{n}", 32, signed=False) for n in range(bits // 32))
    ports = AxisPort(samples, True), AxisPort(Port("dma", halves), False)
    verilog = export.verilog.read_text() + export.dma.read_text()
    rtl = Harness(Design("top_dma", verilog, ports, config.timing), paced=True)
    memory = ports[1].pack(rtl.push({"samples": words})["dma"])[:, :-1].tobytes()
    assert rtl.activity.refused == 0
    *packets, _ = runpy.run_path(export.dma_reader)["read_packets"](memory)
    assert [bytes(word["data"] for word in packet["psdu"]) for packet in packets] == frames


@pytest.fixture(scope="module")
def dumped(tmp_path_factory):
    """An export that drops `track`, its memory dump, and the model's packets."""
    entry, folder = catalog.find("cfo-track"), tmp_path_factory.mktemp("dma")
    inputs = next(iter(entry.stimuli(entry.small, np.random.default_rng(0)).values()))
    options = {"bits": 32, "ports": ["corrected"]}
    export, found, expected = check(
        entry, entry.small, folder, readiness=1, inputs=inputs, **options
    )
    (folder / "memory.bin").write_bytes(b"".join(found) + bytes(16))
    return export, found, expected


_PROGRAM = """
#include <stdio.h>
#include "top_dma.h"
int main(void) {
    static uint8_t memory[1 << 16];
    size_t size = fread(memory + 1, 1, sizeof memory - 1, stdin), step;
    const uint8_t *at = memory + 1;
    union top_dma_record record;
    for (; (step = top_dma_read(at, size, &record)); at += step, size -= step)
        switch (TOP_DMA_KIND(record.kind)) {
        case TOP_DMA_CORRECTED:
            printf("%d %d %d\\n", record.corrected.i, record.corrected.q,
                   record.kind >= TOP_DMA_LAST);
            break;
        case TOP_DMA_RESULT:
            fprintf(stderr, "%.17g %d\\n", record.result.cfo / TOP_DMA_SCALE_RESULT_CFO,
                    record.result.status == TOP_DMA_STATUS_OK);
        }
    return (int)size;
}
"""


def compile_c(source, folder):
    (folder / "main.c").write_text(source)
    compiler = shutil.which("cc") or next(find("verilator").path.parent.glob("*-cc"))
    flags = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Wpadded", "-Werror"]
    subprocess.run([compiler, *flags, "main.c"], cwd=folder, check=True)
    return folder / "a.out"


def test_the_c_structs_read_the_packets_and_refuse_others(dumped):
    export, found, expected = dumped
    program, port = compile_c(_PROGRAM, export.dma.parent), catalog.find("cfo-track").small.port

    def read(data):
        done = subprocess.run([program], input=data, capture_output=True, check=False)
        lines = (text.decode().splitlines() for text in (done.stdout, done.stderr))
        return done.returncode, *([tuple(map(float, x.split())) for x in each] for each in lines)

    samples = [word for packet in expected for word in packet["corrected"].tolist()]
    results = np.concatenate([packet["result"] for packet in expected])
    cfos = zip(port("result").values(results, "cfo"), results["status"] == 0, strict=True)
    assert read(b"".join(found) + bytes(5)) == (5, samples, list(cfos))
    assert read(found[0][:-1])[0] == 7
    assert read(found[0][:4] + bytes(4) + found[0][8:40]) == (40, [], [])


def test_the_python_reader_gives_units_and_is_a_command(dumped):
    export, _, expected = dumped
    command = [sys.executable, "-I", "-S", export.dma_reader, export.dma.parent / "memory.bin"]
    packets = list(map(json.loads, subprocess.check_output(command).splitlines()))
    port = catalog.find("cfo-track").small.port("result")
    cfos = [port.values(packet["result"], "cfo")[0] for packet in expected]
    assert [packet["result"][0]["cfo"] for packet in packets] == cfos
    failed = subprocess.run([*command[:-1], export.dma], capture_output=True, check=False)
    assert (failed.returncode, failed.stderr) == (2, b"top_dma.py: no record begins at byte 0\n")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: data[:-3], "within a packet"),
        (lambda data: data[:-8], "within a packet"),
        (lambda data: data[8:], "no packet begins"),
        (lambda data: data[:8] + data[16:], "lost records"),
        (lambda data: data[:-8] + data, "lost records"),
        (lambda data: data[:1] + b"\x02" + data[2:], "another export"),
        (lambda data: data[:4] + bytes(4) + data[8:], "another export"),
    ],
)
def test_the_python_reader_refuses_damage(dumped, damage, message):
    export, found, _ = dumped
    with pytest.raises(ValueError, match=message):
        list(runpy.run_path(export.dma_reader)["read_packets"](damage(found[0])))


def test_it_lints_and_the_datasheets_command_makes_it_again(dumped, cli, monkeypatch):
    export, verilator = dumped[0], find("verilator")
    verilator.run([verilator.path, "--lint-only", export.verilog, export.dma], export.dma.parent)
    sheet, made = export.datasheet.read_text(), export.dma.read_text()
    assert "drops the words of `track`." in sheet
    assert 'toplevel: "top_dma"' in export.fusesoc.read_text()
    export.dma.unlink()
    monkeypatch.chdir(export.dma.parent)
    (command,) = (line.split() for line in sheet.splitlines() if line.startswith("ofdmsync export"))
    assert cli(*command[1:]).status == 0
    assert (export.datasheet.read_text(), export.dma.read_text()) == (sheet, made)


@pytest.mark.parametrize(
    ("dma", "message"),
    [
        ({"bits": 16}, "one of 32, 64"),
        ({"bit": 32}, "did you mean bits"),
        ({"ports": "derotate"}, "did you mean derotated"),
        ({"ports": ""}, "would carry nothing"),
    ],
)
def test_bad_options_are_refused_before_any_file(dma, message, tmp_path):
    with pytest.raises(InputError, match=message):
        ofdmsync.export("nco", tmp_path, dma=dma)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_the_example_goes_from_the_radios_pins_to_memory(tmp_path):
    example = Path(__file__).parents[2] / "examples/radio_to_memory/run.py"
    said = subprocess.check_output([sys.executable, example], cwd=tmp_path, text=True)
    assert said.splitlines()[-1] == "3 packets in memory equal the fixed model's words"
