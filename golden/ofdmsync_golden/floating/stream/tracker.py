"""Follows a signal from its acquisition until it is lost."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.floating.stream.acquisition import Acquisition, block_symbols
from ofdmsync_golden.floating.stream.channel import ChannelTracker
from ofdmsync_golden.floating.stream.demodulator import SampleSource, Synchronisation, demodulate
from ofdmsync_golden.floating.stream.lock import LockDetector
from ofdmsync_golden.floating.stream.offset_loops import OffsetLoops
from ofdmsync_golden.floating.stream.pilot_frame import PilotFrame
from ofdmsync_golden.link.stream_symbol import StreamSymbol

_REDESIGN = 16
"""The filters and the window are renewed after so many symbols."""


class Tracked(NamedTuple):
    symbol: StreamSymbol
    sync: Synchronisation
    """With it, `demodulate` gives the symbol's `received`."""


def track(frame: PilotFrame, source: SampleSource, found: Acquisition) -> Iterator[Tracked]:
    """The symbols from the acquisition's first on, until the lock is lost.

    Each is held back until the pilots that its channel rests on have confirmed the lock. So a pause
    in the signal is bridged, and nothing is given of what follows a loss.
    """
    channels = ChannelTracker(frame, found)
    sync = replace(found.sync, early=channels.redesign(found.sync.early).best_early)
    loops = OffsetLoops(frame, int(found.pilots.any(axis=(1, 2)).sum()))
    first = channels.filtered(channels.first)
    lock = LockDetector(first, found.coherence, frame.revisit, block_symbols(frame))
    awaiting_channel: deque[tuple[Synchronisation, Complex, Complex]] = deque()
    awaiting_lock: deque[Tracked] = deque()
    given = 0
    while not lock.is_lost:
        if (received := demodulate(frame, source, sync)) is None:
            return
        pilots = frame.least_squares(received, sync.place)
        lock.judge(pilots)
        awaiting_channel.append((sync, received, pilots))
        if (channel := channels.push(pilots, lock.present)) is not None:
            lock.follow(channel)
            follows = bool(given or awaiting_lock)
            awaiting_lock.append(_equalised(frame, *awaiting_channel.popleft(), channel, follows))
        while given + frame.revisit <= lock.confirmed:
            given += 1
            yield awaiting_lock.popleft()
        if lock.symbols > len(found.pilots):
            start = int(sync.window_start)
            found.dc.add(source.read(start, start + frame.spacing(sync.place))[1])
        if lock.symbols % _REDESIGN == 0:
            sync = replace(sync, early=channels.redesign(sync.early).best_early)
        sync = loops.corrected(sync, pilots * lock.present)
        sync = replace(sync, dc=found.dc.value).advanced(frame)


def _equalised(
    frame: PilotFrame,
    sync: Synchronisation,
    received: Complex,
    pilots: Complex,
    channel: Complex,
    follows: bool,
) -> Tracked:
    # The common phase is what still turns this symbol's pilots against the channel.
    common_phase = np.angle(np.vdot(channel, pilots))
    received = received * np.exp(-1j * common_phase)
    power = abs(channel[0]) ** 2
    symbol = StreamSymbol(
        sample=sync.sample,
        place=sync.place,
        follows=follows,
        cfo=sync.cfo,
        sfo=sync.sfo,
        received=received,
        channel=channel,
        carriers=np.divide(received, channel[0], np.zeros_like(received), where=power > 0),
        weights=power / (power.mean() or 1),
        middle=frame.link.prefix / 2 - sync.early,
    )
    return Tracked(symbol, replace(sync, phase=sync.phase + common_phase / (2 * np.pi)))
