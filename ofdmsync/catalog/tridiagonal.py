"""`tridiagonal`: a solver of symmetric tridiagonal systems."""

from typing import Any

import numpy as np

from ofdmsync.catalog.entry import Comparison, Entry, Readout
from ofdmsync.catalog.shared_kernels import read_answers, wrong_lengths
from ofdmsync.catalog.shared_words import require_same
from ofdmsync_golden.config.kernels.tridiagonal import TridiagonalConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.kernels.tridiagonal import TridiagonalModel
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.scenarios.linear import TridiagonalScenario
from ofdmsync_hdl.kernels.tridiagonal import Tridiagonal


def _rows(config: TridiagonalConfig, observed: Arrays, reuse: Any = 0) -> Words:
    port = config.port("rows")
    entries = observed | {"beside": np.pad(observed["beside"], ((0, 0), (0, 1)), "wrap")}
    return port.bursts(**{name: port[name].code(x) for name, x in entries.items()}, reuse=reuse)


def _scenario(config: TridiagonalConfig) -> TridiagonalScenario:
    peak = 2.0 ** (config.range_bits - 1)
    return TridiagonalScenario(order=config.order, input_bits=config.input_bits, peak=peak)


def _stimuli(config: TridiagonalConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    systems = _scenario(config).draw(rng, 20, 5).observed
    reuse = np.array([[1], [1], [0], [1], [0]])
    ordinary = _rows(config, systems, reuse)
    # Indefinite, that again, nearly singular, that again, and regular.
    weak = np.abs(systems["beside"]).max() / 64
    faulty = {name: values.copy() for name, values in systems.items()}
    faulty["diagonal"][0, config.order // 2] *= -1
    faulty["diagonal"][2], faulty["beside"][2] = 2.5 * weak, -weak
    return {
        "systems": {"rows": ordinary},
        "lengths": {"rows": wrong_lengths(config.port("rows"), ordinary[-config.order :])},
        "faults": {"rows": _rows(config, faulty, reuse)},
    }


def _feed(config: TridiagonalConfig, scenario: TridiagonalScenario, observed: Arrays) -> Vectors:
    require_same(config, scenario, "input_bits", "order")
    return {"rows": _rows(config, observed)}


def _read(config: TridiagonalConfig, scenario: TridiagonalScenario, out: Readout) -> Arrays:
    z = out.field("solution", "value")
    return read_answers(z, out, config.order, Status.SINGULAR)


TRIDIAGONAL = Entry(
    name="tridiagonal",
    kind="kernel",
    summary="Factors a symmetric tridiagonal matrix once, and solves it many times",
    small=TridiagonalConfig(order=7, input_bits=10, bits=12),
    model=TridiagonalModel,
    rtl=Tridiagonal,
    stimuli=_stimuli,
    comparison=Comparison(_scenario, "double-tridiagonal", _feed, _read),
)
