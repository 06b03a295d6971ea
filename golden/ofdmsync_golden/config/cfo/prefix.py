"""The blind carrier offset from the weighted cyclic prefix (Mo et al., 2006), and its timing."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from ofdmsync_golden.arrays import Ints, Real
from ofdmsync_golden.config.core import Timing
from ofdmsync_golden.config.kernels.angle import AngleConfig
from ofdmsync_golden.config.noise_test import NoiseTestConfig, false_alarm_parameter
from ofdmsync_golden.config.parts.schedule import Group, Schedule, Step
from ofdmsync_golden.config.parts.stages import normalise_stages
from ofdmsync_golden.config.ports import Field, Port, complex_fields
from ofdmsync_golden.config.status import result_port
from ofdmsync_golden.design import prefix_weights as design
from ofdmsync_golden.design.fold_grid import LEAST_SYMBOLS, FoldGrid
from ofdmsync_golden.design.prefix_detection import FALSE_ALARM, STRONG_ODDS, PrefixThresholds
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.multipath import exponential_profile
from ofdmsync_golden.parameters import parameter, require, tunable
from ofdmsync_golden.standards.published_links import PUBLISHED_LINK

Weights = Literal["ml", "flat", "clean"]
WEIGHTS: tuple[Weights, ...] = get_args(Weights)
"""In the order of their codes on `settings`. The baselines' rows follow those of `ml`."""

ROW_BITS = 4
ROWS = 1 << ROW_BITS
"""Row n of the stored weights serves a received power of 2**n to 2**(n + 1) times the noise."""
BLIND_ROW = 4
"""For an unknown noise level, if there are too few symbols to measure the weights."""
MEASURING_SYMBOLS = LEAST_SYMBOLS
MAX_FFT_SIZE = 8192
BIN_BITS = 15
"""A block's bins are scaled to this width. Less the background, they fit a 16-bit multiplier."""
LOG_POINT = 3
"""Logarithms are in eighths of an octave."""
ODDS_SHIFT = LOG_POINT - 1
"""Measured weights are tabulated by half octaves of ρ² / (1 - ρ²), from this entry up:"""
LOWEST_ODDS = 2 * design.ODDS_OCTAVES[0]
STRONG_LEVEL = round(math.log2(STRONG_ODDS) * 2**LOG_POINT)
COUNT_SHIFT = LOG_POINT - 2
"""Thresholds are tabulated by quarter octaves of a block's symbols."""
WEIGHT_BITS, WEIGHT_POINT = 12, 4
STORED_WEIGHT = 255
FOLD_STAGES = 10
"""Latency from a sample to its bin."""


@dataclass(frozen=True, kw_only=True)
class CfoPrefixConfig(NoiseTestConfig):
    """Folds r[n] conj(r[n - N]) over blocks of symbols, then finds and weights the prefix in each.

    `cfo` is the weighted sum's angle, in spacings within ±0.5. Only the settings survive `last`.
    """

    takes_pilot_roles = True

    link: Link = parameter(PUBLISHED_LINK, "gives the symbol length and the prefixes")
    input_bits: int = tunable(16, "width of `i` and `q`", low=8, high=16)
    angle_bits: int = tunable(16, "width of `cfo`", low=8, high=24)
    symbols: int = parameter(64, "averaged for each estimate", low=1, high=4096)
    known_timing: bool = parameter(False, "recordings begin with a slot and hold no DC or spur")
    weights: Weights = parameter("ml", "or a baseline: the whole prefix, or its clean part")
    noise_db: float | None = parameter(
        None, "noise power over full scale; none measures the weights", low=-150, high=10
    )
    taps: int | None = parameter(
        None, "assumed channel length; none: 3/4 of the prefix", low=1, high=MAX_FFT_SIZE
    )
    profile: Literal["exponential", "uniform"] = parameter("exponential", "of assumed tap powers")
    decay: float | None = parameter(
        None, "tap l has power exp(-l / decay); none: 5/16 of the prefix", low=0.01
    )
    false_alarm: float = false_alarm_parameter(default=FALSE_ALARM)

    def check(self) -> None:
        require(
            self.link.fft_size <= MAX_FFT_SIZE,
            f"{self.link} has symbols of {self.link.fft_size} samples: "
            f"resample it so that they have at most {MAX_FFT_SIZE}",
        )
        _ = self.grid
        if self.weights == "clean":
            design.clean_prefix_weights(self.assumed_taps, self.link.prefix)

    @cached_property
    def grid(self) -> FoldGrid:
        return FoldGrid(self.link)

    @property
    def assumed_taps(self) -> int:
        return self.taps or design.default_taps(self.link)

    @property
    def assumed_decay(self) -> float:
        return self.decay or design.default_decay(self.link)

    @property
    def least_symbols(self) -> int:
        """With fewer, and unknown timing, a block that `last` cuts short gives no estimate."""
        return min(self.symbols, LEAST_SYMBOLS)

    def tests_block(self, symbols: int, *, known_timing: bool, is_first: bool) -> bool:
        """Whether a block must show a prefix.

        With known timing, too few symbols to test are taken on trust, unless they only end a
        recording of longer blocks.
        """
        is_trusted = symbols < LEAST_SYMBOLS and (is_first or self.symbols < LEAST_SYMBOLS)
        return self.tests_noise and not (known_timing and is_trusted)

    @property
    def dc_block_bits(self) -> int:
        """The DC blocker's time constant is 2**dc_block_bits samples."""
        return self.grid.dc_bits

    @property
    def sum_bits(self) -> int:
        """Width of a bin's exact sums: signed products, and the unsigned power of both samples."""
        return 2 * self.input_bits + 1 + (self.symbols * self.grid.bin_samples - 1).bit_length()

    @property
    def total_bits(self) -> int:
        """Width of a sum over bins: weighted, or of two squares."""
        weighted = BIN_BITS + 1 + WEIGHT_BITS + (self.grid.prefix_bins - 1).bit_length()
        return max(weighted, 2 * BIN_BITS + 2)

    @cached_property
    def weight_rows(self) -> Real:
        """[row, bin of the window]: the rows of `ml` by SNR, then `flat` and `clean`."""
        decay = np.inf if self.profile == "uniform" else self.assumed_decay
        profile = exponential_profile(self.assumed_taps, decay)
        return self.grid.binned(design.weight_table(profile, self.link.prefix, ROWS))

    @cached_property
    def stored_weights(self) -> Ints:
        return np.rint(STORED_WEIGHT * self.weight_rows).astype(np.int64)

    @cached_property
    def measured_weights(self) -> Ints:
        octaves = np.arange(*design.ODDS_OCTAVES, 0.5) + 0.25
        return np.rint(design.odds_weight(np.exp2(octaves)) * 2**WEIGHT_POINT).astype(np.int64)

    @property
    def strength_shift(self) -> int:
        """Low bits dropped from the window's |i| + |q|, so that it fits a multiplier."""
        return self.grid.prefix_bins.bit_length() + 1

    @property
    def spur_level(self) -> int:
        """The grid's `spur_threshold`, as the logarithm of the core's ratio of two sums.

        The background's is its larger part and the window's is |i| + |q|, which on average are
        0.9 and 1.27 of their magnitudes.
        """
        grid = self.grid
        ratio = grid.spur_threshold * 0.9 / 1.27 * grid.background_bins / grid.prefix_bins
        return _log_code(ratio * 2**self.strength_shift)

    @cached_property
    def thresholds(self) -> PrefixThresholds:
        return PrefixThresholds(self.grid, self.false_alarm)

    @cached_property
    def odds_levels(self) -> list[int]:
        """The logarithm of the least odds, by that of the symbols >> `COUNT_SHIFT`."""
        steps = 1 << LOG_POINT - COUNT_SHIFT
        octaves = range(self.symbols.bit_length())
        counts = (
            math.ceil(2**octave * (1 + n / steps)) for octave in octaves for n in range(steps)
        )
        return [_log_code(self.thresholds.odds(count)) for count in counts]

    @property
    def contrast_level(self) -> int:
        return _log_code(self.thresholds.contrast)

    @property
    def window_shift(self) -> int:
        """Low bits dropped from a window's or a cell's sum, for its squares to fit `total_bits`."""
        grid = self.grid
        cells = (grid.cell_bins - 1).bit_length() + (grid.cells.bit_length() - 2) // 2
        return max((grid.prefix_bins - 1).bit_length(), cells)

    @property
    def power_level(self) -> int:
        """log2 of the sample power, in full scales, of one unshifted code in a symbol's window."""
        octaves = self.sum_bits - BIN_BITS - 2 * (self.input_bits - 1)
        return round(
            (octaves - math.log2(self.grid.prefix_bins * self.grid.bin_samples)) * 2**LOG_POINT
        )

    @cached_property
    def angle(self) -> AngleConfig:
        return AngleConfig(input_bits=self.total_bits, angle_bits=self.angle_bits)

    @property
    def default_settings(self) -> dict[str, int]:
        """The codes that hold until the first word on `settings`."""
        octaves = 0 if self.noise_db is None else self.noise_db / (10 * math.log10(2))
        return {
            "known_timing": int(self.known_timing),
            "weights": WEIGHTS.index(self.weights),
            "known_noise": int(self.noise_db is not None),
            "log_noise": int(self.port("settings")["log_noise"].code(octaves)),
        }

    @property
    def resolved(self) -> dict[str, object]:
        return {"taps": self.assumed_taps, "decay": self.assumed_decay}

    @cached_property
    def inputs(self) -> tuple[Port, ...]:
        settings = (
            Field("known_timing", 1, False, doc="read on a recording's first sample"),
            Field("weights", 2, False, doc="0 ml, 1 flat, 2 or 3 clean"),
            Field("known_noise", 1, False, doc="`log_noise` picks a row of stored weights"),
            Field("log_noise", 10, True, LOG_POINT, "octave", "log2 of the noise power"),
        )
        samples = complex_fields(self.input_bits)
        return (
            Port("samples", samples, "a recording of any length", takes_settings=True),
            Port("settings", settings, "a block uses those that hold on its final sample"),
        )

    @cached_property
    def outputs(self) -> tuple[Port, ...]:
        bits = self.angle_bits
        port = result_port(
            Field("sample", 40, False, unit="sample", doc="where the block's first prefix begins"),
            Field("cfo", bits, True, bits, "spacing", "positive advances the phase"),
            Field("symbols", self.symbols.bit_length(), False, doc="how many were averaged"),
            Field("log_weight", 11, True, LOG_POINT, "octave", "log2 of its share in a mean"),
            doc="one word for each block, and one for `last`",
        )
        return (port,)

    @cached_property
    def block_port(self) -> Port:
        """Inside the core: from the fold to the estimator."""
        result, own = self.port("result"), (Field("bank", 2, False), Field("is_first", 1, False))
        fields = (result["sample"], result["symbols"], result["status"], *own)
        return Port("blocks", fields + self.port("settings").fields)

    @cached_property
    def schedule(self) -> Schedule:
        """What is done with each block, while the next is folded."""
        grid, log = self.grid, normalise_stages(self.total_bits - 1)
        detection = (
            Step("window", (3, grid.prefix_bins), drain=log + 16),
            Step("cells", (2, grid.cells, grid.cell_bins), drain=log + 16),
            Step("test_prefix", drain=3),
        )
        return Schedule(
            Step("take", drain=1),
            Group(
                "estimate",
                Step("scale", grid.bins, drain=8),
                Step("mean", (2, grid.background_bins), drain=11),
                Step("search", (grid.bins + grid.prefix_bins - 1, 2, 2), drain=14),
                Step("position", drain=1),
                Step("logs", (2, 1), drain=log + 7),
                Step("background", (2, grid.background_bins), drain=log + 15),
                *(detection if self.tests_noise else ()),
                Step("test_spur", drain=4),
                Step("power", grid.prefix_bins, drain=log + 14),
                Step("correlations", (grid.prefix_bins, 3), drain=log + 17),
                Step("choose_row", drain=4),
                Step("weighted_sum", (2, grid.prefix_bins), drain=log + 14),
                Step("angle", drain=1, wait=self.angle.timing.latency),
            ),
            Step("report", drain=1, wait=1),
        )

    @property
    def timing(self) -> Timing:
        take, _, report = self.schedule.steps
        block, period = self.schedule.clocks, self.link.symbol_length
        pace = -(-block // (self.symbols * period))
        # A recording's final block may have to wait for the one before it.
        queued = max(block - pace * period, take.clocks + report.clocks + 2)
        latency = FOLD_STAGES + block + queued
        return Timing(clocks_per_sample=pace, burst_gap=latency, latency=latency)


def _log_code(ratio: float) -> int:
    return round(math.log2(ratio) * 2**LOG_POINT)
