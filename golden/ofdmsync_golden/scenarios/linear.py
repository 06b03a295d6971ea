"""Matrix products and linear systems, scored against double precision on the same codes."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.floating.kernels.cg import conjugate_gradient
from ofdmsync_golden.floating.kernels.matvec import matrix_product
from ofdmsync_golden.floating.kernels.tridiagonal import multiply_tridiagonal, solve_tridiagonal
from ofdmsync_golden.link.impairments import complex_noise, quantise
from ofdmsync_golden.parameters import parameter
from ofdmsync_golden.scenarios.base import Arrays, Method, Scenario, Score, Trials


@dataclass(frozen=True, kw_only=True)
class LinearScenario(Scenario):
    """The figure is the power of the answer's error over the answer's own."""

    default_snr_db = (0, 20, 40)
    default_trials = 100

    input_bits: int = parameter(16, "bits of the vector", low=2, high=24)

    def draw(self, rng: np.random.Generator, snr_db: float, count: int) -> Trials:
        observed = self._observe(rng, snr_db, count)
        return Trials(snr_db, observed, self._exact(observed))

    def scores(self) -> dict[str, Score]:
        return {"answer": Score("answer", self._error, "relative error")}

    @abstractmethod
    def _observe(self, rng: np.random.Generator, snr_db: float, count: int) -> Arrays: ...

    @abstractmethod
    def _exact(self, observed: Arrays) -> Arrays: ...

    def _quantised(self, values: Real) -> Real:
        return quantise(values + 0j, self.input_bits).real

    def _error(self, answer: Complex, trials: Trials) -> Real:
        exact = trials.truth["answer"]
        return np.sum(np.abs(answer - exact) ** 2, axis=-1) / np.sum(np.abs(exact) ** 2, axis=-1)


def _noisy(rng: np.random.Generator, signal: Complex, snr_db: float) -> Complex:
    """Each row with white noise of its own kind, real or complex, at `snr_db`."""
    noise = complex_noise(rng, signal.shape)
    noise = noise if np.iscomplexobj(signal) else np.sqrt(2) * noise.real
    power = np.mean(np.abs(signal) ** 2, axis=-1, keepdims=True)
    return signal + np.sqrt(power * 10 ** (-snr_db / 10)) * noise


def _peak(values: Complex, axis: int | tuple[int, ...] = -1) -> Real:
    return np.abs(values).max(axis=axis, keepdims=True)


@dataclass(frozen=True, kw_only=True)
class ProductScenario(LinearScenario):
    """A Gaussian vector in noise, peaking near full scale, times a given matrix."""

    name = "matrix-product"

    entries: tuple[complex, ...] = parameter((1,), "the matrix, row by row")
    columns: int = parameter(1, "its columns", low=1)
    is_complex: bool = parameter(True, "whether the vector is complex")

    def methods(self) -> dict[str, Method]:
        return {"double-product": self._exact}

    def _observe(self, rng: np.random.Generator, snr_db: float, count: int) -> Arrays:
        signal = complex_noise(rng, (count, self.columns))
        vector = _noisy(rng, signal if self.is_complex else signal.real, snr_db)
        return {"vector": quantise(0.99 * vector / _peak(vector) + 0j, self.input_bits)}

    def _exact(self, observed: Arrays) -> Arrays:
        matrix = np.reshape(self.entries, (-1, self.columns))
        return {"answer": matrix_product(matrix, observed["vector"])}


@dataclass(frozen=True, kw_only=True)
class SystemScenario(LinearScenario):
    """A·x = b for a random rotation of a given spectrum; b is A times a Gaussian, in noise."""

    name = "dense-system"
    batch = 25

    order: int = parameter(64, "unknowns", low=2, high=256)
    condition: float = parameter(100, "largest eigenvalue over smallest", low=1, high=1e9)
    spectrum: Literal["geometric", "uniform"] = parameter("geometric", "spacing of the eigenvalues")
    iterations: int = parameter(64, "steps of the floating conjugate gradients", low=1)

    def methods(self) -> dict[str, Method]:
        return {"double-solve": self._exact, "double-cg": self._iterate}

    def _observe(self, rng: np.random.Generator, snr_db: float, count: int) -> Arrays:
        spacing = np.geomspace if self.spectrum == "geometric" else np.linspace
        rotation = np.linalg.qr(rng.standard_normal((count, self.order, self.order))).Q
        matrix = rotation * spacing(1, self.condition, self.order) @ rotation.mT
        matrix = self._quantised(0.99 * (matrix + matrix.mT) / (2 * _peak(matrix, (1, 2))))
        signal = (matrix @ rng.standard_normal((count, self.order, 1)))[..., 0]
        right = _noisy(rng, signal, snr_db)
        return {"matrix": matrix, "right": self._quantised(0.99 * right / _peak(right))}

    def _exact(self, observed: Arrays) -> Arrays:
        inverse = np.linalg.pinv(observed["matrix"], hermitian=True)
        return {"answer": (inverse @ observed["right"][..., None])[..., 0]}

    def _iterate(self, observed: Arrays) -> Arrays:
        def operator(vector: Real) -> Real:
            return (observed["matrix"] @ vector[..., None])[..., 0]

        return {"answer": conjugate_gradient(operator, observed["right"], self.iterations)}


@dataclass(frozen=True, kw_only=True)
class TridiagonalScenario(LinearScenario):
    """T·z = b for a random diagonally dominant T; b is T times a Gaussian, in noise."""

    name = "tridiagonal-system"

    order: int = parameter(64, "unknowns", low=2, high=4096)
    margin: float = parameter(
        0.05, "the least excess of a diagonal entry over its neighbours", low=1e-6, high=0.5
    )
    peak: float = parameter(4, "b is scaled down until z is no larger", low=1e-3)

    def methods(self) -> dict[str, Method]:
        return {"double-tridiagonal": self._exact}

    def _observe(self, rng: np.random.Generator, snr_db: float, count: int) -> Arrays:
        margin = max(self.margin, 2.0 ** (2 - self.input_bits))
        beside = self._quantised(rng.uniform(-1, 1, (count, self.order - 1)) * (1 - margin) * 0.4)
        sizes = np.pad(np.abs(beside), ((0, 0), (1, 1)))
        diagonal = self._quantised(sizes[:, 1:] + sizes[:, :-1] + margin)
        signal = multiply_tridiagonal(diagonal, beside, rng.standard_normal(diagonal.shape))
        right = _noisy(rng, signal, snr_db)
        answer = solve_tridiagonal(diagonal, beside, right)
        right = right / np.maximum(_peak(right), _peak(answer) / self.peak)
        return {"diagonal": diagonal, "beside": beside, "right": self._quantised(right)}

    def _exact(self, observed: Arrays) -> Arrays:
        return {"answer": solve_tridiagonal(**observed)}
