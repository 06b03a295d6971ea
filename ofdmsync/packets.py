"""A received 802.11 packet, with positions in its file's samples and offsets in Hz."""

from dataclasses import dataclass
from typing import Self

from ofdmsync.measuring.downconverter import Downconverter
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.floating.wifi.packet import Packet
from ofdmsync_golden.link.bits import fcs_ok
from ofdmsync_golden.standards.wifi.phy import LINK, Format


@dataclass(frozen=True)
class Frame:
    mpdu: str
    """The frame in hex, with its FCS."""
    fcs_ok: bool


@dataclass(frozen=True, kw_only=True)
class ReceivedPacket:
    start_ltf: int
    """The first sample of the first whole long training symbol."""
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

    @classmethod
    def of(cls, packet: Packet, ddc: Downconverter) -> Self:
        assert LINK.known_symbol
        header, start = packet.header, packet.sample - LINK.known_symbol.start
        has_header = packet.status != Status.BAD_HEADER and header.length > 0
        clock_divider = LINK.sample_rate / ddc.link.sample_rate  # 2 on a 10 MHz channel
        subframes = (Frame(frame.hex(), fcs_ok(frame)) for frame in packet.frames)
        return cls(
            start_ltf=ddc.file_index(packet.sample),
            start=ddc.file_index(start),
            end=ddc.file_index(start + packet.samples),
            status=packet.status.name.lower(),
            format=header.format.name.lower() if has_header else None,
            rate_mbps=packet.rate_mbps and packet.rate_mbps / clock_divider,
            mcs=header.mcs if has_header and header.format == Format.HT else None,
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
        )

    @property
    def frames(self) -> tuple[Frame, ...]:
        """The subframes, or else the PSDU if it is whole."""
        if self.subframes is not None:
            return self.subframes
        return (Frame(self.psdu, self.fcs_ok),) if self.status == "ok" else ()
