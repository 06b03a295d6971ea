"""The carrier offset from how the continuous pilots turn between one symbol and the next.

Every function takes samples [..., time] that begin just after the prefix of a link's first data
symbol, and uses all their whole symbols. The channel is unknown, and static over two symbols.
Offsets are in carrier spacings; a measurement wraps at ±fft_size / (2 × the symbol's length).
Source: "PHY Layer Issues: System Imperfections" (a book chapter), section 3.1.2.
"""

from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.design.carriers import pilot_phasors
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.windows import cut_windows, mean_symbol_length, window_times
from ofdmsync_golden.parameters import require


class CarrierTrack(NamedTuple):
    cfo: Real
    """[..., symbol]: the estimate after each; the first is 0."""
    corrected: Complex
    """The samples, less the oscillator's phase."""


def pilot_pair_cfo(samples: Complex, link: Link, *, weighted: bool = True) -> Real:
    """The angle of Σ conj(r[m, k]) r[m + 1, k], where r is a received pilot less its sent phase.

    The products weight each pilot by its received power. Without `weighted`, it is the mean of
    their angles. Inter-carrier interference sets a floor that rises with the offset.
    """
    bins = np.fft.fft(cut_windows(link, samples, least=2))
    pilots = pilot_phasors(link, bins.shape[-2]).conj() * bins[..., link.continuous_pilots]
    products = pilots[..., :-1, :].conj() * pilots[..., 1:, :]
    if weighted:
        return _spacings(link, np.angle(products.sum(axis=(-2, -1))))
    return _spacings(link, np.angle(products).mean(axis=(-2, -1)))


def track_carrier(
    samples: Complex, link: Link, loop_delay: int | None = 1, smoothing: int = 2
) -> CarrierTrack:
    """Follow the offset symbol by symbol, and remove it ahead of the FFT.

    The estimate after symbol m steers an oscillator from the middle of the prefix of symbol
    m + `loop_delay`; None leaves the loop open. Each pair of symbols measures what the oscillator
    left, and what it removed is added back, so the loop is stable with any delay. Measurement k,
    from 1, moves the estimate by 2**-min(floor(log2 k), `smoothing`) of their difference.
    """
    require(loop_delay is None or loop_delay >= 1, "loop_delay must be at least 1 symbol, or None")
    require(smoothing >= 0, f"smoothing is {smoothing}: it must be at least 0")
    times, batch = window_times(link, samples.shape[-1], least=2), samples.shape[:-1]
    phasors = pilot_phasors(link, len(times)).conj()
    cfo, corrected = np.zeros((*batch, len(times))), samples.astype(complex)
    steers = [0, *(times[1:, 0] - link.prefix // 2), samples.shape[-1]]
    phase = removed = np.zeros(batch)
    pilots = np.zeros((*batch, phasors.shape[-1]), complex)
    for m, window in enumerate(times):
        before, earlier = removed, pilots
        if loop_delay is not None and m >= loop_delay:
            removed = cfo[..., m - loop_delay]
        turns = np.multiply.outer(removed, np.arange(steers[m + 1] - steers[m])) / link.fft_size
        corrected[..., steers[m] : steers[m + 1]] *= np.exp(
            -2j * np.pi * (turns + phase[..., None])
        )
        phase = phase + removed * turns.shape[-1] / link.fft_size
        pilots = np.fft.fft(corrected[..., window])[..., link.continuous_pilots] * phasors[m]
        if m:
            product = np.vecdot(earlier, pilots)
            measured = _spacings(link, np.angle(product)) + (before + removed) / 2
            gain = (product != 0) / 2 ** min(m.bit_length() - 1, smoothing)
            cfo[..., m] = cfo[..., m - 1] + gain * (measured - cfo[..., m - 1])
    return CarrierTrack(cfo, corrected)


def _spacings(link: Link, radians: Real) -> Real:
    return radians / (2 * np.pi) * link.fft_size / mean_symbol_length(link)
