"""The blind prefix estimator."""

from ofdmsync_hdl.cfo.prefix.core import CfoPrefix

__all__ = ["CfoPrefix"]
