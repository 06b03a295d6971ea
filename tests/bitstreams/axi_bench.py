"""cocotb benches in which cocotbext-axi drives an export. They run inside the simulator."""

import json
import re
from pathlib import Path
from random import Random

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotbext.axi import (
    AxiLiteBus,
    AxiLiteMaster,
    AxiStreamBus,
    AxiStreamFrame,
    AxiStreamSink,
    AxiStreamSource,
)

bench = cocotb.test(timeout_time=1, timeout_unit="ms")


def pauses(seed):
    rng = Random(seed)
    while True:
        yield rng.random() < 0.4


def stream(dut, prefix):
    kind = AxiStreamSource if prefix.startswith("s_") else AxiStreamSink
    bus = AxiStreamBus.from_prefix(dut, prefix)
    end = kind(bus, dut.aclk, dut.aresetn, reset_active_level=False)
    end.set_pause_generator(pauses(prefix))
    return end


async def reset(dut):
    dut.aresetn.value = 0
    Clock(dut.aclk, 10, "ns").start(start_high=False)
    await ClockCycles(dut.aclk, 2)
    dut.aresetn.value = 1


@bench
async def frames(dut):
    """Sends the frames of `job.json`, and expects its others, by port and in hexadecimal."""
    job = json.loads(Path("job.json").read_text())
    ends = {prefix: stream(dut, prefix) for prefix in job}
    await reset(dut)
    for prefix, texts in job.items():
        for text in texts:
            if prefix.startswith("s_"):
                await ends[prefix].send(bytes.fromhex(text))
            else:
                assert (await ends[prefix].recv()).tdata.hex() == text
    await ClockCycles(dut.aclk, 200)
    assert all(end.empty() and end.idle() for end in ends.values())


class Processor:
    """It knows a core's registers only from the C header."""

    def __init__(self, dut):
        defines = re.findall(r"#define TOP_(\w+) (\w+)u", Path("top_axil.h").read_text())
        self.dut, self.known = dut, {name: int(value, 0) for name, value in defines}
        bus = AxiLiteBus.from_prefix(dut, "s_axi")
        self.bus = AxiLiteMaster(bus, dut.aclk, dut.aresetn, reset_active_level=False)
        for name in ("aw", "w", "b", "ar", "r"):
            side = self.bus.read_if if "r" in name else self.bus.write_if
            getattr(side, f"{name}_channel").set_pause_generator(pauses(name))

    async def read(self, name):
        return await self.bus.read_dword(self.known[name])

    async def write(self, name, value):
        await self.bus.write_dword(self.known[name], value % 2**32)

    async def command(self, *names):
        await self.write("COMMAND", sum(self.known[f"COMMAND_{name}"] for name in names))

    async def state(self):
        value = await self.read("STATE")
        flags = ("FULL", "QUEUED", "ARMED", "DROPPED")
        return {flag for flag in flags if value & self.known[f"STATE_{flag}"]}


class Host(Processor):
    """With both ends of the example core's streams."""

    def __init__(self, dut):
        super().__init__(dut)
        self.source = stream(dut, "s_axis_samples")
        self.sink = stream(dut, "m_axis_steered")
        dut.m_axis_result_tready.value = 1

    async def push(self, *targets):
        for n, target in enumerate(targets, 1):
            await self.write("FIELD_TARGET", target)
            await self.command("PUSH", *["LAST"] * (n == len(targets)))

    async def send(self, burst, tuser=0):
        await self.source.send(AxiStreamFrame(burst.astype("<i2").tobytes(), tuser=tuser))

    async def receive(self):
        return np.frombuffer((await self.sink.recv()).tdata, "<i2").tolist()


@bench
async def registers(dut):
    host = Host(dut)
    await reset(dut)
    assert await host.read("PRODUCT") == int.from_bytes(b"OFDM", "big")
    assert await host.read("CONFIG") == host.known["CONFIG_VALUE"]
    assert await host.bus.read_dword(0x800) == 0
    await host.write("FIELD_TARGET", -2)
    await host.bus.write_byte(host.known["FIELD_TARGET"], 0x34)
    await host.bus.write_dword(0x800 + host.known["FIELD_TARGET"], 0)
    assert await host.read("FIELD_TARGET") == 0xFFFFFF34
    await host.write("FIELD_WIDE", 0x89ABCDEF)
    await host.write("FIELD_WIDE_HIGH", 0x1F2)
    assert await host.read("FIELD_WIDE") == 0x89ABCDEF
    assert await host.read("FIELD_WIDE_HIGH") == 0xFFFFFFF2

    assert await host.state() == set()
    for _ in range(host.known["QUEUE_DEPTH"]):
        assert "FULL" not in await host.state()
        await host.command("PUSH")
    assert dut.core.s_axis_settings_tdata.value == 0xF289ABCDEF_FF34
    assert await host.state() == {"QUEUED", "FULL"}
    await host.command("PUSH")
    assert await host.state() == {"QUEUED", "FULL", "DROPPED"}
    await host.command("CLEAR", "APPLY_NOW")
    assert await host.state() == {"QUEUED", "FULL", "ARMED"}
    await host.command("APPLY_AT_BURST")
    assert "DROPPED" in await host.state()


@bench
async def settings(dut):
    """Applies a group in each of the three ways; what comes out goes to `steered.json`."""
    host, bursts = Host(dut), np.array(json.loads(Path("job.json").read_text()))
    await reset(dut)
    await host.push(5, -700)
    await host.push(300)
    await host.push(-100)
    await host.send(bursts[0])
    await ClockCycles(dut.aclk, 20)
    await host.command("APPLY_AT_BURST")
    assert await host.state() == {"QUEUED", "ARMED"}
    await host.send(bursts[1])
    await host.send(bursts[2], tuser=[byte // 2 == 7 for byte in range(2 * len(bursts[2]))])
    steered = [await host.receive() for _ in range(3)]
    await host.send(bursts[3])
    await ClockCycles(dut.aclk, 20)
    await host.command("APPLY_NOW")
    steered.append(await host.receive())
    assert await host.state() == set()
    Path("steered.json").write_text(json.dumps(steered))


@bench
async def cancel(dut):
    """A request waits for a `tlast` that is far off, until it is withdrawn."""
    host = Host(dut)
    await reset(dut)
    await host.push(300)
    await host.send(np.zeros(400))
    await ClockCycles(dut.aclk, 20)
    await host.command("APPLY_AT_BURST")
    await ClockCycles(dut.aclk, 50)
    assert await host.state() == {"QUEUED", "ARMED"}
    await host.command("CANCEL")
    assert await host.state() == {"QUEUED"}
    await host.command("APPLY_NOW")
    await ClockCycles(dut.aclk, 20)
    assert await host.state() == set()
    assert not host.source.idle()


@bench
async def running_adc(dut):
    """Asks for other weights at some samples of `job.json`, and leaves the results there."""
    host, job, results = Processor(dut), json.loads(Path("job.json").read_text()), []
    dut.adc_valid.value, dut.m_axis_result_tready.value = 0, 1
    Clock(dut.adc_clk, job["period_ns"], "ns").start()
    await reset(dut)
    await ClockCycles(dut.aclk, 10)

    async def apply(weights):
        await host.write("FIELD_WEIGHTS", weights)
        await host.command("PUSH", "LAST", "APPLY_AT_BURST")

    async def collect():
        while True:
            await ClockCycles(dut.aclk, 1)
            if dut.m_axis_result_tvalid.value:
                results.append(int(dut.m_axis_result_tdata.value))

    cocotb.start_soon(collect())
    for n, word in enumerate(job["words"]):
        await ClockCycles(dut.adc_clk, 1)
        dut.adc_valid.value, dut.adc_data.value = 1, word
        if n in job["marks"]:
            cocotb.start_soon(apply(job["weights"][job["marks"].index(n)]))
    assert await host.state() == set()
    assert dut.overflows.value == 0
    Path("results.json").write_text(json.dumps(results))
