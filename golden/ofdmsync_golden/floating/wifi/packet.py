"""A received packet in physical units, whichever form of the receiver gave it."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.wifi.decoder import SHORT_GUARD_DELAY
from ofdmsync_golden.config.wifi.receiver import WifiRxConfig
from ofdmsync_golden.link.modulation import constellation
from ofdmsync_golden.standards.wifi.bits import encode, pad_mask, scramble, seed_before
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
        chosen = {name: type(blank)(result[name]) for name, blank in vars(Header()).items()}
        header, status = Header(**chosen), Status(result["status"])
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
        mode, points = self.header.mode, constellation(self.header.mode.modulation)
        labels = encode(scramble(self.psdu, mode, seed_before(self.scrambler)), mode)
        differing = np.arange(len(points))[:, None] ^ labels[-1]
        is_possible = differing & ~pad_mask(len(self.psdu), mode) == 0
        distances = np.where(is_possible, abs(self.carriers[-1] - points[:, None]), np.inf)
        labels[-1] = distances.argmin(axis=0)
        return points[labels]

    @property
    def evm_db(self) -> float | None:
        """The mean power of `carriers - sent` over that of `sent`."""
        if not self.sent.size:
            return None
        error = np.sum(np.abs(self.carriers - self.sent) ** 2) / np.sum(np.abs(self.sent) ** 2)
        return float(10 * np.log10(max(error, 1e-30)))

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

    _COUNTS = (("psdu", "bytes"), ("carriers", "symbols"), ("channel", "trainings"))

    def __init__(self, config: WifiRxConfig) -> None:
        self._ports = {port.name: port for port in config.outputs}
        self._results: deque[dict[str, Any]] = deque()
        self._unfinished = {name: self._ports[name].empty() for name, _ in self._COUNTS}
        self._finished: dict[str, deque[Any]] = {name: deque() for name, _ in self._COUNTS}

    def push(self, outputs: Vectors) -> list[Packet]:
        self._take_results(outputs["result"])
        for name, _ in self._COUNTS:
            self._take_bursts(name, outputs[name])
        packets = []
        while self._results:
            result = self._results[0]
            wanted = {name: result[count] for name, count in self._COUNTS}
            wanted["psdu"] = min(wanted["psdu"], 1)
            if any(len(self._finished[name]) < count for name, count in wanted.items()):
                break
            psdu, symbols, channels = (
                [self._finished[name].popleft() for _ in range(count)]
                for name, count in wanted.items()
            )
            channel = _latest(channels, result["short_guard"])
            packets.append(Packet.of(self._results.popleft(), b"".join(psdu), symbols, channel))
        return packets

    def _take_results(self, words: Words) -> None:
        port = self._ports["result"]
        for word in words[words["status"] != Status.END].tolist():
            codes = zip(port.fields, word, strict=False)
            self._results.append(
                {f.name: code / 2**f.point if f.point else code for f, code in codes}
            )

    def _take_bursts(self, name: str, words: Words) -> None:
        port = self._ports[name]
        if len(self._unfinished[name]):
            words = port.join([self._unfinished[name], words])
        ends = (np.flatnonzero(words["last"]) + 1).tolist()
        values = (
            words["data"].astype(np.uint8).tobytes()
            if name == "psdu"
            else port.complex_values(words)
        )
        self._finished[name] += (values[start:end] for start, end in pairwise([0, *ends]))
        self._unfinished[name] = words[max(ends, default=0) :].copy()
