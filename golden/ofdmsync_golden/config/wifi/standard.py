"""The facts of 802.11 that the RTL is built from, since it may import only `config`."""

from ofdmsync_golden.standards.wifi.phy import (
    CRC8_POLYNOMIAL,
    FCS_BYTES,
    GENERATORS,
    HEADER_MODE,
    HT_MODES,
    HT_SIGNAL_FIELDS,
    HT_UNSUPPORTED_FIELDS,
    LONGEST_PSDU,
    MEMORY,
    MODES,
    RATE_CODES,
    SCRAMBLER_TAPS,
    SIGNAL_FIELDS,
    Format,
    Mode,
    coded_length,
)

__all__ = [
    "CRC8_POLYNOMIAL",
    "FCS_BYTES",
    "GENERATORS",
    "HEADER_MODE",
    "HT_MODES",
    "HT_SIGNAL_FIELDS",
    "HT_UNSUPPORTED_FIELDS",
    "LONGEST_PSDU",
    "MEMORY",
    "MODES",
    "RATE_CODES",
    "SCRAMBLER_TAPS",
    "SIGNAL_FIELDS",
    "Format",
    "Mode",
    "coded_length",
]
