"""The errors that reach users. Each message names the cause and the cure."""

import re

_ENDLESS_WORD = re.compile(r"(\S{200})\S{4,}(\S{100})")  # quoted from a damaged file


class OfdmsyncError(Exception):
    """Base of every error that is reported without a traceback."""


class InputError(OfdmsyncError, ValueError):
    """A setting, link or file cannot be used."""

    def __init__(self, message: str) -> None:
        super().__init__(_ENDLESS_WORD.sub(r"\1...\2", message))


class TooFewAntennasError(InputError):
    """A receiver has fewer antennas than the streams that it is to separate."""


class SampleRateError(InputError):
    """A preset has no symbols of whole samples at a rate. It has at `nearest`."""

    def __init__(self, message: str, nearest: float = 0) -> None:
        super().__init__(message)
        self.nearest = nearest


class ToolError(OfdmsyncError):
    """A simulator or build tool is missing or broke down."""


class CheckError(OfdmsyncError):
    """A design failed a check: it hung, did not fit or missed its clock."""
