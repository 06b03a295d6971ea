"""The status code that every `result` word carries."""

from enum import IntEnum

from ofdmsync_golden.config.ports import Field, Port


class Status(IntEnum):
    """What became of a burst: the code in the field `status` of every `result` word.

    The codes are part of the exported ports: add to them, never renumber.
    """

    OK = 0
    SHORT = 1  # `last` came before the core had all that it needs
    LONG = 2  # words past the expected length were ignored; the estimate holds
    SILENT = 3  # there was no signal to estimate from
    OVERFLOW = 4  # a value saturated
    OUT_OF_RANGE = 5  # the estimate lies at the edge of the search
    SINGULAR = 6  # a pivot or an inner product was not positive
    END = 7  # closes a recording, and is no estimate
    BAD_HEADER = 8  # a packet's header failed its check
    UNSUPPORTED = 9  # a packet is of a format that the core does not decode

    @property
    def usable(self) -> bool:
        """Whether the word's other fields hold an estimate."""
        return self in (Status.OK, Status.LONG)


STATUS = Field("status", 4, signed=False, doc="a code of the shared status list")


def result_port(*fields: Field, doc: str = "one word for each burst") -> Port:
    return Port("result", (*fields, STATUS), doc)
