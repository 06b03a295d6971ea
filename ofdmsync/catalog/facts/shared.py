"""Counts and phrases that several cores' facts share."""

from ofdmsync_bitstreams.export.facts import Count
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.link.link import Link

USABLE = tuple(status for status in Status if status.usable)
RECORDING = Count("any", "a recording, which may begin anywhere and need never end")
SETTINGS = Count(1, "for each word with `tuser`; of a longer group, the final word counts")
REMOVE_DC = "DC biases the estimate: remove it first, as `acquire` does."


def unless(*statuses: Status) -> tuple[Status, ...]:
    return tuple(status for status in Status if status not in statuses)


def when(condition: object, *texts: str) -> tuple[str, ...]:
    return texts if condition else ()


def offset_range(link: Link, spacings: float) -> str:
    return f"±{spacings:.4g} spacings (±{spacings * link.spacing / 1e3:.4g} kHz)"


def preamble_part(start: int, length: int, antennas: int = 1) -> Count:
    """A burst that is a stretch of the training samples, as received."""
    turns = f", with the {antennas} receive antennas taking turns" * (antennas > 1)
    return Count(length * antennas, f"training samples {start} to {start + length - 1}{turns}")
