"""The trellis at two steps a clock, against the model that takes them one by one."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest
from amaranth import Module

from ofdmsync import routing
from ofdmsync_bitstreams.devices import ECP5_85F
from ofdmsync_bitstreams.flow import read_figures
from ofdmsync_golden.config.kernels.viterbi import TwoStepConfig
from ofdmsync_golden.config.ports import Field, Port, count_field
from ofdmsync_golden.fixed.kernels.viterbi import decode_steps
from ofdmsync_golden.link.bits import bytes_of
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.design import make_design
from ofdmsync_hdl.kernels.viterbi.trellis import Trellis
from ofdmsync_hdl.streams import forward
from ofdmsync_sim.harness import Harness


@dataclass(frozen=True, kw_only=True)
class BareConfig(TwoStepConfig):
    @property
    def inputs(self):
        soft = (Field(f"soft{n}", self.soft_bits) for n in range(4))
        return (Port("steps", (*soft, count_field("forced", 1, ""), count_field("kept", 1, ""))),)


class BareTrellis(Core):
    def elaborate(self, platform):
        m = Module()
        m.submodules.trellis = trellis = Trellis(self.config)
        forward(m, self.steps, trellis.steps)
        forward(m, trellis.decoded, self.decoded)
        return m


SMALL = BareConfig(generators=(23, 35), traceback=32)
SLOW = {
    "802.11": BareConfig(),
    "k3": BareConfig(generators=(7, 5), traceback=40),
    "narrow": BareConfig(generators=(171, 133), metric_bits=7, traceback=256),
}
CONFIGS = [
    pytest.param(SMALL, id="small"),
    *(pytest.param(config, id=name, marks=pytest.mark.slow) for name, config in SLOW.items()),
]


@cache
def design(config):
    return make_design(BareTrellis(config), "bare_trellis")


def decode(config, codewords, **pace):
    """The RTL's activity, having checked its bytes."""
    port, memory, words, expected = config.inputs[0], config.code.memory, [], b""
    for steps in codewords:
        soft = {f"soft{n}": lane for n, lane in enumerate(steps.reshape(-1, 4).T)}
        forced = np.arange(0, len(steps), 2) < memory
        words.append(port.bursts(**soft, forced=forced, kept=~forced))
        expected += bytes_of(decode_steps(config, steps.astype(np.int32), memory))
    rtl = Harness(design(config), **pace)
    found = rtl.push({"steps": port.join(words)})["decoded"]
    assert bytes(found["data"].tolist()) == expected
    assert found["last"].sum() == len(codewords)
    return rtl.activity


@pytest.mark.parametrize("config", CONFIGS)
@pytest.mark.parametrize("pace", [{}, {"pace": 1.7}, {"output_pace": 11}], ids=str)
def test_its_decisions_are_those_of_single_steps(config, pace):
    rng, limit = np.random.default_rng(0), config.soft_limit
    loudest, ties, any_value = [-limit, limit], [-1, 0, 0, 1], range(-limit, limit + 1)
    lengths = [*range(8, 40, 2), *range(150, 400, 14), 6000]
    codewords = [
        rng.choice(values, (config.code.memory + length, 2))
        for length in lengths
        for values in (loudest, ties, any_value)
    ]
    # A clean codeword at the limit drives rivals as far apart as metrics can tell.
    clean = limit * (2 * config.code.encode(rng.integers(0, 2, 2000)) - 1)
    decode(config, [*codewords, clean], **pace)


@pytest.mark.parametrize("config", CONFIGS)
def test_the_traceback_keeps_up_for_ever(config):
    rng = np.random.default_rng(1)
    for words in (config.code.memory // 2 + 4, 50_000):
        activity = decode(config, [rng.integers(-3, 4, (2 * words, 2))])
        assert words < activity.clocks <= words + config.flush_clocks


@pytest.mark.slow
def test_it_routes_small_and_fast():
    built = read_figures(ECP5_85F.family, routing.route(design(BareConfig()), ECP5_85F))
    assert built.lut <= 7100
    assert built.fmax_mhz >= 90
