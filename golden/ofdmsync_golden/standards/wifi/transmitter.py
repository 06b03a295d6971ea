"""Whole 802.11 packets of unit sample power, with no window between symbols."""

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Complex, Ints
from ofdmsync_golden.link.bits import number_of
from ofdmsync_golden.link.modulation import constellation
from ofdmsync_golden.link.waveform import preamble_samples
from ofdmsync_golden.parameters import require
from ofdmsync_golden.standards.wifi.bits import encode, pad_mask, scramble
from ofdmsync_golden.standards.wifi.frames import unpadded_length, with_eof_padding
from ofdmsync_golden.standards.wifi.headers import (
    ht_signal_bits,
    signal_bits,
    vht_signal_a_bits,
    vht_signal_b_bits,
)
from ofdmsync_golden.standards.wifi.phy import (
    CARRIERS,
    DATA_CARRIERS,
    HEADER_MODE,
    HT_DATA_START,
    HT_MODES,
    HT_SHIFTS,
    LEGACY_SHIFTS,
    LINK,
    LONG_GUARD,
    LONG_TRAINING,
    LONGEST_PSDU,
    PILOT_CARRIERS,
    PILOT_ROWS,
    SHORT_GUARD,
    TRAINING_SIGNS,
    UNCOUNTED_SYMBOLS,
    Mode,
    pilot_row,
    scrambler_sequence,
)

EXAMPLE_SEED = 0b1011101
"""The scrambler's seed in the standard's worked example."""
_SYMBOL = LINK.fft_size + LONG_GUARD


def transmit(
    psdu: bytes,
    mode: Mode,
    *,
    short_guard: bool = False,
    aggregate: bool = False,
    seed: int = EXAMPLE_SEED,
    **header_fields: int,
) -> Complex:
    """The samples of one packet; as [antenna, sample] if it has two space-time streams.

    A VHT PSDU is sent as `padded` gives it. `header_fields` overwrite those of HT-SIG or VHT-SIG-A
    and change nothing else: it is `mode` that chooses streams and STBC.
    """
    longest = mode.longest(short_guard)
    require(1 <= len(psdu) <= longest, f"the PSDU has {len(psdu)} bytes: give 1 to {longest}")
    require(1 <= seed <= 127, f"the scrambler's seed is {seed}: give 1 to 127")
    require(
        mode.ht or not (short_guard or aggregate or header_fields),
        "a legacy packet has no short guard, aggregate or HT-SIG: choose an HT mode",
    )
    psdu = padded(psdu, mode)
    points = data_points(psdu, mode, seed)
    if not mode.ht:
        return legacy_packet(signal_bits(mode.mcs, len(psdu)), points)
    fields = {"stbc": int(mode.stbc), "short_guard": int(short_guard)}
    if mode.vht:
        fields |= {"mcs": mode.mcs, "more_streams": mode.space_time_streams - 1}
        fields["one_symbol_less"] = short_guard and len(points) % 10 == 9
        header = header_points(vht_signal_a_bits(**fields | header_fields)) * [[1], [1j]]
    else:
        fields |= {"mcs": mode.mcs, "length": len(psdu), "aggregate": aggregate}
        header = 1j * header_points(ht_signal_bits(**fields | header_fields))
    signal = signal_bits(HEADER_MODE.mcs, legacy_length(mode, short_guard, len(psdu)))
    antennas = [
        np.concatenate(
            [
                _legacy_part(signal, header, LEGACY_SHIFTS[1][stream]),
                _ht_part(psdu, mode, points, stream, SHORT_GUARD if short_guard else LONG_GUARD),
            ]
        )
        for stream in range(mode.space_time_streams)
    ]
    return antennas[0] if len(antennas) == 1 else np.array(antennas) / np.sqrt(len(antennas))


def padded(psdu: bytes, mode: Mode) -> bytes:
    """What a receiver gives: in VHT, the EOF padding fills the final symbol."""
    return with_eof_padding(psdu, mode.capacity(mode.symbols(len(psdu)))) if mode.vht else psdu


def data_points(psdu: bytes, mode: Mode, seed: int = EXAMPLE_SEED) -> Complex:
    """What the data carriers hold before any STBC, as [data symbol, carrier in ascending order].

    The carriers of a second stream follow those of the first.
    """
    return constellation(mode.modulation)[encode(scramble(padded(psdu, mode), mode, seed), mode)]


def sent_points(psdu: bytes, mode: Mode, seed: int, received: Complex) -> Complex:
    """`data_points` of another's packet, whose equalised carriers are `received`.

    Transmitters differ in the bits that the PSDU does not settle, so those are decided.
    """
    points, labels = constellation(mode.modulation), encode(scramble(psdu, mode, seed), mode)
    mask = pad_mask(len(psdu), mode)
    free = mask != 0
    is_possible = (np.arange(len(points))[:, None] ^ labels[free]) & ~mask[free] == 0
    distances = np.where(is_possible, abs(received[free] - points[:, None]), np.inf)
    labels[free] = distances.argmin(axis=0)
    return points[labels]


def header_points(bits: Ints) -> Complex:
    return constellation("bpsk")[encode(bits, HEADER_MODE)]


def legacy_packet(signal: Ints, points: Complex) -> Complex:
    """The preamble, any 24 bits as SIGNAL, and any points [symbol, 48] behind it."""
    return np.concatenate([_preamble(), _symbols(np.vstack([header_points(signal), points]), 0)])


def _preamble() -> Complex:
    return preamble_samples(LINK)[0]


def _legacy_part(signal: Ints, header: Complex, shift: int) -> Complex:
    """Up to the end of HT-SIG or VHT-SIG-A, with each field delayed cyclically by `shift`."""
    samples = legacy_packet(signal, header)
    fields = np.split(samples, np.cumsum([2 * _SYMBOL] * 2 + [_SYMBOL] * len(header)))
    return np.concatenate([_shifted(field, shift) for field in fields])


def _ht_part(psdu: bytes, mode: Mode, points: Complex, stream: int, guard: int) -> Complex:
    """One space-time stream, from HT-STF on."""
    signs = np.array(TRAINING_SIGNS)[:, : mode.space_time_streams, None]
    training = np.zeros((signs.shape[1], LINK.fft_size), complex)
    training[:, CARRIERS[1]] = LONG_TRAINING[1]
    training[:, DATA_CARRIERS[1]] *= signs[stream]
    training[:, PILOT_CARRIERS] *= signs[0 if mode.vht else stream]
    if mode.vht:
        labels = encode(vht_signal_b_bits(unpadded_length(psdu)), HT_MODES[0])
        pilots = PILOT_ROWS[pilot_row(HT_DATA_START)]
        training = np.vstack([training, _grid(constellation("bpsk")[labels], [pilots])])

    if mode.stbc and stream:
        pairs = points.reshape(-1, 2, mode.carriers)
        points = (pairs[:, ::-1].conj() * [[-1], [1]]).reshape(points.shape)
    elif not mode.stbc:
        points = np.hsplit(points, mode.streams)[stream]
    data = _grid(points, [mode.pilots(n)[stream] for n in range(len(points))])
    shift = HT_SHIFTS[stream]
    return np.concatenate(
        [
            _shifted(_preamble()[:_SYMBOL], shift),
            _to_time(training, True, LONG_GUARD, shift),
            _to_time(data, True, guard, shift),
        ]
    )


def _shifted(field: Complex, shift: int) -> Complex:
    """Of samples that repeat after the length of the FFT."""
    return field[(np.arange(len(field)) - shift) % LINK.fft_size] if shift else field


def _symbols(points: Complex, first: int) -> Complex:
    """On the legacy carriers. `first` is the number of the first, from SIGNAL on."""
    pilots = [PILOT_ROWS[pilot_row(first + n)] for n in range(len(points))]
    return _to_time(_grid(points, pilots), False, LONG_GUARD)


def _grid(points: Complex, pilots: ArrayLike) -> Complex:
    grid = np.zeros((len(points), LINK.fft_size), complex)
    grid[:, DATA_CARRIERS[points.shape[-1] == len(DATA_CARRIERS[1])]] = points
    grid[:, PILOT_CARRIERS] = pilots
    return grid


def _to_time(grid: Complex, ht: bool, guard: int, shift: int = 0) -> Complex:
    symbols = np.fft.ifft(grid, norm="forward") / np.sqrt(len(CARRIERS[ht]))
    return symbols[:, (np.arange(-guard, LINK.fft_size) - shift) % LINK.fft_size].ravel()


def legacy_length(mode: Mode, short_guard: bool, length: int) -> int:
    """What L-SIG says of a later format, so that legacy stations wait for as long as it can say."""
    data = mode.symbols(length) * (LINK.fft_size + (SHORT_GUARD if short_guard else LONG_GUARD))
    return min(3 * (mode.header_symbols - UNCOUNTED_SYMBOLS + -(-data // _SYMBOL)), LONGEST_PSDU[0])


def seed_after(seed: int, steps: int) -> int:
    """The scrambler's state so many steps later."""
    return number_of(scrambler_sequence(seed).take(range(steps - 1, steps - 8, -1), mode="wrap"))
