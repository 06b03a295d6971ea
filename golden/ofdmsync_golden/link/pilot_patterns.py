"""Links with a grid of pilots, and the limits that the sampling theorem sets on its spacing."""

from collections.abc import Iterable
from math import ceil, inf

import numpy as np

from ofdmsync_golden.arrays import Complex, Flags
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.link.fading import ChannelStatistics
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.pilots import Pilots
from ofdmsync_golden.parameters import require


def scattered_link(
    fft_size: int = 256,
    prefix: int = 32,
    *,
    carrier_step: int = 4,
    symbol_step: int = 4,
    staggered: bool = False,
    continuous: Iterable[int] = (),
    edge: int | None = None,
    sample_rate: float = 288 / 73e-6,
) -> Link:
    """A link with a pilot on every `carrier_step`-th FFT bin of every `symbol_step`-th symbol.

    If `staggered`, the i-th of those bins has its pilots in the symbols i mod `symbol_step`.
    The bins in `continuous` have one in every symbol. With `edge`, only the carriers from -edge
    to edge are active. Pilots are ±1. The defaults give the link of the `pilot-grid` scenario.
    """
    require(min(carrier_step, symbol_step) >= 1, "a pilot step is below 1: give whole numbers")
    half = fft_size // 2
    active = [k for k in range(-half, fft_size - half) if edge is None or abs(k) <= edge]

    def group(bins: Iterable[int], sequence: Iterable[int]) -> list[Pilots]:
        carriers = sorted({(k + half) % fft_size - half for k in bins}.intersection(active))
        # Signs with no short period, so that a pilot symbol has no high peak.
        values = tuple((-1) ** (k * k // 7 % 11) for k in carriers)
        if not carriers:
            return []
        return [Pilots(carriers=tuple(carriers), values=values, sequence=tuple(sequence))]

    comb, offsets = range(0, fft_size, carrier_step), symbol_step if staggered else 1
    pilots: list[Pilots] = []
    for offset in range(offsets):
        pilots += group(comb[offset::offsets], (int(m == offset) for m in range(symbol_step)))
    return Link(
        name=f"scattered-{fft_size}",
        fft_size=fft_size,
        prefixes=(prefix,),
        carriers=tuple(active),
        sample_rate=sample_rate,
        pilots=(*pilots, *group(continuous, (1,))),
    )


def block_pilots(link: Link, symbols: int, training: bool = False) -> Complex:
    """What is known of a block, as [symbol, FFT bin], with zero where nothing is.

    That is the pilots from data symbol 0 on or, with `training`, copies of the known symbol.
    """
    require(link.antennas == 1, f"{link} has {link.antennas} antennas: use a link with one")
    if not training:
        require(
            link.pilots and link.pilot_grid(symbols).any(),
            f"{link} has no pilot in its first {symbols} data symbols: add [[pilots]] to it, "
            "or set training=true to use its preamble",
        )
        return link.pilot_grid(symbols)
    if link.known_symbol is None:
        raise InputError(f"{link} has no whole training symbol: add one, or set training=false")
    return np.tile(link.known_symbol.field.spectrum(link.fft_size)[0], (symbols, 1))


def pilot_spacing_limits(
    delay_spread: float, carrier_spacing: float, doppler: float, symbol_period: float
) -> tuple[float, float]:
    """The widest pilot spacings that still sample a channel: in carriers, and in symbols.

    They are the largest whole numbers below 1/(delay_spread carrier_spacing) and
    1/(2 doppler symbol_period), or infinite. Times are in seconds and frequencies in Hz.
    Source: "PHY Layer Issues: System Imperfections", (3.5) and (3.6).
    """
    products = (delay_spread * carrier_spacing, 2 * doppler * symbol_period)
    require(min(products) >= 0, "a spread, a shift or a spacing is negative: give its size")
    carriers, symbols = (ceil(round(1 / x, 9)) - 1 if x > 1e-15 else inf for x in products)
    return carriers, symbols


def pilot_spacing(link: Link, pilots: Complex) -> tuple[int, int]:
    """The widest gaps of `pilots` [symbol, FFT bin]: in active carriers, and in symbols.

    A gap in frequency is between carriers that hold a pilot in any symbol. The run from the
    outermost pilot to the end of the band or block counts as a gap too.
    """

    def widest(known: Flags) -> int:
        return int(np.diff(np.flatnonzero(known), prepend=0, append=len(known) - 1).max(initial=1))

    sent = pilots[:, list(link.carriers)] != 0
    columns = np.unique(sent[:, sent.any(axis=0)], axis=1).T
    return widest(sent.any(axis=0)), max(map(widest, columns), default=len(sent))


def spacing_warnings(
    link: Link, pilots: Complex, statistics: ChannelStatistics, doppler: float
) -> tuple[str, ...]:
    """A warning with the limits, if the pilots lie too far apart for this channel."""
    taps = int(np.ptp(statistics.delays)) + 1
    limits = pilot_spacing_limits(taps, 1 / link.fft_size, doppler, 1)
    carriers, symbols = pilot_spacing(link, pilots)
    if carriers <= max(limits[0], 1) and symbols <= max(limits[1], 1):
        return ()
    return (
        f"the pilots of {link} are up to {carriers} carriers and {symbols} symbols apart, but "
        f"{taps} taps and a Doppler shift of {doppler:g} per symbol allow at most {limits[0]:g} "
        f"and {limits[1]:g}: the estimate will alias; move the pilots closer",
    )
