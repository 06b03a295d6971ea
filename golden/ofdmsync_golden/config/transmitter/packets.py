"""The chain of stages that every packet transmitter has.

    payload → queue → FCS → encoder → interleaver → mapper → modulator → samples
                │              ↑           ↑
                └──────→ frame controller ─┘

For each packet, the controller plans one block after another, and describes each codeword.
"""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.interleaving import Interleaving
from ofdmsync_golden.config.kernels.viterbi import BYTE_FIELD
from ofdmsync_golden.config.ports import Port, count_field
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.transmitter.modulator import CARRIERS, RESULT, Block, ModulatorConfig
from ofdmsync_golden.config.transmitter.options import TransmitterOptions
from ofdmsync_golden.link.bits import FCS_BYTES as FCS_BYTES
from ofdmsync_golden.link.convolutional import PUNCTURING, STANDARD_CODE
from ofdmsync_golden.link.modulation import Modulation, bits_per_symbol, constellation

CODE = STANDARD_CODE
MAPPED_AHEAD = 8
"""Carriers that the mapper may make while the modulator lays out empty ones."""

_INTERLEAVER_CLOCKS = 12
"""From one symbol's final code bit to the next one's first."""


class Constellation(NamedTuple):
    modulation: Modulation
    gain: complex = 1

    @property
    def bits(self) -> int:
        return bits_per_symbol(self.modulation)

    @property
    def codes(self) -> Ints:
        """As [(i, q), label]."""
        points = self.gain * constellation(self.modulation)
        return CARRIERS["i"].code([points.real, points.imag])

    @property
    def levels(self) -> Ints:
        """As [(i, q), that axis's bits of the label]. BPSK gives its bit to both."""
        i, q = self.codes
        side = 1 << -(-self.bits // 2)
        return np.array([i[:: len(i) // side], q[:side]])


@dataclass(frozen=True, kw_only=True, eq=False)
class PacketChainConfig:
    modulator: ModulatorConfig
    constellations: tuple[Constellation, ...]
    code_rates: tuple[str | None, ...]
    """None is uncoded."""
    interleaving: Interleaving
    scrambler_taps: tuple[int, ...]
    literal_bits: int
    """The most that the controller puts at the start of a codeword."""
    longest: tuple[int, ...]
    """The most bytes on `payload`, for each mode."""
    appends_fcs: bool = True
    lead_clocks: int = 0
    """The most that the controller takes before a packet's first block."""

    @cached_property
    def patterns(self) -> tuple[str | None, ...]:
        return tuple(rate and PUNCTURING[rate] for rate in self.code_rates)

    def block_clocks(self, block: Block, bits: int) -> int:
        """With so many bits on a carrier, if the output is always taken."""
        waiting = -(-self._waiting(block, bits) // self._together)
        modulating = self.modulator.block_clocks(block, waiting)
        return max(self._filling(block, bits), modulating)

    def packet_clocks(self, blocks: list[tuple[Block, int]]) -> int:
        """Where filling sets the pace, the mapping of the final symbol comes on top."""
        final = blocks[-1]
        is_filling = self.block_clocks(*final) == self._filling(*final)
        return sum(self.block_clocks(*each) for each in blocks) + is_filling * self._waiting(*final)

    def dac_clocks(self, block: Block, bits: int) -> int:
        """The fewest for each of its samples at which the next such block comes in time."""
        modulating = self.modulator.dac_clocks(block, self._waiting(block, bits))
        span = sum(self.modulator.shapes[block.form])
        return max(ceil(self._filling(block, bits) / span), modulating)

    def refusal_of(self, mode: int, length: int) -> Status | None:
        """Why a packet is not sent."""
        if mode >= len(self.longest):
            return Status.UNSUPPORTED
        return Status.OUT_OF_RANGE if length > self.longest[mode] else None

    @property
    def _together(self) -> int:
        """Symbols whose carriers are mapped at once: a pair's first waits for those of both."""
        return 2 if self.modulator.spatial == "alamouti" else 1

    def _filling(self, block: Block, bits: int) -> int:
        return self.modulator.counts.item(block.row) * bits + _INTERLEAVER_CLOCKS

    def _waiting(self, block: Block, bits: int) -> int:
        """The mapper takes a clock for each bit."""
        carriers = self._together * self.modulator.counts.item(block.row)
        return max(carriers - MAPPED_AHEAD + 1, 0) * (bits - 1)


@dataclass(frozen=True, kw_only=True)
class PacketTransmitterConfig(TransmitterOptions, CoreConfig):
    """A packet is stored whole before it begins, so late bytes delay it and never break it."""

    @property
    @abstractmethod
    def chain(self) -> PacketChainConfig: ...

    @abstractmethod
    def blocks(self, mode: int, length: int) -> list[tuple[Block, int]]:
        """Those of a packet with so many bytes on `payload`, each with the bits on a carrier."""

    @abstractmethod
    def mode_code(self, name: str | None) -> int:
        """The field `mode` for a mode's name; for None, the first."""

    @property
    @abstractmethod
    def mode_names(self) -> tuple[str, ...]: ...

    @property
    def modulator(self) -> ModulatorConfig:
        return self.chain.modulator

    def samples(self, mode: int, length: int) -> int:
        """In a packet with so many bytes on `payload`."""
        shapes = self.modulator.shapes
        return sum(sum(shapes[block.form]) for block, _ in self.blocks(mode, length)) + self.window

    @cached_property
    def dac_clocks(self) -> int:
        """A packet never pauses if its samples are taken no closer than this."""
        blocks = {each for packet in self._longest_packets for each in packet}
        return max(self.chain.dac_clocks(*each) for each in blocks)

    @cached_property
    def inputs(self) -> tuple[Port, ...]:
        mode = count_field("mode", len(self.mode_names) - 1, "read on a packet's first word")
        return (Port("payload", (BYTE_FIELD, mode), "a packet's bytes"),)

    @property
    def outputs(self) -> tuple[Port, ...]:
        return self.modulator.port, RESULT

    @cached_property
    def timing(self) -> Timing:
        """For the longest packet in the slowest mode."""
        latency = self.chain.lead_clocks + max(self._packet_clocks) + self.modulator.latency
        return Timing(burst_gap=latency, latency=latency)

    @property
    def slowest_mode(self) -> int:
        return int(np.argmax(self._packet_clocks))

    @cached_property
    def _packet_clocks(self) -> list[int]:
        return list(map(self.chain.packet_clocks, self._longest_packets))

    @cached_property
    def _longest_packets(self) -> list[list[tuple[Block, int]]]:
        return [self.blocks(*each) for each in enumerate(self.chain.longest)]
