"""The bit-true demodulator: it hands each burst to a planner, which steers it by calls."""

from collections import deque
from collections.abc import Iterator
from functools import lru_cache

from ofdmsync_golden.config.ports import Words, split_bursts
from ofdmsync_golden.config.receiver.demodulator import DemodulatorConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.receiver.burst import FixedBurst
from ofdmsync_golden.fixed.receiver.image import ImageModel
from ofdmsync_golden.fixed.receiver.tables import Tables
from ofdmsync_golden.fixed.sync.acquire import AcquireModel

_tables = lru_cache(maxsize=4)(Tables)


class DemodulatorModel:
    def __init__(self, config: DemodulatorConfig) -> None:
        self._config, self._acquire, self._image = (
            config,
            AcquireModel(config.acquire),
            ImageModel(),
        )
        self._tables = _tables(config)
        self._found: deque[Words] = deque()
        self._unfinished: list[Words] = []

    def push(self, samples: Words) -> Iterator[FixedBurst | None]:
        """The bursts that are now whole, and None where a recording ends.

        Finish with each before you ask for the next, which learns from it.
        """
        given = self._acquire.push({"samples": samples})
        finished, rest = split_bursts(given["burst"])
        if finished and self._unfinished:
            finished[0] = self._config.acquire.port("burst").join([*self._unfinished, finished[0]])
            self._unfinished = []
        self._unfinished += [rest] if len(rest) else []
        self._found.extend(given["result"])
        waiting = deque(finished)
        while self._found and (waiting or self._found[0]["status"] == Status.END):
            found = self._found.popleft()
            if found["status"] == Status.END:
                self._image = ImageModel()
                yield None
                continue
            burst = FixedBurst(
                self._config, self._tables, found, waiting.popleft(), self._image.applied
            )
            yield burst
            burst.teach(self._image)
