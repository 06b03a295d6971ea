"""`wifi-rx` in floating point: the textbook receiver, for 802.11 packets."""

from collections.abc import Iterable, Iterator
from itertools import takewhile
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
from ofdmsync_golden.standards.wifi.phy import (
    BASIC_FORMATS,
    CARRIERS,
    EVERY_FORMAT,
    LINK,
    Formats,
)

_MOST_SYMBOLS = max(
    mode.header_symbols + mode.symbols(mode.longest()) for mode in EVERY_FORMAT.modes
)


def receive_packets(config: WifiRxConfig, chunks: Iterable[Complex]) -> Iterator[Packet]:
    """The 802.11 packets of one recording, which comes as chunks [time] with full scale 1.

    With several `receive_antennas`, chunks are [antenna, time]. The receiver is a textbook one,
    which takes from `config` only the antennas, the formats and the choices of method.
    """
    return textbook_packets(chunks, _stages(config), config.formats)


def receive_results(config: WifiRxConfig, chunks: Iterable[Complex]) -> Iterator[dict[str, Any]]:
    """For each packet, the fields of the core's `result`, and its other outputs as flat arrays."""
    for burst in demodulators(LINK, chunks, _MOST_SYMBOLS, _stages(config)):
        decoded = DecodedPacket(burst, config.formats)
        result = _result(burst, decoded, config.formats)
        yield {field.name: result[field.name] for field in config.port("result").fields} | {
            "psdu": np.frombuffer(decoded.psdu, np.uint8).astype(np.int64),
            "carriers": np.concatenate([[], *(symbol.values for symbol in decoded.symbols)]),
            "carriers_weight": np.concatenate([[], *(each.weights for each in decoded.symbols)]),
            "channel": np.concatenate([[], *map(_on_ht_carriers, burst.channels)]),
        }


def _on_ht_carriers(gains: Complex) -> Complex:
    """The core gives 56 gains after every training. The four that L-LTF lacks are zero here."""
    missing = (len(CARRIERS[1]) - gains.shape[-1]) // 2
    return np.pad(gains, [(0, 0), (0, 0), (missing, missing)]).ravel()


def textbook_packets(
    chunks: Iterable[Complex], stages: Stages = TEXTBOOK, formats: Formats = BASIC_FORMATS
) -> Iterator[Packet]:
    for burst in demodulators(LINK, chunks, _MOST_SYMBOLS, stages):
        decoded = DecodedPacket(burst, formats)
        symbols = [symbol.values for symbol in decoded.symbols]
        channel = burst.channels[-1].squeeze() if burst.channels else np.zeros(0, complex)
        yield Packet.of(_result(burst, decoded, formats), decoded.psdu, symbols, channel)


def _stages(config: WifiRxConfig) -> Stages:
    return chosen_stages(config.receive_antennas, config.band, config.memory, config.iq_correction)


def _result(burst: Demodulator, decoded: DecodedPacket, formats: Formats) -> dict[str, Any]:
    header = vars(decoded.header)
    if formats == BASIC_FORMATS:  # the core then lacks the fields from `streams` on
        header = dict(takewhile(lambda item: item[0] != "streams", header.items()))
    codes = header | {
        "bytes": len(decoded.psdu),
        "symbols": len(decoded.symbols),
        "scrambler": decoded.scrambler,
        "fcs_ok": decoded.status == Status.OK and fcs_ok(decoded.psdu),
        "trainings": len(burst.channels),
        "status": decoded.status,
    }
    return burst.figures | {name: int(code) for name, code in codes.items()}
