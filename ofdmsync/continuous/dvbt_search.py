"""Finding a DVB-T signal's channel width, centre, mode and guard from its prefixes."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, zip_longest

import numpy as np

from ofdmsync.continuous.request import StreamRequest
from ofdmsync.continuous.search import likely_centres, start_of
from ofdmsync.measuring.downconverter import Downconverter
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.measurement.prefix_search import find_prefix
from ofdmsync_golden.standards.dvbt.link import DVBT_RATE, FFT_SIZES, GUARD_DIVISORS
from ofdmsync_golden.standards.presets import preset

MODES_AND_GUARDS = {
    (size, size // divisor): (mode, guard)
    for mode, size in FFT_SIZES.items()
    for guard, divisor in GUARD_DIVISORS.items()
}
"""By FFT size and prefix."""

_CHANNEL_RATES = tuple(DVBT_RATE * mhz / 8 for mhz in (8, 7, 6, 5))
_BLOCK = 1 << 18
"""25 of the longest symbols, over which 200 ppm stays within the shortest prefix."""


def standard_link(fft_size: int, prefix: int) -> Link:
    mode, guard = MODES_AND_GUARDS[fft_size, prefix]
    return preset(f"dvbt:mode={mode},guard={guard}")


def mode_and_guard(link: Link) -> dict[str, str]:
    """The options of its preset."""
    mode, guard = MODES_AND_GUARDS[link.fft_size, link.prefix]
    return {"mode": mode, "guard": guard}


def sightings(request: StreamRequest, first_guess: Downconverter) -> Iterator[Downconverter]:
    """One for each channel width and likely centre that shows prefixes, the earliest first."""
    widths = [first_guess]
    if request.link_rate is None and request.capture.rate:
        own = first_guess.link.sample_rate
        fitting = own * first_guess.rate / first_guess.bandwidth
        others = (rate for rate in _CHANNEL_RATES if rate < fitting and abs(rate / own - 1) > 1e-3)
        widths += (request.downconverter(first_guess.link, rate) for rate in others)
    searches = (_search(request, ddc) for width in widths for ddc in likely_centres(width))
    return filter(None, chain.from_iterable(zip_longest(*searches)))


def _search(request: StreamRequest, ddc: Downconverter) -> Iterator[Downconverter | None]:
    """None for each block, until one shows a prefix."""
    start = start_of(ddc)
    for block in _blocks(start.baseband(start.capture.chunks())):
        if found := find_prefix(block, MODES_AND_GUARDS):
            link = replace(standard_link(*found), carrier_frequency=ddc.link.carrier_frequency)
            yield request.downconverter(link, ddc.link.sample_rate).moved_to(ddc.centre)
            return
        yield None


def _blocks(chunks: Iterable[Complex]) -> Iterator[Complex]:
    """`_BLOCK` samples or a chunk more, and then the rest."""
    held: list[Complex] = []
    for chunk in chunks:
        held.append(chunk)
        if sum(map(len, held)) >= _BLOCK:
            yield np.concatenate(held)
            held = []
    if held:
        yield np.concatenate(held)
