"""A link: everything that a receiver knows of the transmitter."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import accumulate
from math import lcm
from typing import Any, Literal, Self

import numpy as np

from ofdmsync_golden.arrays import Complex, Flags, Ints, Real
from ofdmsync_golden.link import file_format
from ofdmsync_golden.link.frame import Frame
from ofdmsync_golden.link.modulation import Modulation
from ofdmsync_golden.link.pilots import Pilots
from ofdmsync_golden.link.preamble import (
    MAX_PREAMBLE_SAMPLES,
    KnownSymbol,
    Repetition,
    Training,
    known_symbol_in,
    merge_copies,
    repetition_in,
)
from ofdmsync_golden.parameters import Parameters, parameter, require

MAX_PILOT_PERIOD = 1 << 16

SpatialScheme = Literal["alamouti", "streams"]


@dataclass(frozen=True, kw_only=True)
class Link(Parameters):
    """An OFDM burst format: the fields of `preamble`, then data symbols, counted from 0.

    Carriers are numbered from -fft_size/2 up, with 0 at DC, so each is also its own index into
    an FFT's output. Arrays over carriers have `fft_size` bins, in the FFT's order.
    """

    name: str = field(default="", compare=False)
    fft_size: int
    prefixes: tuple[int, ...]
    """The prefix of each data symbol of a slot, which then repeats."""
    carriers: tuple[int, ...]
    """The active carriers, data and pilots. They are kept in ascending order."""
    sample_rate: float
    pilots: tuple[Pilots, ...] = ()
    """Where two groups meet on a carrier, the later one is sent."""
    preamble: tuple[Training, ...] = ()
    antennas: int = parameter(1, "transmit antennas", low=1, high=file_format.MAX_ANTENNAS)
    carrier_frequency: float | None = parameter(None, "in Hz", low=1, high=1e16)
    modulation: Modulation | None = None
    frame: Frame | None = None
    """How its packets carry bytes, if it says."""
    spatial: SpatialScheme | None = None
    """How data symbols use two antennas, if it says: Alamouti's code, or a stream on each."""

    def check(self) -> None:
        object.__setattr__(self, "carriers", tuple(sorted(self.carriers)))
        object.__setattr__(self, "preamble", merge_copies(self.preamble))
        file_format.check_fft_size(self.fft_size)
        require(
            re.fullmatch(r"[^\x00-\x1f\x7f]{0,100}", self.name),
            f"name is {self.name!r:.60}: give one line of at most 100 characters",
        )
        require(
            1e-3 <= self.sample_rate <= 1e13,
            f"sample_rate is {self.sample_rate:g}: give samples per second, from 1e-3 to 1e13",
        )
        require(
            self.prefixes and all(0 <= prefix <= self.fft_size for prefix in self.prefixes),
            f"prefix is {list(self.prefixes)!r:.60}: give lengths from 0 to {self.fft_size}",
        )
        self._check_carriers("the link", self.carriers)
        self._check_pilots()
        self._check_preamble()
        self._check_spatial()

    def _check_carriers(self, owner: str, carriers: tuple[int, ...]) -> None:
        low, high = -(self.fft_size // 2), (self.fft_size - 1) // 2
        require(carriers, f"{owner} has no carriers: list at least one")
        for carrier in (min(carriers), max(carriers)):
            require(
                low <= carrier <= high,
                f"{owner} has carrier {carrier}: number them from {low} to {high}, with 0 at DC",
            )
        carrier, count = Counter(carriers).most_common(1)[0]
        require(count == 1, f"{owner} lists carrier {carrier} {count} times: list it once")

    def _check_pilots(self) -> None:
        for number, group in enumerate(self.pilots, 1):
            self._check_carriers(f"pilots {number}", group.carriers)
            file_format.check_levels(f"pilots {number}", group.values + group.sequence)
            inactive = sorted(set(group.carriers) - set(self.carriers))
            require(
                not inactive,
                f"pilots {number} uses inactive carriers {inactive!r:.60}: add them to carriers",
            )
            require(
                group.antenna in (None, *range(self.antennas)),
                f"pilots {number} has antenna {group.antenna}, and antennas is {self.antennas}: "
                "number them from 0, or raise antennas",
            )
        require(
            self.pilot_period <= MAX_PILOT_PERIOD,
            f"the pilots repeat only after more than {MAX_PILOT_PERIOD} symbols: "
            "give their sequences a common length",
        )

    def _check_preamble(self) -> None:
        for number, training in enumerate(self.preamble, 1):
            self._check_carriers(f"preamble {number}", training.carriers)
            file_format.check_levels(f"preamble {number}", training.values)
            require(
                len(training.values) == self.antennas,
                f"preamble {number} has values for {len(training.values)} antennas: "
                f"give them for {self.antennas}",
            )
        require(
            self.preamble_length <= MAX_PREAMBLE_SAMPLES,
            f"the preamble has over {MAX_PREAMBLE_SAMPLES} samples: shorten it",
        )

    def _check_spatial(self) -> None:
        if self.spatial is None:
            return
        require(
            self.antennas == 2,
            f"spatial is {self.spatial} and antennas is {self.antennas}: "
            "give antennas = 2, or leave spatial out",
        )
        require(
            self.frame is None or self.frame.format != "gnuradio",
            "the frame format gnuradio has one antenna: leave out format, or spatial",
        )
        if self.spatial == "alamouti":
            for carrier, sent in self._pilot_symbols().items():
                # Two periods are whole pairs, even if one is odd.
                first, second = np.tile(sent, 2).reshape(-1, 2).T
                require(
                    np.array_equal(first, second),
                    f"carrier {carrier} has a pilot in only one symbol of an Alamouti pair: "
                    "give each sequence its zeros in twos, as in [1, 1, 0, 0]",
                )

    def __repr__(self) -> str:
        return f"<Link {self}>"

    def __str__(self) -> str:
        return self.name or f"{self.fft_size}-point link"

    def to_dict(self) -> dict[str, Any]:
        """The keys of a link file, ready for TOML or JSON. `from_dict` restores them exactly."""
        return file_format.write(self.chosen())

    @classmethod
    def from_dict(cls, table: Mapping[str, Any]) -> Self:
        """A link from the keys of a link file."""
        return cls(**file_format.read(table))

    @property
    def spacing(self) -> float:
        """The subcarrier spacing in Hz."""
        return self.sample_rate / self.fft_size

    @property
    def likely_cfo(self) -> float:
        """The offset, in spacings, to expect of two cheap radios: 100 ppm, up to 16 spacings.

        It is never under 50 ppm of a `carrier_frequency`. Without one, 6 GHz is assumed.
        """
        per_ppm = 1e-6 * (self.carrier_frequency or 6e9) / self.spacing
        return max(min(100 * per_ppm, 16), 50 * per_ppm * bool(self.carrier_frequency))

    @property
    def prefix(self) -> int:
        """The shortest prefix of a data symbol; on most links, the only one."""
        return min(self.prefixes)

    @property
    def symbol_length(self) -> int:
        """Samples in a data symbol with the shortest prefix."""
        return self.fft_size + self.prefix

    def symbol_starts(self, symbols: int) -> Ints:
        """[data symbol]: the first sample after its prefix, counted from the preamble's end."""
        return np.cumsum(np.resize(self.prefixes, symbols) + self.fft_size) - self.fft_size

    @property
    def pilot_period(self) -> int:
        """Data symbols after which the pilots repeat."""
        return lcm(*(len(group.sequence) for group in self.pilots))

    @property
    def frame_symbols(self) -> int:
        """Data symbols after which both the pilots and the prefixes repeat."""
        return lcm(self.pilot_period, len(self.prefixes))

    @property
    def has_pilot_roles(self) -> bool:
        """Whether any pilots belong to one antenna, or serve only to find the frame."""
        return any(group.sync or group.antenna is not None for group in self.pilots)

    @cached_property
    def pilot_carriers(self) -> tuple[int, ...]:
        """The carriers that hold a pilot in any symbol."""
        return tuple(sorted({carrier for group in self.pilots for carrier in group.carriers}))

    @cached_property
    def continuous_pilots(self) -> tuple[int, ...]:
        """The carriers that hold a pilot in every symbol."""
        return tuple(carrier for carrier, sent in self._pilot_symbols().items() if sent.all())

    def _pilot_symbols(self) -> dict[int, Flags]:
        """For each of `pilot_carriers`, the symbols of the period in which it holds a pilot."""
        sent = np.array(
            [np.resize(group.sequence, self.pilot_period) != 0 for group in self.pilots]
        )
        member = np.array([np.isin(self.pilot_carriers, group.carriers) for group in self.pilots])
        symbols = cache(lambda groups: np.asarray(sent[list(groups)].any(axis=0)))
        pairs = zip(self.pilot_carriers, member.T, strict=True)
        return {carrier: symbols(tuple(groups)) for carrier, groups in pairs}

    @property
    def second_pilot_signs(self) -> Real:
        """[FFT bin]: the second antenna's pilots over the first's, and 0 on other carriers.

        They alternate along `pilot_carriers`, so that no flat channel cancels every pilot.
        """
        signs = np.zeros(self.fft_size)
        signs[list(self.pilot_carriers)] = np.resize([1, -1], len(self.pilot_carriers))
        return signs

    @property
    def streams(self) -> int:
        """The values that a data carrier takes in each symbol."""
        return 2 if self.spatial == "streams" else 1

    def pilot_grid(self, symbols: int) -> Complex:
        """Every antenna's pilots as [data symbol, FFT bin], with zero everywhere else."""
        grid = np.zeros((symbols, self.fft_size), complex)
        for group in self.pilots:
            sequence = np.resize(group.sequence, symbols)
            sent = np.flatnonzero(sequence)
            grid[sent[:, None], group.carriers] = np.outer(sequence[sent], group.values)
        return grid

    def pilot_antennas(self, symbols: int) -> Ints:
        """[data symbol, FFT bin]: the `antenna` of the pilot there, or -1 if it names none."""
        antennas = np.full((symbols, self.fft_size), -1)
        for group in self.pilots:
            sent = np.flatnonzero(np.resize(group.sequence, symbols))
            antennas[sent[:, None], group.carriers] = -1 if group.antenna is None else group.antenna
        return antennas

    def data_mask(self, symbols: int) -> Flags:
        """True where [data symbol, FFT bin] holds data."""
        active = np.zeros(self.fft_size, bool)
        active[list(self.carriers)] = True
        return active & (self.pilot_grid(symbols) == 0)

    def symbols_for(self, values: int, first: int = 0) -> int:
        """The fewest data symbols, from the number `first` on, that hold so many `data_values`.

        With Alamouti's code, they end with a whole pair.
        """
        periods, rest = divmod(values - 1, int(self.data_values.sum()))
        within = np.searchsorted(np.cumsum(np.roll(self.data_values, -first)), rest + 1)
        return self.whole_pairs(first + periods * self.pilot_period + int(within) + 1) - first

    def whole_pairs(self, symbols: int) -> int:
        """`symbols`, and one more if that completes a pair of Alamouti's code."""
        return symbols + symbols % 2 if self.spatial == "alamouti" else symbols

    def whole_symbols(self, symbols: int) -> int:
        """Of so many that came, those that can be read: not the first half of a pair."""
        return symbols - symbols % 2 if self.spatial == "alamouti" else symbols

    @property
    def data_values(self) -> Ints:
        """What each symbol of the pilots' period holds: its data carriers, for each stream."""
        return self.streams * self.data_counts

    @cached_property
    def data_counts(self) -> Ints:
        """The data carriers of each symbol of the pilots' period."""
        return self.data_mask(self.pilot_period).sum(axis=1)

    @property
    def preamble_length(self) -> int:
        return sum(training.span for training in self.preamble)

    @cached_property
    def repetition(self) -> Repetition | None:
        """The first field that repeats: what a detector looks for."""
        found = (repetition_in(training, self.fft_size, at) for training, at in self._placed())
        return next(filter(None, found), None)

    @cached_property
    def known_symbol(self) -> KnownSymbol | None:
        """The whole training symbol with the most carriers: it gives timing and the channel.

        Among equals it is the first that comes after the repeated field, or else the first.
        """
        found = (known_symbol_in(training, self.fft_size, at) for training, at in self._placed())
        detected = self.repetition.start + self.repetition.span if self.repetition else 0
        return max(
            filter(None, found),
            key=lambda known: (len(known.field.loaded), known.start >= detected),
            default=None,
        )

    def _placed(self) -> list[tuple[Training, int]]:
        starts = accumulate((training.span for training in self.preamble), initial=0)
        return list(zip(self.preamble, starts, strict=False))


def require_whole_pairs(link: Link, symbols: int, name: str = "symbols") -> None:
    require(
        link.whole_pairs(symbols) == symbols,
        f"{name} is {symbols}, and Alamouti's code on {link} takes pairs: give an even number",
    )
