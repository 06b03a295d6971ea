"""The radio and the memory around `system.v`. cocotb runs this inside the simulator."""

import json
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, Timer
from cocotbext.axi import AxiLiteRamWrite, AxiLiteWriteBus

MEMORY_BYTES = 1 << 16


async def send(dut, samples, rate):
    """Each sample takes four edges of `rx_clk`, and the pins change midway between them."""
    half_edge = Timer(round(1e12 / rate / 8), "ps")
    for i, q in samples:
        for edge, bits in enumerate((i >> 6, q >> 6, i, q)):
            dut.rx_frame.value, dut.rx_data.value = edge < 2, bits & 63
            await half_edge
            dut.rx_clk.value = 1 - edge % 2
            await half_edge


@cocotb.test()
async def receive(dut):
    """Sends the samples of `job.json`, and leaves the memory in `memory.bin`."""
    job = json.loads(Path("job.json").read_text())
    bus = AxiLiteWriteBus.from_prefix(dut, "m_axi")
    memory = AxiLiteRamWrite(bus, dut.aclk, dut.aresetn, False, size=MEMORY_BYTES)
    memory.log.setLevel("WARNING")
    dut.aresetn.value = dut.rx_clk.value = 0
    Clock(dut.aclk, round(1e6 / job["clock_mhz"]), "ps").start(start_high=False)
    await ClockCycles(dut.aclk, 2)
    dut.aresetn.value = 1
    await ClockCycles(dut.aclk, 8)

    await send(dut, job["samples"], job["rate"])
    assert dut.overflows.value == 0
    assert dut.packets.value == job["bursts"]
    Path("memory.bin").write_bytes(memory.read(0, MEMORY_BYTES))
