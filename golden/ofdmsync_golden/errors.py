"""The errors that reach users. Each message names the cause and the cure."""


class OfdmsyncError(Exception):
    """Base of every error that is reported without a traceback."""


class InputError(OfdmsyncError, ValueError):
    """A setting, link or file cannot be used."""


class ToolError(OfdmsyncError):
    """A simulator or build tool is missing or broke down."""


class CheckError(OfdmsyncError):
    """A design failed a check: it hung, did not fit or missed its clock."""
