"""The host's side of the line: a request goes again and again until its reply has come whole."""

import errno
import random
import re
import termios
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import serial

from ofdmsync_bitstreams.bridge.protocol import BAUD, CRC_BYTES, ESCAPE, ESCAPED_BIT, FLAG
from ofdmsync_golden.errors import InputError, OfdmsyncError, ToolError

PATIENCE_SECONDS = 5.0
"""How long one request is tried."""

_POLL_SECONDS = 0.01
_LEAST_WAIT_SECONDS = 0.03  # a USB serial chip may hold bytes back for 16 ms
_BACKOFF = 1.4
_FORGETTING = 0.95  # of the longest round trip, at each reply

_FLAG, _ESCAPE = bytes([FLAG]), bytes([ESCAPE])
_STUFFING = [(byte, _ESCAPE + bytes([byte[0] ^ ESCAPED_BIT])) for byte in (_ESCAPE, _FLAG)]


class NoReplyError(ToolError):
    """No good reply came in all of a line's patience."""


def encode(body: bytes) -> bytes:
    """The frame for `body`, as it goes on the line."""
    frame = body + zlib.crc32(body).to_bytes(CRC_BYTES, "little")
    for byte, stuffed in _STUFFING:
        frame = frame.replace(byte, stuffed)
    return _FLAG + frame + _FLAG


def decode(frame: bytes) -> bytes:
    """The body of what lay between two flags; empty if its CRC is wrong."""
    for byte, stuffed in reversed(_STUFFING):
        frame = frame.replace(stuffed, byte)
    body, crc = frame[:-CRC_BYTES], frame[-CRC_BYTES:]
    return body if zlib.crc32(body) == int.from_bytes(crc, "little") else b""


class Line:
    """A serial device, locked until `close`. Messages call it `name`."""

    def __init__(self, device: str, name: str | None = None, patience: float | None = None) -> None:
        self.name, self.patience = name or device, patience or PATIENCE_SECONDS
        self.retries = 0
        self._sequence = random.randrange(256)  # a reply to a stopped run may still be on its way
        self._round_trip, self._received = 0.0, b""
        try:
            self._serial = serial.Serial(
                device, BAUD, timeout=_POLL_SECONDS, write_timeout=self.patience, exclusive=True
            )
        except (OSError, ValueError, termios.error) as error:
            raise _not_opened(device, error) from None
        with suppress(ValueError, NotImplementedError):  # not every driver has it
            self._serial.set_low_latency_mode(True)

    def close(self) -> None:
        with suppress(OSError, termios.error):  # or closing waits for bytes that cannot leave
            if self._serial.is_open:
                self._serial.reset_output_buffer()
        self._serial.close()

    def exchange(self, command: int, payload: bytes = b"") -> bytes:
        """Send a request, and give its reply without the sequence number."""
        self._sequence = (self._sequence + 1) % 256
        request = encode(bytes([command, self._sequence]) + payload)
        wait, waited, heard = _LEAST_WAIT_SECONDS + 2 * self._round_trip, 0.0, False
        while waited < self.patience:
            sent = time.monotonic()
            with self._connected():
                self._serial.write(request)
            for chunk in self._chunks(wait):
                heard = True
                *frames, self._received = (self._received + chunk).split(_FLAG)
                for reply in map(decode, frames):
                    if len(reply) > 1 and reply[0] == self._sequence:
                        taken = min(time.monotonic() - sent, wait)
                        self._round_trip = max(taken, _FORGETTING * self._round_trip)
                        return reply[1:]
            self.retries += 1
            wait, waited = _BACKOFF * wait, waited + wait
        what = "only damaged replies" if heard else "no reply"
        raise NoReplyError(f"{self.name} gave {what} for {self.patience:g} s")

    def overhear(self, pattern: str, baud: int, seconds: float) -> str | None:
        """The first match in what the other end says unasked, at another baud rate."""
        with self._connected():
            self._serial.baudrate = baud
        text = ""
        for chunk in self._chunks(seconds):
            text += chunk.decode("latin_1")
            if found := re.search(pattern, text, re.ASCII):
                return found[0]
        return None

    def _chunks(self, seconds: float) -> Iterator[bytes]:
        """What arrives in that time. The final read starts after it, in case we were paused."""
        deadline, is_late = time.monotonic() + seconds, False
        while not is_late:
            is_late = time.monotonic() > deadline
            with self._connected():
                chunk = self._serial.read(self._serial.in_waiting or 1)
            if chunk:
                yield chunk

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except (OSError, termios.error):  # pyserial's own errors are among the first
            raise ToolError(
                f"the connection to {self.name} was lost: check the cable and that no other "
                "program reads the port, and run again"
            ) from None


def _not_opened(device: str, error: Exception) -> OfdmsyncError:
    match getattr(error, "errno", None):
        case errno.ENOENT | errno.ENODEV | errno.ENXIO:
            return InputError(
                f"there is no serial device {device}: plug the board in and look in "
                "/dev/serial/by-id, or give --port simulated"
            )
        case errno.EBUSY | errno.EAGAIN:
            return ToolError(f"{device} is busy: close the program that has it open")
        case errno.EACCES | errno.EPERM:
            return ToolError(f"you may not open {device}: join its group, often `dialout`")
    return InputError(
        f"{device} is no serial device that runs at {BAUD:,} baud: name the board's, such as "
        "/dev/ttyUSB0"
    )
