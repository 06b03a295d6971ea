"""Bursts from an AD936x-style port, through `ofdm-rx` on another clock, into a memory.

    python examples/radio_to_memory/run.py

It exports the receiver to `build/radio_to_memory`, simulates `system.v` in Icarus, reads the memory
with the exported reader, and compares it with the fixed model. It needs `cocotbext-axi`.
"""

import json
import os
import runpy
from pathlib import Path

import numpy as np
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner

import ofdmsync
from ofdmsync import models
from ofdmsync.cores import fixed_model

HERE, BUILD = Path(__file__).resolve().parent, Path("build/radio_to_memory").resolve()
BURSTS, CLOCK_MHZ, CFO = 3, 100, 0.3


def export_receiver():
    return ofdmsync.export(
        "ofdm-rx",
        BUILD,
        top="rx",
        link=HERE / "link.toml",
        parameters={"symbols": 4, "max_cfo": None, "input_bits": 12, "period": 400},
        adc={"bits": 12, "word_bits": 12, "clock_mhz": CLOCK_MHZ},
        dma={"bits": 64},
    )


def air(config):
    """Words of the input port. Noise after the final burst pushes it through the receiver."""
    rng, link, port = np.random.default_rng(0), config.link, config.port("samples")
    bursts = models.random_bursts(link, rng, BURSTS, config.symbols).samples
    spaced = np.pad(bursts, [(0, 0), (config.period - bursts.shape[1], 0)])
    echoed = models.apply_channel(np.pad(spaced.ravel(), (0, 400)), np.array([1, 0.3j]))
    received = models.add_noise(rng, models.shift_carrier(echoed, CFO, link.fft_size), 30)
    return port.words(**port.complex_codes(0.15 * received))


def simulate(export, words, rate):
    """The memory's bytes."""
    job = {"samples": words[["i", "q"]].tolist(), "rate": rate}
    (BUILD / "job.json").write_text(json.dumps(job | {"clock_mhz": CLOCK_MHZ, "bursts": BURSTS}))
    (icarus,) = (tool for tool in ofdmsync.tools(install=True).tools if tool.name == "icarus")
    os.environ["PATH"] = f"{icarus.path.parent}{os.pathsep}{os.environ['PATH']}"
    sources = [export.verilog, export.adc, export.dma, *HERE.glob("*.v")]
    runner = get_runner("icarus")
    runner.build(sources=sources, hdl_toplevel="system", build_dir=BUILD, timescale=("1ns", "1ps"))
    _, failures = get_results(runner.test("bench", "system"))
    if failures:
        raise SystemExit("the simulation failed")
    return (BUILD / "memory.bin").read_bytes()


def main():
    export = export_receiver()
    config = ofdmsync.load_config(export.config)
    words = air(config)
    memory = simulate(export, words, config.link.sample_rate)
    read_packets = runpy.run_path(export.dma_reader)["read_packets"]

    for packet in read_packets(memory):
        (result,) = packet["result"]
        print(
            f"burst at sample {result['sample']}: {len(packet['carriers'])} carriers, "
            f"offset {result['cfo']:.3f} spacings, SNR {result['snr_db']:.0f} dB"
        )
    packets = list(read_packets(memory, scaled=False))
    for port, expected in fixed_model(config).push({"samples": words}).items():
        names = expected.dtype.names
        found = [tuple(map(word.get, names)) for packet in packets for word in packet[port]]
        if found != expected.tolist():
            raise SystemExit(f"`{port}` in memory differs from the fixed model")
    print(f"{len(packets)} packets in memory equal the fixed model's words")


if __name__ == "__main__":
    main()
