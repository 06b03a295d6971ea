"""The bit-level steps of 802.11, on arrays of 0 and 1 in the order in which they are sent."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.standards.wifi.phy import (
    CRC8_POLYNOMIAL,
    GENERATORS,
    MEMORY,
    SCRAMBLER_PERIOD,
    SERVICE_BITS,
    Mode,
    coded_length,
    scrambler_sequence,
)


def bits_of(data: bytes) -> Ints:
    return np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")


def bytes_of(bits: Ints) -> bytes:
    return np.packbits(bits, bitorder="little").tobytes()


def number_of(bits: Ints) -> int:
    return int.from_bytes(bytes_of(bits), "little")


def crc8(bits: Ints) -> int:
    """The check of HT-SIG and of a delimiter, as a field that is sent lowest bit first."""
    state = 0xFF
    for bit in bits.tolist():
        state = (state << 1 & 0xFF) ^ (CRC8_POLYNOMIAL * (state >> 7 ^ bit))
    return int(f"{state ^ 0xFF:08b}"[::-1], 2)


def scramble(psdu: bytes, mode: Mode, seed: int) -> Ints:
    """What the encoder is given: SERVICE, the PSDU, the tail and the padding."""
    bits = np.zeros(mode.symbols(len(psdu)) * mode.data_bits, np.uint8)
    end = coded_length(len(psdu))
    bits[SERVICE_BITS : end - MEMORY] = bits_of(psdu)
    bits = _scrambled(bits, seed)
    bits[end - MEMORY : end] = 0
    return bits


def descramble(bits: Ints) -> tuple[bytes, int]:
    """The whole bytes after SERVICE, and the scrambler's state after its first 7 bits."""
    state = number_of(bits[:7][::-1])
    clear = _scrambled(bits[7:], state)
    payload = clear[SERVICE_BITS - 7 :]
    return bytes_of(payload[: len(payload) // 8 * 8]), state


def _scrambled(bits: Ints, seed: int) -> Ints:
    periods = scrambler_sequence(seed)[None].repeat(len(bits) // SCRAMBLER_PERIOD + 1, axis=0)
    return bits ^ periods.ravel()[: len(bits)]


def seed_before(state: int) -> int:
    """The seed that leads to the state which `descramble` finds."""
    return number_of(scrambler_sequence(state)[-14:-7][::-1])


def convolve(bits: Ints) -> Ints:
    """The code of rate 1/2, as [data bit, generator]."""
    taps = [
        [generator >> MEMORY - age & 1 for age in range(MEMORY + 1)] for generator in GENERATORS
    ]
    return np.stack([np.convolve(bits, each)[: len(bits)] % 2 for each in taps], axis=-1)


def encode(bits: Ints, mode: Mode) -> Ints:
    """Coded, punctured and interleaved, as the constellation's labels [symbol, data carrier]."""
    return _interleave(convolve(bits), mode)


def pad_mask(length: int, mode: Mode) -> Ints:
    """For each carrier of a packet's final symbol, the bits of its label that follow the tail."""
    is_pad = np.arange(mode.data_bits) > (coded_length(length) - 1) % mode.data_bits
    return np.asarray(_interleave(np.column_stack([is_pad, is_pad]), mode)[0])


def _interleave(code: Ints, mode: Mode) -> Ints:
    """From [data bit, generator] to labels [symbol, data carrier]."""
    coded, kept = code.reshape(-1, mode.data_bits, 2), mode.places >= 0
    sent = np.empty((len(coded), mode.coded_bits), np.int64)
    sent[:, mode.places[kept]] = coded[:, kept]
    weights = 1 << np.arange(mode.carrier_bits)[::-1]
    return sent.reshape(len(coded), mode.carriers, -1) @ weights
