"""`ofdm-rx` in floating point: the textbook receiver, for bursts of a fixed length."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.receiver.ofdm_rx import OfdmRxConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.floating.receiver.estimate import JointTraining
from ofdmsync_golden.floating.receiver.textbook import (
    Stages,
    chosen_stages,
    demodulators,
    until_cut,
)
from ofdmsync_golden.floating.receiver.track import PilotTracker
from ofdmsync_golden.floating.receiver.transform import link_symbols, phase_tracked_fft
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.modulation import Modulation


def receive_bursts(config: OfdmRxConfig, chunks: Iterable[Complex]) -> Iterator[dict[str, Any]]:
    """The bursts of one recording, which comes as chunks [time] with full scale 1.

    With several `receive_antennas`, chunks are [antenna, time].

    Each is a dict with the fields of the core's `result` in physical units, and three arrays:
    `carriers` and `weights`, with the data carriers of one symbol after another, ascending; and
    `channel`, with the gain of each of the link's carriers. A symbol's second stream follows its
    first, and `channel` is in the order [stream][antenna][carrier]. The receiver is a textbook one,
    which takes from `config` only the frame, the antennas and the choices of method.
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
    for burst in demodulators(link, chunks, symbols, stages):
        frame = link_symbols(link, range(symbols), modulation)
        found = until_cut(burst, frame, link.spatial == "alamouti")
        yield burst.figures | {
            "symbols": len(found),
            "status": Status.OK if burst.channels else Status.SHORT,
            "carriers": np.concatenate([[], *(symbol.values for symbol in found)]),
            "weights": np.concatenate([[], *(symbol.weights for symbol in found)]),
            "channel": np.concatenate([[], *map(np.ravel, burst.channels)]),
        }


def with_channel_source(stages: Stages, source: str, taps: int | None, step_deg: float) -> Stages:
    """What the cores' parameter `channel` means here."""
    if source == "pilots":
        return replace(stages, track=partial(PilotTracker, taps=taps))
    if source == "joint-fast":
        return replace(stages, training=partial(JointTraining, taps=taps, step_deg=step_deg))
    return stages


def _stages(config: OfdmRxConfig) -> Stages:
    stages = chosen_stages(
        config.receive_antennas, config.band, config.memory, config.iq_correction
    )
    stages = replace(stages, max_cfo=config.max_cfo or 0, first_path_db=config.first_path_db)
    stages = with_channel_source(stages, config.channel, config.taps, config.step_deg)
    if config.phase == "phase-track":
        stages = replace(stages, transform=partial(phase_tracked_fft, step_deg=config.step_deg))
    return stages
