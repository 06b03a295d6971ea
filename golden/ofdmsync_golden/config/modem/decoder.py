"""The config of the modem's decoder, which is its receiver's frame controller too."""

from dataclasses import dataclass
from functools import cached_property

from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.interleaving import Interleaving
from ofdmsync_golden.config.kernels.viterbi import BYTE_FIELD, Decoding, ViterbiConfig
from ofdmsync_golden.config.modem.shared import all_modes, interleaving_of
from ofdmsync_golden.config.ports import Port, count_field
from ofdmsync_golden.config.receiver.chain import ChainConfig
from ofdmsync_golden.config.receiver.cycle import data_plans
from ofdmsync_golden.config.receiver.frame import NO_DECISIONS, FrameFormat, Plan
from ofdmsync_golden.config.receiver.soft_bits import SoftBitsConfig
from ofdmsync_golden.config.status import STATUS
from ofdmsync_golden.link.bits import FCS_BYTES
from ofdmsync_golden.link.frame import Mode
from ofdmsync_golden.standards.modem.packets import PacketLayout

PSDU = Port("psdu", (BYTE_FIELD,), "a packet's payload, and then its CRC-32")

_SYMBOL_CLOCKS = 6
"""The deinterleaver's, beyond one for each code bit."""


@dataclass(frozen=True, kw_only=True)
class DecoderConfig(Decoding, CoreConfig):
    """It steers the chain of stages, and so has its ports the other way round."""

    chain: ChainConfig
    layout: PacketLayout

    @cached_property
    def modes(self) -> tuple[Mode, ...]:
        """The frame's, and after them the header's."""
        return all_modes(self.layout)

    @cached_property
    def period(self) -> list[Plan]:
        """The plans of the symbols after the preamble until they repeat, without a modulation."""
        link = self.layout.link
        return data_plans(link, FrameFormat.of(link, ())[1])

    @property
    def in_pairs(self) -> bool:
        """Whether symbols come two at a time, as those of Alamouti's code do."""
        return self.layout.link.spatial == "alamouti"

    def decided(self, mode: Mode) -> int:
        """A plan's `modulation`."""
        known = self.chain.frame.modulations
        return 1 + known.index(mode.modulation) if known else NO_DECISIONS

    @cached_property
    def viterbi(self) -> ViterbiConfig:
        rates = dict.fromkeys(mode.code_rate for mode in self.modes if mode.code_rate)
        return ViterbiConfig(**self.decoding, puncturing=tuple(rates) or ("1/2",), lanes=1)

    @cached_property
    def soft_bits(self) -> SoftBitsConfig:
        modulations = tuple(dict.fromkeys(mode.modulation for mode in self.modes))
        return SoftBitsConfig(self.chain, modulations, self.viterbi)

    @cached_property
    def interleaving(self) -> Interleaving:
        return interleaving_of(self.layout)

    @property
    def symbol_clocks(self) -> int:
        """For the fullest symbol, at a code bit a clock."""
        return self.interleaving.counts[-1] * self.interleaving.bits[-1] + _SYMBOL_CLOCKS

    @property
    def need_bits(self) -> int:
        """Of a signed count of a codeword's steps, or of a symbol's, times a rate's denominator."""
        steps = max(8 * (self.layout.format.longest + FCS_BYTES + 1), self.symbol_clocks)
        return (steps * max(mode.rate.denominator for mode in self.modes)).bit_length() + 1

    @property
    def inputs(self) -> tuple[Port, ...]:
        return tuple(map(self.chain.port, ("carriers", "answers", "heads")))

    @cached_property
    def outputs(self) -> tuple[Port, ...]:
        format = self.layout.format
        longest = format.longest + FCS_BYTES
        verdict = (
            count_field("mode", len(self.modes) - 2, "an index into the frame's modes"),
            count_field("length", longest, "bytes of the payload and its CRC-32, by the header"),
            count_field("number", format.numbers - 1, "the transmitter's count of its packets"),
            count_field("bytes", longest, "words that the packet gave on `psdu`"),
            count_field("symbols", self.chain.most_symbols, "symbols that it gave on `carriers`"),
            count_field("fcs_ok", 1, "the payload is whole and its CRC-32 is right"),
        )
        return self.chain.port("plans"), PSDU, Port("verdict", (*verdict, STATUS))

    @property
    def timing(self) -> Timing:
        reading = self.symbol_clocks << self.in_pairs
        latency = self.soft_bits.stages + reading + self.viterbi.flush_clocks
        return Timing(clocks_per_sample=self.interleaving.bits[-1], latency=latency)
