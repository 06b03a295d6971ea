"""The stage that cuts a recording into bursts, each with its timing, offset, DC and level."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.floating.receiver.preamble import Preamble, detect_preambles, fit_preamble
from ofdmsync_golden.floating.sync.antennas import antenna_rows
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.sample_buffer import SampleBuffer

_LEAST_BLOCK = 1 << 16
_CAPTURE = 0.7
"""Within a burst, a new preamble must explain this share of the power above the burst's noise.
Training that resembles one, such as 802.11's HT-STF and HT-LTF, explains about a third."""


class Burst(NamedTuple):
    preamble: Preamble
    samples: Complex
    """As [antenna, time]."""
    first: int
    """The index of the first of them in the recording."""


def synchronise(
    link: Link, chunks: Iterable[Complex], longest: int, max_cfo: float = 0, antennas: int = 1
) -> Iterator[Burst]:
    """The bursts of a recording, with offsets up to `max_cfo` or the repeated field's range.

    Each ends after `longest` samples, at the next one's known symbol, or with the recording.
    """
    assert link.repetition and link.known_symbol
    recording, span = SampleBuffer((complex, (antennas,))), link.repetition.span
    overlap = 4 * link.preamble_length + link.symbol_length
    size = max(_LEAST_BLOCK, 4 * overlap)
    current: Preamble | None = None
    searched = -span // 3  # the fit does without the first samples of a preamble

    def burst(preamble: Preamble, stop: int) -> Burst:
        first = max(preamble.sample - link.fft_size, 0)
        stop = min(stop, preamble.sample + longest, recording.stop)
        return Burst(preamble, recording.span(first, stop).T.copy(), first)

    for block in _blocks(chunks, size, antennas):
        recording.append(block)
        first = max(searched - overlap, 0)
        starts = range(searched, recording.stop - overlap * (len(block) == size))
        for found in _preambles(link, recording, first, starts, max_cfo):
            if current is None:
                current = found
            elif found.sample < current.sample + span:  # the same one, at another place
                current = max(current, found, key=lambda each: each.snrs.sum())
            elif found.sample >= current.sample + longest or _captures(found, current):
                yield burst(current, found.sample + link.known_symbol.start)
                current = found
        searched = starts.stop
        if current and current.sample + longest <= searched:
            yield burst(current, recording.stop)
            current = None
        recording.forget((current.sample if current else searched) - overlap)
    if current:
        yield burst(current, recording.stop)


def _preambles(
    link: Link, recording: SampleBuffer, first: int, starts: range, max_cfo: float
) -> Iterator[Preamble]:
    """Those that begin within `starts`, by the samples from `first` on."""
    samples = recording.span(first, recording.stop).T.copy()
    if samples.shape[1] < link.fft_size:
        return
    for start, cfo in detect_preambles(link, samples, max_cfo):
        if first + start in starts and (found := fit_preamble(link, samples, start, cfo)):
            yield found._replace(sample=first + start)


def _captures(new: Preamble, current: Preamble) -> bool:
    power, noise, old_noise = (each[new.heard] for each in (new.power, new.noise, current.noise))
    return bool(np.sum(1 - noise / power) > _CAPTURE * np.sum(np.maximum(1 - old_noise / power, 0)))


def _blocks(chunks: Iterable[Complex], size: int, antennas: int) -> Iterator[Complex]:
    """Blocks [time, antenna] of `size` and then a shorter one: no result depends on the chunks."""
    held, count = [np.zeros((0, antennas), complex)], 0
    for chunk in (antenna_rows(each, antennas).T for each in chunks):
        while count + len(chunk) >= size:
            yield np.concatenate([*held, chunk[: size - count]])
            held, count, chunk = [], 0, chunk[size - count :]
        held.append(np.array(chunk))
        count += len(chunk)
    yield np.concatenate(held)
