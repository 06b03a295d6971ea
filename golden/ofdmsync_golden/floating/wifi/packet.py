"""A received packet in physical units, whichever form of the receiver gave it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.gathering import Gatherer
from ofdmsync_golden.config.ports import Vectors, Words, count_antennas
from ofdmsync_golden.config.receiver.packets import packet_groups
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.wifi.decoder import SHORT_GUARD_DELAY
from ofdmsync_golden.config.wifi.receiver import WifiRxConfig
from ofdmsync_golden.floating.receiver.antenna_figures import Antenna, antenna_figures
from ofdmsync_golden.link.modulation import evm_in_db
from ofdmsync_golden.standards.wifi.bits import seed_before
from ofdmsync_golden.standards.wifi.frames import aggregate_ok, split_aggregate
from ofdmsync_golden.standards.wifi.headers import Header
from ofdmsync_golden.standards.wifi.phy import (
    CARRIERS,
    HT_DATA_START,
    LINK,
    LONG_GUARD,
    SHORT_GUARD,
    Format,
)
from ofdmsync_golden.standards.wifi.transmitter import sent_points

_IS_LEGACY = np.isin(CARRIERS[1], CARRIERS[0])
_SHORT_GUARD_TURN = np.exp(-2j * np.pi * SHORT_GUARD_DELAY * np.array(CARRIERS[1]) / LINK.fft_size)


@dataclass(frozen=True, kw_only=True, eq=False)
class Packet:
    sample: int
    """The first of the first whole long training symbol."""
    status: Status
    """OK if it was decoded to its end, whatever its FCS says; SHORT if it was cut."""
    header: Header
    psdu: bytes = field(repr=False)
    cfo: float
    """In carrier spacings, as tracked to the packet's end."""
    sfo_ppm: float
    snr_db: float
    """Of the antennas combined."""
    level: float
    image: complex
    """The I/Q correction that was applied. Like `level`, it is the first antenna's."""
    carriers: Complex = field(repr=False)
    """Equalised, as [data symbol, data carrier in ascending order].

    The carriers of a second stream follow those of the first.
    """
    channel: Complex = field(repr=False)
    """From the latest training, as [space-time stream, antenna, `channel_carriers`].

    An axis of length one is left out.
    """
    scrambler: int = field(repr=False)
    whole_fcs_ok: bool = field(repr=False)
    """The receiver's own verdict, which takes the PSDU as one frame."""
    antennas: tuple[Antenna, ...] = ()
    """Empty unless there are several."""
    tells_later_fields: bool = field(default=False, repr=False)
    """Whether the receiver gives the fields of `header` from `streams` on."""

    @classmethod
    def of(
        cls,
        result: Mapping[str, Any],
        psdu: bytes,
        symbols: Sequence[Complex],
        channel: Complex,
    ) -> Self:
        """From a `result` in physical units, and what the other ports gave with it."""
        header, status = Header.of(result), Status(result["status"])
        data = symbols[1 if header.format == Format.LEGACY else HT_DATA_START :]
        decoded = status in (Status.OK, Status.SHORT) and data
        antennas = antenna_figures(result)
        first = "rx0_" if antennas else ""
        return cls(
            sample=int(result["sample"]),
            status=status,
            header=header,
            psdu=psdu,
            cfo=float(result["cfo"]),
            sfo_ppm=1e6 * float(result["sfo"]),
            snr_db=float(result["snr_db"]),
            level=float(result[f"{first}level"]),
            image=complex(result[f"{first}image_i"], result[f"{first}image_q"]),
            carriers=np.array(data) if decoded else np.zeros((0, 0), complex),
            channel=channel,
            scrambler=int(result["scrambler"]),
            whole_fcs_ok=bool(result["fcs_ok"]),
            antennas=antennas,
            tells_later_fields="streams" in result,
        )

    @property
    def channel_carriers(self) -> tuple[int, ...]:
        return next((used for used in CARRIERS if len(used) == self.channel.shape[-1]), ())

    @property
    def has_mcs(self) -> bool:
        """Whether `header.mcs` is that of HT-SIG or VHT-SIG-A. A multi-user packet states none."""
        return self.header.format == Format.HT or (self._has_vht_header and self.header.streams > 0)

    @property
    def has_later_fields(self) -> bool:
        """Whether the fields of `header` from `streams` on are what HT-SIG or VHT-SIG-A said."""
        is_told = self.status == Status.UNSUPPORTED and self.tells_later_fields
        is_known = is_told or len(self.carriers) > 0
        return self._has_vht_header or (self.header.format == Format.HT and is_known)

    @property
    def _has_vht_header(self) -> bool:
        """Every VHT packet is an aggregate, but L-SIG alone does not say so."""
        return self.header.format == Format.VHT and self.header.aggregate

    @property
    def rate_mbps(self) -> float | None:
        """In a 20 MHz channel. None unless the decoding of data began."""
        return self.header.mode.rate_mbps(self.header.short_guard) if len(self.carriers) else None

    @cached_property
    def frames(self) -> list[bytes]:
        """The subframes of an aggregate, or else the PSDU."""
        if self.header.aggregate:
            return split_aggregate(self.psdu)
        return [self.psdu] if self.psdu else []

    @property
    def fcs_ok(self) -> bool:
        """In an aggregate, that of every subframe, with no delimiter damaged."""
        if not self.header.aggregate:
            return self.whole_fcs_ok
        return self.status == Status.OK and aggregate_ok(self.psdu)

    @cached_property
    def sent(self) -> Complex:
        """`carriers` as they were sent, by the decoded bytes. Empty unless the status is OK.

        Transmitters differ in how they pad the final symbol, so those bits are decided.
        """
        if self.status != Status.OK:
            return np.zeros((0, 0), complex)
        return sent_points(self.psdu, self.header.mode, seed_before(self.scrambler), self.carriers)

    @property
    def evm_db(self) -> float | None:
        """The mean power of `carriers - sent` over that of `sent`."""
        return evm_in_db(self.carriers, self.sent) if self.sent.size else None

    @property
    def samples(self) -> int:
        """From the short training field to the end of the last symbol that is known of."""
        headers = HT_DATA_START if self.header.format == Format.HT or self._has_vht_header else 1
        if len(self.carriers):
            headers = self.header.mode.header_symbols
        guard = SHORT_GUARD if self.header.short_guard else LONG_GUARD
        return (
            LINK.preamble_length
            + headers * LINK.symbol_length
            + len(self.carriers) * (LINK.fft_size + guard)
        )


def _latest(trainings: Sequence[Complex], antennas: int, short_guard: bool) -> Complex:
    """Of the port `channel`: on the carriers that were trained, and with delay 0 at `sample`."""
    if not trainings:
        return np.zeros(0, complex)
    gains = trainings[-1].reshape(-1, antennas, len(CARRIERS[1])).squeeze()
    if len(trainings) == 1:
        return gains[..., _IS_LEGACY]
    return gains * _SHORT_GUARD_TURN if short_guard else gains


class PacketReader:
    """Gathers the output words of `wifi-rx` into packets, however they are cut into pushes."""

    def __init__(self, config: WifiRxConfig) -> None:
        self._ports = {port.name: port for port in config.outputs}
        self._gatherer = Gatherer(config, ("psdu", "carriers", "channel"), packet_groups)

    def push(self, outputs: Vectors) -> list[Packet]:
        return list(map(self._packet, self._gatherer.push(outputs)))

    def _packet(self, words: Vectors) -> Packet:
        codes = zip(self._ports["result"].fields, words["result"].item(), strict=False)
        result = {f.name: code / 2**f.point if f.point else code for f, code in codes}
        symbols, channels = (self._rows(name, words[name]) for name in ("carriers", "channel"))
        psdu = words["psdu"]["data"].astype(np.uint8).tobytes()
        channel = _latest(channels, count_antennas(result), result["short_guard"])
        return Packet.of(result, psdu, symbols, channel)

    def _rows(self, port: str, words: Words) -> list[Complex]:
        values, ends = self._ports[port].complex_values(words), np.flatnonzero(words["last"]) + 1
        return [values[start:end] for start, end in pairwise([0, *ends.tolist()])]
