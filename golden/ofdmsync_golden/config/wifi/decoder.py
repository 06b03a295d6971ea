"""The config of the packet decoder, which is the 802.11 receiver's frame controller too."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.kernels.viterbi import Decoding, ViterbiConfig
from ofdmsync_golden.config.ports import Field, Port, count_field
from ofdmsync_golden.config.receiver.chain import ChainConfig
from ofdmsync_golden.config.receiver.frame import FrameFormat
from ofdmsync_golden.config.receiver.soft_bits import SoftBitsConfig
from ofdmsync_golden.config.status import STATUS
from ofdmsync_golden.standards.wifi.phy import (
    CARRIERS,
    DATA_CARRIERS,
    HT_MODES,
    LINK,
    LONG_GUARD,
    LONG_TRAINING,
    LONGEST_PSDU,
    PILOT_CARRIERS,
    PILOT_ROWS,
    SHORT_GUARD,
    Mode,
)

HT_TRAINING_ROW = 1
FIRST_DATA_ROWS = 2, 4
"""Of `FRAME`, for legacy and HT symbols. Add `pilot_row`."""
SHORT_GUARD_DELAY = 2
"""With the short guard, `channel` shows the paths of HT-LTF this many samples early."""
MOST_SYMBOLS = 5 + HT_MODES[0].symbols(LONGEST_PSDU[1])


def _frame() -> FrameFormat:
    known = np.zeros((FIRST_DATA_ROWS[1] + len(PILOT_ROWS), LINK.fft_size), complex)
    data = np.zeros(known.shape, bool)
    for ht, rows in enumerate((slice(*FIRST_DATA_ROWS), slice(FIRST_DATA_ROWS[1], None))):
        known[ht, list(CARRIERS[ht])] = LONG_TRAINING[ht]
        known[rows, PILOT_CARRIERS] = PILOT_ROWS[: len(known[rows])]
        data[rows, DATA_CARRIERS[ht]] = True
    return FrameFormat(
        known=known,
        data=data,
        prefixes=(LONG_GUARD, SHORT_GUARD),
        modulations=("bpsk", "qpsk", "16qam", "64qam"),
    )


FRAME = _frame()


def modulation_code(mode: Mode) -> int:
    """For a plan."""
    return 1 + FRAME.modulations.index(mode.modulation)


def _count(name: str, bits: int, doc: str) -> Field:
    return count_field(name, (1 << bits) - 1, doc)


PSDU = Port("psdu", (_count("data", 8, "the lowest bit was sent first"),), "a packet's bytes")
VERDICT_FIELDS = (
    _count("format", 3, "0 legacy, 1 HT-mixed, 2 HT greenfield, 3 VHT, 4 HE"),
    _count("mcs", 7, "for a legacy packet, 0 to 7 stand for 6 to 54 Mb/s"),
    _count("short_guard", 1, "the data symbols have the short guard interval"),
    _count("aggregate", 1, "the PSDU is an A-MPDU"),
    _count("length", 16, "bytes of the PSDU, by the header"),
    _count("bytes", 16, "words that the packet gave on `psdu`"),
    _count("symbols", MOST_SYMBOLS.bit_length(), "symbols that it gave on `carriers`"),
    _count("scrambler", 7, "the scrambler's first seven bits, the earliest highest"),
    _count("fcs_ok", 1, "the PSDU is whole and ends with its CRC-32"),
)


@dataclass(frozen=True, kw_only=True)
class DecoderConfig(Decoding, CoreConfig):
    """It steers the chain of stages, and so has its ports the other way round."""

    chain: ChainConfig

    @cached_property
    def viterbi(self) -> ViterbiConfig:
        """The deinterleaver's table restores the punctured steps, so only the trellis is built."""
        return ViterbiConfig(**self.decoding, chained=4)

    @cached_property
    def soft_bits(self) -> SoftBitsConfig:
        return SoftBitsConfig(self.chain, FRAME.modulations, self.viterbi, tag_bits=1)

    @property
    def inputs(self) -> tuple[Port, ...]:
        return tuple(map(self.chain.port, ("carriers", "answers", "heads")))

    @property
    def outputs(self) -> tuple[Port, ...]:
        return self.chain.port("plans"), PSDU, Port("verdict", (*VERDICT_FIELDS, STATUS))

    @property
    def timing(self) -> Timing:
        """The densest carrier holds five data bits."""
        flush = self.soft_bits.stages + self.viterbi.flush_clocks + 4
        return Timing(clocks_per_sample=5, latency=HT_MODES[7].data_bits + flush)
