"""The parameters of `acquire`, and what they ask of the link's preamble."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.sync.diversity import (
    MOST_ANTENNAS,
    too_many_for_rtl,
)
from ofdmsync_golden.config.sync.preamble_geometry import PreambleGeometry
from ofdmsync_golden.config.sync.timing_search import Template
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.preamble import KnownSymbol, Repetition
from ofdmsync_golden.parameters import parameter, require, tunable
from ofdmsync_golden.standards.presets import preset

MAX_SLACK = 1 << 17
MIN_SAMPLES = 16
_MAX_TAPS = 1 << 14
_MAX_AMBIGUITY = 0.8
_MAX_PREFIX_CORRELATION = 0.45


@dataclass(frozen=True, kw_only=True)
class AcquireChoices(CoreConfig):
    link: Link = parameter(preset("wifi"), "its preamble needs a repeated field and a whole symbol")
    input_bits: int = tunable(16, "width of the samples", low=8, high=16)
    output_bits: int = tunable(16, "width of the burst", low=8, high=16)
    angle_bits: int = tunable(15, "width of the fine angle", low=10, high=20)
    advance: int = parameter(4, "samples that a burst starts before the known symbol", low=0)
    burst_samples: int | None = parameter(None, "the longest burst", low=1, high=1 << 32)
    max_cfo: float | None = parameter(
        None, "the largest offset in spacings; none is the repeated field's range", low=0, high=256
    )
    first_path_db: float | None = parameter(
        None, "how far below the strongest an earlier path sets the timing", low=0, high=20
    )
    derotate: bool = parameter(True, "take the offset out of the burst, on 4 multipliers")
    slack: int = parameter(0, "samples that `burst` may be held back by", low=0, high=MAX_SLACK)
    clocks_per_sample: int = parameter(3, "the pace that never stalls", low=2, high=64)
    timing_taps: int = parameter(512, "the longest template", low=MIN_SAMPLES, high=_MAX_TAPS)
    dc: Literal["auto", "preamble", "slow"] = parameter("auto", "where the DC is measured")
    detect_threshold: float | None = parameter(
        None, "least lag correlation of the phases; none derives it", low=0.05, high=0.95
    )
    match_threshold: float | None = parameter(
        None, "least match with the known symbol; none derives it", low=0.05, high=0.7
    )
    coherence_threshold: float = parameter(
        0.5, "least correlation over energy at the fine lag", low=0, high=0.9
    )
    receive_antennas: int = parameter(
        1, "they share one oscillator; the RTL takes up to 2", low=1, high=MOST_ANTENNAS
    )

    def check(self) -> None:
        link = self.link
        require(
            link.repetition and link.known_symbol,
            f"{link} has no preamble with a repeated field and a whole symbol, which acquire "
            "needs: add them to the link, or choose another link",
        )
        require(
            min(self._geometry.window, self._geometry.known_span) >= MIN_SAMPLES
            and link.preamble_length <= _MAX_TAPS * 4,
            f"the preamble of {link} must repeat over, and have a symbol of, at least "
            f"{MIN_SAMPLES} samples, and have at most {_MAX_TAPS * 4} in all: change its length",
        )
        require(
            self._geometry.peak[1] >= 0.5,
            f"the repetition in the preamble of {link} has no clear end: follow it with a symbol "
            "that uses all carriers",
        )
        require(
            self.advance <= self.known.start,
            f"advance is {self.advance}, before the preamble of {link} begins: "
            f"give at most {self.known.start}",
        )
        require(
            self._template_and_ambiguity[1] <= _MAX_AMBIGUITY,
            f"the preamble of {link} at another offset looks like itself at another time, as "
            "Zadoff-Chu symbols can: set max_cfo=none, or give a field another root or prbs values",
        )
        require(
            self.dc != "preamble" or self._geometry.dc_window >= MIN_SAMPLES,
            f"the repeated field of {link} is too short to measure DC on: set dc=slow",
        )

    @property
    def refusal(self) -> str | None:
        if self._geometry.prefix_correlation < _MAX_PREFIX_CORRELATION:
            return None
        return (
            f"the prefix of {self.link} is so long that its data repeat after one FFT length, as "
            "its preamble does: shorten the prefix, or begin the preamble with a symbol on even "
            "carriers"
        )

    @property
    def rtl_refusal(self) -> str | None:
        return too_many_for_rtl(self.receive_antennas)

    @property
    def repetition(self) -> Repetition:
        assert self.link.repetition
        return self.link.repetition

    @property
    def known(self) -> KnownSymbol:
        assert self.link.known_symbol
        return self.link.known_symbol

    @property
    def cfo_range(self) -> float:
        """The largest |offset| that is estimated without ambiguity, in subcarrier spacings."""
        return (2 * self._aliases + 1) * self.link.fft_size / (2 * self.repetition.period)

    @property
    def nominal_peak(self) -> int:
        """The sample of a noise-free burst at which the detector peaks."""
        return self._geometry.peak[0]

    @cached_property
    def _geometry(self) -> PreambleGeometry:
        return PreambleGeometry(self.link, self.repetition, self.known)

    @property
    def _aliases(self) -> int:
        return self._geometry.aliases(self.max_cfo or 0)

    @cached_property
    def _template_and_ambiguity(self) -> tuple[Template, float]:
        return self._geometry.search_template(self.timing_taps, self._aliases)
