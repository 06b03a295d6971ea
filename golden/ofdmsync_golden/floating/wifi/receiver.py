"""The 802.11 receiver in floating point."""

from collections.abc import Iterable, Iterator
from typing import Any

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.wifi.planner import Verdict, decode_packet
from ofdmsync_golden.config.wifi.receiver import WifiRxConfig
from ofdmsync_golden.floating.receiver.demodulator import FloatBurst, float_bursts
from ofdmsync_golden.floating.wifi.decoding import FloatArithmetic
from ofdmsync_golden.floating.wifi.packet import Packet


def receive_packets(config: WifiRxConfig, chunks: Iterable[Complex]) -> Iterator[Packet]:
    """The 802.11 packets of one recording, which comes as chunks [time] with full scale 1."""
    for burst in float_bursts(config.demodulator, chunks):
        verdict = decode_packet(burst, FloatArithmetic())
        symbols = [symbol.values for symbol in verdict.symbols]
        yield Packet.of(_result(burst, verdict), verdict.psdu, symbols, burst.channels)


def receive_results(config: WifiRxConfig, chunks: Iterable[Complex]) -> Iterator[dict[str, Any]]:
    """For each packet, only the fields of the core's `result`."""
    for burst in float_bursts(config.demodulator, chunks):
        yield _result(burst, decode_packet(burst, FloatArithmetic()))


def _result(burst: FloatBurst, verdict: Verdict) -> dict[str, Any]:
    codes = {name: int(code) for name, code in verdict.codes.items()}
    return burst.tail | codes | {"trainings": len(burst.channels)}
