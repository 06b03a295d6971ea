"""The pilot tracker."""

from ofdmsync_hdl.cfo.track.core import CfoTrack

__all__ = ["CfoTrack"]
