"""A burst core's input and output: cutting a burst to length, scaling it, and the `result`."""

from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np

from ofdmsync_golden.config.ports import Port, Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.model import BurstModel, C
from ofdmsync_golden.fixed.parts.multiplier import Pair
from ofdmsync_golden.fixed.parts.normaliser import headroom, scale
from ofdmsync_golden.fixed.settings import SettingsGate


class ScaledBurst(NamedTuple):
    samples: Pair
    shift: int
    status: Status


def take(burst: Words, length: int) -> tuple[Words, Status]:
    """The first `length` words, completed with zeros, and OK, SHORT or LONG."""
    words = np.zeros(length, burst.dtype)
    words[: len(burst)] = burst[:length]
    if len(burst) == length:
        return words, Status.OK
    return words, Status.SHORT if len(burst) < length else Status.LONG


def take_scaled(
    burst: Words, length: int, input_bits: int, bits: int, prefix: str = ""
) -> ScaledBurst:
    """What a `BurstBuffer` replays: the samples scaled up to fill words of `bits`."""
    words, status = take(burst, length)
    samples = Pair.of(words, prefix)
    shift = headroom(samples, input_bits)
    if status.usable and shift == input_bits - 1:
        status = Status.SILENT
    return ScaledBurst(samples.map(scale, shift, input_bits, bits), shift, status)


def report(port: Port, status: Status, **fields: Any) -> Words:
    """A `result` word. Its fields are zero if the status is SHORT or SILENT."""
    shown = {} if status in (Status.SHORT, Status.SILENT) else fields
    return port.words(status=status, last=1, **shown)


class SettingsBurstModel(BurstModel[C]):
    """A burst core with `settings`. A group applies to the whole burst that holds its `update`."""

    def __init__(self, config: C) -> None:
        super().__init__(config)
        self._gate = SettingsGate(*config.inputs) if config.inputs[0].takes_settings else None

    def advance(self, words: Vectors) -> Vectors:
        if self._gate is None:
            return super().advance(words)
        name, answers = self.config.inputs[0].name, []
        for group, run in self._gate.push(words[name], words["settings"]):
            if len(group):
                self.apply(group)
            answers.append(super().advance({name: run}))
        outputs = self.config.outputs
        return {port.name: port.join(given[port.name] for given in answers) for port in outputs}

    @abstractmethod
    def apply(self, group: Words) -> None:
        """Store one group of settings."""
