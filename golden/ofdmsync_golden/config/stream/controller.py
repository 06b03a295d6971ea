"""The controller of an endless frame: it plans each symbol, and closes the loops."""

import math
from dataclasses import dataclass
from functools import cached_property

from ofdmsync_golden.config.cfo.prefix import CfoPrefixConfig
from ofdmsync_golden.config.core import CoreConfig, Timing
from ofdmsync_golden.config.ports import Field, Port, count_field
from ofdmsync_golden.config.stream.format import CFO_POINT, SFO, StreamFormat
from ofdmsync_golden.config.stream.profile import ProfileConfig
from ofdmsync_golden.config.stream.tables import PilotTable
from ofdmsync_golden.config.stream.track import ANGLE_BITS
from ofdmsync_golden.link.stream_symbol import Guess
from ofdmsync_golden.parameters import require

GUARD_BITS = 8
"""Fraction bits that both offsets' estimates keep beyond their fields."""
CFO_MEMORY = 5
"""log2 of the measurements over which the carrier offset is averaged."""
SCALE_BITS = 12
LOOP_CLOCKS = 16
"""In which both offsets take in a measurement."""
SLEW_ERROR = 8
"""The window slews at its full rate from this error on."""
OUTSIDE_SYMBOLS = 16
"""The window jumps after so many in a row with a path outside it."""
CONTRARY_BLOCKS, STRONG_BLOCK = 8, 4
"""The lock is given up after so many in a row whose prefix is missing or elsewhere. A strong
one counts as `STRONG_BLOCK`. Before the lock, one strong block is enough."""

_SLEW_RADIANS = 0.14
"""At the band's edge from pilot to pilot, which a straight line follows within -50 dB."""
_SLEW_SAMPLES = 0.016
"""In a window, which leaks -44 dB between carriers."""


@dataclass(frozen=True, kw_only=True)
class ControllerConfig(CoreConfig):
    """IDLE until the prefix gives a timing; SEARCH; PLACE the window; RECEIVE until lock is lost.

    Each offset is a running mean of what was removed plus what was left, so the loops cannot ring.
    The window follows the channel by slewing: the resampler runs a little off the clock's offset.
    A guess begins the search at once. No block then acts until that search fails or lock is lost.
    """

    format: StreamFormat
    prefix: CfoPrefixConfig
    profile: ProfileConfig
    reports: tuple[Port, ...]
    """The resampler's `answers`, then `matches`, `turns` and `placings`."""
    plans: tuple[Port, ...]
    """The resampler's `requests`, and `windows`."""
    loadable: bool

    @property
    def oldest(self) -> int:
        """The age at which it saturates."""
        return self.format.symbols["age"].high

    @cached_property
    def block_samples(self) -> int:
        return int(self.prefix.grid.period_ends(0, self.prefix.symbols)[-1])

    @property
    def strong_level(self) -> int:
        """The `log_weight` of a block whose prefix correlates by 0.7."""
        return int(self.prefix.port("result")["log_weight"].code(math.log2(self.prefix.symbols)))

    @property
    def first_block_due(self) -> int:
        """Samples after which the first block's result is waited for: a symbol after its end."""
        return self.format.size + self.block_samples + self.format.link.symbol_length

    @cached_property
    def cfo_scale(self) -> tuple[int, int]:
        """A factor and a right shift, from `turn` to an offset's codes."""
        return _scale(2.0 ** (CFO_POINT - ANGLE_BITS) / self.format.tracking.cfo_turns)

    @cached_property
    def sfo_scale(self) -> tuple[int, int]:
        """The same, from `tilt`."""
        return _scale(2.0 ** (SFO.point - ANGLE_BITS) / self.format.tracking.sfo_turns)

    @property
    def cfo_prior_weight(self) -> int:
        """Measurements that the prefix's offset counts as. Over a gap, a whole step could alias."""
        return int(self.format.tracking.gap > 1)

    @cached_property
    def sfo_prior_weight(self) -> int:
        return self.format.tracking.sfo_prior_weight

    @property
    def sfo_memory(self) -> int:
        return min(CFO_MEMORY + self.sfo_prior_weight.bit_length(), GUARD_BITS)

    @cached_property
    def slew(self) -> int:
        """Codes of `sfo` for each half step of the window's error."""
        format = self.format
        edge = abs(format.pilots.band).max() / format.size
        samples = format.scattered.stride * format.link.symbol_length
        most = min(_SLEW_RADIANS / (math.tau * edge * samples), _SLEW_SAMPLES / format.size)
        codes = min(most * 2**SFO.point, -SFO.low // 2)  # the estimate may take the other half
        return max(round(codes / SLEW_ERROR), 1)

    @cached_property
    def guesses(self) -> Port:
        fields = (
            count_field("given", 1, "without it, the other fields are 0"),
            Field("move", self.format.link.symbol_length.bit_length() + 1, doc="of the window"),
            Field("cfo", CFO_POINT, True, CFO_POINT, "subcarrier spacing", "the fraction"),
        )
        return Port("guesses", fields, "a word for each recording")

    def guess_table(self, guess: Guess | None, delay: int) -> PilotTable:
        """One word of `guesses`. The resampler's first output lies on the sample `delay`."""
        link, codes = self.format.link, {"given": 0, "move": 0, "cfo": 0}
        if guess is not None:
            require(
                len(guess) == 2 and all(map(math.isfinite, guess)),
                f"guess is {guess}: give a sample, and an offset in spacings",
            )
            sample, cfo = guess
            period = link.fft_size + sum(link.prefixes) / len(link.prefixes)
            skip = round((sample - delay - self.profile.first_lead) % period)
            half = 1 << CFO_POINT - 1
            fraction = (round(cfo * 2**CFO_POINT) + half) % (2 * half) - half
            codes = {"given": 1, "move": skip - link.prefixes[0], "cfo": fraction}
        return PilotTable.of("guess", self.guesses.fields, 1, **codes)

    @cached_property
    def inputs(self) -> tuple[Port, ...]:
        blocks = Port("blocks", self.prefix.port("result").fields, "the prefix estimator's results")
        return *self.reports, blocks, *[self.guesses] * self.loadable

    @cached_property
    def outputs(self) -> tuple[Port, ...]:
        return *self.plans, self.format.symbols

    @property
    def timing(self) -> Timing:
        """From an answer to the next request, if the reports and any block are there."""
        return Timing(latency=LOOP_CLOCKS + 26)


def _scale(value: float) -> tuple[int, int]:
    shift = max(SCALE_BITS - math.frexp(value)[1], 0)
    return round(value * 2**shift), shift
