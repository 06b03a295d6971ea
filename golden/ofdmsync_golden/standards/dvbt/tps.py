"""DVB-T's transmission parameter signalling (TPS): one bit a symbol, 68 symbols a frame.

Symbol 0 is the reference of the differential BPSK. The 67 bits that follow are a word of a BCH
code that corrects two errors. Each field is sent highest bit first.
"""

from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.link.bits import pack, unpack
from ofdmsync_golden.link.modulation import Modulation

FRAME_SYMBOLS = 68
SUPERFRAME_FRAMES = 4
WORD_BITS = FRAME_SYMBOLS - 1
MODULATIONS: tuple[Modulation, ...] = ("qpsk", "16qam", "64qam")
ALPHAS = (None, 1, 2, 4)

_WIDTHS = {
    **{"sync": 16, "length": 6, "frame": 2, "modulation": 2, "in_depth": 1, "alpha": 2},
    **{"code_rate": 3, "low_priority_code_rate": 3, "guard": 2, "mode": 2, "cell_byte": 8},
    **{"time_slicing": 1, "mpe_fec": 1, "reserved": 4, "parity": 14},
}
_LAST_FIELD_FIRST = dict(reversed(_WIDTHS.items()))
_SYNC_WORDS = (0b0011010111101110, 0b1100101000010001)
"""Of even and odd frames, counted from 0."""
_PLAIN, _WITH_CELL_ID, _DVB_H = 23, 31, 33
"""The length field: how many bits are in use."""
_CODE_RATES = ("1/2", "2/3", "3/4", "5/6", "7/8")
_GUARDS = ("1/32", "1/16", "1/8", "1/4")
_MODES = ("2k", "8k", "4k")
_GENERATOR = sum(1 << power for power in (14, 9, 8, 6, 5, 4, 2, 1, 0))


@dataclass(frozen=True, kw_only=True)
class Tps:
    """What a transmitter says of its signal."""

    mode: str = "2k"
    guard: str = "1/8"
    modulation: Modulation = "16qam"
    code_rate: str = "1/2"
    """In a hierarchy, that of the stream with high priority."""
    cell_id: int | None = None
    hierarchy: int | None = None
    """The constellation's α, 1, 2 or 4, if it carries two streams."""
    low_priority_code_rate: str | None = None
    in_depth_interleaver: bool = False
    time_slicing: bool | None = None
    """This and `mpe_fec` are sent only by DVB-H, and in a hierarchy for each stream in turn."""
    mpe_fec: bool | None = None


@dataclass(frozen=True)
class TpsFrame:
    """One frame's word. Its `tps` has no `cell_id`, of which a frame holds only half."""

    tps: Tps
    number: int
    """In the superframe, from 0."""
    cell_byte: int | None
    """The high byte in even frames, and the low one in odd frames."""
    corrected_bits: int


def encode_tps(tps: Tps, frame: int) -> Ints:
    """The 67 bits of a frame, which is counted from a superframe's start."""
    is_dvb_h = tps.time_slicing is not None or tps.mpe_fec is not None
    fields = {
        "sync": _SYNC_WORDS[frame % 2],
        "length": _DVB_H if is_dvb_h else _PLAIN if tps.cell_id is None else _WITH_CELL_ID,
        "frame": frame % SUPERFRAME_FRAMES,
        "modulation": MODULATIONS.index(tps.modulation),
        "in_depth": tps.in_depth_interleaver,
        "alpha": ALPHAS.index(tps.hierarchy),
        "code_rate": _CODE_RATES.index(tps.code_rate),
        "low_priority_code_rate": _CODE_RATES.index(tps.low_priority_code_rate or "1/2"),
        "guard": _GUARDS.index(tps.guard),
        "mode": _MODES.index(tps.mode),
        "cell_byte": (tps.cell_id or 0).to_bytes(2)[frame % 2],
        "time_slicing": bool(tps.time_slicing),
        "mpe_fec": bool(tps.mpe_fec),
    }
    fields["parity"] = _syndrome(_word(fields))
    return _word(fields)


def decode_tps(bits: Ints) -> TpsFrame | None:
    """The frame within two errors of 67 bits, if there is one whose fields the standard allows."""
    errors = _error_patterns().get(_syndrome(bits))
    if errors is None:
        return None
    bits = np.array(bits, np.uint8)
    bits[list(errors)] ^= 1
    fields = unpack(_LAST_FIELD_FIRST, bits[::-1])
    if not _is_allowed(fields):
        return None
    alpha, is_dvb_h = ALPHAS[fields["alpha"]], fields["length"] == _DVB_H
    tps = Tps(
        mode=_MODES[fields["mode"]],
        guard=_GUARDS[fields["guard"]],
        modulation=MODULATIONS[fields["modulation"]],
        code_rate=_CODE_RATES[fields["code_rate"]],
        hierarchy=alpha,
        low_priority_code_rate=_CODE_RATES[fields["low_priority_code_rate"]] if alpha else None,
        in_depth_interleaver=bool(fields["in_depth"]),
        time_slicing=bool(fields["time_slicing"]) if is_dvb_h else None,
        mpe_fec=bool(fields["mpe_fec"]) if is_dvb_h else None,
    )
    cell_byte = None if fields["length"] == _PLAIN else fields["cell_byte"]
    return TpsFrame(tps, fields["frame"], cell_byte, len(errors))


def _is_allowed(fields: dict[str, int]) -> bool:
    """One random word in seven is within two errors of the code, so the fields must vouch too."""
    has_two_streams = fields["alpha"] > 0
    return (
        fields["sync"] == _SYNC_WORDS[fields["frame"] % 2]
        and fields["length"] in (_PLAIN, _WITH_CELL_ID, _DVB_H)
        and fields["mode"] < len(_MODES)
        and fields["modulation"] < len(MODULATIONS)
        and fields["code_rate"] < len(_CODE_RATES)
        and not (has_two_streams and fields["low_priority_code_rate"] >= len(_CODE_RATES))
        and not (has_two_streams and MODULATIONS[fields["modulation"]] == "qpsk")
    )


def _word(fields: dict[str, int]) -> Ints:
    return pack(_LAST_FIELD_FIRST, fields)[::-1]


def _syndrome(bits: Ints) -> int:
    """The remainder of the bits, the first as the highest power, by the code's generator."""
    remainder = 0
    for bit in bits.tolist():
        remainder = remainder << 1 | bit
        remainder ^= _GENERATOR * (remainder >> _WIDTHS["parity"])
    return remainder


@cache
def _error_patterns() -> dict[int, tuple[int, ...]]:
    """The places of up to two errors, by their syndrome."""
    single = list(map(_syndrome, np.eye(WORD_BITS, dtype=int)))
    pairs = {single[a] ^ single[b]: (a, b) for a, b in combinations(range(WORD_BITS), 2)}
    return {0: (), **{syndrome: (at,) for at, syndrome in enumerate(single)}, **pairs}
