"""Codewords on fading carriers, whose gains are known: for the demapper and the decoder."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.floating.kernels.demapper import half_step, weighted_soft_bits
from ofdmsync_golden.floating.kernels.viterbi import viterbi
from ofdmsync_golden.link.convolutional import Code, kept
from ofdmsync_golden.link.impairments import add_noise, complex_noise
from ofdmsync_golden.link.modulation import Modulation, bits_per_symbol, constellation
from ofdmsync_golden.parameters import parameter
from ofdmsync_golden.scenarios.base import Arrays, Method, Scenario, Score, Trials


@dataclass(frozen=True, kw_only=True)
class CodedBitsScenario(Scenario):
    """One codeword in each trial, interleaved at random. The SNR is that of a carrier.

    Observed: equalised `carriers` and their `weights` [trial, carrier], with which the nearest
    points of a carrier of mean power give soft bits of ±1; and those `soft` bits [trial, code bit]
    in the encoder's order. Estimates: `soft` [trial, carrier, bit], and the decoded `bits`.
    """

    name = "coded-bits"
    default_trials = 500
    batch = 50

    modulation: Modulation = parameter("qpsk", "of the carriers")  # noqa: RUF009, RUF100
    generators: tuple[int, ...] = parameter((133, 171), "of the code, in octal")
    puncturing: str = parameter("1/2", "a rate, or a pattern such as 111001")
    length: int = parameter(250, "bytes in a codeword", low=1, high=65535)
    fading: bool = parameter(False, "each carrier has a Rayleigh gain of its own")

    def check(self) -> None:
        _ = self._sent

    @property
    def default_snr_db(self) -> tuple[float, ...]:  # type: ignore[override]
        """From Shannon's limit up. Fading costs about 3 dB."""
        bits = bits_per_symbol(self.modulation) * len(self._sent) / self._sent.sum()
        limit = round(10 * np.log10(2**bits - 1)) + 3 * self.fading
        return tuple(range(limit, limit + 5))

    def draw(self, rng: np.random.Generator, snr_db: float, count: int) -> Trials:
        code, width = Code.of(self.generators), bits_per_symbol(self.modulation)
        bits = rng.integers(0, 2, (count, 8 * self.length))
        sent = np.array([code.encode(np.pad(row, (0, code.memory)))[self._sent] for row in bits])
        carriers = -(-sent.shape[1] // width)
        places = rng.permutation(carriers * width)[: sent.shape[1]]
        labels = np.zeros((count, carriers * width), np.int64)
        labels[:, places] = sent
        labels = labels.reshape(count, carriers, width) @ (1 << np.arange(width)[::-1])
        gains: Complex = complex_noise(rng, labels.shape) if self.fading else np.ones(labels.shape)
        received = add_noise(rng, gains * constellation(self.modulation)[labels], snr_db) / gains
        observed = {"carriers": received, "weights": abs(gains) ** 2 / half_step(self.modulation)}
        observed["soft"] = self._max_log(observed)["soft"].reshape(count, -1)[:, places]
        return Trials(snr_db, observed, {"bits": bits, "places": np.tile(places, (count, 1))})

    def methods(self) -> Mapping[str, Method]:
        return {
            "float-viterbi": lambda observed: {"bits": self._decode(observed["soft"])},
            "max-log": self._max_log,
        }

    def scores(self) -> Mapping[str, Score]:
        def errors(bits: Real, trials: Trials) -> Real:
            return np.mean(bits != trials.truth["bits"], axis=-1)

        def after_decoding(soft: Real, trials: Trials) -> Real:
            ordered = np.take_along_axis(soft.reshape(len(soft), -1), trials.truth["places"], -1)
            return errors(self._decode(ordered), trials)

        return {
            "bit-errors": Score("bits", errors, "bit error rate"),
            "soft-bits": Score("soft", after_decoding, "bit error rate after a float decoder"),
        }

    @property
    def _sent(self) -> Real:
        return kept(self.puncturing, 8 * self.length + Code.of(self.generators).memory)

    def _max_log(self, observed: Arrays) -> Arrays:
        return {
            "soft": weighted_soft_bits(self.modulation, observed["carriers"], observed["weights"])
        }

    def _decode(self, soft: Real) -> Real:
        return viterbi(soft, self.generators, self.puncturing)
