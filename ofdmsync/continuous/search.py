"""Where a continuous signal lies in a recording, and why the receiver did not lock on it.

Both try the float receiver on the recording's start, over far more carriers than a core searches.
Pilots may pass for themselves when shifted or mirrored, so a lock is judged by its data.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from ofdmsync.captures.stream import OPENING
from ofdmsync.measuring.downconverter import Downconverter
from ofdmsync_golden.floating.stream.receiver import receive_stream
from ofdmsync_golden.measurement.stream_evm import (
    DVBT_CONSTELLATIONS,
    EvmMeter,
    constellations_of,
)
from ofdmsync_golden.measurement.survey import band_centres

_BANDS = 4
_CENTRED = 8
"""Carriers: a smaller offset is left to the core."""
_TRIAL_SYMBOLS = 8
_CLEAR_MISFIT = 0.8


class Trial(NamedTuple):
    ddc: Downconverter
    cfo: float
    """In carriers from its centre."""
    misfit: float
    """As `EvmMeter` has it, and infinite without lock."""

    @property
    def is_clear(self) -> bool:
        return self.misfit < _CLEAR_MISFIT

    @property
    def centre(self) -> float:
        """Of the signal, in Hz and to the nearest carrier."""
        return self.ddc.centre + round(self.cfo) * self.ddc.link.spacing

    @property
    def centred(self) -> Downconverter:
        return self.ddc.moved_to(self.centre) if abs(self.cfo) > _CENTRED else self.ddc


def start_of(ddc: Downconverter) -> Downconverter:
    """For as much of the capture as a pipe would keep."""
    capture = ddc.capture.opening()
    return ddc.of(replace(capture, length=min(capture.length, OPENING))).moved_to(ddc.centre)


def likely_centres(ddc: Downconverter) -> Iterator[Downconverter]:
    """`ddc` itself, and in a wide recording each band that has the link's width."""
    yield ddc
    if ddc.is_wide:
        link, spectrum = ddc.link, start_of(ddc).survey.spectrum
        middle = (link.carriers[0] + link.carriers[-1]) / 2 * link.spacing
        for band in band_centres(spectrum, ddc.bandwidth / ddc.rate)[:_BANDS]:
            yield ddc.moved_to(float(band * ddc.rate - middle))


def clearest(candidates: Iterable[Downconverter]) -> Downconverter | None:
    """The first on which the lock is clear, or else the best that locks; moved to its signal."""
    locked = []
    for trial in map(_try, candidates):
        if trial.is_clear:
            return trial.centred
        if trial.misfit < math.inf:
            locked.append(trial)
    return min(locked, key=lambda trial: trial.misfit).centred if locked else None


def cause_of_no_lock(ddc: Downconverter, max_cfo: float, *, can_tune: bool = True) -> str | None:
    """Why a receiver that searches `max_cfo` carriers found no lock, or a false one.

    `can_tune` is whether the command has the flag --offset.
    """
    if (trial := _try(ddc)).is_clear:
        centre = trial.centre
        if abs(trial.cfo) > max_cfo:
            tune = f"give --offset {centre:.0f}, or " * can_tune
            return (
                f"The signal lies {centre:.0f} Hz from the radio's centre, beyond the "
                f"±{max_cfo:g} carriers that are searched: {tune}raise max_cfo."
            )
        return (
            "The float receiver locks, so the signal is beyond this config of the core: check the "
            "radio's gain and the recording's length, or give --engine float."
        )
    if _try(ddc.of(start_of(ddc).capture.swapped()).moved_to(-ddc.centre)).is_clear:
        return "The spectrum is inverted, as by swapped I and Q: add --swap-iq, or drop it."
    return None


def _try(ddc: Downconverter) -> Trial:
    link, start = ddc.link, start_of(ddc)
    unused = link.fft_size - (link.carriers[-1] - link.carriers[0] + 1)
    received = receive_stream(link, start.baseband(start.capture.chunks()), max(unused // 2, 16))
    if not (symbols := list(islice(received, _TRIAL_SYMBOLS))):
        return Trial(ddc, 0, math.inf)
    meter = EvmMeter(
        link, [*constellations_of(link), *(() if link.modulation else DVBT_CONSTELLATIONS)]
    )
    sums = sum(map(meter.sums, symbols), meter.no_sums())
    return Trial(ddc, symbols[-1].cfo, meter.misfit(sums))
