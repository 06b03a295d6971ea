"""A received packet in physical units, whichever form of the receiver gave it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.gathering import Gatherer
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.receiver.packets import packet_groups
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.wifi.decoder import SHORT_GUARD_DELAY
from ofdmsync_golden.config.wifi.receiver import WifiRxConfig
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

_HT_TRAINING_SYMBOLS = 2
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
    level: float
    image: complex
    """The I/Q correction that was applied."""
    carriers: Complex = field(repr=False)
    """Equalised, as [data symbol, data carrier in ascending order]."""
    channel: Complex = field(repr=False)
    """From the latest training, on `channel_carriers`."""
    scrambler: int = field(repr=False)
    whole_fcs_ok: bool = field(repr=False)
    """The receiver's own verdict, which takes the PSDU as one frame."""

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
        data = symbols[HT_DATA_START if header.format == Format.HT else 1 :]
        decoded = status in (Status.OK, Status.SHORT) and data
        return cls(
            sample=int(result["sample"]),
            status=status,
            header=header,
            psdu=psdu,
            cfo=float(result["cfo"]),
            sfo_ppm=1e6 * float(result["sfo"]),
            snr_db=float(result["snr_db"]),
            level=float(result["level"]),
            image=complex(result["image_i"], result["image_q"]),
            carriers=np.array(data) if decoded else np.zeros((0, 0), complex),
            channel=channel,
            scrambler=int(result["scrambler"]),
            whole_fcs_ok=bool(result["fcs_ok"]),
        )

    @property
    def channel_carriers(self) -> tuple[int, ...]:
        return next((used for used in CARRIERS if len(used) == len(self.channel)), ())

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
        ht, size = self.header.format == Format.HT, LINK.fft_size
        headers = HT_DATA_START + _HT_TRAINING_SYMBOLS * bool(len(self.carriers)) if ht else 1
        guard = SHORT_GUARD if self.header.short_guard else LONG_GUARD
        return (
            LINK.preamble_length
            + headers * LINK.symbol_length
            + len(self.carriers) * (size + guard)
        )


def _latest(channels: Sequence[Complex], short_guard: bool) -> Complex:
    """Of the port `channel`: on the carriers that were trained, and with delay 0 at `sample`."""
    if len(channels) < 2:
        return channels[0][_IS_LEGACY] if channels else np.zeros(0, complex)
    return channels[1] * _SHORT_GUARD_TURN if short_guard else channels[1]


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
        return Packet.of(result, psdu, symbols, _latest(channels, result["short_guard"]))

    def _rows(self, port: str, words: Words) -> list[Complex]:
        values, ends = self._ports[port].complex_values(words), np.flatnonzero(words["last"]) + 1
        return [values[start:end] for start, end in pairwise([0, *ends.tolist()])]
