"""The least-squares estimates at a block's pilots, received / pilot, bit for bit."""

import numpy as np

from ofdmsync_golden.config.channel.picker import PickerConfig
from ofdmsync_golden.config.ports import Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.channel.filter import Frames, round_and_saturate
from ofdmsync_golden.fixed.parts.burst import take
from ofdmsync_golden.fixed.parts.multiplier import Pair, complex_multiply


def pick_pilots(config: PickerConfig, burst: Words) -> tuple[Frames, Status]:
    """The one frame that a `PilotPicker` gives for a block, and OK, SHORT, LONG or SILENT."""
    words, status = take(burst, config.pilots.size)
    rows, kinds, reciprocals = config.tables
    kinds = kinds[rows].ravel()
    received = Pair.of(words[None, kinds != 0])
    exact = complex_multiply(received, Pair.from_complex(reciprocals[kinds[kinds != 0]]))
    ratios = round_and_saturate(exact, config.shift, config.word_bits)
    if status.usable and not (np.any(received) and _is_coherent(config, ratios.words)):
        status = Status.SILENT
    return ratios, status


def _is_coherent(config: PickerConfig, ratios: Pair) -> bool:
    """Whether the polarity correlation of neighbouring pilots reaches `min_coherence`."""
    i, q = ratios.map(np.ravel)
    quadrants = [(i > 0) & (q >= 0), (i <= 0) & (q > 0), (i < 0) & (q <= 0), (i >= 0) & (q < 0)]
    polarities = np.select(quadrants, [1, 1j, -1, -1j])
    correlation = np.vdot(polarities[:-1], polarities[1:])
    parts = abs(correlation.real), abs(correlation.imag)
    return bool(max(parts) >= config.min_coherence or sum(parts) >= config.min_diagonal)
