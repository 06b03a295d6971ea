"""The config of `ofdm-tx`: the modulator, which follows the link."""

from dataclasses import dataclass
from functools import cached_property

from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.ports import Port
from ofdmsync_golden.config.transmitter.modulator import (
    CARRIERS,
    RESULT,
    Itinerary,
    ModulatorConfig,
)
from ofdmsync_golden.config.transmitter.options import TransmitterOptions
from ofdmsync_golden.link.link import Link, require_whole_pairs
from ofdmsync_golden.parameters import parameter, require
from ofdmsync_golden.standards.presets import preset

_MOST_STORED = 1 << 18


@dataclass(frozen=True, kw_only=True)
class OfdmTxConfig(TransmitterOptions, CoreConfig):
    """A burst's data carriers in, and its samples out. Nothing survives `last`."""

    link: Link = parameter(preset("wifi"), "its preamble, pilots and prefixes are sent")
    symbols: int = parameter(16, "the most data symbols in a stored burst", low=1, high=65535)
    stored: bool = parameter(
        True, "a burst begins once all its carriers are there; false: at once, and of any length"
    )

    def check(self) -> None:
        require_whole_pairs(self.link, self.symbols)
        self.modulator.require_pace(self.dac_clocks, self.link.sample_rate)
        require(
            self.most_carriers, f"{self.symbols} symbols of {self.link} hold no data: give more"
        )
        require(
            not self.stored or self.most_carriers <= _MOST_STORED,
            f"{self.symbols} symbols have over {_MOST_STORED} carriers to store: lower symbols, or "
            "set stored=false",
        )

    @cached_property
    def itinerary(self) -> Itinerary:
        return Itinerary.of(self.link)

    @cached_property
    def modulator(self) -> ModulatorConfig:
        return self.itinerary.modulator(self)

    @cached_property
    def most_carriers(self) -> int:
        rows = [block.row for block in self.itinerary.blocks(self.symbols)]
        return int(self.modulator.counts[rows].sum())

    @property
    def dac_clocks(self) -> int:
        """A burst never pauses if its samples are taken no closer than this."""
        blocks = {*self.itinerary.preamble, *self.itinerary.period}
        return max(map(self.modulator.dac_clocks, blocks))

    @property
    def inputs(self) -> tuple[Port, ...]:
        return (CARRIERS,)

    @property
    def outputs(self) -> tuple[Port, ...]:
        return self.modulator.port, RESULT

    @cached_property
    def timing(self) -> Timing:
        """For a burst of `symbols`. Unless it is `stored`, its carriers wait for their turn."""
        blocks = self.itinerary.blocks(self.symbols)
        clocks = sum(map(self.modulator.block_clocks, blocks))
        latency = clocks + self.modulator.latency
        return Timing(burst_gap=latency, latency=latency)
