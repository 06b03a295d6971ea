"""Reading radio captures: SigMF, WAV, raw and text."""

from ofdmsync.captures.capture import Capture
from ofdmsync.captures.opening import open_capture
from ofdmsync.captures.sigmf import write_sigmf

__all__ = ["Capture", "open_capture", "write_sigmf"]
