"""The config of `wifi-tx`: the chain of stages, steered by the rules of 802.11."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import sqrt

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.interleaving import Interleaving
from ofdmsync_golden.config.transmitter.modulator import Block, ModulatorConfig, Shape
from ofdmsync_golden.config.transmitter.packets import (
    Constellation,
    PacketChainConfig,
    PacketTransmitterConfig,
)
from ofdmsync_golden.config.wifi.frame import FIRST_DATA_ROWS, FRAME, HT_TRAINING_ROW
from ofdmsync_golden.link.bits import FCS_BYTES
from ofdmsync_golden.link.convolutional import PUNCTURING
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.parameters import parameter
from ofdmsync_golden.standards.wifi import phy
from ofdmsync_golden.standards.wifi.transmitter import EXAMPLE_SEED

_HT_GAIN = sqrt(len(phy.CARRIERS[0]) / len(phy.CARRIERS[1]))
"""HT symbols have four more carriers, and the same power."""
_SIZE = phy.LINK.fft_size

SHAPES = (
    Shape(phy.LONG_GUARD, _SIZE),
    Shape(phy.SHORT_GUARD, _SIZE),
    *(Shape(field.prefix, field.length) for field in phy.LINK.preamble),
)
"""The first two are those of a data symbol, by `short_guard`."""
_SHORT_TRAINING_ROW = len(FRAME.known)
PREAMBLE = Block(_SHORT_TRAINING_ROW, 2), Block(0, 3)
HT_PREAMBLE = Block(_SHORT_TRAINING_ROW, 0), Block(HT_TRAINING_ROW, 0)
HT_SIGNAL_CONSTELLATION = Constellation("bpsk", 1j)


def constellation_of(mode: phy.Mode) -> Constellation:
    return Constellation(mode.modulation, _HT_GAIN if mode.ht else 1)


def blocks_of(mode: phy.Mode, short_guard: bool, length: int) -> list[Block]:
    """Of a packet whose PSDU has that length."""
    first = phy.HT_DATA_START if mode.ht else 1
    headers = (Block(FIRST_DATA_ROWS[0] + phy.pilot_row(n), 0) for n in range(first))
    rows = (phy.pilot_row(first + n, mode.ht) for n in range(mode.symbols(length)))
    data = (Block(FIRST_DATA_ROWS[mode.ht] + row, int(short_guard)) for row in rows)
    return [*PREAMBLE, *headers, *HT_PREAMBLE * mode.ht, *data]


def _places(carriers: int, bits: int) -> Ints:
    return next(
        m for m in phy.MODES if (m.carriers, m.carrier_bits) == (carriers, bits)
    ).interleaving


@dataclass(frozen=True, kw_only=True)
class WifiTxConfig(PacketTransmitterConfig):
    """A frame's bytes in, and a legacy or HT-mixed packet out.

    Only the scrambler's seed survives `last`: it takes one step for each packet that is sent.
    """

    sample_rate: float = parameter(
        phy.LINK.sample_rate, "10e6 and 5e6 for half- and quarter-clocked channels", low=1e3
    )
    max_length: int = parameter(
        phy.LONGEST_PSDU[0],
        "the longest PSDU, which it stores; a legacy packet holds 4095",
        low=FCS_BYTES + 1,
        high=phy.LONGEST_PSDU[1],
    )
    append_fcs: bool = parameter(True, "false: the bytes are the whole PSDU")
    seed: int = parameter(EXAMPLE_SEED, "the scrambler's, for the first packet", low=1, high=127)

    def check(self) -> None:
        self.chain.modulator.require_pace(self.dac_clocks, self.sample_rate)

    @cached_property
    def link(self) -> Link:
        return replace(phy.LINK, sample_rate=self.sample_rate)

    @property
    def fcs_bytes(self) -> int:
        return FCS_BYTES * self.append_fcs

    @cached_property
    def chain(self) -> PacketChainConfig:
        known = np.vstack([FRAME.known, phy.LINK.preamble[0].spectrum(_SIZE)])
        known[HT_TRAINING_ROW] *= _HT_GAIN
        known[FIRST_DATA_ROWS[1] : _SHORT_TRAINING_ROW] *= _HT_GAIN
        format = replace(FRAME, known=known, data=np.pad(FRAME.data, [(0, 1), (0, 0)]))
        longest = (min(self.max_length, phy.LONGEST_PSDU[mode.ht]) for mode, _ in phy.SENT_MODES)
        return PacketChainConfig(
            modulator=ModulatorConfig(
                options=self, format=format, shapes=SHAPES, carriers=len(phy.CARRIERS[0])
            ),
            constellations=(
                *dict.fromkeys(map(constellation_of, phy.MODES)),
                HT_SIGNAL_CONSTELLATION,
            ),
            code_rates=tuple(PUNCTURING),
            interleaving=Interleaving(
                counts=tuple(map(len, phy.DATA_CARRIERS)),
                bits=tuple(sorted({mode.carrier_bits for mode in phy.MODES})),
                places=_places,
            ),
            scrambler_taps=phy.SCRAMBLER_TAPS,
            literal_bits=sum(phy.HT_SIGNAL_FIELDS.values()) - phy.MEMORY,
            longest=tuple(length - self.fcs_bytes for length in longest),
            appends_fcs=self.append_fcs,
            lead_clocks=phy.HT_MODES[0].symbols(self.max_length),  # it counts them, for L-SIG
        )

    @property
    def mode_names(self) -> tuple[str, ...]:
        return phy.MODE_NAMES

    def mode_code(self, name: str | None) -> int:
        return 0 if name is None else phy.mode_code(name)

    def blocks(self, mode: int, length: int) -> list[tuple[Block, int]]:
        (sent, short_guard), length = phy.SENT_MODES[mode], length + self.fcs_bytes
        blocks = blocks_of(sent, short_guard, length)
        first = len(blocks) - sent.symbols(length)
        return [(block, sent.carrier_bits if n >= first else 1) for n, block in enumerate(blocks)]
