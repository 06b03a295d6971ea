"""`ofdm-rx` in floating point."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.receiver.ofdm_rx import OfdmRxConfig
from ofdmsync_golden.floating.receiver.demodulator import float_bursts


def receive_bursts(config: OfdmRxConfig, chunks: Iterable[Complex]) -> Iterator[dict[str, Any]]:
    """The bursts of one recording, which comes as 1-D chunks with full scale 1.

    Each is a dict with the fields of the core's `result` in physical units, and three arrays:
    `carriers` and `weights`, with the data carriers of one symbol after another, ascending; and
    `channel`, with the gain of each of the link's carriers.
    """
    plans = config.plans(config.symbols)
    for burst in float_bursts(config.demodulator, chunks):
        symbols = burst.follow(plans)
        yield burst.tail | {
            "carriers": np.concatenate([[], *(symbol.values for symbol in symbols)]),
            "weights": np.concatenate([[], *(symbol.weights for symbol in symbols)]),
            "channel": np.concatenate([[], *burst.channels]),
        }
