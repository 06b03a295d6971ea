"""A received packet, with positions in its file's samples and offsets in Hz."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from ofdmsync.measuring.downconverter import Downconverter
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.floating.receiver.antenna_figures import Antenna, antenna_figures
from ofdmsync_golden.floating.wifi.packet import Packet
from ofdmsync_golden.link.bits import FCS_BYTES, fcs_ok
from ofdmsync_golden.link.modulation import evm_in_db
from ofdmsync_golden.standards.modem.formats import Header
from ofdmsync_golden.standards.modem.packets import layout_of
from ofdmsync_golden.standards.wifi.phy import LINK, MODE_NAMES, SENT_MODES, Format

_TX_NAMES = dict(zip(SENT_MODES, MODE_NAMES, strict=True))


@dataclass(frozen=True)
class Frame:
    mpdu: str
    """The frame in hex, with its FCS."""
    fcs_ok: bool


@dataclass(frozen=True, kw_only=True)
class ReceivedPacket:
    start_ltf: int
    """The first sample of the link's known symbol: for 802.11, the first whole one of L-LTF."""
    start: int
    end: int
    status: str
    """ok (decoded to its end, whatever the FCS says), short, bad_header or unsupported."""
    format: str | None
    rate_mbps: float | None
    mcs: int | None
    short_guard: bool
    length: int | None
    fcs_ok: bool
    """Whether the checksum is right; in an aggregate, that of every subframe."""
    cfo_hz: float
    sfo_ppm: float
    snr_db: float
    evm_db: float | None
    psdu: str
    """The decoded bytes in hex."""
    subframes: tuple[Frame, ...] | None
    """None unless the packet is an aggregate."""
    channel_hz: float = 0.0
    """Where its channel was found, from the radio's centre."""
    mode: str | None = None
    """As `tx` takes it; None for one that `tx` cannot send."""
    number: int | None = None
    """The transmitter's count of its packets, on a link with a `[frame]`."""
    streams: int | None = None
    """Spatial streams, each with data of its own."""
    stbc: bool | None = None
    """Whether it has a space-time block code, such as Alamouti's."""
    width_mhz: int | None = None
    """As HT-SIG or VHT-SIG-A states it, like the fields down to `beamformed`."""
    ldpc: bool | None = None
    extension_streams: int | None = None
    group_id: int | None = None
    partial_aid: int | None = None
    beamformed: bool | None = None
    antennas: tuple[Antenna, ...] | None = None
    """None unless there are several."""

    @classmethod
    def of(cls, packet: Packet, ddc: Downconverter) -> Self:
        assert LINK.known_symbol
        header, start = packet.header, packet.sample - LINK.known_symbol.start
        has_header = packet.status != Status.BAD_HEADER and (
            header.length > 0 or packet.has_later_fields
        )
        clock_divider = LINK.sample_rate / ddc.link.sample_rate  # 2 on a 10 MHz channel
        subframes = (Frame(frame.hex(), fcs_ok(frame)) for frame in packet.frames)
        return cls(
            start_ltf=ddc.file_index(packet.sample),
            start=ddc.file_index(start),
            end=ddc.file_index(start + packet.samples),
            status=packet.status.name.lower(),
            format=header.format.name.lower() if has_header else None,
            rate_mbps=packet.rate_mbps and packet.rate_mbps / clock_divider,
            mcs=header.mcs if has_header and packet.has_mcs else None,
            short_guard=bool(header.short_guard),
            length=header.length if has_header else None,
            fcs_ok=packet.fcs_ok,
            cfo_hz=ddc.cfo_hz(packet.cfo),
            sfo_ppm=packet.sfo_ppm,
            snr_db=packet.snr_db,
            evm_db=packet.evm_db,
            psdu=packet.psdu.hex(),
            channel_hz=ddc.centre,
            subframes=tuple(subframes) if header.aggregate else None,
            mode=_TX_NAMES.get((header.mode, header.short_guard)) if packet.rate_mbps else None,
            antennas=packet.antennas or None,
            **_later_fields(packet) if has_header else {},
        )

    @classmethod
    def of_modem(cls, found: Mapping[str, Any], ddc: Downconverter) -> Self:
        """From the outputs of `modem-rx` for one packet, in physical units."""
        link, layout, status = ddc.link, layout_of(ddc.link), Status(found["status"])
        assert link.known_symbol
        start, psdu = found["sample"] - link.known_symbol.start, bytes(found["psdu"].tolist())
        header = Header(found["length"] - FCS_BYTES, found["mode"], found["number"])
        mode = layout.frame.modes[header.mode] if found["length"] else None
        evm_db = None
        if status == Status.OK:
            sent = layout.points(header, psdu)
            payload = slice(layout.header.counts.sum(), len(sent))
            evm_db = evm_in_db(found["carriers"][payload], sent[payload])
        return cls(
            start_ltf=ddc.file_index(found["sample"]),
            start=ddc.file_index(start),
            end=ddc.file_index(
                start + layout.samples(layout.payload(header).end if mode else layout.header.end)
            ),
            status=status.name.lower(),
            format=layout.frame.format if mode else None,
            rate_mbps=float(f"{layout.bit_rate(mode) / 1e6:.4g}") if mode else None,
            mcs=None,
            short_guard=False,
            length=found["length"] or None,
            fcs_ok=bool(found["fcs_ok"]),
            cfo_hz=ddc.cfo_hz(found["cfo"]),
            sfo_ppm=1e6 * found["sfo"],
            snr_db=float(found["snr_db"]),
            evm_db=evm_db,
            psdu=psdu.hex(),
            subframes=None,
            channel_hz=ddc.centre,
            mode=str(mode) if mode else None,
            number=header.number if mode else None,
            streams=1 + (link.spatial == "streams"),
            stbc=link.spatial == "alamouti",
            antennas=antenna_figures(found) or None,
        )

    @property
    def frames(self) -> tuple[Frame, ...]:
        """The subframes, or else the PSDU if it is whole."""
        if self.subframes is not None:
            return self.subframes
        return (Frame(self.psdu, self.fcs_ok),) if self.status == "ok" else ()

    @property
    def payloads(self) -> list[bytes]:
        """Of the frames whose checksum is right, without it."""
        return [bytes.fromhex(frame.mpdu)[:-FCS_BYTES] for frame in self.frames if frame.fcs_ok]


def _later_fields(packet: Packet) -> dict[str, Any]:
    """Those that the packet's format has, and that the receiver has told."""
    header = packet.header
    if header.format == Format.LEGACY:
        return {"streams": 1, "stbc": False}
    fields: dict[str, Any] = {"streams": header.streams} if packet.has_mcs else {}
    if not packet.has_later_fields:
        return fields
    fields |= {"stbc": bool(header.stbc), "width_mhz": 20 << header.width}
    if header.format == Format.HT:
        return fields | {"ldpc": header.ldpc, "extension_streams": header.extension_streams}
    fields["group_id"] = header.group
    if packet.has_mcs:
        fields |= {name: getattr(header, name) for name in ("ldpc", "partial_aid", "beamformed")}
    return fields
