"""`cfo-integer` wired to the settings of each joint core, as one design."""

from dataclasses import dataclass

import numpy as np
import pytest
from amaranth import Module

from ofdmsync.catalog import find
from ofdmsync.catalog.joint import LEVEL
from ofdmsync.catalog.shared_words import burst_words
from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.scenarios.phase_noise import squared_error
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.design import make_design
from ofdmsync_hdl.streams import Fork, forward
from ofdmsync_sim.harness import Harness
from tests.support import assert_same_words

INTEGER = find("cfo-integer")
WIDE = INTEGER.reference.updated({"input_bits": 12})


@dataclass(frozen=True, kw_only=True)
class ChainConfig(CoreConfig):
    name: str

    @property
    def joint(self):
        shared = {name: getattr(WIDE, name) for name in ("link", "input_bits", "step_deg")}
        return find(self.name).reference.updated(shared | {"taps": 10})

    @property
    def inputs(self):
        return WIDE.inputs

    @property
    def outputs(self):
        return self.joint.outputs

    @property
    def timing(self):
        clocks = WIDE.timing.latency + self.joint.timing.latency
        return Timing(burst_gap=clocks, latency=clocks)


class Chain(Core[ChainConfig]):
    """Both cores take each burst. Its final word makes the joint core wait for the offset."""

    def elaborate(self, platform):
        m = Module()
        m.submodules.wide = wide = INTEGER.rtl(WIDE)
        m.submodules.joint = joint = find(self.config.name).rtl(self.config.joint)
        m.submodules.fork = fork = Fork(self.samples.payload.shape())
        forward(m, self.samples, fork.i)
        forward(m, fork.o[0], wide.samples)
        word, settings = fork.o[1].payload, joint.settings.payload
        m.d.comb += [
            *(joint.samples.payload[name].eq(word[name]) for name in ("i", "q", "last")),
            joint.samples.payload.update.eq(word.last),
            joint.samples.valid.eq(fork.o[1].valid),
            fork.o[1].ready.eq(joint.samples.ready),
            settings.cfo.eq(wide.result.payload.cfo),
            settings.given.eq(1),
            settings.last.eq(1),
            joint.settings.valid.eq(wide.result.valid),
            wide.result.ready.eq(joint.settings.ready),
            wide.response.ready.eq(1),
            wide.channel.ready.eq(1),
        ]
        for port in self.config.outputs:
            forward(m, getattr(joint, port.name), getattr(self, port.name))
        return m


def fixed(config, words):
    cfo = INTEGER.model(WIDE).push({"samples": words})["result"]["cfo"]
    samples, settings = config.joint.inputs
    inputs = {
        "samples": samples.words(**{n: words[n] for n in words.dtype.names}, update=words["last"]),
        "settings": settings.words(cfo=cfo, given=1, last=1),
    }
    return find(config.name).model(config.joint).push(inputs)


def rtl(config, words):
    outputs = Harness(make_design(Chain(config), "chain", "iq")).push({"samples": words})
    assert_same_words(outputs, fixed(config, words))
    return outputs


@pytest.mark.parametrize("name", ["joint-cg", "joint-fast"])
@pytest.mark.parametrize(
    ("engine", "count"), [(fixed, 60), pytest.param(rtl, 60, marks=pytest.mark.slow)]
)
def test_a_joint_core_behind_the_wide_offset(name, engine, count):
    config, scenario = ChainConfig(name=name), INTEGER.comparison.scenario(WIDE)
    trials = scenario.draw(np.random.default_rng(0), 40, count)
    outputs = engine(config, burst_words(WIDE, LEVEL * trials.observed["samples"]))
    result = outputs["result"]
    assert np.all(result["status"] == Status.LONG)
    cfo = config.port("result").values(result, "cfo")
    assert cfo == pytest.approx(trials.truth["cfo"], abs=0.15)

    taps = config.port("channel").complex_values(outputs["channel"]).reshape(count, -1)
    methods = scenario.methods()
    core, floating, length_free = (
        10 * np.log10(squared_error(channel, trials.truth["channel"]).mean())
        for channel in (
            taps / LEVEL / 2.0 ** result["shift"][:, None],
            methods["integer-then-joint"](trials.observed)["channel"],
            methods["integer-moose"](trials.observed)["channel"],
        )
    )
    assert core <= floating + 0.25
    assert core <= length_free - 9
