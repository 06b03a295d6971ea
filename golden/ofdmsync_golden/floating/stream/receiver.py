"""The float form of `stream-rx`: a textbook receiver for a link with pilots and no preamble.

It looks at a block of symbols. Their prefixes give the timing and the fractional offset, and their
pilots the integer offset, the place in the frame and the sampling offset. It then tracks from the
start of that same block, and when the pilots are lost it searches again from its last symbol.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import ceil

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.floating.stream.acquisition import acquire, block_symbols
from ofdmsync_golden.floating.stream.demodulator import SampleSource, aligned_samples
from ofdmsync_golden.floating.stream.pilot_frame import PilotFrame
from ofdmsync_golden.floating.stream.tracker import Tracked, track
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.stream_symbol import Guess, StreamSymbol
from ofdmsync_golden.parameters import require


def receive_stream(
    link: Link,
    chunks: Iterable[Complex],
    max_cfo: float | None = None,
    *,
    aligned: bool = False,
    guess: Guess | None = None,
) -> Iterator[StreamSymbol]:
    """Each symbol that is received while locked, from samples [time] that begin anywhere.

    `max_cfo` is the carrier offset to search, in spacings: by default 16, and 32 from an FFT of
    2048 points. How the samples are cut into `chunks` does not change the result. With `aligned`,
    each symbol has its samples too. The first search starts from `guess`, if there is one.
    """
    return (
        each.symbol for each in track_stream(link, chunks, max_cfo, aligned=aligned, guess=guess)
    )


def track_stream(
    link: Link,
    chunks: Iterable[Complex],
    max_cfo: float | None = None,
    *,
    aligned: bool = False,
    guess: Guess | None = None,
) -> Iterator[Tracked]:
    """As `receive_stream`, with how each symbol was demodulated."""
    if max_cfo is None:
        max_cfo = 32 if link.fft_size >= 2048 else 16
    require(max_cfo >= 0, f"max_cfo is {max_cfo}: give the largest offset, in spacings")
    require(link.prefix, f"{link} has no prefix: choose a link with one")
    max_shift = min(ceil(max_cfo), (link.fft_size - 1) // 2)
    frame, source = PilotFrame(link), SampleSource(chunks)
    symbols = _symbols(frame, source, max_shift, guess)
    return _with_samples(frame, source, symbols) if aligned else symbols


def _symbols(
    frame: PilotFrame, source: SampleSource, max_shift: int, guess: Guess | None
) -> Iterator[Tracked]:
    length, start = frame.link.symbol_length, 0
    while source.reaches(start + length):
        source.release(start - length)
        found = acquire(frame, source, start, max_shift, None if start else guess)
        start += block_symbols(frame) // 2 * length
        for tracked in track(frame, source, found) if found else ():
            # The next search begins within this symbol, so that it can find the very next one.
            start = int(tracked.sync.sample) + frame.link.fft_size // 2
            yield tracked
            source.release(start - length)


def _with_samples(
    frame: PilotFrame, source: SampleSource, symbols: Iterable[Tracked]
) -> Iterator[Tracked]:
    """Each symbol's samples go on from those of the one before, in time and in phase."""
    link, phase, early = frame.link, 0.0, 0
    for symbol, sync in symbols:
        prefix = link.prefixes[sync.place % len(link.prefixes)]
        lead = prefix + (early if symbol.follows else round(sync.early))
        own, early = replace(sync, phase=phase, early=lead), round(sync.early)
        samples = aligned_samples(frame, source, own, lead - early + link.fft_size)
        phase = own.advanced(frame).phase
        yield Tracked(symbol._replace(aligned=samples), sync)
