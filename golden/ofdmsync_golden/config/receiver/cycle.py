"""The data symbols that follow a link's preamble, for its receivers and its transmitters."""

from math import lcm

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.receiver.frame import Kind, Plan, Spatial
from ofdmsync_golden.link.link import Link

SPATIAL_CYCLES = {
    None: (Spatial.SINGLE,),
    "streams": (Spatial.STREAMS,),
    "alamouti": (Spatial.PAIR_FIRST, Spatial.PAIR_SECOND),
}


def data_plans(link: Link, rows: Ints, symbols: int | None = None) -> list[Plan]:
    """The plans of so many data symbols, or of all until they repeat. They have no modulation.

    `rows` has the format's row for each symbol of the pilots' period.
    """
    slot, spatial = len(link.prefixes), SPATIAL_CYCLES[link.spatial]
    count = lcm(len(rows), slot, len(spatial)) if symbols is None else symbols
    return [
        Plan(
            Kind.DATA, rows.item(n % len(rows)), prefix=n % slot, spatial=spatial[n % len(spatial)]
        )
        for n in range(count)
    ]
