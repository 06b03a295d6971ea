"""Links whose known symbol is redesigned for channel estimation, at the same total power."""

from dataclasses import replace

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.preamble import Training
from ofdmsync_golden.link.preamble_design import (
    ITERATIONS,
    disjoint,
    phase_shifted,
    power_optimised,
)
from ofdmsync_golden.link.training_pair import required_symbol
from ofdmsync_golden.parameters import require

_NOISE = 1e-4
_MOST_ERROR = 2.5 * _NOISE


def phase_shift_preamble(link: Link, antennas: int = 2, shift: int | None = None) -> Link:
    """`link` with cyclic shifts: antenna p sends the known symbol p × `shift` samples later.

    The default shift spreads the antennas evenly over the symbol. With null carriers, a shift as
    short as the channel is badly conditioned.
    """
    carriers, values = _single_symbol(link)
    shifted = phase_shifted(carriers, values, link.fft_size, antennas, shift)
    return _with_symbol(link, carriers, shifted)


def disjoint_preamble(link: Link, antennas: int = 2) -> Link:
    """`link` with antennas that take the known symbol's carriers in turn, from the lowest."""
    carriers, values = _single_symbol(link)
    return _with_symbol(link, carriers, disjoint(carriers, values, antennas))


def chirp_preamble(link: Link) -> Link:
    """The fully loaded reference: exp(jπ k² / N) on every carrier, null or not, on one antenna."""
    carriers = np.arange(link.fft_size) - link.fft_size // 2
    level = np.linalg.norm(required_symbol(link).field.values) / np.sqrt(link.fft_size)
    chirp = level * np.exp(1j * np.pi * carriers**2 / link.fft_size)
    return _with_symbol(link, carriers, chirp[None])


def optimise_preamble_power(link: Link, taps: int, iterations: int = ITERATIONS) -> Link:
    """`link` with the known symbol's power shared out for the least error in `taps` channel taps.

    Phases and null carriers stay. Each antenna is designed alone, which is exact for disjoint
    carriers. Those at the band's edges gain the most.
    """
    field = required_symbol(link).field
    carriers, values = np.array(field.carriers), np.array(field.values)
    optimised = power_optimised(carriers, values, link.fft_size, taps, iterations)
    return _with_symbol(link, carriers, optimised)


def resolves_taps(link: Link, taps: int) -> bool:
    """Whether the known symbol gives every antenna's gains about as well as the noise allows.

    That is the error of the best estimate on the active carriers, with `taps` of equal power.
    """
    sent = required_symbol(link).field.spectrum(link.fft_size)
    noise = _NOISE * np.sum(abs(sent) ** 2) / len(link.carriers)
    fourier = np.fft.fft(np.eye(link.fft_size, taps), axis=0) / np.sqrt(taps)
    observed = np.hstack([row[:, None] * fourier for row in sent]) / np.sqrt(noise)
    covariance = np.linalg.inv(np.eye(observed.shape[1]) + observed.conj().T @ observed)
    active = np.kron(np.eye(link.antennas), fourier[list(link.carriers)])
    return bool(np.sum(active @ covariance * active.conj()).real < _MOST_ERROR * len(active))


def _single_symbol(link: Link) -> tuple[Ints, Complex]:
    """The loaded carriers in ascending order, and their values."""
    require(link.antennas == 1, f"{link} already has several antennas: start from a link with one")
    field = required_symbol(link).field
    carriers = np.sort(field.loaded)
    return carriers, field.spectrum(link.fft_size)[0, carriers]


def _with_symbol(link: Link, carriers: Ints, values: Complex) -> Link:
    """`link` with a new known symbol. If the antennas change, the first sends the other fields."""
    known, antennas = required_symbol(link).field, len(values)

    def redesigned(field: Training) -> Training:
        if field is known:
            return replace(field, carriers=tuple(carriers), values=tuple(map(tuple, values)))
        silent = ((0,) * len(field.carriers),) * antennas
        sent = max(field.values, key=any)
        rows = field.values if antennas == link.antennas else (sent, *silent[1:])
        return replace(field, values=rows)

    return replace(link, antennas=antennas, preamble=tuple(map(redesigned, link.preamble)))
