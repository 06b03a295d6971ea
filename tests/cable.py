"""A serial cable that can fail, between a host and a simulated board. Both ends are terminals."""

import os
import select
import threading
import tty
from collections import Counter
from contextlib import contextmanager, suppress

import numpy as np


@contextmanager
def terminal():
    """A new pseudo-terminal: the descriptor of the board's end, and the device for a host."""
    board_end, host_end = os.openpty()
    tty.setraw(host_end)
    try:
        yield board_end, os.ttyname(host_end)
    finally:
        os.close(board_end)
        os.close(host_end)


class Cable:
    """A host opens `device`. Each chunk passes through `fault(way, position, chunk)`.

    `way` is "request" or "reply", and `position` counts that way's bytes. A fault that gives None
    pulls the cable: the device goes away, as a USB one does.
    """

    def __init__(self, board_device, fault=lambda way, position, chunk: chunk):
        self.fault, self.passed, self._stopped = fault, Counter(), False
        opened = threading.Event()
        self._thread = threading.Thread(target=self._carry, args=(board_device, opened))
        self._thread.start()
        assert opened.wait(60)

    def _carry(self, board_device, opened):
        board = os.open(board_device, os.O_RDWR | os.O_NOCTTY)
        with terminal() as (host, self.device), suppress(OSError):
            opened.set()
            self._forward({host: ("request", board), board: ("reply", host)})
        os.close(board)

    def _forward(self, routes):
        while not self._stopped:
            for source in select.select(list(routes), [], [], 0.02)[0]:
                (way, sink), chunk = routes[source], os.read(source, 4096)
                arrived = self.fault(way, self.passed[way], chunk)
                if arrived is None:
                    return
                self.passed[way] += len(chunk)
                os.write(sink, arrived)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self._stopped = True
        self._thread.join()


class Noise:
    """A fault that by turns drops a byte, flips a bit and adds a byte, about `spacing` apart."""

    KINDS = ("dropped", "flipped", "added")

    def __init__(self, **spacing):
        rng = np.random.default_rng(0)
        self._places = {
            way: np.cumsum(rng.integers(gap // 2, 3 * gap // 2, 10_000))
            for way, gap in spacing.items()
        }
        self.harm = Counter()

    def __call__(self, way, position, chunk):
        chunk, places = bytearray(chunk), self._places[way]
        for n in reversed(range(*np.searchsorted(places, [position, position + len(chunk)]))):
            at, kind = places[n] - position, self.KINDS[n % 3]
            byte = chunk[at]
            changed = {"dropped": [], "flipped": [byte ^ 1 << n % 8], "added": [n % 256, byte]}
            chunk[at : at + 1] = changed[kind]
            self.harm[way, kind] += 1
        return chunk

    @property
    def did_every_harm(self):
        return len(self.harm) == 2 * len(self.KINDS)
