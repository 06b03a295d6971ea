"""What all stages of `stream-rx` share: the link's geometry, and the word on each symbol."""

from abc import abstractmethod
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.parts.stages import lane_stages, paged_stages
from ofdmsync_golden.config.ports import Field, Port, complex_fields, count_field
from ofdmsync_golden.config.stream.tables import TABLE_STAGES, Tables
from ofdmsync_golden.design.stream.frame import FramePilots
from ofdmsync_golden.design.stream.scattered import ScatteredPilots
from ofdmsync_golden.design.stream.tracking import Tracking
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.parameters import require

SAMPLE_BITS = 16
BIN_BITS, BIN_POINT = 18, 15
"""Of bins and gains. Their rounding is about that of 16-bit samples, so no AGC is needed."""
INVERSE_BITS, INVERSE_POINT = 12, 10
"""Of the reciprocal of a pilot."""
CFO_POINT = 16
SFO = Field("sfo", 18, True, 28, "ratio", "positive: sent too fast")
SAMPLE = Field("sample", 48, False, 8, "sample", "where its prefix ends, on a path of delay 0")
NUMBER = Field("number", 32, False, doc="the symbol's, from the recording's start")
LOOP_DELAY = 3
"""What the stages report on one symbol steers the symbol so many later."""
SEARCH_ROUNDS = 3

_ROUND_PILOTS = 96


class Action(IntEnum):
    """What the stages behind the FFT do with a symbol."""

    IDLE = 0
    SEARCH = 1
    PLACE = 2
    """Track, and estimate the channel, but give nothing out: the window is not yet placed."""
    RECEIVE = 3


@dataclass(frozen=True)
class StreamFormat:
    link: Link
    max_cfo: int
    most_look_ahead: int

    @cached_property
    def pilots(self) -> FramePilots:
        return FramePilots.of(self.link)

    @cached_property
    def tracking(self) -> Tracking:
        return Tracking(self.link, self.pilots.references)

    @cached_property
    def scattered(self) -> ScatteredPilots:
        return ScatteredPilots(self.link, self.pilots, self.most_look_ahead)

    @property
    def size(self) -> int:
        return self.link.fft_size

    @property
    def size_bits(self) -> int:
        return self.size.bit_length() - 1

    @property
    def frame(self) -> int:
        return self.pilots.frame

    @property
    def width(self) -> int:
        """Carriers in the band."""
        return len(self.pilots.band)

    @property
    def first_bin(self) -> int:
        """The band's. Bins come from the lowest carrier up, with DC in the middle."""
        return self.link.carriers[0] + self.size // 2

    @property
    def centre(self) -> int:
        """The sample of a window that counts as delay 0: the middle of the longest channel."""
        return self.scattered.span // 2

    @property
    def round_symbols(self) -> int:
        """The search is judged after each round: whole frames with enough pilots."""
        return self.frame * min(-(-_ROUND_PILOTS // len(self.pilots)), -(-256 // self.frame))

    @cached_property
    def place(self) -> Field:
        return count_field("place", self.frame - 1, "the symbol's number in the frame")

    @cached_property
    def index(self) -> Field:
        return count_field("index", self.width - 1, "along the band")

    @cached_property
    def cfo(self) -> Field:
        bits = (self.max_cfo + 1).bit_length() + 2 + CFO_POINT
        return Field("cfo", bits, True, CFO_POINT, "subcarrier spacing", "the whole offset")

    @cached_property
    def symbols(self) -> Port:
        """The controller's word on each symbol, for every stage behind the FFT."""
        oldest = max(SEARCH_ROUNDS * self.round_symbols + LOOP_DELAY, 2 * self.frame)
        fields = (
            count_field("action", max(Action)),
            self.place,
            count_field("age", oldest, "symbols since the window last jumped; it saturates"),
            count_field("round", SEARCH_ROUNDS, "of the search, on the round's final symbol; or 0"),
            count_field("pairing", 1, "which list of pairs the search takes"),
            SAMPLE,
            NUMBER,
            self.cfo,
            SFO,
        )
        return Port("symbols", fields, "the recording's end cuts one: it is zero, with `last`")

    @cached_property
    def bins(self) -> Port:
        return Port("bins", self.bin_fields(), f"{self.size} for each symbol, with `last`")

    @cached_property
    def band(self) -> Port:
        return Port("band", self.bin_fields(), f"{self.width} for each symbol that is tracked")

    @cached_property
    def comb(self) -> Port:
        """The gains on the comb's carriers, from the lowest."""
        return Port("comb", self.gain_fields, "with `last`, for each symbol that is estimated")

    @cached_property
    def delivered_comb(self) -> Port:
        return Port("delivered_comb", self.gain_fields, "the same, if the symbol is delivered")

    @property
    def gain_fields(self) -> tuple[Field, ...]:
        antennas = range(self.link.antennas)
        prefixes = [f"tx{n}_" for n in antennas] if len(antennas) > 1 else [""]
        return tuple(field for prefix in prefixes for field in self.bin_fields(prefix))

    def bin_fields(self, prefix: str = "") -> tuple[Field, Field]:
        return complex_fields(BIN_BITS, BIN_POINT, prefix=prefix)

    def run_fields(self, pilots: FramePilots) -> tuple[Field, Field]:
        """Which rows of a table of `pilots` belong to a place."""
        return count_field("start", len(pilots)), count_field("count", int(pilots.counts.max()))


INVERSE = complex_fields(INVERSE_BITS, INVERSE_POINT, prefix="inverse_", unit="")


def gain_stages(band_words: int, multipliers: int) -> int:
    """From a pilot's number to its gain: its row, its bin, the product, and two to narrow that."""
    return 1 + TABLE_STAGES + 1 + paged_stages(band_words) + lane_stages(multipliers) + 2


def inverse_codes(pilots: FramePilots) -> dict[str, Ints]:
    """The fields `INVERSE`."""
    inverses = 1 / pilots.value
    require(
        np.all((abs(inverses) < 1.99) & (abs(inverses) >= 1 / 8)),
        "pilots must have 0.51 to 8 times the amplitude of data: change their gain",
    )
    i, q = INVERSE
    return {i.name: i.code(inverses.real), q.name: q.code(inverses.imag)}


@dataclass(frozen=True, kw_only=True)
class PilotStageConfig(CoreConfig):
    """A stage that knows the pilots only by its tables."""

    format: StreamFormat
    budget: int
    """The clocks that it may take for a symbol. It has as few lanes as that allows."""
    loadable: bool

    @abstractmethod
    def tables_for(self, format: StreamFormat) -> Tables:
        """The tables of another link, in this stage's layout."""

    @cached_property
    def tables(self) -> Tables:
        return self.tables_for(self.format)
