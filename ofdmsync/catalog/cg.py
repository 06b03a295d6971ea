"""`cg`: conjugate gradients on a matrix that is streamed in."""

import numpy as np

from ofdmsync.catalog.entry import Comparison, Entry, Readout
from ofdmsync.catalog.shared_kernels import read_answers, wrong_lengths
from ofdmsync.catalog.shared_words import require_same
from ofdmsync_golden.arrays import Real
from ofdmsync_golden.config.kernels.cg import CgConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.fixed.kernels.cg import CgModel
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.scenarios.linear import SystemScenario
from ofdmsync_hdl.kernels.cg import Cg


def _systems(config: CgConfig, matrix: Real, right: Real) -> Words:
    port, rows = config.port("system"), np.concatenate([matrix, right[:, None]], axis=1)
    return port.bursts(value=port["value"].code(rows.reshape(len(rows), -1)))


def _scenario(config: CgConfig) -> SystemScenario:
    return SystemScenario(
        order=config.order, input_bits=config.input_bits, iterations=config.iterations
    )


def _stimuli(config: CgConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    slow = _scenario(config).updated({"condition": 300}).draw(rng, 20, 2).observed
    ordinary, right = _systems(config, **slow), slow["right"]
    signs = np.where(np.arange(config.order) % 3 == 1, -0.5, 0.5)
    # One step, indefinite, singular, and no matrix at all.
    special = np.array([np.diag(d) for d in (abs(signs), signs, signs.clip(0), 0 * signs)])
    quick = _systems(config, special[:1], right[:1] / 256)
    return {
        "systems": {"system": ordinary},
        "lengths": {"system": wrong_lengths(config.port("system"), quick)},
        "special matrices": {"system": _systems(config, special, right[[0, 1, 0, 1]])},
    }


def _feed(config: CgConfig, scenario: SystemScenario, observed: Arrays) -> Vectors:
    require_same(config, scenario, "input_bits", "order")
    return {"system": _systems(config, **observed)}


def _read(config: CgConfig, scenario: SystemScenario, out: Readout) -> Arrays:
    x = out.field("solution", "value") * 2.0 ** out.words["solution"]["exponent"]
    return read_answers(x, out, config.order)


CG = Entry(
    name="cg",
    kind="kernel",
    summary="Conjugate gradients in block floating point, on a matrix that is streamed in",
    small=CgConfig(order=6, iterations=4, input_bits=12, bits=12, lanes=2),
    model=CgModel,
    rtl=Cg,
    stimuli=_stimuli,
    comparison=Comparison(_scenario, "double-solve", _feed, _read),
)
