"""The config of the packet decoder, which is the 802.11 receiver's frame controller too."""

import math
from dataclasses import dataclass
from functools import cached_property

from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.kernels.viterbi import Decoding, TwoStepConfig, ViterbiConfig
from ofdmsync_golden.config.ports import Field, Port, count_field
from ofdmsync_golden.config.receiver.chain import ChainConfig
from ofdmsync_golden.config.receiver.soft_bits import SoftBitsConfig
from ofdmsync_golden.config.status import STATUS
from ofdmsync_golden.config.wifi.decoding import Orders
from ofdmsync_golden.config.wifi.frame import FrameRows, frame_rows
from ofdmsync_golden.standards.wifi.phy import BASIC_FORMATS, Formats

SHORT_GUARD_DELAY = 2
"""With the short guard, `channel` shows the paths of HT-LTF this many samples early."""


def most_symbols(formats: Formats) -> int:
    """After the preamble."""
    return max(mode.header_symbols + mode.symbols(mode.longest(True)) for mode in formats.modes)


def symbol_clocks(options: Decoding, formats: Formats) -> int:
    """For the densest symbol."""
    steps = _trellis(options, formats).steps_per_clock
    return max(mode.data_bits for mode in formats.modes) // steps


def _trellis(options: Decoding, formats: Formats) -> ViterbiConfig:
    if formats.streams > 1:
        return TwoStepConfig(**options.decoding)
    return ViterbiConfig(**options.decoding, chained=4)


def _count(name: str, bits: int, doc: str) -> Field:
    return count_field(name, (1 << bits) - 1, doc)


PSDU = Port("psdu", (_count("data", 8, "the lowest bit was sent first"),), "a packet's bytes")
_LATER_FIELDS = (
    _count("streams", 4, "spatial streams; 0 for a multi-user packet"),
    _count("stbc", 2, "the STBC field of HT-SIG or VHT-SIG-A"),
    _count("width", 2, "the channel has 20, 40, 80 or 160 MHz"),
    _count("ldpc", 1, "the data have the LDPC code"),
    _count("extension_streams", 2, "of an HT packet that sounds the channel"),
    _count("group", 6, "VHT's group ID; 0 and 63 stand for a single user"),
    _count("partial_aid", 9, "VHT's short address of the recipient"),
    _count("beamformed", 1, "VHT-SIG-A says so"),
)
"""Those of a header that only a decoder with some later format gives."""


@dataclass(frozen=True, kw_only=True)
class DecoderConfig(Decoding, CoreConfig):
    """It steers the chain of stages, and so has its ports the other way round."""

    chain: ChainConfig
    formats: Formats = BASIC_FORMATS

    @cached_property
    def rows(self) -> FrameRows:
        return frame_rows(self.formats)

    @cached_property
    def orders(self) -> Orders:
        return Orders(self.formats)

    @cached_property
    def viterbi(self) -> ViterbiConfig:
        """The deinterleaver's table restores the punctured steps, so only the trellis is built."""
        return _trellis(self, self.formats)

    @cached_property
    def soft_bits(self) -> SoftBitsConfig:
        return SoftBitsConfig(self.chain, self.rows.frame.modulations, self.viterbi, tag_bits=1)

    @property
    def inputs(self) -> tuple[Port, ...]:
        return tuple(map(self.chain.port, ("carriers", "answers", "heads")))

    @cached_property
    def outputs(self) -> tuple[Port, ...]:
        longest = max(mode.longest(True) for mode in self.formats.modes).bit_length()
        symbols = most_symbols(self.formats).bit_length()
        verdict = (
            _count("format", 3, "0 legacy, 1 HT-mixed, 2 HT greenfield, 3 VHT, 4 HE"),
            _count("mcs", 7, "for a legacy packet, 0 to 7 stand for 6 to 54 Mb/s"),
            _count("short_guard", 1, "the data symbols have the short guard interval"),
            _count("aggregate", 1, "the PSDU is an A-MPDU"),
            _count("length", longest, "bytes of the PSDU, by the header"),
            *_LATER_FIELDS * (self.formats != BASIC_FORMATS),
            _count("bytes", longest, "words that the packet gave on `psdu`"),
            _count("symbols", symbols, "symbols that it gave on `carriers`"),
            _count("scrambler", 7, "the scrambler's first seven bits, the earliest highest"),
            _count("fcs_ok", 1, "the PSDU is whole and ends with its CRC-32"),
        )
        return self.chain.port("plans"), PSDU, Port("verdict", (*verdict, STATUS))

    @property
    def timing(self) -> Timing:
        """The densest carrier sets the pace."""
        steps, modes = self.viterbi.steps_per_clock, self.formats.modes
        densest = max(mode.data_bits / (mode.carriers * mode.streams) for mode in modes)
        flush = self.soft_bits.stages + self.viterbi.flush_clocks + 4 + 8 * self.formats.vht
        latency = symbol_clocks(self, self.formats) + flush
        return Timing(clocks_per_sample=math.ceil(densest / steps), latency=latency)
