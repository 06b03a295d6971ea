"""What a burst's symbols can hold, and the words by which a frame controller says what each is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ofdmsync_golden.arrays import Complex, Flags, Ints
from ofdmsync_golden.config.ports import Field, Port, count_field
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.modulation import Modulation
from ofdmsync_golden.parameters import require

EMPTY, DATA, FINAL_DATA, FIRST_KNOWN = range(4)
"""The codes of `cells`. From `FIRST_KNOWN` on, each picks one of `values`."""

NO_DECISIONS = 0
"""As a plan's `modulation`. Any other n stands for `modulations[n - 1]`."""

GRADE_BITS, GRADE_SHIFT = 5, 2
GRADES_DB = 2 * (np.arange(1 << GRADE_BITS) + 0.5)
"""A burst's SNR is graded in steps of 2 dB, which are four codes of `snr_db`, from 0 dB."""
TURN_BITS = 6
"""Of the coarse angles that say how the I/Q image lies."""

_FAINTEST = 1e-3
"""Of a training's largest value. Optimising its power leaves some carriers all but empty."""
_MOST_CELLS = 1 << 16
_MOST_PERIOD_CELLS = 1 << 22


class Kind(IntEnum):
    DATA = 0
    TRAIN = 1  # estimate the channel anew, from a training row
    SKIP = 2
    END = 3  # there is no further symbol


class Spatial(IntEnum):
    """How a symbol uses two transmit antennas. The odd ones give two frames of carriers."""

    SINGLE = 0  # as one
    STREAMS = 1
    PAIR_FIRST = 2  # of an Alamouti pair
    PAIR_SECOND = 3


class Plan(NamedTuple):
    """A frame controller's word for the next symbol."""

    kind: int
    row: int = 0
    modulation: int = NO_DECISIONS
    prefix: int = 0
    """An index into the format's `prefixes`."""
    cautious: int = 0
    """The transmitter advises against smoothing this training."""
    shown_early: int = 0
    """The `channel` port shows this training's paths so many samples early, up to 3."""
    spatial: int = Spatial.SINGLE.value
    """A training of STREAMS takes two symbols, in which the streams have the signs +- and ++.

    Half their difference holds the training `row`, and half their sum the next.
    """


class Symbol(NamedTuple):
    """The framer's word to the later stages: a `Plan`, and where the symbol's window lay."""

    kind: int
    row: int
    modulation: int
    cautious: int
    shown_early: int
    spatial: int
    """The trainings of two streams come as a PAIR_FIRST and a PAIR_SECOND."""
    first: int
    """It is the preamble; or, for an END, the preamble was cut."""
    observes: int
    """Its known carriers renew the channel, before any of its data is equalised."""
    follows: int
    """Its decisions renew the channel, for the next symbol."""
    interval: int
    """Samples from the middle of the window before to that of this one."""
    early: int
    """Samples by which the window starts before the symbol's own."""
    slipped: int
    """Samples by which the tracker has just moved the windows: -1, 0 or 1."""
    grade: int
    mirror: int
    """The image on carrier k comes from the bin `mirror - k - 1`."""
    turn: int
    """The angle by which the offset has turned that image back."""
    number: int
    """How many whole symbols lie between the preamble and this one."""
    last: int
    """It is the END that closes the recording."""


@dataclass(frozen=True, kw_only=True, eq=False)
class FrameFormat:
    """A row for each kind of symbol. Training rows come first, and row 0 is the preamble's."""

    known: Complex
    """Training and pilots as [row, FFT bin], with zero everywhere else."""
    data: Flags
    """As [row, FFT bin]."""
    prefixes: tuple[int, ...]
    modulations: tuple[Modulation, ...] = ()
    second: Complex | None = None
    """As `known`, for a second transmit stream. Its pilots are ± those of the first.

    If row 0 has both streams, row 1 repeats it: the same bins then train one after the other.
    """
    decides_skips: bool = False
    """Whether a SKIP that names a modulation `follows`. It gives no carriers, and its decisions
    must be sure: they count as much as the training before them."""

    @classmethod
    def of(cls, link: Link, modulations: tuple[Modulation, ...]) -> tuple[Self, Ints]:
        """The link's format, and the row of each data symbol of the pilots' period."""
        assert link.known_symbol
        trainings = link.known_symbol.field.spectrum(link.fft_size)
        trainings[abs(trainings) < _FAINTEST * abs(trainings).max()] = 0
        if not link.spatial:
            format, rows = cls.after(trainings, link)
            return replace(format, modulations=modulations), rows
        # A value of 1 stands for what one antenna sends of the data, at half the power.
        first, second = np.sqrt(2) * trainings
        format, rows = cls.after([first, first], link)
        others = np.vstack([second, second, format.known[2:] * link.second_pilot_signs])
        return replace(format, modulations=modulations, second=others), rows

    @classmethod
    def after(cls, trainings: Sequence[Complex] | Complex, link: Link) -> tuple[Self, Ints]:
        """As `of`, with these rows [training, FFT bin] before those of the data symbols."""
        period, size = link.pilot_period, link.fft_size
        too_long = f"the pilots of {link} need too large a table: give them a shorter sequence"
        require(period * size <= _MOST_PERIOD_CELLS, too_long)
        pilots, first, rows = np.unique(
            link.pilot_grid(period), axis=0, return_index=True, return_inverse=True
        )
        require((len(pilots) + 1) * size <= _MOST_CELLS, too_long)
        # Rows of pilots alone go last, or they would count among the `trainings`.
        order = np.argsort(link.data_counts[first] == 0, kind="stable")
        format = cls(
            known=np.vstack([*trainings, pilots[order]]),
            data=np.pad(link.data_mask(period)[first[order]], [(len(trainings), 0), (0, 0)]),
            prefixes=link.prefixes,
        )
        return format, len(trainings) + np.argsort(order)[rows.ravel()]

    @property
    def size(self) -> int:
        return int(self.known.shape[1])

    @property
    def size_bits(self) -> int:
        return self.size.bit_length() - 1

    @cached_property
    def trainings(self) -> int:
        """The rows before the first that has data."""
        return max(int(self.data.any(axis=1).argmax()), 1)

    @property
    def trains_jointly(self) -> bool:
        """Whether the preamble's known symbol holds both streams."""
        return self.second is not None and bool(self.second[0].any())

    @cached_property
    def divisors(self) -> Complex:
        """What a known bin is divided by: the first stream's value, or else the second's."""
        if self.second is None:
            return self.known
        return np.where(self.known != 0, self.known, self.second)

    @cached_property
    def unresolved(self) -> Flags:
        """As [training, FFT bin]: where a pair of trainings shows only the sum of two gains."""
        flags = np.zeros((self.trainings, self.size), bool)
        if self.second is not None and not self.trains_jointly:
            flags = (self.known * self.second != 0)[: self.trainings]
        return flags | np.roll(flags, 1, axis=0)

    @cached_property
    def guards(self) -> tuple[int, ...]:
        """Each length of prefix once, ascending."""
        return tuple(sorted(set(self.prefixes)))

    @cached_property
    def carriers(self) -> Ints:
        """Those that any row uses, ascending."""
        return self.ascending(self.data | (self.divisors != 0))

    @cached_property
    def span(self) -> Ints:
        """The carriers that go from stage to stage: all from the lowest to the highest.

        A carrier's index in here is its *position*.
        """
        return np.arange(self.carriers[0], self.carriers[-1] + 1)

    @property
    def words(self) -> int:
        """In a symbol on its way: the span, and an empty carrier that flushes a smoother."""
        return len(self.span) + 1

    @property
    def most_pilots(self) -> int:
        """In one data symbol."""
        return int(np.count_nonzero(self.known[self.trainings :], axis=1).max())

    def ascending(self, used: Flags) -> Ints:
        """The carriers that are set in any row of `used`."""
        return np.flatnonzero(np.fft.fftshift(used.any(axis=0))) - self.size // 2

    def by_position(self, by_bin: NDArray) -> NDArray:
        """From [row, FFT bin] to [row, word]."""
        return np.pad(by_bin[:, self.span], [(0, 0), (0, 1)])

    @cached_property
    def values(self) -> Complex:
        """What each code of `cells` holds, if that is known; else 1."""
        known = self.divisors[self.divisors != 0]
        return np.append(np.ones(FIRST_KNOWN), np.unique(known.round(12)))

    @cached_property
    def cells(self) -> Ints:
        """A code for each [row, word]."""
        known, data = self.by_position(self.divisors), self.by_position(self.data)
        codes = FIRST_KNOWN + np.searchsorted(self.values[FIRST_KNOWN:], known.round(12))
        cells = np.where(known != 0, codes, np.where(data, DATA, EMPTY))
        for row in np.flatnonzero(data.any(axis=1)):
            cells[row, np.flatnonzero(data[row])[-1]] = FINAL_DATA
        return cells

    @cached_property
    def plan_port(self) -> Port:
        fields = (
            count_field("kind", max(Kind)),
            count_field("row", len(self.known) - 1),
            count_field("modulation", len(self.modulations)),
            count_field("prefix", len(self.prefixes) - 1),
            count_field("cautious", 1),
            count_field("shown_early", 3),
            count_field("spatial", max(Spatial)),
        )
        return Port("plans", fields, "a `Plan` for each symbol of a burst, and then an END")

    def symbol_port(self, longest_interval: int, number_bits: int) -> Port:
        fields = (
            *(field for field in self.plan_port.fields if field.name != "prefix"),
            *(count_field(name, 1) for name in ("first", "observes", "follows")),
            count_field("interval", longest_interval),
            count_field("early", self.size - 1),
            Field("slipped", 2),
            Field("grade", GRADE_BITS, signed=False),
            Field("mirror", self.size_bits, signed=False),
            Field("turn", TURN_BITS, signed=False),
            Field("number", number_bits, signed=False),
        )
        return Port("symbols", fields, "a `Symbol` for each window of a burst, and then an END")
