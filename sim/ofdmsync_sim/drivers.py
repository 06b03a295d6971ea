"""An AXI4-Stream master (`Source`) and slave (`Sink`), under cocotb.

On every clock a driver sets its pins, lets them settle, and then samples the handshake.
"""

from random import Random
from typing import Any

import numpy as np
from cocotb.types import LogicArray

from ofdmsync_golden.config.axis import AxisPort
from ofdmsync_golden.config.ports import Words
from ofdmsync_sim.runs import Outcome


class _Driver:
    def __init__(self, dut: Any, port: AxisPort, words: Words, outcome: Outcome) -> None:
        self.port, self.words, self.outcome = port, words, outcome
        self.packed = port.integers(words)
        self.count = 0  # words transferred
        self.data, self.valid, self.ready, self.last = (
            getattr(dut, f"{port.prefix}_t{pin}") for pin in ("data", "valid", "ready", "last")
        )
        self.width = 8 * port.data_bytes

    @property
    def remaining(self) -> int:
        return max(len(self.packed) - self.count, 0)

    def _high(self, pin: Any) -> bool:
        level = str(pin.value)
        if level not in "01":
            self.outcome.fail(f"{pin._name} is {level}")
        return level == "1"


class Source(_Driver):
    """Holds each word until it is taken. Between words the payload is X, or random `noise`."""

    def __init__(
        self, dut: Any, port: AxisPort, words: Words, outcome: Outcome, noise: Random | None
    ) -> None:
        super().__init__(dut, port, words, outcome)
        self._noise = noise
        self._flags = [self.last]
        if port.port.takes_settings:
            self._flags.append(getattr(dut, f"{port.prefix}_tuser"))
        self.offering = False
        self._idle = False
        self.drive(pause=True)

    def drive(self, pause: bool) -> None:
        if self.offering:
            return
        if self.remaining and not pause:
            self._put(self.packed[self.count])
            self.valid.value = 1
            self.offering, self._idle = True, False
        elif not self._idle:
            self._put(self._noise.getrandbits(self.width + 2) if self._noise else None)
            self.valid.value = 0
            self._idle = True

    def _put(self, word: int | None) -> None:
        self.data.value = LogicArray("X" * self.width) if word is None else word % (1 << self.width)
        for bit, flag in enumerate(self._flags):
            flag.value = "X" if word is None else word >> (self.width + bit) & 1

    def sample(self) -> bool:
        """Whether a word is transferred on the coming edge."""
        taken = self.offering and self._high(self.ready)
        if taken:
            self.offering = False
            self.count += 1
        return taken


class Sink(_Driver):
    """Compares each word with the expected one, and checks that a stalled word holds."""

    def __init__(self, dut: Any, port: AxisPort, words: Words, outcome: Outcome) -> None:
        super().__init__(dut, port, words, outcome)
        self.ready.value = self._ready = False
        self.stalled: str | None = None  # the bits of a word that waits for `ready`

    def drive(self, pause: bool) -> None:
        if self._ready == pause:
            self.ready.value = self._ready = not pause

    def sample(self) -> bool:
        """Whether a word is transferred on the coming edge."""
        word = f"{self.last.value}{self.data.value}" if self._high(self.valid) else None
        if self.stalled not in (None, word):
            self._fail("changed or was withdrawn while stalled")
        self.stalled = None if self._ready else word
        if word is None or not self._ready:
            return False
        self._compare(word)
        self.count += 1
        self.outcome.words += 1
        return True

    def _compare(self, word: str) -> None:
        if not self.remaining:
            self._fail("is left over: the model gives no such word")
        elif word.strip("01"):
            self._fail(f"has unknown bits: {word}")
        elif int(word, 2) != self.packed[self.count]:
            record = int(word, 2).to_bytes(self.port.data_bytes + 1, "little")
            found = self.port.unpack(np.frombuffer(record, np.uint8)[None])[0]
            expected = self.words[self.count]
            name = next(name for name in found.dtype.names if found[name] != expected[name])
            self._fail(f"differs in field '{name}': RTL {found[name]}, model {expected[name]}")

    def _fail(self, what: str) -> None:
        self.outcome.fail(f"word {self.count} of port '{self.port.name}' {what}")
