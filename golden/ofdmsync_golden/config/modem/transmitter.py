"""The config of `modem-tx`: the chain of stages, steered by the link's frame."""

from dataclasses import dataclass
from functools import cached_property

from ofdmsync_golden.config.modem.shared import all_modes, interleaving_of
from ofdmsync_golden.config.transmitter.modulator import Block, Itinerary
from ofdmsync_golden.config.transmitter.packets import (
    Constellation,
    PacketChainConfig,
    PacketTransmitterConfig,
)
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.parameters import parameter, require
from ofdmsync_golden.standards.modem.formats import SCRAMBLER_TAPS, Header
from ofdmsync_golden.standards.modem.packets import PacketLayout, layout_of
from ofdmsync_golden.standards.presets import preset


@dataclass(frozen=True, kw_only=True)
class ModemTxConfig(PacketTransmitterConfig):
    """A packet's bytes in, and its samples out. Only the count of packets survives `last`."""

    link: Link = parameter(preset("modem"), "it needs a preamble and a `[frame]`")
    max_bytes: int | None = parameter(
        None, "the longest payload, which it stores; none: what a header can say", low=1
    )

    def check(self) -> None:
        longest = self.layout.format.longest
        require(
            self.longest <= longest,
            f"max_bytes is {self.max_bytes}: a header of {self.link} says at most {longest}",
        )
        self.chain.modulator.require_pace(self.dac_clocks, self.link.sample_rate)

    @property
    def resolved(self) -> dict[str, object]:
        return {"max_bytes": self.longest}

    @cached_property
    def layout(self) -> PacketLayout:
        return layout_of(self.link)

    @property
    def longest(self) -> int:
        return self.max_bytes or self.layout.format.longest

    @cached_property
    def itinerary(self) -> Itinerary:
        return Itinerary.of(self.link)

    @cached_property
    def constellations(self) -> tuple[Constellation, ...]:
        """For each of `all_modes`."""
        *modes, header = all_modes(self.layout)
        payloads = (Constellation(mode.modulation, self.layout.format.amplitude) for mode in modes)
        return *payloads, Constellation(header.modulation)

    @cached_property
    def chain(self) -> PacketChainConfig:
        layout, itinerary = self.layout, self.itinerary
        excess = (layout.format.amplitude**2 - 1) * self.link.data_counts.mean()
        return PacketChainConfig(
            modulator=itinerary.modulator(self, 1 + excess / len(self.link.carriers)),
            constellations=tuple(dict.fromkeys(self.constellations)),
            code_rates=tuple(dict.fromkeys(mode.code_rate for mode in all_modes(layout))),
            interleaving=interleaving_of(layout),
            scrambler_taps=SCRAMBLER_TAPS,
            literal_bits=8 * layout.format.header_bytes,
            longest=(self.longest,) * len(layout.frame.modes),
        )

    @property
    def mode_names(self) -> tuple[str, ...]:
        return tuple(map(str, self.layout.frame.modes))

    def mode_code(self, name: str | None) -> int:
        return self.layout.frame.index(name)

    def blocks(self, mode: int, length: int) -> list[tuple[Block, int]]:
        payload = self.layout.payload(Header(length, mode))
        first, bits = len(self.itinerary.preamble) + payload.first, payload.mode.carrier_bits
        blocks = self.itinerary.blocks(payload.end)
        return [(block, bits if n >= first else 1) for n, block in enumerate(blocks)]
