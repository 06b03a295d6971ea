"""What a datasheet says of a core beyond its parameters and ports. The texts are Markdown."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.dma import Framing
from ofdmsync_golden.config.status import Status


@dataclass(frozen=True)
class Count:
    """The words that one port carries for one burst."""

    words: int | str
    """Of an output, a Python expression in the fields of `result` and in `n`, the words that the
    burst had on the main input. Of an input, a number or plain text."""
    content: str = ""
    """What they hold, in their order."""
    statuses: tuple[Status, ...] = tuple(Status)
    """With any other, an output has no words."""
    frames: int | str = 1
    """How many of an output's words have `last`, as such an expression."""
    framing: Framing | None = None
    """That count in the form that hardware follows, unless `statuses` says it all."""

    @property
    def rule(self) -> Framing:
        if self.framing:
            return self.framing
        if len(self.statuses) == len(Status):
            return Framing()
        return Framing("status", tuple(int(status in self.statuses) for status in Status))


@dataclass(frozen=True, kw_only=True)
class Facts:
    counts: Mapping[str, Count] = field(default_factory=dict)
    """By port, `result` aside. Those of ports that a config lacks are ignored."""
    usage: tuple[str, ...] = ()
    """How to scale the inputs and read the outputs."""
    limits: tuple[str, ...] = ()
    """What is out of range, unobservable or biased."""
    pace: tuple[str, ...] = ()
    """Conditions on the config's `timing`, beyond those that hold for every core."""
    training: Complex | None = None
    """Samples [antenna, time] to send, for a core that has no link."""

    def framing(self, port: str) -> Framing:
        return self.counts[port].rule if port in self.counts else Framing()
