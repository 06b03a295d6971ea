"""What the transmitters send, scored by its EVM at a receiver that knows all but its own noise."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.floating.modem.transmitter import modem_packet
from ofdmsync_golden.floating.transmitter.ofdm_tx import ofdm_burst
from ofdmsync_golden.floating.wifi.transmitter import wifi_packet
from ofdmsync_golden.link.bits import with_fcs
from ofdmsync_golden.link.impairments import complex_noise
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.modulation import random_points
from ofdmsync_golden.parameters import parameter
from ofdmsync_golden.scenarios.base import Arrays, Method, Scenario, Score, Trials
from ofdmsync_golden.standards.modem.formats import Header
from ofdmsync_golden.standards.modem.packets import layout_of
from ofdmsync_golden.standards.presets import preset
from ofdmsync_golden.standards.wifi import phy
from ofdmsync_golden.standards.wifi.transmitter import EXAMPLE_SEED, seed_after


@dataclass(frozen=True, kw_only=True)
class TransmitterScenario(Scenario):
    """One burst in each trial. Estimates: `samples` [trial, time], with a preamble of power 1.

    Two antennas give [trial, antenna, time], and share that power and the noise.
    The EVM is the error in the data symbols' FFT windows over the signal there, on every bin. The
    receiver's noise is the bound.
    """

    default_snr_db = (20, 40, 60, 80)
    default_trials = 40
    batch = 20

    window: int = parameter(0, "samples in which each symbol fades in", low=0, high=256)

    @abstractmethod
    def inputs(self, rng: np.random.Generator, count: int) -> Arrays:
        """What the transmitter is given."""

    @abstractmethod
    def bursts(self, observed: Arrays, window: int) -> Iterator[Complex]:
        """Those of one transmitter, from its reset."""

    @abstractmethod
    def fft_windows(self, samples: int) -> Ints:
        """The times [data symbol, sample] in a burst of that length."""

    def draw(self, rng: np.random.Generator, snr_db: float, count: int) -> Trials:
        observed = self.inputs(rng, count)
        plain = np.array(list(self.bursts(observed, 0)))
        sent = _rows(plain, self.fft_windows(plain.shape[-1]))
        antennas = plain[0, ..., 0].size
        noise = complex_noise(rng, sent.shape) * 10 ** (-snr_db / 20) / np.sqrt(antennas)
        return Trials(snr_db, observed, {"sent": sent, "noise": noise})

    def methods(self) -> Mapping[str, Method]:
        def send(observed: Arrays) -> Arrays:
            return {"samples": np.array(list(self.bursts(observed, self.window)))}

        return {f"{self.name}-float": send}

    def scores(self) -> Mapping[str, Score]:
        def evm(error: Complex, trials: Trials) -> Real:
            received, sent = error + trials.truth["noise"], trials.truth["sent"]
            return np.sum(abs(received) ** 2, axis=(1, 2)) / np.sum(abs(sent) ** 2, axis=(1, 2))

        def of_samples(samples: Complex, trials: Trials) -> Real:
            times = self.fft_windows(samples.shape[-1] - self.window)
            return evm(_rows(samples, times) - trials.truth["sent"], trials)

        return {"evm": Score("samples", of_samples, "EVM", bound=lambda x: evm(np.zeros(1), x))}


def _rows(samples: Complex, times: Ints) -> Complex:
    """The FFT windows of all antennas, as [trial, window, sample]."""
    return samples[..., times].reshape(len(samples), -1, times.shape[1])


def _link_windows(link: Link, symbols: int) -> Ints:
    return link.preamble_length + link.symbol_starts(symbols)[:, None] + np.arange(link.fft_size)


@dataclass(frozen=True, kw_only=True)
class OfdmTxScenario(TransmitterScenario):
    """Observed: random `carriers` [trial, data carrier]."""

    name = "sent-carriers"

    link: Link = parameter(preset("wifi"), "the link")
    symbols: int = parameter(16, "data symbols in a burst", low=1, high=65535)

    def inputs(self, rng: np.random.Generator, count: int) -> Arrays:
        shape = count, self.link.streams * int(self.link.data_mask(self.symbols).sum())
        return {"carriers": random_points(rng, self.link.modulation or "qpsk", shape)}

    def bursts(self, observed: Arrays, window: int) -> Iterator[Complex]:
        return (ofdm_burst(self.link, row, window) for row in observed["carriers"])

    def fft_windows(self, samples: int) -> Ints:
        times = _link_windows(self.link, self.symbols)
        return times[times[:, -1] < samples]


@dataclass(frozen=True, kw_only=True)
class PacketTxScenario(TransmitterScenario):
    """Observed: a random `payload` [trial, byte]."""

    mode: str | None = parameter(None, "of every packet; none: the first")
    length: int = parameter(200, "bytes of the payload", low=1, high=65531)

    def inputs(self, rng: np.random.Generator, count: int) -> Arrays:
        return {"payload": rng.integers(0, 256, (count, self.length), np.uint8)}


@dataclass(frozen=True, kw_only=True)
class ModemTxScenario(PacketTxScenario):
    name = "sent-packets"

    link: Link = parameter(preset("modem"), "it needs a preamble and a `[frame]`")

    def bursts(self, observed: Arrays, window: int) -> Iterator[Complex]:
        for number, row in enumerate(observed["payload"]):
            yield modem_packet(self.link, row.tobytes(), self.mode, number, window)

    def fft_windows(self, samples: int) -> Ints:
        layout = layout_of(self.link)
        payload = layout.payload(Header(self.length, layout.frame.index(self.mode)))
        return _link_windows(self.link, payload.end)


@dataclass(frozen=True, kw_only=True)
class WifiTxScenario(PacketTxScenario):
    name = "sent-wifi"

    seed: int = parameter(EXAMPLE_SEED, "the scrambler's, for the first packet", low=1, high=127)
    append_fcs: bool = parameter(True, "false: the bytes are the whole PSDU")

    def bursts(self, observed: Arrays, window: int) -> Iterator[Complex]:
        for number, row in enumerate(observed["payload"]):
            psdu, seed = self._psdu(row.tobytes()), seed_after(self.seed, number)
            yield wifi_packet(psdu, self.mode or "6", seed, window)

    def fft_windows(self, samples: int) -> Ints:
        mode, short_guard = phy.SENT_MODES[phy.mode_code(self.mode or "6")]
        size = phy.LINK.fft_size
        span = size + (phy.SHORT_GUARD if short_guard else phy.LONG_GUARD)
        ends = samples - span * np.arange(mode.symbols(len(self._psdu(bytes(self.length)))))
        return ends[:, None] + np.arange(-size, 0)

    def _psdu(self, payload: bytes) -> bytes:
        return with_fcs(payload) if self.append_fcs else payload
