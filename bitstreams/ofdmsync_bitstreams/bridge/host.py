"""A core on a board, with the bit-true model's `push`."""

from collections.abc import Mapping

import numpy as np

from ofdmsync_bitstreams.bridge.line import Line, NoReplyError
from ofdmsync_bitstreams.bridge.protocol import (
    BUFFER_BYTES,
    ROOM_UNIT,
    START,
    VERSION,
    Reply,
    identity,
)
from ofdmsync_bitstreams.selftest import repeater
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.errors import CheckError, InputError, ToolError
from ofdmsync_hdl.design import Design

_RUNAWAY_BYTES = 1 << 24  # so much output for no input means that the core will never stop
_VERDICT = r"(PASS|FAIL) [\w ]+(?=\r\n)"
_VERDICT_SECONDS = 1.5  # a self-test repeats its line within 0.6 s


class WrongBitstreamError(InputError):
    """The board holds no bridge of this design. The message is the cause, without a cure."""


class BoardCore:
    """The design on the board at the end of `line`, after reset."""

    def __init__(self, design: Design, line: Line) -> None:
        self._design, self._line = design, line
        self._unsent = [bytearray() for _ in design.inputs]
        self._rooms = [0] * len(design.inputs)
        self._received = bytearray()
        self._start()

    def push(self, words: Mapping[str, Words]) -> Vectors:
        """Offer the words and run until the core is idle; give the new words of every output.

        Words that it does not take stay on offer for the next push.
        """
        for port, unsent in zip(self._design.inputs, self._unsent, strict=True):
            unsent += port.pack(words.get(port.name, port.port.empty())).tobytes()
        finished, before_input = False, 0
        while any(sizes := self._sendable()) or not finished:
            # An input that stalls has no room, and so cannot hold the others up.
            number = sizes.index(max(sizes))
            finished = self._exchange(number, sizes[number])
            before_input = len(self._received) if sizes[number] else before_input
            if len(self._received) - before_input > _RUNAWAY_BYTES:
                raise self._broken("gives words without end")
        # An idle core may wait for one input, but not while all of them have words for it.
        if max(self._rooms) < BUFFER_BYTES:
            raise self._broken("has stopped taking input")
        return self._take_words()

    def _sendable(self) -> list[int]:
        return list(map(min, map(len, self._unsent), self._rooms))

    def _exchange(self, number: int, size: int) -> bool:
        """Send so many bytes to that input, and fetch output. Gives whether the core is idle."""
        try:
            reply = self._line.exchange(number, bytes(self._unsent[number][:size]))
        except NoReplyError as error:
            raise ToolError(f"{error}: check its cable and its power, and run again") from None
        if reply[0] != Reply.DATA:
            raise ToolError(
                f"{self._line.name} was reset or loaded anew during the run, and the core's state "
                "is lost: run again"
            )
        del self._unsent[number][:size]
        status = len(reply) - 1 - len(self._rooms)
        self._received += reply[1:status]
        finished, *rooms = reply[status:]
        self._rooms = [ROOM_UNIT * room for room in rooms]
        return bool(finished)

    def _take_words(self) -> Vectors:
        """Sort the bytes by port. An idle core has left no word half sent."""
        outputs, received, at = self._design.outputs, self._received, 0
        records = [bytearray() for _ in outputs]
        sizes = [1 + port.data_bytes for port in outputs]
        while at < len(received):
            number, last = divmod(received[at], 2)
            if number >= len(outputs) or at + sizes[number] > len(received):
                raise self._broken("gives bytes that are no words")
            records[number] += received[at + 1 : at + sizes[number]]
            records[number].append(last)
            at += sizes[number]
        received.clear()
        return {
            port.name: port.unpack(np.frombuffer(octets, np.uint8).reshape(-1, size))
            for port, octets, size in zip(outputs, records, sizes, strict=True)
        }

    def _broken(self, what: str) -> CheckError:
        return CheckError(
            f"{self._design.top} on {self._line.name} {what}: run `verify` on it, and the "
            "board's self-test"
        )

    def _start(self) -> None:
        name = self._line.name
        try:
            reply = self._line.exchange(START)
            if reply[0] != Reply.IDENTITY:  # it was meant for a run that has been stopped
                reply = self._line.exchange(START)
        except NoReplyError as error:
            if verdict := self._line.overhear(_VERDICT, repeater.BAUD, _VERDICT_SECONDS):
                raise WrongBitstreamError(f"{name} holds a self-test ({verdict})") from None
            raise WrongBitstreamError(
                f"{error}, so it is another device or has no bridge"
            ) from None
        found = reply[1:].decode("ascii", "replace")
        if found != identity(self._design):
            raise WrongBitstreamError(f"{name} holds {self._described(found)}")

    def _described(self, found: str) -> str:
        """Another identity than the design's, in words."""
        match found.split(" "):
            case [version, top, _] if version == str(VERSION) and top.isidentifier():
                if top != self._design.top:
                    return f"the core {top}, and not {self._design.top}"
                return f"{top} with another config, or from another version of ofdmsync"
        return "a bridge from another version of ofdmsync"
