"""The gains of a Kalman filter that follows a position and its rate."""

import numpy as np

from ofdmsync_golden.arrays import Real


def kalman_gains(
    noise: Real, rate_prior: Real, walk: Real | float, interval: float, rounds: int
) -> Real:
    """The gains [..., round, (position, rate)] of a position that starts at zero.

    It moves by `interval` times its rate, and by a random step of variance `walk`, from each
    round to the next. `noise` [...] and `rate_prior` [...] are variances too.
    """
    gains = np.zeros((*np.shape(noise), rounds, 2))
    position, cross, rate = 0.0 * noise, 0.0 * noise, rate_prior
    for gain in np.moveaxis(gains, -2, 0):
        position = position + interval * (2 * cross + interval * rate) + walk
        cross = cross + interval * rate
        alpha, beta = position / (position + noise), cross / (position + noise)
        position, cross, rate = (1 - alpha) * position, (1 - alpha) * cross, rate - beta * cross
        gain[..., 0], gain[..., 1] = alpha, beta
    return gains
