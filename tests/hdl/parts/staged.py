"""Runs a staged function inside a `Pipeline` that stalls at random."""

import numpy as np
from amaranth import Module, Signal
from amaranth.lib import stream
from amaranth.sim import Simulator

from ofdmsync_hdl.pipeline import Pipeline


def run_staged(build, shapes, columns, stages, spacing=1):
    """`build(m, pipe, *inputs)` gives a list of outputs; returns a row of codes for each."""
    m = Module()
    source, sink = stream.Signature(0).create(), stream.Signature(0).create()
    inputs = [Signal(shape) for shape in shapes]
    outputs = list(build(m, Pipeline(m, source, sink, stages), *inputs))
    words, seen = np.transpose(columns).tolist(), []
    rng = np.random.default_rng(0)

    async def bench(ctx):
        sent = wait = 0
        while len(seen) < len(words):
            offer = sent < len(words) and wait <= 0 and rng.random() < 0.8
            ctx.set(source.valid, offer)
            ctx.set(sink.ready, rng.random() < 0.8)
            for signal, code in zip(inputs, words[sent if offer else 0], strict=True):
                ctx.set(signal, code)
            _, _, enabled, valid, ready, *codes = await ctx.tick().sample(
                source.ready, sink.valid, sink.ready, *outputs
            )
            if valid and ready:
                seen.append(codes)
            if enabled:
                sent, wait = sent + offer, (spacing if offer else wait) - 1

    simulator = Simulator(m)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    return np.transpose(seen)
