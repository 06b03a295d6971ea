"""What `joint-fast` and `joint-cg` share: parameters, ports, and all steps but the phase solve."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from ofdmsync_golden.arrays import Complex, Flags, Real
from ofdmsync_golden.config.kernels.fft import FftForm
from ofdmsync_golden.config.noise_test import false_alarm_parameter
from ofdmsync_golden.config.parts.schedule import Group, Loop, Schedule, Step, Take
from ofdmsync_golden.config.phase_noise.channel_projection import (
    DirectProjectionConfig,
    FftProjectionConfig,
)
from ofdmsync_golden.config.phase_noise.moose_front_end import MooseFrontEndConfig
from ofdmsync_golden.config.phase_noise.phase_smoother import PhaseSmootherConfig
from ofdmsync_golden.config.ports import Field, Port, complex_fields
from ofdmsync_golden.config.status import result_port
from ofdmsync_golden.design.noise_threshold import noise_share
from ofdmsync_golden.link.phase_prior import prior_covariance, walk_step_deg
from ofdmsync_golden.parameters import parameter, require

FIT_POINT = 4
"""`min_fit` is rounded to sixteenths."""

_MAX_LENGTH = 4096
_MAX_TABLE = 1 << 17
_MAX_READOUT_SHIFT = 5
_FITTED_LOOKS = 8
"""Fitting an offset and a phase of 1° a sample to noise gains no more than the best of so many
plain fits. That is measured, and grows with the phase's variance."""


@dataclass(frozen=True, kw_only=True)
class JointConfig(MooseFrontEndConfig):
    """One training block with two equal halves in; carrier offset, channel and phase out."""

    taps: int | None = parameter(None, "the channel's length; none: the link's prefix", low=1)
    readout: Literal["auto", "taps", "carriers"] = parameter(
        "auto", "what `channel` holds; auto: carriers if the training has null carriers"
    )
    bypass: bool = parameter(False, "skip the phase, until the first update")
    min_fit: float | None = parameter(
        None, "least share of a burst's energy that the channel explains", low=0, high=0.9
    )
    false_alarm: float = false_alarm_parameter("without `min_fit`, the most noise bursts that pass")
    projection: Literal["auto", "direct", "fft"] = parameter("auto", "auto takes the faster")
    lanes: Literal[1, 2, 4] = parameter(2, "of the direct projection, with 3 multipliers each")
    fft_form: FftForm = parameter("folded", "of the projection by FFT")
    prior_floor_bits: int = parameter(
        7, "the prior's weight is at least 2**-this; use 9 above 40 dB", low=4, high=11
    )
    covariance: tuple[tuple[float, ...], ...] | None = parameter(
        None, "of the block's phases, N × N in rad²; it replaces `step_deg`"
    )

    def check(self) -> None:
        require(
            8 <= self.length <= _MAX_LENGTH,
            f"the training of {self.link} has {self.length} samples: use 8 to {_MAX_LENGTH}",
        )
        require(
            0.01 <= self.assumed_step_deg <= 10,
            f"the phase noise amounts to steps of {self.assumed_step_deg:.3g}° a sample, and the "
            "core takes 0.01° to 10°: check its level, and give a covariance in rad²",
        )
        loaded = int(self._loaded.sum())
        require(
            self.channel_taps <= loaded,
            f"{self.channel_taps} taps cannot be found from the {loaded} carriers that the "
            f"training of {self.link} loads: set taps to at most that",
        )
        require(
            self.projection != "fft" or self._suits_fft,
            "projection=fft gives taps, from training with equal power on every even carrier and "
            "a power of two of at least 32 samples: use projection=direct",
        )
        projector = self.projector
        if isinstance(projector, DirectProjectionConfig):
            entries = (projector.period + len(projector.view)) * self.channel_taps
            require(
                entries <= _MAX_TABLE,
                f"the direct projection would store {entries} complex numbers, and the limit is "
                f"{_MAX_TABLE}: lower taps, or use training on every even carrier, for the FFT",
            )
            level = np.log2(np.mean(np.abs(self.block.waveform) ** 2)) / 2
            require(
                projector.channel_shift + level <= _MAX_READOUT_SHIFT,
                f"the training of {self.link} leaves {self.channel_taps} taps too poorly "
                f"determined for readout={self.readout}: lower taps"
                + ("" if self.gives_carriers else ", or set readout=carriers"),
            )

    @cached_property
    def assumed_step_deg(self) -> float:
        """The step of the random walk that the solver's tridiagonal system stands for."""
        if self.covariance is None:
            return self.step_deg
        return walk_step_deg(prior_covariance(self.covariance, self.length))

    @cached_property
    def smoother(self) -> PhaseSmootherConfig:
        step_deg, floor_bits = self.assumed_step_deg, self.prior_floor_bits
        return replace(super().smoother, step_deg=step_deg, floor_bits=floor_bits)

    @property
    def channel_taps(self) -> int:
        return self.taps or max(self.link.prefix, 1)

    @cached_property
    def _levels(self) -> Real:
        """Magnitudes of the training's carriers: if it repeats, of the even or the odd ones."""
        return np.abs(np.fft.fft(self.block.waveform))[self.block.sign < 0 :: self.block.copies]

    @property
    def _loaded(self) -> Flags:
        return self._levels > 1e-9 * self._levels.max()

    @property
    def gives_carriers(self) -> bool:
        return self.readout == "carriers" or (self.readout == "auto" and not self._loaded.all())

    @cached_property
    def view(self) -> Complex:
        """The matrix from the taps to the words on `channel`."""
        if not self.gives_carriers:
            return np.eye(self.channel_taps)
        turns = np.outer(self.link.carriers, np.arange(self.channel_taps)) / self.link.fft_size
        return np.exp(-2j * np.pi * turns)

    @property
    def _suits_fft(self) -> bool:
        is_flat = np.allclose(self._levels, self._levels[0], rtol=1e-6, atol=0)
        fits = len(self._levels) >= 16 and len(self._levels).bit_count() == 1
        return is_flat and fits and self.block.sign >= 0 and not self.gives_carriers

    @property
    def _projected(self) -> dict[str, Any]:
        """What every form of the projection is given."""
        block = {"waveform": self.block.waveform, "copies": self.block.copies}
        return block | {"taps": self.channel_taps, "bits": self.word_bits}

    @cached_property
    def projector(self) -> DirectProjectionConfig | FftProjectionConfig:
        shared, lanes = self._projected, min(self.lanes, self.channel_taps)
        direct = DirectProjectionConfig(**shared, lanes=lanes, view=self.view)
        if self.projection == "direct" or not self._suits_fft:
            return direct
        by_fft = FftProjectionConfig(**shared, form=self.fft_form)
        direct_clocks, fft_clocks = (Schedule(*p.fit_steps("fit")).clocks for p in (direct, by_fft))
        return by_fft if self.projection == "fft" or fft_clocks < direct_clocks else direct

    @property
    def explained_shift(self) -> int:
        """The rebuilt block has 2**this times the energy of the fit's coefficients."""
        return self.projector.energy_bits + self.block.copies - 1

    @property
    def least_fit(self) -> float:
        """The share of a burst's energy that the channel must explain."""
        return self.fit_threshold / 2**FIT_POINT

    @cached_property
    def fit_threshold(self) -> int:
        """The code of `min_fit`, by default what noise alone exceeds at the rate `false_alarm`.

        That is close to the noise's mean in a long block, where a wrong signal would pass it. So
        the default is also at least a quarter of the way from that mean to 1.
        """
        one, taps = 2**FIT_POINT, self.channel_taps
        if self.min_fit is not None:
            return round(self.min_fit * one)
        if self.false_alarm == 1:
            return 0
        looks = _FITTED_LOOKS * self.offset_looks * math.ceil(round(self.assumed_step_deg, 3) ** 2)
        of_noise = noise_share(np.ones(taps), self.length, self.false_alarm, looks)
        of_wrong_signals = (1 + 3 * taps / self.length) / 4
        return min(max(math.ceil(of_noise * one), round(of_wrong_signals * one)), one - 1)

    @property
    def resolved(self) -> dict[str, object]:
        return {
            "taps": self.channel_taps,
            "readout": "carriers" if self.gives_carriers else "taps",
            "min_fit": self.least_fit,
            "projection": "fft" if isinstance(self.projector, FftProjectionConfig) else "direct",
        }

    @property
    def inputs(self) -> tuple[Port, ...]:
        settings = (
            self.cfo_field("the offset to remove, if `given`"),
            Field("given", 1, signed=False, doc="use `cfo` instead of Moose's estimate"),
            Field("bypass", 1, signed=False, doc="skip the phase: plain least squares"),
        )
        doc = "bursts of one training block, without its prefix"
        samples = Port("samples", complex_fields(self.input_bits), doc, takes_settings=True)
        return samples, Port("settings", settings, "they apply to the whole burst with `update`")

    @property
    def outputs(self) -> tuple[Port, ...]:
        result = result_port(
            self.cfo_field("positive advances the phase"),
            *self.level_fields,
            doc="one word for each burst, before its channel and phase",
        )
        point = self.point - self.projector.channel_shift
        gains = complex_fields(self.word_bits, point, unit="full scale / 2**shift")
        kind = "the link's carriers, ascending" if self.gives_carriers else "the taps"
        return (
            result,
            Port("channel", gains, f"{kind}; only after OK or LONG"),
            Port("phase", (self.phase_field,), "one word for each sample; only after OK or LONG"),
        )

    @property
    @abstractmethod
    def phase_steps(self) -> tuple[Step | Loop, ...]:
        """The steps of the core's own phase solve, which the bypass skips."""

    @property
    def phase_groups(self) -> tuple[str, ...]:
        """The groups of the schedule that hold the `phase_steps`."""
        return ("solve",)

    @property
    def estimate_steps(self) -> tuple[Step | Loop, ...]:
        """From the stored burst to its offset and phase."""
        return *self.front_steps, Group("solve", *self.phase_steps)

    @property
    def offset_looks(self) -> int:
        """How many ranges of ±1 cycle a block the offset is sought in."""
        return 1

    @cached_property
    def schedule(self) -> Schedule:
        projector = self.projector
        return Schedule(
            Take("take", self.length, drain=4),
            Group(
                "estimate",
                *self.estimate_steps,
                self.fold_step("final fold"),
                *projector.fit_steps("final fit"),
                projector.energy_step,
            ),
            Step("report", drain=8),
            Group("emit", projector.channel_step, Step("phase", self.length, drain=4)),
        )
