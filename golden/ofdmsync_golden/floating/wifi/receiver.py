"""`wifi-rx` in floating point: the textbook receiver, for 802.11 packets."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.wifi.receiver import WifiRxConfig
from ofdmsync_golden.floating.receiver.textbook import (
    TEXTBOOK,
    Demodulator,
    Stages,
    chosen_stages,
    demodulators,
)
from ofdmsync_golden.floating.wifi.packet import Packet
from ofdmsync_golden.floating.wifi.textbook import DecodedPacket
from ofdmsync_golden.link.bits import fcs_ok
from ofdmsync_golden.standards.wifi.phy import CARRIERS, HT_DATA_START, HT_MODES, LINK, LONGEST_PSDU

_MOST_SYMBOLS = HT_DATA_START + 2 + HT_MODES[0].symbols(LONGEST_PSDU[1])
"""The headers, HT-STF and HT-LTF, and the longest PSDU at the lowest rate."""


def receive_packets(config: WifiRxConfig, chunks: Iterable[Complex]) -> Iterator[Packet]:
    """The 802.11 packets of one recording, which comes as chunks [time] with full scale 1.

    The receiver is a textbook one, which takes from `config` only the choices of method.
    """
    return textbook_packets(chunks, _stages(config))


def receive_results(config: WifiRxConfig, chunks: Iterable[Complex]) -> Iterator[dict[str, Any]]:
    """For each packet, the fields of the core's `result`, and its other outputs as flat arrays."""
    for burst in demodulators(LINK, chunks, _MOST_SYMBOLS, _stages(config)):
        decoded = DecodedPacket(burst)
        yield _result(burst, decoded) | {
            "psdu": np.frombuffer(decoded.psdu, np.uint8).astype(np.int64),
            "carriers": np.concatenate([[], *(symbol.values for symbol in decoded.symbols)]),
            "carriers_weight": np.concatenate([[], *(each.weights for each in decoded.symbols)]),
            "channel": np.concatenate([[], *map(_on_ht_carriers, burst.channels)]),
        }


def _on_ht_carriers(gains: Complex) -> Complex:
    """The core gives 56 gains after every training. The four that L-LTF lacks are zero here."""
    return np.pad(gains, (len(CARRIERS[1]) - len(gains)) // 2)


def textbook_packets(chunks: Iterable[Complex], stages: Stages = TEXTBOOK) -> Iterator[Packet]:
    for burst in demodulators(LINK, chunks, _MOST_SYMBOLS, stages):
        decoded = DecodedPacket(burst)
        symbols = [symbol.values for symbol in decoded.symbols]
        channel = burst.channels[-1] if burst.channels else np.zeros(0, complex)
        yield Packet.of(_result(burst, decoded), decoded.psdu, symbols, channel)


def _stages(config: WifiRxConfig) -> Stages:
    return chosen_stages(config.band, config.memory, config.iq_correction)


def _result(burst: Demodulator, decoded: DecodedPacket) -> dict[str, Any]:
    codes = vars(decoded.header) | {
        "bytes": len(decoded.psdu),
        "symbols": len(decoded.symbols),
        "scrambler": decoded.scrambler,
        "fcs_ok": decoded.status == Status.OK and fcs_ok(decoded.psdu),
        "trainings": len(burst.channels),
        "status": decoded.status,
    }
    return burst.figures | {name: int(code) for name, code in codes.items()}
