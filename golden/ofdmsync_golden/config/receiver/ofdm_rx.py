"""The config of `ofdm-rx`: the demodulator, steered by the link and a burst length."""

from dataclasses import dataclass, replace
from functools import cached_property

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.ports import Field, Port
from ofdmsync_golden.config.receiver.demodulator import DemodulatorConfig
from ofdmsync_golden.config.receiver.options import ReceiverOptions
from ofdmsync_golden.config.receiver.plan import ChannelSource, PhaseSource
from ofdmsync_golden.config.receiver.symbols import Kind, Plan, SymbolFormat
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.modulation import Modulation
from ofdmsync_golden.parameters import parameter, require
from ofdmsync_golden.standards.presets import preset

_MOST_SYMBOLS = 65535


@dataclass(frozen=True, kw_only=True)
class OfdmRxConfig(ReceiverOptions, CoreConfig):
    """Samples in; each burst's equalised carriers, channel and figures out.

    Only the setting of the burst length survives `last`.
    """

    link: Link = parameter(preset("wifi"), "its preamble needs a repeated field and a whole symbol")
    modulation: Modulation | None = parameter(None, "of the data; none: the link's, if it has one")  # noqa: RUF009, RUF100
    symbols: int = parameter(16, "data symbols in a burst", low=1, high=_MOST_SYMBOLS)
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

    def check(self) -> None:
        require(
            self.symbols <= (self.max_symbols or _MOST_SYMBOLS),
            f"symbols is {self.symbols} and max_symbols {self.max_symbols}: raise max_symbols",
        )
        require(
            self.link.repetition and self.link.known_symbol,
            f"{self.link} has no preamble with a repeated field and a whole symbol, which ofdm-rx "
            "needs: add them to the link, or choose another link",
        )
        least = self.least_period
        cures = {"channel=preamble": self.channel == "joint-fast", "max_cfo=none": self.max_cfo}
        require(
            least <= (self.period or least),
            f"this receiver needs the time of {least} samples for a burst, and period is "
            f"{self.period}: {''.join(f'set {cure}, ' for cure in cures if cures[cure])}"
            "or send the bursts further apart",
        )

    @cached_property
    def _format(self) -> tuple[SymbolFormat, Ints]:
        return SymbolFormat.of(self.link, self.modulation or self.link.modulation)

    @property
    def rows(self) -> Ints:
        """The format's row for each symbol of the pilots' period."""
        return self._format[1]

    @cached_property
    def demodulator(self) -> DemodulatorConfig:
        return DemodulatorConfig(
            **self.options,
            link=self.link,
            symbols=self._format[0],
            most_symbols=self.max_symbols or self.symbols,
            channel=self.channel,
            phase=self.phase,
            max_cfo=self.max_cfo,
            first_path_db=self.first_path_db,
        )

    def plans(self, symbols: int) -> list[Plan]:
        """Those of a burst, without the END."""
        rows, slot = self.rows.tolist(), len(self.link.prefixes)
        decisions = len(self.demodulator.symbols.modulations)
        return [
            Plan(Kind.DATA, rows[n % len(rows)], decisions, (n + 1) % slot) for n in range(symbols)
        ]

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.demodulator.most_pilots >= 2:
            return ()
        return (f"{self.link} has too few pilots to track phase and timing: keep bursts short",)

    @cached_property
    def inputs(self) -> tuple[Port, ...]:
        samples = self.demodulator.port("samples")
        if not self.max_symbols:
            return (samples,)
        length = Field("symbols", self.max_symbols.bit_length(), signed=False, doc="in a burst")
        doc = "applies to bursts whose `sample` lies at or past the next multiple of the FFT size"
        return replace(samples, takes_settings=True), Port("settings", (length,), doc)

    @cached_property
    def outputs(self) -> tuple[Port, ...]:
        port = self.demodulator.port
        return replace(port("tail"), name="result"), port("carriers"), port("channel")

    @property
    def timing(self) -> Timing:
        return self.demodulator.timing

    @property
    def least_period(self) -> int:
        """Samples from one burst's start to the next at which the input never stalls."""
        return self.demodulator.least_period(self.symbols)
