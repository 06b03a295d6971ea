"""`channel-wiener`: Wiener filters along time and along frequency."""

from typing import Any

from ofdmsync.catalog.entry import Entry
from ofdmsync.catalog.shared_channel import SMALL_BLOCK, block_comparison, block_stimuli
from ofdmsync_golden.config.channel.separable import ChannelWienerConfig
from ofdmsync_golden.fixed.channel.separable import ChannelModel
from ofdmsync_golden.link.pilot_patterns import scattered_link
from ofdmsync_hdl.channel.separable import ChannelWiener

CHANNEL_WIENER = Entry[Any](
    name="channel-wiener",
    summary="Separable MMSE channel estimation from a pilot grid or a training symbol",
    small=ChannelWienerConfig(
        link=scattered_link(32, 8, symbol_step=2, continuous=[5], edge=13), **SMALL_BLOCK
    ),
    model=ChannelModel,
    rtl=ChannelWiener,
    stimuli=block_stimuli,
    comparison=block_comparison("mmse-separable"),
)
