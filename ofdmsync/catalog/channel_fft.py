"""`channel-fft`: a Wiener filter along time, and a gain on each tap between two FFTs."""

from typing import Any

from ofdmsync.catalog.entry import Entry
from ofdmsync.catalog.shared_channel import SMALL_BLOCK, block_comparison, block_stimuli
from ofdmsync_golden.config.channel.separable import ChannelFftConfig
from ofdmsync_golden.fixed.channel.separable import ChannelModel
from ofdmsync_golden.link.pilot_patterns import scattered_link
from ofdmsync_hdl.channel.separable import ChannelFft

CHANNEL_FFT = Entry[Any](
    name="channel-fft",
    summary="FFT-based MMSE channel estimation from a pilot comb over the whole band",
    small=ChannelFftConfig(link=scattered_link(32, 8, symbol_step=2), first_tap=-1, **SMALL_BLOCK),
    model=ChannelModel,
    rtl=ChannelFft,
    stimuli=block_stimuli,
    comparison=block_comparison("mmse-fft"),
)
