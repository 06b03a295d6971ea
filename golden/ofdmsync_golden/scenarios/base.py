"""What a scenario owns: its trials, float methods, bounds and scores."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ofdmsync_golden.arrays import Real
from ofdmsync_golden.parameters import Parameters

Arrays = dict[str, NDArray[Any]]
"""Named arrays, each with the trial as its first axis. A failed estimate is NaN."""


@dataclass(frozen=True)
class Trials:
    """A batch at one SNR. Estimators see `observed`; only scores and bounds see `truth`."""

    snr_db: float
    observed: Arrays
    truth: Arrays

    @property
    def noise_variance(self) -> float:
        """Complex noise variance for unit signal power."""
        return float(10 ** (-self.snr_db / 10))


Method = Callable[[Arrays], Arrays]
"""From what was observed to estimates."""


@dataclass(frozen=True)
class Score:
    """An error for each trial. Its mean, in dB, is the figure."""

    estimate: str
    """The estimate that is scored; the figure does not apply to a method without it."""
    error: Callable[[NDArray[Any], Trials], Real]
    label: str
    _: KW_ONLY
    bound: Callable[[Trials], Real] | None = None
    """The bound for each trial, averaged like the error."""
    gross: float = np.inf
    """A larger error is an alias or a slip. Those are counted, and never enter a loss."""
    without_gross: bool = False
    """Whether the figure itself leaves them out too."""


def cfo_error(cfo: Real, trials: Trials) -> Real:
    return (cfo - trials.truth["cfo"]) ** 2


def cfo_method(estimator: Callable[..., Real], *arguments: Any, **options: Any) -> Method:
    """The method whose `cfo` is `estimator(samples, *arguments, **options)`."""
    return lambda observed: {"cfo": estimator(observed["samples"], *arguments, **options)}


@dataclass(frozen=True, kw_only=True)
class Scenario(Parameters, ABC):
    """A scenario is a Monte Carlo experiment: how trials are drawn, estimated and scored.

    Its parameters are what `compare --scenario KEY=VALUE` sets.
    """

    name: ClassVar[str]
    default_snr_db: ClassVar[tuple[float, ...]] = (0, 5, 10, 20, 30)
    default_trials: ClassVar[int] = 1000
    batch: ClassVar[int] = 250
    """Trials drawn at once, each batch from its own seed."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, snr_db: float, count: int) -> Trials: ...

    @abstractmethod
    def methods(self) -> Mapping[str, Method]:
        """The float methods, by the names that `compare` takes."""

    @abstractmethod
    def scores(self) -> Mapping[str, Score]:
        """The default first."""
