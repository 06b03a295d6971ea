"""The config of `wifi-rx`: the chain of stages, steered by the packet decoder."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ofdmsync_golden.config.core import Timing
from ofdmsync_golden.config.receiver.chain import ChainConfig
from ofdmsync_golden.config.receiver.combiner import Scheme
from ofdmsync_golden.config.receiver.packets import PacketReceiverConfig
from ofdmsync_golden.config.wifi.decoder import DecoderConfig, most_symbols, symbol_clocks
from ofdmsync_golden.config.wifi.frame import frame_rows
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.parameters import parameter, require, tunable
from ofdmsync_golden.standards.wifi.phy import BASIC_FORMATS, LINK, SHORT_GUARD, Formats

_CLOCKS_PER_SAMPLE = 4
"""Of the chain. They suit HT too: a stream of MCS 7 has 260 bits in 72 samples, at one a clock."""
_PACE_STEPS = 20
"""The least pace is rounded up to a whole MHz at 20 MS/s."""
_HOLDOFF = 576
"""HT-STF ends 480 samples after L-STF, and its peak strays. No packet follows so soon."""
_BAND = 8
"""A wider one gains 1 dB on a lone path, and answers 2 µs later."""
_HEADER_CLOCKS = 500
"""Lost to a packet while SIGNAL and HT-SIG are decoded and HT-LTF is trained on."""


@dataclass(frozen=True, kw_only=True)
class WifiRxConfig(PacketReceiverConfig):
    """Decodes legacy packets, HT-mixed ones of MCS 0 to 7, and what the options add.

    Nothing survives `last`.
    """

    sample_bits: int = tunable(13, "of a packet's levelled samples", low=10, high=16)
    clock_mhz: float = parameter(80.0, "the clock that must keep `sample_rate`", low=0.001)
    sample_rate: float = parameter(
        LINK.sample_rate, "10e6 and 5e6 for half- and quarter-clocked channels", low=1e3, high=1e9
    )
    advance: int = parameter(
        4, "samples by which L-LTF's window starts early, less 12", low=2, high=7
    )
    first_tap: int = parameter(
        -7, "the earliest delay of the channel that you expect", low=-16, high=0
    )
    step_deg: float = parameter(0.1, "assumed phase noise: rms step a sample", low=0.01, high=10)
    sfo_ppm: float = parameter(20.0, "assumed rms sampling offset", low=0, high=200)
    taper: float | None = parameter(1.3, "taps in which paths weaken by e; none: flat", low=0.5)
    stbc: bool = parameter(False, "decode one stream that is sent with STBC")
    vht: bool = parameter(False, "decode 802.11ac at 20 MHz, MCS 0 to 8")
    streams: int = parameter(1, "the most spatial streams; each needs an antenna", low=1, high=2)

    @staticmethod
    def every_format(receive_antennas: int = 1) -> dict[str, Any]:
        """The changes that turn on all that so many antennas can decode, with a clock to match."""
        return {"stbc": True, "vht": True, "streams": min(receive_antennas, 2), "clock_mhz": 100.0}

    @property
    def formats(self) -> Formats:
        return Formats(self.stbc, self.vht, self.streams)

    @property
    def least_pace(self) -> float:
        """Mean clocks a sample at which the decoder keeps up with the densest data."""
        needed = symbol_clocks(self, self.formats) / (LINK.fft_size + SHORT_GUARD)
        return max(math.ceil(needed * _PACE_STEPS) / _PACE_STEPS, _CLOCKS_PER_SAMPLE)

    def check(self) -> None:
        least = self.least_pace * self.sample_rate / 1e6
        require(
            least <= self.clock_mhz * (1 + 1e-10),
            f"{self.clock_mhz:g} MHz cannot keep {self.sample_rate / 1e6:g} MS/s"
            f"{' with vht' * self.vht}: raise clock_mhz to {least:.9g}, or lower sample_rate",
        )
        _ = self.decoder  # making the stages' configs checks them

    @cached_property
    def link(self) -> Link:
        return replace(LINK, sample_rate=self.sample_rate)

    @cached_property
    def demodulator(self) -> ChainConfig:
        options = self.options
        options["band"] = self.band or _BAND
        wanted: dict[Scheme, bool] = {"alamouti": self.stbc, "streams": self.streams > 1}
        has_options = self.formats != BASIC_FORMATS
        return ChainConfig(
            **options,
            link=self.link,
            frame=frame_rows(self.formats).frame,
            most_symbols=most_symbols(self.formats),
            spatial=tuple(scheme for scheme in wanted if wanted[scheme]),
            centres=has_options,
            holdoff=_HOLDOFF * (has_options or self.receive_antennas > 1),
            prompt=True,
            smoother_share=3,
            clocks_per_sample=_CLOCKS_PER_SAMPLE,
            controller_clocks=_HEADER_CLOCKS,
        )

    @cached_property
    def decoder(self) -> DecoderConfig:
        return DecoderConfig(**self.decoding, chain=self.demodulator, formats=self.formats)

    @cached_property
    def timing(self) -> Timing:
        """The slowest recordings end with a training symbol that is still to be found or used.

        With two trainings to pay for, the shortest packets need more than `least_pace`.
        """
        chain = self.demodulator
        latency = chain.acquire.timing.latency + chain.pace.training_clocks
        latency += chain.pace.second_training_clocks * bool(chain.spatial)
        pace = math.ceil(max(self.least_pace, _CLOCKS_PER_SAMPLE + bool(chain.spatial)))
        return Timing(clocks_per_sample=pace, burst_gap=latency, latency=latency)
