"""`ofdm-rx`, bit for bit."""

from collections import deque

from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.receiver.ofdm_rx import OfdmRxConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.model import StreamModel
from ofdmsync_golden.fixed.receiver.demodulator import DemodulatorModel


class OfdmRxModel(StreamModel[OfdmRxConfig]):
    def __init__(self, config: OfdmRxConfig) -> None:
        super().__init__(config)
        self._demodulator = DemodulatorModel(config.demodulator)
        self._plans = config.plans(config.max_symbols or config.symbols)
        self._taken = 0
        self._lengths = deque([(0, config.symbols)])
        """Each burst length that may still apply, behind the first sample that it applies to."""

    def apply(self, group: Words) -> None:
        start = self._taken + -self._taken % self.config.link.fft_size
        self._lengths.append((start, int(group["symbols"][-1])))

    def consume(self, samples: Words) -> Vectors:
        given: dict[str, list[Words]] = {port.name: [] for port in self.config.outputs}
        lengths = self._lengths
        self._taken += len(samples)
        for burst in self._demodulator.push(samples):
            if burst is None:
                self._taken, self._lengths = 0, deque([(0, lengths[-1][1])])
                given["result"].append(self.config.port("result").bursts(status=Status.END))
                continue
            while len(lengths) > 1 and lengths[1][0] <= burst.sample:
                lengths.popleft()
            given["carriers"] += burst.follow(self._plans[: lengths[0][1]])
            given["channel"] += burst.channels
            given["result"].append(burst.tail)
        return {port.name: port.join(given[port.name]) for port in self.config.outputs}
