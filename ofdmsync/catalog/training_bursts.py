"""What the entries of the cores that take a burst of training have in common."""

from collections.abc import Collection

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.link.impairments import add_noise, shift_carrier
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.multipath import apply_channel, rayleigh_taps, uniform_profile
from ofdmsync_golden.link.waveform import preamble_samples

LEVEL = 1 / 8
"""Mean rms of the trials, in full scales: the strongest fades do not clip."""

BEHIND_ACQUIRE = {"taps": 12}
"""Its bursts begin 4 samples early, which makes a channel of 8 taps that much longer."""


def bursts(config: CoreConfig, samples: Complex) -> Words:
    """Each row of `samples` is a burst."""
    port = config.port("samples")
    return port.bursts(**port.complex_codes(samples))


def offsets(config: CoreConfig, result: Words) -> Real:
    """One at the edge of the search counts, as a float method's does, so that it is scored."""
    missing = np.isin(result["status"], (Status.SHORT, Status.SILENT))
    return np.where(missing, np.nan, config.port("result").values(result, "cfo"))


def faded_stimuli(
    config: CoreConfig,
    rng: np.random.Generator,
    link: Link,
    span: slice,
    limits: Collection[float],
    antennas: int = 1,
) -> dict[str, Vectors]:
    """The `span` of the preamble on two paths. `limits` are offsets, the first of them in range."""
    limit, lsb = min(limits), 2.0 ** -config.port("samples")["i"].point
    whole = antennas * (span.stop - span.start)

    def received(level: float, cfo: float, length: int = whole) -> Words:
        channel = rayleigh_taps(rng, uniform_profile(2), (antennas, link.antennas))
        faded = apply_channel(preamble_samples(link), channel).sum(axis=1)[:, span]
        noisy = add_noise(rng, shift_carrier(faded, cfo, link.fft_size), snr_db=30)
        return bursts(config, level * np.resize(noisy.T, length))

    cases = {
        "offsets": [received(LEVEL, cfo) for cfo in (0.9 * limit, -rng.uniform(0, limit))],
        "levels": [received(level, limit / 3) for level in (0, 4 * lsb, 8)],
        "range limits": [received(LEVEL, rng.choice((-1, 1)) * cfo) for cfo in limits],
        "lengths": [received(LEVEL, -limit / 2, length) for length in (1, whole - 1, whole + 5)],
    }
    join = config.port("samples").join
    return {name: {"samples": join(parts)} for name, parts in cases.items()}
