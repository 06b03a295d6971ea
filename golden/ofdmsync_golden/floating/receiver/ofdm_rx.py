"""`ofdm-rx` in floating point: the textbook receiver, for bursts of a fixed length."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.receiver.ofdm_rx import OfdmRxConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.floating.receiver.estimate import JointTraining
from ofdmsync_golden.floating.receiver.textbook import (
    BurstCutError,
    Stages,
    chosen_stages,
    demodulators,
)
from ofdmsync_golden.floating.receiver.track import PilotTracker
from ofdmsync_golden.floating.receiver.transform import Symbol, phase_tracked_fft
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.modulation import Modulation


def receive_bursts(config: OfdmRxConfig, chunks: Iterable[Complex]) -> Iterator[dict[str, Any]]:
    """The bursts of one recording, which comes as 1-D chunks with full scale 1.

    Each is a dict with the fields of the core's `result` in physical units, and three arrays:
    `carriers` and `weights`, with the data carriers of one symbol after another, ascending; and
    `channel`, with the gain of each of the link's carriers. The receiver is a textbook one, which
    takes from `config` only the frame and the choices of method.
    """
    modulation = config.modulation or config.link.modulation
    return fixed_length_bursts(config.link, chunks, config.symbols, modulation, _stages(config))


def fixed_length_bursts(
    link: Link,
    chunks: Iterable[Complex],
    symbols: int,
    modulation: Modulation | None,
    stages: Stages,
) -> Iterator[dict[str, Any]]:
    """The frame controller of bursts with that many data symbols. It gives `receive_bursts`."""
    period = min(symbols, link.pilot_period)
    rows = list(zip(link.pilot_grid(period), link.data_mask(period), strict=True))
    for burst in demodulators(link, chunks, symbols, stages):
        found = []
        with suppress(BurstCutError):
            for _, (pilots, data), prefix in zip(range(symbols), cycle(rows), cycle(link.prefixes)):
                found.append(burst.demodulate(Symbol(pilots, data, prefix, modulation)))
        yield burst.figures | {
            "symbols": len(found),
            "status": Status.OK if burst.channels else Status.SHORT,
            "carriers": np.concatenate([[], *(symbol.values for symbol in found)]),
            "weights": np.concatenate([[], *(symbol.weights for symbol in found)]),
            "channel": np.concatenate([[], *burst.channels]),
        }


def with_channel_source(stages: Stages, source: str, taps: int | None, step_deg: float) -> Stages:
    """What the cores' parameter `channel` means here."""
    if source == "pilots":
        return replace(stages, track=partial(PilotTracker, taps=taps))
    if source == "joint-fast":
        return replace(stages, training=partial(JointTraining, taps=taps, step_deg=step_deg))
    return stages


def _stages(config: OfdmRxConfig) -> Stages:
    stages = chosen_stages(config.band, config.memory, config.iq_correction)
    stages = replace(stages, max_cfo=config.max_cfo or 0, first_path_db=config.first_path_db)
    stages = with_channel_source(stages, config.channel, config.taps, config.step_deg)
    if config.phase == "phase-track":
        stages = replace(stages, transform=partial(phase_tracked_fft, step_deg=config.step_deg))
    return stages
