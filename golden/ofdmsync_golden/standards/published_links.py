"""The links on which the methods were published, at any size."""

from hashlib import shake_128
from typing import Any

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.link.file_format import MAX_FFT_SIZE
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.training_blocks import QUARTER_TURNS
from ofdmsync_golden.parameters import require
from ofdmsync_golden.standards.presets import preset

PUBLISHED_LINK = Link.from_dict(
    {"name": "full-64", "fft_size": 64, "prefix": 16, "carriers": "-32..31", "sample_rate": 20e6}
)
REFERENCE_RATE = 20e6


def joint_link(size: int = 64, prefix: int | None = None) -> Link:
    """A link with one training symbol, of QPSK on even carriers. The default prefix is size/4."""
    return _on_even_carriers("joint", size, prefix, [_fixed_qpsk("pilots", size, size // 2)])


def integer_link(size: int = 64, prefix: int | None = None) -> Link:
    """`joint_link`, then a second symbol: the first's pilots times a code of quarter turns."""
    pilots, code = (_fixed_qpsk(label, size, size // 2) for label in ("pilots", "code"))
    return _on_even_carriers("integer", size, prefix, [pilots, pilots * code])


def tracking_link(size: int = 64) -> Link:
    """802.11a at size 64. Other sizes keep its proportions: guard bands, pilots and long field."""
    if size == 64:
        return preset("wifi")
    edge = 13 * size // 32
    training = _fixed_qpsk("long", size, 2 * edge).tolist()
    pilots = [carrier for carrier in range(-edge, edge + 1) if carrier % 14 == 7] or [-2, 2]
    return Link.from_dict(
        _numerology("tracking", size, None)
        | {
            "carriers": f"-{edge}..-1, 1..{edge}",
            "pilots": {"carriers": pilots, "values": 1},
            "preamble": {"values": training, "prefix": size // 2, "length": 2 * size},
        }
    )


def _on_even_carriers(name: str, size: int, prefix: int | None, symbols: list[Complex]) -> Link:
    table = _numerology(name, size, prefix)
    field = {"carriers": "even", "gain": np.sqrt(2), "prefix": table["prefix"]}
    preamble = [field | {"values": values.tolist()} for values in symbols]
    return Link.from_dict(
        table | {"carriers": f"{-size // 2}..{size // 2 - 1}", "preamble": preamble}
    )


def _numerology(name: str, size: int, prefix: int | None) -> dict[str, Any]:
    return {
        "name": f"{name}-{size}",
        "fft_size": size,
        "prefix": size // 4 if prefix is None else prefix,
        "sample_rate": REFERENCE_RATE,
    }


def _fixed_qpsk(label: str, size: int, count: int) -> Complex:
    require(
        8 <= size <= MAX_FFT_SIZE and size % 2 == 0,
        f"size is {size}: give an even number from 8 to {MAX_FFT_SIZE}",
    )
    # A hash, because NumPy does not promise that a seed gives the same numbers for ever.
    digest = shake_128(f"{label}-{size}".encode()).digest(count)
    return QUARTER_TURNS[np.frombuffer(digest, np.uint8) % 4]


def guard_band_link(size: int, used: int) -> Link:
    """Data on the first `used` FFT bins, a prefix of 5, and neither pilots nor a preamble."""
    carriers = tuple((n + size // 2) % size - size // 2 for n in range(used))
    name = f"{used}-of-{size}"
    return Link(name=name, fft_size=size, prefixes=(5,), carriers=carriers, sample_rate=1e6)
