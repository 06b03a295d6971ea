"""SIGNAL, HT-SIG and VHT-SIG, to bits and back."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.link.bits import number_of, pack, unpack
from ofdmsync_golden.standards.wifi.phy import (
    BASIC_FORMATS,
    EVERY_FORMAT,
    HT_SIGNAL_CRC_AT,
    HT_SIGNAL_DEFAULTS,
    HT_SIGNAL_FIELDS,
    RATE_CODES,
    SIGNAL_FIELDS,
    SINGLE_USER_GROUPS,
    VHT_SIGNAL_A_DEFAULTS,
    VHT_SIGNAL_A_FIELDS,
    VHT_SIGNAL_B_FIELDS,
    Format,
    Formats,
    Mode,
    crc8,
    find_mode,
    ht_streams,
)

_PARITY_AT = 17


@dataclass(frozen=True)
class Header:
    """What a packet says of itself."""

    format: Format = Format.LEGACY
    mcs: int = 0
    """For legacy packets, 0 to 7 stand for 6 to 54 Mb/s."""
    length: int = 0
    """Bytes of the PSDU. For HE, and VHT that is not supported, the length field of L-SIG."""
    short_guard: bool = False
    aggregate: bool = False
    streams: int = 1
    """Spatial streams. 0 for a multi-user packet, which states no `mcs` or `partial_aid` either."""
    stbc: int = 0
    """In HT, the space-time streams beyond `streams`. In VHT, 1 if there are twice as many."""
    width: int = 0
    """The channel has 20 MHz times 2 to this power."""
    ldpc: bool = False
    extension_streams: int = 0
    group: int = 0
    """VHT's group ID: 0 and 63 stand for a single user."""
    partial_aid: int = 0
    beamformed: bool = False

    @classmethod
    def of(cls, fields: Mapping[str, Any]) -> Self:
        """From a receiver's `result`, which without the later formats lacks their fields."""
        streams = ht_streams(int(fields["mcs"])) if fields["format"] != Format.VHT else 1
        blanks = vars(cls(streams=streams)).items()
        return cls(**{name: type(blank)(fields.get(name, blank)) for name, blank in blanks})

    @property
    def mode(self) -> Mode:
        """Of a header that is supported."""
        mode = find_mode(self.format, self.mcs, self.streams, self.stbc)
        assert mode
        return mode


def signal_bits(mcs: int, length: int) -> Ints:
    bits = pack(SIGNAL_FIELDS, {"rate": RATE_CODES[mcs], "length": length})
    bits[_PARITY_AT] = bits.sum() % 2
    return bits


def ht_signal_bits(**fields: int) -> Ints:
    """Any of `HT_SIGNAL_FIELDS` may be given, also with values that no receiver accepts."""
    return _with_crc(HT_SIGNAL_FIELDS, HT_SIGNAL_DEFAULTS | fields)


def vht_signal_a_bits(**fields: int) -> Ints:
    """Likewise, of `VHT_SIGNAL_A_FIELDS`."""
    return _with_crc(VHT_SIGNAL_A_FIELDS, VHT_SIGNAL_A_DEFAULTS | fields)


def vht_signal_b_bits(length: int) -> Ints:
    """For an A-MPDU of `length` bytes before its EOF padding."""
    return pack(VHT_SIGNAL_B_FIELDS, {"words": -(-length // 4), "reserved": 0b111})


def _with_crc(widths: Mapping[str, int], fields: dict[str, int]) -> Ints:
    return pack(widths, {"crc": crc8(pack(widths, fields)[:HT_SIGNAL_CRC_AT])} | fields)


def read_signal(bits: Ints) -> Header | None:
    """None if the parity, the reserved bit, the rate or the length cannot be right."""
    fields = unpack(SIGNAL_FIELDS, bits)
    odd = number_of(bits[: _PARITY_AT + 1]).bit_count() % 2
    if odd or fields["reserved"] or fields["rate"] not in RATE_CODES or not fields["length"]:
        return None
    return Header(mcs=RATE_CODES.index(fields["rate"]), length=fields["length"])


def read_ht_signal(bits: Ints, formats: Formats = BASIC_FORMATS) -> tuple[Header, bool] | None:
    """The header and whether `formats` support it; None if its CRC fails."""
    fields = unpack(HT_SIGNAL_FIELDS, bits)
    if fields["crc"] != crc8(bits[:HT_SIGNAL_CRC_AT]):
        return None
    header = Header.of(fields | {"format": Format.HT, "width": fields["wide"]})
    return header, _is_supported(header, formats) and header.length > 0


def read_vht_signal(
    bits: Ints, legacy_length: int, formats: Formats = EVERY_FORMAT
) -> tuple[Header, bool] | None:
    """Likewise for VHT-SIG-A. The PSDU's length follows from the length field of L-SIG."""
    fields = unpack(VHT_SIGNAL_A_FIELDS, bits)
    if fields["crc"] != crc8(bits[:HT_SIGNAL_CRC_AT]):
        return None
    implied = {"format": Format.VHT, "length": legacy_length, "aggregate": True}
    header = Header.of(
        fields | implied | {"streams": 1 + (fields["more_streams"] >> fields["stbc"])}
    )
    if header.group not in SINGLE_USER_GROUPS:
        return replace(header, streams=0, mcs=0, partial_aid=0, beamformed=False), False
    if not _is_supported(header, formats) or fields["more_streams"] < header.stbc:
        return header, False
    symbols = header.mode.symbols_within(legacy_length, header.short_guard)
    symbols -= fields["one_symbol_less"] & header.short_guard
    length = header.mode.capacity(symbols - symbols % (1 + header.stbc))
    # A null data packet only sounds the channel.
    return (replace(header, length=length), True) if length > 0 else (header, False)


def _is_supported(header: Header, formats: Formats) -> bool:
    mode = find_mode(header.format, header.mcs, header.streams, header.stbc)
    return mode in formats and not (header.width or header.ldpc or header.extension_streams)


def advises_smoothing(ht_signal: Ints) -> bool:
    """Whether the transmitter says that its channel may be smoothed along the carriers."""
    return bool(unpack(HT_SIGNAL_FIELDS, ht_signal)["smoothing"])
