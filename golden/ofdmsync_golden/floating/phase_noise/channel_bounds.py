"""Bounds on the channel's squared error, summed over its entries, and on the carrier offset's."""

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.floating.phase_noise.map_phase import likelihood_hessian
from ofdmsync_golden.floating.phase_noise.training_block import TrainingBlock, checked_noise
from ofdmsync_golden.link.phase_prior import PhasePrior, prior_precision


def channel_bound(
    training: TrainingBlock, noise_variance: Real | float, view: Complex | None = None
) -> Real:
    """The Cramér-Rao bound (...) on the taps, with neither offset nor phase noise.

    For flat training of unit power it is L·N0/N (Lin et al.; Tao et al., eq. 31). A `view` of shape
    (K, taps) bounds view·h instead, such as carrier gains. A score that forgives a common rotation
    can lie 1/(2L) below it.
    """
    whitener = training.whitener if view is None else view @ training.whitener
    return noise_variance * np.sum(np.abs(whitener) ** 2, axis=(-2, -1))


def transfer_bound(noise_variance: Real | float) -> Real:
    """The bound (...) on ‖error‖² of `transfer_function`'s `full`, whatever the channel's length.

    It is N0/2, for a complex `noise_variance` N0 (...) per sample (Tao et al., eq. 30).
    """
    return np.asarray(noise_variance) / 2


def predicted_cfo_variance(length: int, noise_variance: Real | float, antennas: int = 1) -> Real:
    """The variance (...) of the offset from two equal halves, in (cycles per block)².

    `length` is the block's N. It holds at unit signal power and high SNR, and leaves out phase
    noise (Tao et al., eq. 16).
    """
    return np.asarray(noise_variance) / (np.pi**2 * (length / 2) * antennas)


def hybrid_bound(
    training: TrainingBlock,
    channel: Complex,
    oscillator: PhasePrior,
    noise_variance: Real | float,
    view: Complex | None = None,
) -> Real:
    """The bound (...) on ‖error‖² for true taps (..., L), with unknown offset and phase noise.

    It is the trace of the channel's block of the inverse hybrid Fisher matrix, less the part along
    j·h, which is a common rotation. `view` is as in `channel_bound`.
    """
    clean = training.receive(channel)
    batch = clean.shape[:-1]
    whitener = training.whitener if view is None else view @ training.whitener
    whiteners = np.broadcast_to(whitener, batch + whitener.shape[-2:])
    bases = np.broadcast_to(training.basis, batch + training.basis.shape[-2:])
    noise = np.broadcast_to(checked_noise(noise_variance), batch)
    # An unknown offset adds a ramp about which the prior says nothing.
    precision, ramp = prior_precision(oscillator, training.length), np.arange(training.length)
    along_ramp = precision @ ramp
    precision = precision - np.outer(along_ramp, along_ramp) / (ramp @ along_ramp)
    bound = np.empty(batch)
    for burst in np.ndindex(batch):
        information = 2 / noise[burst] * likelihood_hessian(clean[burst][None], bases[burst])
        fit = whiteners[burst] @ bases[burst].conj().T
        bound[burst] = _aligned_variance(fit, clean[burst], information + precision, noise[burst])
    return bound


def _aligned_variance(fit: Complex, clean: Complex, information: Real, noise: Real) -> Real:
    """The variance that noise and phase error leave in fit·samples, less a common rotation."""
    rotation = 1j * fit @ clean
    rotation /= np.linalg.norm(rotation)
    along = rotation.conj() @ fit
    from_noise = noise * (np.sum(np.abs(fit) ** 2) - np.sum(np.abs(along) ** 2) / 2)
    by_phase = 1j * fit * clean - np.outer(rotation, (1j * along * clean).real)
    parts = np.vstack([by_phase.real, by_phase.imag]).T
    return from_noise + np.sum(parts * np.linalg.solve(information, parts))
