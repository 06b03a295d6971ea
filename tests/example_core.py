"""A small core that uses the whole contract: two outputs, a setting and a feedback loop.

It steers a stream's mean towards a target. Each output is the input less a correction; the
correction integrates the error of the output `loop_delay` samples earlier.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np
from amaranth import Module, Mux, Signal, signed

from ofdmsync.catalog.entry import Comparison, Entry
from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.ports import Field, Port
from ofdmsync_golden.config.status import Status, result_port
from ofdmsync_golden.fixed import arithmetic as fixed
from ofdmsync_golden.fixed.model import Model
from ofdmsync_golden.fixed.model import SettingsGate as SettingsGateModel
from ofdmsync_golden.parameters import parameter, tunable
from ofdmsync_golden.scenarios.base import Scenario, Score, Trials
from ofdmsync_hdl.arithmetic import round_even, saturate
from ofdmsync_hdl.core import Core, layout
from ofdmsync_hdl.streams import Fifo, Register, SettingsGate, forward, moves


@dataclass(frozen=True, kw_only=True)
class ServoConfig(CoreConfig):
    """The target and the loop's state survive `last`."""

    input_bits: int = tunable(12, "bits of a sample", low=6, high=16)
    loop_delay: int = parameter(3, "samples from an output to its correction", low=3, high=16)
    gain_shift: int = parameter(4, "the loop gain is 2**-gain_shift", low=3, high=8)

    @property
    def state_bits(self):
        return self.input_bits + self.gain_shift

    def _level(self, name):
        return Field(name, self.input_bits, point=self.input_bits - 1, unit="full scale")

    @property
    def inputs(self):
        return (
            Port("samples", (self._level("x"),), takes_settings=True),
            Port("settings", (self._level("target"),)),
        )

    @property
    def outputs(self):
        return Port("steered", (self._level("y"),)), result_port(self._level("correction"))

    @property
    def timing(self):
        return Timing(latency=1)


class ServoModel(Model[ServoConfig]):
    def __init__(self, config):
        super().__init__(config)
        self._gate = SettingsGateModel(*config.inputs)
        self._errors = deque([0] * config.loop_delay)
        self._target = self._state = 0

    def advance(self, words):
        c = self.config
        steered, results = [], []
        for settings, run in self._gate.push(words["samples"], words["settings"]):
            for target in settings["target"]:
                self._target = target
            for word in run:
                correction = fixed.round_even(self._state, c.gain_shift)
                y = fixed.saturate(word["x"] - correction, c.input_bits)
                self._errors.append(y - self._target)
                self._state = fixed.saturate(self._state + self._errors.popleft(), c.state_bits)
                steered.append((y, word["last"]))
                if word["last"]:
                    results.append((fixed.saturate(correction, c.input_bits), Status.OK, 1))
        return {
            "steered": np.array(steered, c.port("steered").dtype),
            "result": np.array(results, c.port("result").dtype),
        }


class Servo(Core[ServoConfig]):
    def elaborate(self, platform):
        m, c = Module(), self.config
        m.submodules.gate = gate = SettingsGate(*map(layout, c.inputs))
        m.submodules.errors = errors = Fifo(signed(c.input_bits + 1), c.loop_delay + 2)
        m.submodules.steered = steered = Register(layout(c.port("steered")))
        m.submodules.result = result = Register(layout(c.port("result")))
        forward(m, self.samples, gate.i)
        forward(m, self.settings, gate.settings)
        forward(m, steered.o, self.steered)
        forward(m, result.o, self.result)

        target = Signal(signed(c.input_bits))
        with m.If(moves(gate.settings)):
            m.d.sync += target.eq(gate.settings.payload.target)

        state = Signal(signed(c.state_bits))
        seen = Signal(range(c.loop_delay + 1))
        closed = seen == c.loop_delay
        word = gate.o
        correction = round_even(state, c.gain_shift)
        y = saturate(word.payload.x - correction, c.input_bits)
        m.d.comb += [
            # The loop waits for a late error rather than going on without it.
            word.ready.eq(steered.i.ready & result.i.ready & (errors.o.valid | ~closed)),
            errors.i.payload.eq(y - target),
            errors.i.valid.eq(moves(word)),
            errors.o.ready.eq(moves(word) & closed),
            steered.i.payload.y.eq(y),
            steered.i.payload.last.eq(word.payload.last),
            steered.i.valid.eq(moves(word)),
            result.i.payload.correction.eq(saturate(correction, c.input_bits)),
            result.i.payload.last.eq(1),
            result.i.valid.eq(moves(word) & word.payload.last),
        ]
        with m.If(moves(word)):
            error = Mux(closed, errors.o.payload, 0)
            m.d.sync += [state.eq(saturate(state + error, c.state_bits)), seen.eq(seen + ~closed)]
        return m


def _stimuli(config, rng):
    samples, settings = config.inputs
    x = samples["x"].code(0.2 + 0.1 * rng.standard_normal((3, 40)))
    update = rng.random(x.shape) < 0.1
    targets = settings["target"].code(rng.uniform(-0.5, 0.5, (update.sum(), 2)))
    return {
        "bursts": {"samples": samples.bursts(x=x)},
        "new targets": {
            "samples": samples.bursts(x=x, update=update),
            "settings": settings.bursts(target=targets),
        },
    }


@dataclass(frozen=True, kw_only=True)
class MeanScenario(Scenario):
    """A constant level in noise, whose sample mean meets the bound."""

    name = "mean"
    batch = 50
    length: int = parameter(200, "samples in a burst", low=1)

    def draw(self, rng, snr_db, count):
        level = rng.uniform(-1, 1, count)
        noise = 10 ** (-snr_db / 20) * rng.standard_normal((count, self.length))
        return Trials(snr_db, {"received": level[:, None] + noise}, {"level": level})

    def methods(self):
        return {"sample-mean": lambda observed: {"level": observed["received"].mean(axis=1)}}

    def scores(self):
        return {
            "level": Score(
                estimate="level",
                label="level error",
                error=lambda level, trials: (level - trials.truth["level"]) ** 2,
                bound=lambda trials: np.full(
                    len(trials.truth["level"]), trials.noise_variance / self.length
                ),
            )
        }


def _feed(config, scenario, observed):
    port = config.port("samples")
    return {"samples": port.bursts(x=port["x"].code(observed["received"] / 8))}


def _read(config, scenario, out):
    return {"level": 8 * out.field("result", "correction")}


SERVO = Entry(
    name="servo",
    summary="Steers a stream's mean towards a target",
    small=ServoConfig(input_bits=9, loop_delay=4),
    model=ServoModel,
    rtl=Servo,
    stimuli=_stimuli,
    comparison=Comparison(lambda config: MeanScenario(), "sample-mean", _feed, _read),
)
