"""SIGNAL and HT-SIG, to bits and back."""

from dataclasses import dataclass

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.link.bits import number_of, pack, unpack
from ofdmsync_golden.standards.wifi.phy import (
    HT_MODES,
    HT_SIGNAL_CRC_AT,
    HT_SIGNAL_DEFAULTS,
    HT_SIGNAL_FIELDS,
    HT_UNSUPPORTED_FIELDS,
    LEGACY_MODES,
    RATE_CODES,
    SIGNAL_FIELDS,
    Format,
    Mode,
    crc8,
)

_PARITY_AT = 17


@dataclass(frozen=True)
class Header:
    """What a packet says of itself."""

    format: Format = Format.LEGACY
    mcs: int = 0
    """For legacy packets, 0 to 7 stand for 6 to 54 Mb/s."""
    length: int = 0
    """Bytes of the PSDU. For VHT and HE, the length field of L-SIG."""
    short_guard: bool = False
    aggregate: bool = False

    @property
    def mode(self) -> Mode:
        """Of a header that is supported."""
        return (HT_MODES if self.format == Format.HT else LEGACY_MODES)[self.mcs]


def signal_bits(mcs: int, length: int) -> Ints:
    bits = pack(SIGNAL_FIELDS, {"rate": RATE_CODES[mcs], "length": length})
    bits[_PARITY_AT] = bits.sum() % 2
    return bits


def ht_signal_bits(**fields: int) -> Ints:
    """Any of `HT_SIGNAL_FIELDS` may be given, also with values that no receiver accepts."""
    fields = HT_SIGNAL_DEFAULTS | fields
    crc = crc8(pack(HT_SIGNAL_FIELDS, fields)[:HT_SIGNAL_CRC_AT])
    return pack(HT_SIGNAL_FIELDS, {"crc": crc} | fields)


def read_signal(bits: Ints) -> Header | None:
    """None if the parity, the reserved bit, the rate or the length cannot be right."""
    fields = unpack(SIGNAL_FIELDS, bits)
    odd = number_of(bits[: _PARITY_AT + 1]).bit_count() % 2
    if odd or fields["reserved"] or fields["rate"] not in RATE_CODES or not fields["length"]:
        return None
    return Header(mcs=RATE_CODES.index(fields["rate"]), length=fields["length"])


def read_ht_signal(bits: Ints) -> tuple[Header, bool] | None:
    """The header and whether it is supported; None if its CRC fails."""
    fields = unpack(HT_SIGNAL_FIELDS, bits)
    if fields["crc"] != crc8(bits[:HT_SIGNAL_CRC_AT]):
        return None
    flags = bool(fields["short_guard"]), bool(fields["aggregate"])
    header = Header(Format.HT, fields["mcs"], fields["length"], *flags)
    foreign = any(fields[name] for name in HT_UNSUPPORTED_FIELDS)
    return header, header.mcs < len(HT_MODES) and header.length > 0 and not foreign


def advises_smoothing(ht_signal: Ints) -> bool:
    """Whether the transmitter says that its channel may be smoothed along the carriers."""
    return bool(unpack(HT_SIGNAL_FIELDS, ht_signal)["smoothing"])
