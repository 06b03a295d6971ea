"""The bit-true I/Q compensator: I ← taps ∗ I + cross·Q, and then derotation."""

from collections.abc import Sequence

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.iq.compensator import IqCompensatorConfig
from ofdmsync_golden.config.ports import Field, Port, Vectors, Words, split_bursts
from ofdmsync_golden.fixed.arithmetic import round_shift, saturate
from ofdmsync_golden.fixed.kernels.nco import NcoModel
from ofdmsync_golden.fixed.model import Model, SettingsGate


@compiled
def balanced_i(coefficients: Ints, terms: Ints, point: int, bits: int) -> Ints:
    """The new I, from `terms` [term, sample]: the I of each tap, and then Q."""
    total = np.zeros(terms.shape[1], np.int64)
    for weight, term in zip(coefficients, terms):  # noqa: B905 (Numba has no `strict`)
        for n in range(len(total)):
            total[n] += weight * term[n]
    for n in range(len(total)):
        total[n] = saturate(round_shift(total[n], point), bits)
    return total


class IqCompensatorModel(Model[IqCompensatorConfig]):
    def __init__(self, config: IqCompensatorConfig) -> None:
        super().__init__(config)
        samples, settings = config.inputs
        self._names = [f"i{k}" for k in range(config.taps)]
        taps = tuple(Field(name, config.input_bits) for name in self._names)
        self._windows = Port("windows", samples.fields + taps, takes_settings=True)
        self._gate = SettingsGate(self._windows, settings)
        self._held = np.zeros(config.centre, samples.dtype)
        self._coefficients: Sequence[int] = config.neutral
        self._nco = NcoModel(config.nco)

    def advance(self, words: Vectors) -> Vectors:
        bursts, rest = split_bursts(words["samples"])
        windows = [*(self._slide(burst, True) for burst in bursts), self._slide(rest, False)]
        runs = self._gate.push(self._windows.join(windows), words["settings"])
        return {"corrected": self.config.port("corrected").join(self._run(*run) for run in runs)}

    def _slide(self, samples: Words, ends: bool) -> Words:
        """The samples whose later neighbours are now known, each with the I of all its taps."""
        c = self.config
        zeros = np.zeros(c.centre, samples.dtype)
        line = np.concatenate([self._held, samples, *[zeros] * ends])
        count = max(len(line) - 2 * c.centre, 0)
        self._held = zeros if ends else line[count:]
        taps = {name: line["i"][c.taps - 1 - k :][:count] for k, name in enumerate(self._names)}
        return self._windows.words(**_columns(line[c.centre :][:count], c.inputs[0]), **taps)

    def _run(self, group: Words, windows: Words) -> Words:
        c, setting = self.config, group[-1:]
        if len(group):
            self._coefficients = [int(setting[field.name][0]) for field in c.coefficients]
        terms = np.array([windows[name] for name in (*self._names, "q")])
        i = balanced_i(np.array(self._coefficients), terms, c.coefficient_point, c.input_bits)
        if not c.derotate:
            return c.outputs[0].words(**_columns(windows, c.outputs[0]) | {"i": i})
        samples, settings = c.nco.inputs
        inputs = {
            "samples": samples.words(**_columns(windows, samples) | {"i": i}),
            "settings": settings.words(**_columns(setting, settings)),
        }
        return self._nco.push(inputs)["derotated"]


def _columns(words: Words, port: Port) -> dict[str, Ints]:
    return {field.name: words[field.name] for field in port.all_fields}
