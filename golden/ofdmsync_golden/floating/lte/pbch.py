"""From the received carriers of LTE's broadcast channel to its MIB."""

from collections.abc import Sequence

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.link.stream_symbol import StreamSymbol
from ofdmsync_golden.link.tail_biting import decode_tail_biting
from ofdmsync_golden.standards.lte import pbch
from ofdmsync_golden.standards.lte.mib import MIB_BITS, MIB_FRAMES, Mib

SoftBits = dict[int, Real]
"""One frame's scrambled soft bits, positive for a 1, for each number of ports it may have."""

_LOUD_CARRIER = 4
"""A carrier with so many times the median power has a tone or DC on it."""


class PbchDecoder:
    def __init__(self, cell: int) -> None:
        self._mask = pbch.pbch_mask(cell)
        self._signs = 1 - 2 * pbch.scrambling(cell)

    def soft_bits(self, symbols: Sequence[StreamSymbol]) -> SoftBits:
        """From symbols of subframe 0, on the middle 72 carriers, with one or two channels.

        The channel is their mean, which has less noise than that of each.
        """
        own = [symbol.received for symbol in symbols if symbol.place in pbch.PBCH_SYMBOLS]
        received = _without_tones(np.array(own))[self._mask]
        _, carriers = np.nonzero(self._mask)
        channel = np.mean([symbol.channel for symbol in symbols], axis=0)[:, carriers]
        matched = {1: channel[0].conj() * received}
        if len(channel) > 1:
            matched |= {2: _two_ports(received, channel), 4: _four_ports(received, channel)}
        return {ports: -np.ravel([z.real, z.imag], order="F") for ports, z in matched.items()}

    def decode(self, frames: Sequence[SoftBits]) -> Mib | None:
        """The MIB of the last of consecutive `frames`, if its CRC is good.

        Each place of that frame among the MIB's four is tried, together with those of the earlier
        frames that then carry the same MIB.
        """
        for ports in frames[-1]:
            for quarter in range(MIB_FRAMES):
                pairs = zip(reversed(frames), self._signs[quarter::-1], strict=False)
                soft = np.sum([frame[ports] * signs for frame, signs in pairs], axis=0)
                if mib := _checked(soft, ports, quarter):
                    return mib
        return None


def _checked(soft: Real, ports: int, quarter: int) -> Mib | None:
    # Silence would decode to zeros, whose CRC is good.
    if np.count_nonzero(soft) < pbch.FRAME_BITS // 2 or not np.isfinite(soft).all():
        return None
    code_bits = np.bincount(pbch.rate_matching(), soft).reshape(pbch.BLOCK_BITS, -1)
    block = decode_tail_biting(pbch.CODE, code_bits)
    is_good = np.array_equal(block, pbch.with_crc(block[:MIB_BITS], ports))
    return Mib.of(block[:MIB_BITS], ports, quarter) if is_good else None


def _without_tones(received: Complex) -> Complex:
    """[symbol, carrier], with each loud carrier weighted by the inverse of its power."""
    power = np.mean(abs(received) ** 2, axis=0)
    limit = _LOUD_CARRIER * np.median(power)
    return received * (limit / np.maximum(power, limit)) if limit else received


def _two_ports(received: Complex, channel: Complex) -> Complex:
    """Alamouti's code on pairs of carriers: port 0 sends x0, x1, and port 1 -conj x1, conj x0."""
    crossed = (channel[1] * received.conj()).reshape(-1, 2)[:, ::-1] * [1, -1]
    return np.asarray(channel[0].conj() * received + crossed.ravel())


def _four_ports(received: Complex, channel: Complex) -> Complex:
    """Ports 0 and 1 take the pairs in turn. Their partners, ports 2 and 3, count as noise."""
    element = np.arange(len(received))
    return np.asarray(channel[element // 2 % 2, element].conj() * received)
