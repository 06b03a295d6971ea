"""The config of `wifi-rx`: the demodulator, steered by the packet decoder."""

from dataclasses import dataclass, fields
from functools import cached_property

from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.ports import Field, Port
from ofdmsync_golden.config.receiver.demodulator import DemodulatorConfig
from ofdmsync_golden.config.receiver.options import ReceiverOptions
from ofdmsync_golden.config.status import result_port
from ofdmsync_golden.config.wifi.decoder import (
    MOST_SYMBOLS,
    PSDU,
    SYMBOLS,
    VERDICT_FIELDS,
    DecoderConfig,
)
from ofdmsync_golden.config.wifi.decoding import Decoding
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.parameters import parameter, require, tunable
from ofdmsync_golden.standards.wifi.phy import HT_DATA_START, LINK

MEASURES = "sample", "cfo", "sfo", "snr_db", "level", "image_i", "image_q"
"""The fields that `result` takes from the demodulator's tail."""

_DECODER_CLOCKS = 4
"""For each sample: MCS 7 has 260 bits in 72 samples, and the decoder takes one a clock."""
_HEADER_CLOCKS = 500
"""Lost to a packet while SIGNAL and HT-SIG are decoded and HT-LTF is trained on."""
_TRAININGS = Field("trainings", 2, signed=False, doc="channels that it gave on `channel`")


@dataclass(frozen=True, kw_only=True)
class WifiRxConfig(Decoding, ReceiverOptions, CoreConfig):
    """Nothing survives `last`."""

    sample_bits: int = tunable(13, "of a packet's levelled samples", low=10, high=16)
    angle_bits: int = tunable(11, "of the equaliser's angles", low=10, high=14)
    clock_mhz: float = parameter(80.0, "the clock that must keep 20 MS/s", low=0.001)
    advance: int = parameter(4, "samples by which FFT windows start early", low=2, high=7)
    first_tap: int = parameter(-7, "the channel's earliest delay", low=-16, high=0)
    taper: float | None = parameter(1.3, "taps in which paths weaken by e; none: flat", low=0.5)

    def check(self) -> None:
        least = self.timing.clocks_per_sample * LINK.sample_rate / 1e6
        require(
            least <= self.clock_mhz,
            f"{self.clock_mhz:g} MHz cannot keep 20 MS/s: raise clock_mhz to {least:g}",
        )

    @property
    def link(self) -> Link:
        return LINK

    @cached_property
    def demodulator(self) -> DemodulatorConfig:
        return DemodulatorConfig(
            **self.options,
            link=LINK,
            symbols=SYMBOLS,
            most_symbols=MOST_SYMBOLS,
            planner_clocks=_HEADER_CLOCKS,
        )

    @cached_property
    def decoder(self) -> DecoderConfig:
        chosen = {each.name: getattr(self, each.name) for each in fields(Decoding)}
        return DecoderConfig(**chosen, demodulator=self.demodulator)

    @cached_property
    def inputs(self) -> tuple[Port, ...]:
        return self.demodulator.inputs[:1]

    @cached_property
    def outputs(self) -> tuple[Port, ...]:
        tail = self.demodulator.port("tail")
        result = result_port(
            *(tail[name] for name in MEASURES),
            *VERDICT_FIELDS,
            _TRAININGS,
            doc="one word for each packet, and one that closes the recording",
        )
        return PSDU, result, self.demodulator.port("carriers"), self.demodulator.port("channel")

    @cached_property
    def timing(self) -> Timing:
        """The slowest recording ends with an HT packet of one symbol, of the highest rate."""
        demodulator, front = self.demodulator, self.demodulator.acquire
        pace = max(demodulator.clocks_per_sample, _DECODER_CLOCKS)
        work = front.timing.latency + 2 * demodulator.training_clocks
        work += (HT_DATA_START + 2) * demodulator.symbol_clocks + self.decoder.timing.latency
        length = LINK.preamble_length + (HT_DATA_START + 3) * LINK.symbol_length
        latency = work - pace * (length - front.nominal_peak - front.detector.delay)
        return Timing(clocks_per_sample=pace, burst_gap=latency, latency=latency)
