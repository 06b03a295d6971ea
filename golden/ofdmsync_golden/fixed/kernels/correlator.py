"""The bit-true correlator: Σ weight[n] · x[n] · conj(x[n - lag]), and Σ |x[n]|², over a window."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.kernels.correlator import CorrelatorConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.arithmetic import round_even, round_shift
from ofdmsync_golden.fixed.model import StreamModel, side_band
from ofdmsync_golden.fixed.parts.multiplier import Pair, complex_multiply, power


def delayed(values: Ints, count: int) -> Ints:
    """`count` places later along the last axis, with zeros before."""
    later = np.zeros_like(values)
    later[..., count:] = values[..., : max(values.shape[-1] - count, 0)]
    return later


def moving_sum(terms: Ints, window: int) -> Ints:
    """The sum of each term and the `window - 1` before it along the last axis."""
    return np.cumsum(terms - delayed(terms, window), axis=-1)


def correlate(config: CorrelatorConfig, samples: Mapping[str, Any] | Words) -> dict[str, Ints]:
    """The codes of the output's fields, from those of the input's, with bursts on the last axis.

    Sliding sums have the shape of the input. Sums for each burst, and `status`, lack that axis.
    """
    terms = _terms(config, samples)
    if config.sliding:
        return {name: moving_sum(term, config.window) for name, term in terms.items()}
    inside = slice(config.length - config.energy_terms, config.length)  # earlier products are zero
    sums = {name: term[..., inside].sum(axis=-1) for name, term in terms.items()}
    excess = terms["i"].shape[-1] - config.length
    faults = [excess < 0, (sums["i"] | sums["q"]) == 0, excess > 0]
    status = np.select(faults, [Status.SHORT, Status.SILENT, Status.LONG], Status.OK)
    return sums | {"status": status}


def _terms(config: CorrelatorConfig, samples: Mapping[str, Any] | Words) -> dict[str, Ints]:
    current = Pair.of(samples)
    reference = current.map(delayed, config.lag) if config.lag else Pair.of(samples, "known_")
    if config.weight_bits:
        reference = reference.map(
            lambda part: round_shift(part * samples["weight"], config.weight_shift)
        )
    terms = complex_multiply(current, reference, conjugate=True)._asdict()
    if config.energy:
        terms["energy"] = power(current)
    return {name: round_even(term, config.drop_bits) for name, term in terms.items()}


class CorrelatorModel(StreamModel[CorrelatorConfig]):
    def __init__(self, config: CorrelatorConfig) -> None:
        super().__init__(config)
        self._kept = config.inputs[0].empty()
        """As much of the unfinished burst as can still reach an output."""

    def consume(self, part: Words) -> Vectors:
        config = self.config
        burst = np.concatenate([self._kept, part])
        ended = part["last"][-1]
        needed = burst[-config.length :] if config.sliding else burst[: config.length + 1]
        self._kept = needed[: 0 if ended else None].copy()
        if config.sliding:
            sums = {name: codes[-len(part) :] for name, codes in correlate(config, burst).items()}
            return {"sums": config.port("sums").words(**sums, **side_band(part))}
        if not ended:
            return {}
        sums = correlate(config, needed)
        return {"result": config.port("result").words(**sums, **side_band(part[-1:]))}
