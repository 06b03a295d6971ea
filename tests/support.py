"""Helpers for the tests of any core."""

import re
from dataclasses import replace

import numpy as np
from amaranth.sim import Simulator

from ofdmsync_sim.harness import Harness

_designs = {}


def design_of(entry, config):
    """Elaborated once for all tests."""
    if (entry.name, config) not in _designs:
        _designs[entry.name, config] = entry.design(config)
    return _designs[entry.name, config]


def without_initial(verilog):
    """As a tool reads it that ignores `initial`: registers and RAMs start at X, or at random."""
    verilog = re.sub(r"(?s)\binitial (\S+ = \S+;|begin.*?\n *end\n)", "", verilog)
    left = re.findall(r"\binitial\b.*", re.sub(r"//.*", "", verilog))
    assert not left
    return verilog


def uninitialised(design):
    return replace(design, verilog=without_initial(design.verilog))


def run_rtl(entry, config, inputs):
    """The outputs of the simulated Verilog, having checked that they equal the fixed model's."""
    outputs = Harness(design_of(entry, config)).push(inputs)
    assert_same_words(outputs, entry.model(config).push(inputs))
    return outputs


def assert_same_words(found, expected):
    assert found.keys() == expected.keys()
    for port, words in expected.items():
        assert len(found[port]) == len(words), f"number of words on {port}"
        for field in words.dtype.names:
            np.testing.assert_array_equal(found[port][field], words[field], f"{port}.{field}")


def run_streams(part, feeds, takes, *, seed=0, pause=0.3, limit=20_000):
    """Run a small part in Amaranth's simulator, with random gaps and stalls on every stream.

    `feeds` pairs each input stream with its payloads, and `takes` each output with a word count.
    Gives a list of payloads for each output.
    """
    rng = np.random.default_rng(seed)
    taken = [[] for _ in takes]

    async def bench(ctx):
        sent = [0] * len(feeds)
        for _ in range(limit):
            for (port, payloads), count in zip(feeds, sent, strict=True):
                if count < len(payloads) and not ctx.get(port.valid) and rng.random() >= pause:
                    ctx.set(port.payload, payloads[count])
                    ctx.set(port.valid, 1)
            for port, _ in takes:
                ctx.set(port.ready, rng.random() >= pause)
            for (port, _), words in zip(takes, taken, strict=True):
                if ctx.get(port.valid & port.ready):
                    words.append(ctx.get(port.payload))
            moved = [ctx.get(port.valid & port.ready) for port, _ in feeds]
            await ctx.tick()
            for n in np.flatnonzero(moved):
                sent[n] += 1
                ctx.set(feeds[n][0].valid, 0)
            if all(len(words) >= count for (_, count), words in zip(takes, taken, strict=True)):
                return
        raise AssertionError(f"only {[len(words) for words in taken]} words after {limit} clocks")

    simulator = Simulator(part)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    return taken
