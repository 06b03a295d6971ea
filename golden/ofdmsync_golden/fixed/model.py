"""The interface of every bit-true model."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Generic, TypeVar

from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.ports import Vectors, Words, split_bursts

C = TypeVar("C", bound=CoreConfig)


class Model(ABC, Generic[C]):
    """A core after reset. How the input is cut into pushes never changes the output."""

    def __init__(self, config: C) -> None:
        self.config = config

    def push(self, words: Mapping[str, Words]) -> Vectors:
        """Take words on any of the inputs; give the new words of every output."""
        config = self.config
        given = self.advance({port.name: port.empty() for port in config.inputs} | dict(words))
        return {port.name: given.get(port.name, port.empty()) for port in config.outputs}

    @abstractmethod
    def advance(self, words: Vectors) -> Vectors:
        """As `push`, but every input is present and outputs may be left out."""


class BurstModel(Model[C]):
    """A core with one input, which answers each burst once its `last` has come."""

    def __init__(self, config: C) -> None:
        super().__init__(config)
        self._unfinished = config.inputs[0].empty()

    def advance(self, words: Vectors) -> Vectors:
        port = self.config.inputs[0]
        bursts, self._unfinished = split_bursts(port.join([self._unfinished, words[port.name]]))
        answers = [self.answer(burst) for burst in bursts]
        return {
            port.name: port.join(answer[port.name] for answer in answers if port.name in answer)
            for port in self.config.outputs
        }

    @abstractmethod
    def answer(self, burst: Words) -> Vectors:
        """The output words for one whole burst, of any length."""
