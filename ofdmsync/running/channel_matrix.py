"""A receiver's port `channel` as a matrix, where it has several antennas or two streams."""

from typing import Any

import numpy as np

from ofdmsync.catalog.entry import Estimate
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.ports import antenna_prefixes
from ofdmsync_golden.standards.wifi.phy import Format

_INDICES = {"antenna", "stream"}


def gives_matrices(config: CoreConfig) -> bool:
    channels = (port for port in config.outputs if port.name == "channel")
    return any(field.name in _INDICES for port in channels for field in port.fields)


def with_matrices(config: Any, estimate: Estimate) -> Estimate:
    """The estimate with its flat `channel` as [training, receive antenna, stream, carrier].

    The core levels each antenna and weights it by its noise. That is undone here, so the gains are
    those that the radio saw. `channel_streams` [training] counts the streams that were trained.
    """
    if "channel" not in estimate or not gives_matrices(config):
        return estimate
    frame, prefixes = config.demodulator.frame, antenna_prefixes(config.receive_antennas)
    carriers = frame.carriers
    rows = np.reshape(estimate["channel"], (-1, len(prefixes), len(carriers)))
    streams = np.ones(estimate.get("trainings", min(len(rows), 1)), np.int64)
    streams[2 * len(streams) - len(rows) :] = 2  # none of one stream follows one of two
    matrices = np.zeros((len(streams), 2, *rows.shape[1:]), complex)
    matrices[np.arange(2) < streams[:, None]] = rows
    if estimate.get("format") == Format.VHT:
        # Its training shows only the streams' sum on the pilots, whatever a form makes of that.
        pilots = np.isin(carriers, config.link.pilot_carriers)
        matrices[:, 0] += pilots * matrices[:, 1]
        matrices[:, 1] *= ~pilots
    most = 1 if frame.second is None else 2
    levels = np.array([estimate[f"{prefix}level"] for prefix in prefixes])
    weights = np.array([estimate.get(f"{prefix}weight", 1) for prefix in prefixes])
    gains = levels / np.where(weights > 0, weights, np.inf)
    others = {k: v for k, v in estimate.items() if k.removeprefix("channel_") not in _INDICES}
    return others | {
        "channel": matrices[:, :most].swapaxes(1, 2) * gains[:, None, None],
        "channel_carrier": carriers,
        "channel_streams": streams,
    }
