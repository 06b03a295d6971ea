"""The path at which a released manual shows `pick_pilots`."""

from ofdmsync_golden.fixed.channel.picker import pick_pilots

__all__ = ["pick_pilots"]
