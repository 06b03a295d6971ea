"""The bit-level steps of 802.11, on arrays of 0 and 1 in the order in which they are sent."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.link.bits import bits_of, bytes_of, number_of, scrambled
from ofdmsync_golden.link.convolutional import STANDARD_CODE
from ofdmsync_golden.standards.wifi.frames import unpadded_length
from ofdmsync_golden.standards.wifi.headers import vht_signal_b_bits
from ofdmsync_golden.standards.wifi.phy import (
    MEMORY,
    SCRAMBLER_TAPS,
    SERVICE_BITS,
    Mode,
    coded_length,
    crc8,
    scrambler_sequence,
)

_SIGNAL_B_CRC_AT = 8
"""In the SERVICE field of VHT."""


def scramble(psdu: bytes, mode: Mode, seed: int) -> Ints:
    """What the encoder is given: SERVICE, the PSDU, the tail and the padding."""
    bits = np.zeros(mode.symbols(len(psdu)) * mode.data_bits, np.uint8)
    bits[SERVICE_BITS : SERVICE_BITS + 8 * len(psdu)] = bits_of(psdu)
    if mode.vht:
        check = crc8(vht_signal_b_bits(unpadded_length(psdu))[:-MEMORY])
        bits[_SIGNAL_B_CRC_AT:SERVICE_BITS] = bits_of(bytes([check]))
    bits, end = scrambled(bits, SCRAMBLER_TAPS, seed), mode.steps(len(psdu))
    bits[end - MEMORY : end] = 0
    return bits


def descramble(bits: Ints) -> tuple[bytes, int]:
    """The whole bytes after SERVICE, and the scrambler's state after its first 7 bits."""
    state = number_of(bits[:7][::-1])
    clear = scrambled(bits[7:], SCRAMBLER_TAPS, state)
    payload = clear[SERVICE_BITS - 7 :]
    return bytes_of(payload[: len(payload) // 8 * 8]), state


def seed_before(state: int) -> int:
    """The seed that leads to the state which `descramble` finds."""
    return number_of(scrambler_sequence(state)[-14:-7][::-1])


def encode(bits: Ints, mode: Mode) -> Ints:
    """Coded, punctured and interleaved, as the constellation's labels [symbol, data carrier].

    The carriers of a second stream follow those of the first.
    """
    return _interleave(STANDARD_CODE.encode(bits), mode)


def pad_mask(length: int, mode: Mode) -> Ints:
    """The bits of each label [symbol, data carrier] that the PSDU does not settle.

    They depend on the padding, or on the check of VHT-SIG-B in SERVICE.
    """
    is_free = np.zeros(mode.symbols(length) * mode.data_bits, bool)
    is_free[coded_length(length) - MEMORY * mode.vht :] = True
    is_free[_SIGNAL_B_CRC_AT : SERVICE_BITS + MEMORY] |= mode.vht
    return _interleave(np.column_stack([is_free, is_free]), mode)


def _interleave(code: Ints, mode: Mode) -> Ints:
    """From [data bit, generator] to labels [symbol, data carrier]."""
    coded, kept = code.reshape(-1, mode.data_bits, 2), mode.places >= 0
    sent = np.empty((len(coded), mode.coded_bits), np.int64)
    sent[:, mode.places[kept]] = coded[:, kept]
    weights = 1 << np.arange(mode.carrier_bits)[::-1]
    return sent.reshape(len(coded), -1, mode.carrier_bits) @ weights
