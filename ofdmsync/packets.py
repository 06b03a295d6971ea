"""An 802.11 packet in the terms of the file that held it."""

from dataclasses import dataclass
from typing import Self

from ofdmsync.measuring.tuner import Tuner
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.floating.wifi.packet import Packet
from ofdmsync_golden.standards.wifi.frames import fcs_ok
from ofdmsync_golden.standards.wifi.phy import LINK, Format

COLUMNS = (
    *("start_ltf", "status", "format", "rate_mbps", "length", "fcs_ok"),
    *("cfo_hz", "sfo_ppm", "snr_db", "evm_db"),
)
"""What a table of packets shows."""


@dataclass(frozen=True)
class Frame:
    mpdu: str
    """In hex, with its FCS."""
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
    """In an aggregate, of every subframe."""
    cfo_hz: float
    sfo_ppm: float
    snr_db: float
    evm_db: float | None
    psdu: str
    """In hex."""
    subframes: tuple[Frame, ...] | None
    """None unless it is an aggregate."""

    @classmethod
    def of(cls, packet: Packet, tuner: Tuner) -> Self:
        assert LINK.known_symbol
        header, start = packet.header, packet.sample - LINK.known_symbol.start
        is_read = packet.status != Status.BAD_HEADER and header.length > 0
        slowness = LINK.sample_rate / tuner.link.sample_rate
        subframes = (Frame(frame.hex(), fcs_ok(frame)) for frame in packet.frames)
        return cls(
            start_ltf=tuner.in_file(packet.sample),
            start=tuner.in_file(start),
            end=tuner.in_file(start + packet.samples),
            status=packet.status.name.lower(),
            format=header.format.name.lower() if is_read else None,
            rate_mbps=packet.rate_mbps and packet.rate_mbps / slowness,
            mcs=header.mcs if is_read and header.format == Format.HT else None,
            short_guard=bool(header.short_guard),
            length=header.length if is_read else None,
            fcs_ok=packet.fcs_ok,
            cfo_hz=tuner.cfo_hz(packet.cfo),
            sfo_ppm=packet.sfo_ppm,
            snr_db=packet.snr_db,
            evm_db=packet.evm_db,
            psdu=packet.psdu.hex(),
            subframes=tuple(subframes) if header.aggregate else None,
        )

    @property
    def frames(self) -> tuple[Frame, ...]:
        """The subframes, or else the PSDU if it is whole."""
        if self.subframes is not None:
            return self.subframes
        return (Frame(self.psdu, self.fcs_ok),) if self.status == "ok" else ()
