"""Reading radio captures: SigMF, WAV, raw and text."""

from ofdmsync.captures.capture import Capture, as_capture, open_capture
from ofdmsync.captures.sigmf import write_sigmf

__all__ = ["Capture", "as_capture", "open_capture", "write_sigmf"]
