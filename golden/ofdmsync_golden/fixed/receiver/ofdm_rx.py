"""`ofdm-rx`, bit for bit."""

from collections import deque

from ofdmsync_golden.config.ports import Vectors, Words, split_bursts
from ofdmsync_golden.config.receiver.ofdm_rx import OfdmRxConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.model import Model
from ofdmsync_golden.fixed.receiver.demodulator import DemodulatorModel
from ofdmsync_golden.fixed.settings import SettingsGate


class OfdmRxModel(Model[OfdmRxConfig]):
    def __init__(self, config: OfdmRxConfig) -> None:
        super().__init__(config)
        self._demodulator = DemodulatorModel(config.demodulator)
        self._gate = SettingsGate(*config.inputs) if config.max_symbols else None
        self._plans = config.plans(config.max_symbols or config.symbols)
        self._taken = 0
        self._lengths = deque([(0, config.symbols)])
        """Each burst length that may still apply, behind the first sample that it applies to."""

    def advance(self, words: Vectors) -> Vectors:
        c, samples = self.config, words["samples"]
        given: dict[str, list[Words]] = {port.name: [] for port in c.outputs}
        runs = (
            self._gate.push(samples, words["settings"]) if self._gate else [(samples[:0], samples)]
        )
        for group, run in runs:
            if len(group):
                start = self._taken + -self._taken % c.link.fft_size
                self._lengths.append((start, int(group["symbols"][-1])))
            ended, rest = split_bursts(run)
            for piece in filter(len, (*ended, rest)):
                self._receive(piece, given)
        return {port.name: port.join(given[port.name]) for port in c.outputs}

    def _receive(self, samples: Words, given: dict[str, list[Words]]) -> None:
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
