"""The config of `modem-rx`: the chain of stages, steered by each packet's header."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil
from typing import Literal

from ofdmsync_golden.config.core import Timing
from ofdmsync_golden.config.modem.decoder import DecoderConfig
from ofdmsync_golden.config.modem.shared import all_modes
from ofdmsync_golden.config.receiver.chain import ChainConfig
from ofdmsync_golden.config.receiver.choices import ChannelSource, DcSource
from ofdmsync_golden.config.receiver.frame import FrameFormat
from ofdmsync_golden.config.receiver.packets import PacketReceiverConfig
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.parameters import parameter, require
from ofdmsync_golden.standards.modem.packets import PacketLayout, code_bits_of, layout_of
from ofdmsync_golden.standards.presets import preset

_LEAST_COHERENCE = 0.375
"""The usual 1/2 loses every other preamble at 0 dB, where BPSK at rate 1/2 still decodes."""
_HEADER_CLOCKS = 80
"""From a header's last carrier to the next plan, beyond one for each code bit."""


@dataclass(frozen=True, kw_only=True)
class ModemRxConfig(PacketReceiverConfig):
    """Samples in, and each packet's bytes and verdict out. Nothing survives `last`."""

    link: Link = parameter(preset("modem"), "it needs a preamble and a `[frame]`")
    channel: ChannelSource = parameter("preamble", "where the channel comes from")  # noqa: RUF009, RUF100
    max_cfo: float | None = parameter(
        None, "the largest offset, in spacings; none: by the link's `carrier_frequency`", low=0
    )
    first_path_db: float | None = parameter(
        10.0, "timing follows the first path within this of the strongest; none: that", low=0
    )
    dc: DcSource = parameter(  # noqa: RUF009, RUF100
        "slow", "a running mean, which dense modes need; auto: from each preamble if that can tell"
    )
    dc_memory_bits: Literal[8, 10, 12, 14, 16, 18] = parameter(
        14, "log2 of the FFT lengths in that mean; lower it if the DC moves with the gain"
    )

    def check(self) -> None:
        least, rate = self._least_clocks, self.link.sample_rate / 1e6
        require(
            least <= self._unpaced.chain.clocks_in_a_sample,
            f"this receiver takes {least} clocks a sample, so {self.clock_mhz:g} MHz cannot keep "
            f"{rate:g} MS/s: raise clock_mhz to {least * rate:.9g}, or drop the densest modes",
        )
        _ = self.decoder

    @property
    def refusal(self) -> str | None:
        return self.demodulator.refusal

    @property
    def warnings(self) -> tuple[str, ...]:
        close = (
            f"at {self.clock_mhz:g} MHz, a run of the shortest packets can stall the input: leave "
            f"{self.least_gap} samples between them, or raise clock_mhz"
        )
        return *super().warnings, *[close] * (self.least_gap > 0)

    @cached_property
    def layout(self) -> PacketLayout:
        return layout_of(self.link)

    @cached_property
    def demodulator(self) -> ChainConfig:
        """At the fewest clocks a sample that take any packets back to back, if there are enough."""
        chain = self._unpaced.chain
        paces = range(self._least_clocks, chain.clocks_in_a_sample + 1)
        return replace(chain, least_clocks=next((n for n in paces if not self._gap(n)), paces[-1]))

    @cached_property
    def decoder(self) -> DecoderConfig:
        return replace(self._unpaced, chain=self.demodulator)

    @property
    def offset_range(self) -> float:
        return self.link.likely_cfo if self.max_cfo is None else self.max_cfo

    @property
    def least_gap(self) -> int:
        """Samples between packets of any length at which the input never stalls, at `clock_mhz`."""
        return self._gap(self.demodulator.clocks_in_a_sample)

    @cached_property
    def timing(self) -> Timing:
        """The slowest recording ends as its packet is found, or with the header, or soon after."""
        chain, symbol = self.demodulator, self.demodulator.pace.symbol_clocks
        timing = chain.timing
        arriving = timing.clocks_per_sample * self.link.symbol_length
        # The chain counts the symbol that is cut, and the wait for a header counts one too.
        when_found = timing.latency - chain.controller_clocks - symbol
        waiting = chain.controller_clocks - symbol + max(self.decoder.timing.latency - arriving, 0)
        further = max(self._fewest_symbols - chain.symbols_when_found, 0)
        latency = when_found + max(waiting - further * (arriving - symbol), 0)
        gap = self._gap(timing.clocks_per_sample)
        return replace(timing, latency=latency, least_period=gap and gap + self._shortest)

    @cached_property
    def _unpaced(self) -> DecoderConfig:
        """With a chain that keeps its own pace, whatever the decoder needs."""
        layout, header = self.layout, self.layout.header
        # The chain can decide only constellations of unit power that fill their symbols.
        decided = [mode.modulation for mode in all_modes(layout) if layout.format.is_padded]
        chain = ChainConfig(
            **self.options,
            link=self.link,
            frame=FrameFormat.of(self.link, tuple(dict.fromkeys(decided)))[0],
            most_symbols=layout.most_symbols,
            usual_symbols=self._fewest_symbols,
            spatial=(self.link.spatial,) if self.link.spatial else (),
            channel=self.channel,
            dc=self.dc,
            least_coherence=_LEAST_COHERENCE,
            dc_memory_bits=self.dc_memory_bits,
            max_cfo=self.offset_range,
            first_path_db=self.first_path_db,
        )
        waiting = chain.pace.header_clocks + code_bits_of(header.mode, header.size) + _HEADER_CLOCKS
        chain = replace(chain, controller_clocks=waiting)
        return DecoderConfig(**self.decoding, chain=chain, layout=layout)

    @property
    def _least_clocks(self) -> int:
        decoding = ceil(self._unpaced.symbol_clocks / self.link.symbol_length)
        return max(decoding, self._unpaced.chain.pace.clocks_per_sample)

    @property
    def _fewest_symbols(self) -> int:
        """In a packet whose payload takes one symbol, or one pair."""
        return self.link.whole_pairs(self.layout.header.end + 1)

    @property
    def _shortest(self) -> int:
        return self.layout.samples(self._fewest_symbols)

    def _gap(self, clocks: int) -> int:
        """Samples that must follow such a packet, which is decoded during the next training."""
        decoder, chain = self._unpaced, self._unpaced.chain
        excess = max(decoder.timing.latency - chain.pace.training_clocks, 0)
        period = chain.least_period(chain.usual_symbols, clocks) + ceil(excess / clocks)
        return max(period - self._shortest, 0)
