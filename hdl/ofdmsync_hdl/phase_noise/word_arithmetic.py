"""Small operations on timed values that the phase-noise cores share."""

from amaranth import Value

from ofdmsync_golden.config.phase_noise.derotator import LANE_MULTIPLIERS
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.timed import Timed


def truncate(value: Timed, bits: int) -> Timed:
    """`value / 2**bits`, rounded down. A negative count appends zeros."""
    return value >> bits if bits > 0 else value << -bits


def word_lane(bits: int, terms: int = 1) -> Lane:
    """A complex lane on three multipliers."""
    return Lane(bits, bits, is_complex=True, multipliers=LANE_MULTIPLIERS, terms=terms)


def is_usable(status: Value) -> Value:
    """`Status.usable`, in logic."""
    return (status == Status.OK) | (status == Status.LONG)
