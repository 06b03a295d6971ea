"""Follows a signal from its acquisition until it is lost."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.floating.stream.acquisition import Acquisition, block_symbols
from ofdmsync_golden.floating.stream.channel import ChannelTracker
from ofdmsync_golden.floating.stream.demodulator import SampleBuffer, Synchronisation, demodulate
from ofdmsync_golden.floating.stream.lock import LockDetector
from ofdmsync_golden.floating.stream.offset_loops import OffsetLoops
from ofdmsync_golden.floating.stream.pilot_frame import PilotFrame
from ofdmsync_golden.floating.stream.running_mean import RunningMean
from ofdmsync_golden.link.stream_symbol import StreamSymbol

_DC_MEMORY = 512
"""In symbols. The notch must be far narrower than a carrier, since one may lie on it."""
_REDESIGN = 4
"""The filters and the window are renewed after so many rounds of the pilots."""


def track(frame: PilotFrame, buffer: SampleBuffer, found: Acquisition) -> Iterator[StreamSymbol]:
    """The symbols from the acquisition's first. Each waits until pilots confirm the lock."""
    sync, patience = found.sync, block_symbols(frame)
    channels = ChannelTracker(frame, found.pilots, found.coherence)
    loops = OffsetLoops(frame, int(found.pilots.any(axis=(1, 2)).sum()))
    lock, dc = LockDetector(found.coherence), RunningMean(_DC_MEMORY, sync.dc, len(found.pilots))
    sync = replace(sync, early=channels.redesign(sync.early).best_early)
    latest = channels.filtered(channels.first)
    demodulated: deque[tuple[Synchronisation, Complex, Complex]] = deque()
    equalised: deque[StreamSymbol] = deque()
    given = confirmed = 0
    for number in count(1):
        received = demodulate(frame, buffer, sync)
        if received is None or number > confirmed + patience:
            return
        pilots = frame.least_squares(received, sync.place)
        # The first channel is made of the first pilots, so those cannot be judged by it.
        if number > frame.revisit:
            present, confirms = lock.judge(pilots, latest)
            pilots, confirmed = pilots * present, number if confirms else confirmed
        demodulated.append((sync, received, pilots))
        if (channel := channels.push(pilots)) is not None:
            follows = number > frame.revisit
            equalised.append(_equalised(*demodulated.popleft(), channel, follows))
            latest = channel
        while equalised and given < confirmed:
            given += 1
            yield equalised.popleft()
        if number > len(found.pilots):
            start = int(sync.window_start)
            dc.add(buffer.read(start, start + frame.spacing(sync.place))[1].mean())
        sync = replace(loops.corrected(sync, pilots), dc=dc.value).advanced(frame)
        if number % (_REDESIGN * max(frame.revisit, 4)) == 0:
            sync = replace(sync, early=channels.redesign(sync.early).best_early)


def _equalised(
    sync: Synchronisation, received: Complex, pilots: Complex, channel: Complex, follows: bool
) -> StreamSymbol:
    received = received * np.exp(-1j * np.angle(np.vdot(channel, pilots)))
    power = abs(channel[0]) ** 2
    return StreamSymbol(
        sample=sync.sample,
        place=sync.place,
        follows=follows,
        cfo=sync.cfo,
        sfo=sync.sfo,
        received=received,
        channel=channel,
        carriers=np.divide(received, channel[0], np.zeros_like(received), where=power > 0),
        weights=power / (power.mean() or 1),
    )
