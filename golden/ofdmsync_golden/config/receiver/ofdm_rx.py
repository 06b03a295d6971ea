"""The config of `ofdm-rx`: the chain of stages, steered by a length or by the user's logic."""

from dataclasses import dataclass, replace
from functools import cached_property

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.ports import Field, Port, count_field
from ofdmsync_golden.config.receiver.chain import ChainConfig
from ofdmsync_golden.config.receiver.choices import ChannelSource, PhaseSource
from ofdmsync_golden.config.receiver.cycle import data_plans
from ofdmsync_golden.config.receiver.equalise import weighted
from ofdmsync_golden.config.receiver.frame import FrameFormat, Plan
from ofdmsync_golden.config.receiver.options import ReceiverOptions
from ofdmsync_golden.link.link import Link, require_whole_pairs
from ofdmsync_golden.link.modulation import SQUARE_MODULATIONS, Modulation
from ofdmsync_golden.parameters import parameter, require
from ofdmsync_golden.standards.presets import preset

STEERED_MODULATIONS = SQUARE_MODULATIONS
STEERING = Port(
    "steering",
    (count_field("modulation", 7, "1 to 5: BPSK, QPSK, 16-, 64- and 256-QAM; else unknown"),),
    "for each burst, a word for each symbol, and then one with `last`",
)
STEERING_CLOCKS = 256
"""What the pace leaves the user's logic, from a header's last carrier to its next word."""

_MOST_SYMBOLS = 65535


@dataclass(frozen=True, kw_only=True)
class OfdmRxConfig(ReceiverOptions, CoreConfig):
    """Samples in; each burst's equalised carriers, channel and figures out.

    Only the setting of the burst length survives `last`.
    """

    link: Link = parameter(preset("wifi"), "its preamble needs a repeated field and a whole symbol")
    modulation: Modulation | None = parameter(None, "of the data; none: the link's, if it has one")  # noqa: RUF009, RUF100
    symbols: int = parameter(
        16, "data symbols in a burst; with `steered`, the most", low=1, high=_MOST_SYMBOLS
    )
    max_symbols: int | None = parameter(
        None, "the most that `settings` may ask for; none: no such port", low=1, high=_MOST_SYMBOLS
    )
    period: int | None = parameter(
        None, "the fewest samples from one burst's start to the next, if known", low=1
    )
    channel: ChannelSource = parameter("preamble", "where the channel comes from")  # noqa: RUF009, RUF100
    phase: PhaseSource = parameter("pilots", "what removes phase noise")  # noqa: RUF009, RUF100
    max_cfo: float | None = parameter(
        16.0, "the largest offset, in spacings; none: what the repeated field tells", low=0
    )
    first_path_db: float | None = parameter(
        10.0, "timing follows the first path within this of the strongest; none: that", low=0
    )
    steered: bool = parameter(False, "`steering` gives each symbol's modulation, and ends a burst")

    def check(self) -> None:
        require_whole_pairs(self.link, self.symbols)
        require_whole_pairs(self.link, self.max_symbols or 0, "max_symbols")
        require(
            self.symbols <= (self.max_symbols or _MOST_SYMBOLS),
            f"symbols is {self.symbols} and max_symbols {self.max_symbols}: raise max_symbols",
        )
        require(
            not self.steered or not (self.max_symbols or self.phase == "phase-track"),
            "with steered, `steering` gives each burst's length and modulations, so max_symbols "
            "and phase-track cannot: set max_symbols=none and phase=pilots",
        )
        require(
            self.link.repetition and self.link.known_symbol,
            f"{self.link} has no preamble with a repeated field and a whole symbol, which ofdm-rx "
            "needs: add them to the link, or choose another link",
        )
        # A period that falls just short is left to `refusal`, so that its config still loads.
        needed = self._least_period_at_clock
        require(2 * (self.period or needed) >= needed, self._too_close)

    @property
    def refusal(self) -> str | None:
        if self.period and self.period < self._least_period_at_clock:
            return self._too_close
        return self.demodulator.refusal

    @property
    def warnings(self) -> tuple[str, ...]:
        length = self.link.preamble_length + self.symbols * self.link.symbol_length
        close = (
            f"at {self.clock_mhz:g} MHz, bursts that start under {self._least_period_at_clock} "
            "samples apart can stall the input: set period, to have that checked"
        )
        return (
            *self.demodulator.warnings,
            *[close] * (not self.period and length < self._least_period_at_clock),
        )

    @cached_property
    def demodulator(self) -> ChainConfig:
        chain = ChainConfig(
            **self.options,
            link=self.link,
            frame=self._frame[0],
            most_symbols=self.max_symbols or self.symbols,
            usual_symbols=self.symbols,
            channel=self.channel,
            phase=self.phase,
            max_cfo=self.max_cfo,
            first_path_db=self.first_path_db,
            spatial=(self.link.spatial,) if self.link.spatial else (),
        )
        if not self.steered:
            return chain
        waiting = chain.pace.header_clocks + STEERING_CLOCKS
        return replace(chain, controller_clocks=waiting)

    @property
    def resolved(self) -> dict[str, object]:
        return self.demodulator.resolved | {"modulation": self.link.modulation}

    @property
    def rows(self) -> Ints:
        """The format's row for each symbol of the pilots' period."""
        return self._frame[1]

    def plans(self, symbols: int) -> list[Plan]:
        """Those of a burst that is not `steered`, without the END."""
        modulation = len(self.demodulator.equalise.slicer.modulations)
        plans = data_plans(self.link, self.rows, symbols)
        return [plan._replace(modulation=modulation) for plan in plans]

    @cached_property
    def inputs(self) -> tuple[Port, ...]:
        samples = self.demodulator.port("samples")
        if not self.max_symbols:
            return samples, *[STEERING] * self.steered
        length = Field("symbols", self.max_symbols.bit_length(), signed=False, doc="in a burst")
        doc = "applies to bursts whose `sample` lies at or past the next multiple of the FFT size"
        return replace(samples, takes_settings=True), Port("settings", (length,), doc)

    @cached_property
    def outputs(self) -> tuple[Port, ...]:
        port = self.demodulator.port
        return replace(port("tails"), name="result"), weighted(port("carriers")), port("channel")

    @property
    def timing(self) -> Timing:
        return self.demodulator.timing

    @property
    def least_period(self) -> int:
        """Samples from one burst's start to the next at which the input never stalls.

        That is at the `clocks_per_sample` of `timing`. A faster clock shortens it in proportion.
        """
        return self.timing.least_period

    @property
    def header_latency(self) -> int:
        """The most clocks from a symbol's last sample to its last carrier, once caught up."""
        return self.demodulator.pace.header_clocks

    @cached_property
    def _frame(self) -> tuple[FrameFormat, Ints]:
        modulation = self.modulation or self.link.modulation
        own = (modulation,) if modulation else ()
        return FrameFormat.of(self.link, STEERED_MODULATIONS if self.steered else own)

    @property
    def _least_period_at_clock(self) -> int:
        return self.demodulator.least_period(self.symbols, self.demodulator.clocks_in_a_sample)

    @property
    def _too_close(self) -> str:
        cures = {"channel=preamble": self.channel == "joint-fast", "max_cfo=none": self.max_cfo}
        return (
            f"at {self.clock_mhz:g} MHz this receiver needs the time of "
            f"{self._least_period_at_clock} samples for a burst, and period is {self.period}: "
            f"{''.join(f'set {cure}, ' for cure in cures if cures[cure])}"
            "raise clock_mhz, or send the bursts further apart"
        )
