"""The carrier offset from the phase advance of the continuous pilots between successive symbols.

The channel is unknown, and static over two symbols.
Source: "PHY Layer Issues: System Imperfections" (a book chapter), section 3.1.2.
"""

from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.design.carriers import empty_carriers, pilot_phasors
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.windows import cut_windows, mean_symbol_length, window_times
from ofdmsync_golden.parameters import require


class CarrierTrack(NamedTuple):
    cfo: Real
    """[..., symbol]: the estimate after each, in spacings; the first is 0."""
    corrected: Complex
    """[..., time]: the samples, derotated by the loop's oscillator."""


def pilot_pair_cfo(samples: Complex, link: Link, *, weighted: bool = True) -> Real:
    """The offset [...], in spacings, from the angle of Σ conj(r[m, k]) r[m + 1, k].

    `samples` is [..., time], from the end of the first data symbol's prefix, and r[m, k] is pilot k
    of symbol m, less its sent phase. The sum weights each pilot by its power; without `weighted`,
    the angles are averaged. Positive advances the phase, and the estimate wraps at ±fft_size / (2 ×
    the symbol's length). Inter-carrier interference sets a floor that rises with the offset.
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
    """A frequency-locked loop on `pilot_pair_cfo`, which removes the offset ahead of the FFT.

    From that function's samples [..., time] it gives `cfo` [..., symbol], in spacings, and
    `corrected` [..., time]. The estimate after symbol m tunes an oscillator from mid-prefix of
    symbol m + `loop_delay`; None leaves the loop open. Each pair of symbols measures the residual
    offset, and the correction is added back, so the loop is stable with any delay. Measurement k,
    from 1, has the loop gain 2**-min(floor(log2 k), `smoothing`).
    """
    require(loop_delay is None or loop_delay >= 1, "loop_delay must be at least 1 symbol, or None")
    require(smoothing >= 0, f"smoothing is {smoothing}: it must be at least 0")
    times, batch = window_times(link, samples.shape[-1], least=2), samples.shape[:-1]
    phasors = pilot_phasors(link, len(times)).conj()
    cfo, corrected = np.zeros((*batch, len(times))), samples.astype(complex)
    retunes = [0, *(times[1:, 0] - link.prefix // 2), samples.shape[-1]]
    phase = correction = np.zeros(batch)  # in turns, and in spacings
    pilots = np.zeros((*batch, phasors.shape[-1]), complex)
    for m, window in enumerate(times):
        old_correction, old_pilots, (start, stop) = correction, pilots, retunes[m : m + 2]
        if loop_delay is not None and m >= loop_delay:
            correction = cfo[..., m - loop_delay]
        ramp = np.multiply.outer(correction, np.arange(stop - start)) / link.fft_size
        corrected[..., start:stop] *= np.exp(-2j * np.pi * (ramp + phase[..., None]))
        phase = phase + correction * (stop - start) / link.fft_size
        pilots = np.fft.fft(corrected[..., window])[..., link.continuous_pilots] * phasors[m]
        if m:
            product = np.vecdot(old_pilots, pilots)
            measured = _spacings(link, np.angle(product)) + (old_correction + correction) / 2
            gain = (product != 0) / 2 ** min(m.bit_length() - 1, smoothing)
            cfo[..., m] = cfo[..., m - 1] + gain * (measured - cfo[..., m - 1])
    return CarrierTrack(cfo, corrected)


def guard_band_share(samples: Complex, link: Link) -> Real:
    """The share [..., symbol] of the energy so far that lies on empty carriers, DC left out."""
    energy = np.cumsum(np.abs(np.fft.fft(cut_windows(link, samples))) ** 2, axis=-2)
    on_all = energy[..., 1:].sum(axis=-1)
    return energy[..., empty_carriers(link)].sum(axis=-1) / np.where(on_all > 0, on_all, np.nan)


def _spacings(link: Link, radians: Real) -> Real:
    return radians / (2 * np.pi) * link.fft_size / mean_symbol_length(link)
