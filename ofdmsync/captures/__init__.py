"""Reading radio captures: files of many formats, arrays and pipes."""

from ofdmsync.captures.capture import Capture
from ofdmsync.captures.opening import CaptureLike, as_capture, open_capture
from ofdmsync.captures.sigmf import write_sigmf
from ofdmsync.captures.stream import Stream

__all__ = ["Capture", "CaptureLike", "Stream", "as_capture", "open_capture", "write_sigmf"]
