"""What the modem's two ends share."""

from ofdmsync_golden.config.interleaving import Interleaving
from ofdmsync_golden.link.frame import Mode
from ofdmsync_golden.standards.modem.formats import stride
from ofdmsync_golden.standards.modem.packets import PacketLayout


def all_modes(layout: PacketLayout) -> tuple[Mode, ...]:
    """The frame's, and after them the header's."""
    return *layout.frame.modes, layout.format.header_mode


def interleaving_of(layout: PacketLayout) -> Interleaving:
    counts = tuple(sorted(set(layout.link.data_values.tolist()) - {0}))
    return Interleaving(
        counts=counts,
        bits=tuple(sorted({mode.carrier_bits for mode in all_modes(layout)})),
        places=layout.format.places,
        strides=tuple(map(stride, counts)) if layout.format.is_interleaved else None,
    )
