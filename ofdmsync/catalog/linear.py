"""`matvec`, `cg` and `tridiagonal`: the kernels that answer a vector with a vector."""

from typing import Any

import numpy as np

from ofdmsync.catalog.entry import Comparison, Entry, Estimate, OnArrays, Readout
from ofdmsync.catalog.facts.kernels import cg_facts, matvec_facts, tridiagonal_facts
from ofdmsync.catalog.shared_words import require_same, resized
from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.config.kernels.cg import CgConfig
from ofdmsync_golden.config.kernels.matvec import MatvecConfig
from ofdmsync_golden.config.kernels.tridiagonal import TridiagonalConfig
from ofdmsync_golden.config.ports import Port, Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.kernels.cg import CgModel
from ofdmsync_golden.fixed.kernels.matvec import MatvecModel
from ofdmsync_golden.fixed.kernels.tridiagonal import TridiagonalModel
from ofdmsync_golden.floating.kernels.cg import conjugate_gradient
from ofdmsync_golden.floating.kernels.matvec import matrix_product
from ofdmsync_golden.floating.kernels.tridiagonal import solve_tridiagonal
from ofdmsync_golden.parameters import require
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.scenarios.linear import ProductScenario, SystemScenario, TridiagonalScenario
from ofdmsync_hdl.kernels.cg import Cg
from ofdmsync_hdl.kernels.matvec import Matvec
from ofdmsync_hdl.kernels.tridiagonal import Tridiagonal


def _wrong_lengths(port: Port, burst: Words) -> Words:
    """Copies of a burst that are too short and too long, and then the burst itself."""
    n = len(burst)
    return port.join(resized(burst, length) for length in (max(n - 1, 1), n + 1, 1, 2 * n + 1, n))


def _read_answers(values: Complex, out: Readout, length: int, *empty: Status) -> Arrays:
    """A row for each burst, NaN if it failed. A SHORT one gave no words, nor one in `empty`."""
    answers = out.rows(values, length, given=~np.isin(out.status, (Status.SHORT, *empty)))
    answers[~np.isin(out.status, (Status.OK, Status.LONG))] = np.nan
    return {"answer": answers}


def _numbers(port: Port, values: Complex, **others: Any) -> Words:
    """Bursts on a port of `matvec`, real or complex, without the fields that it lacks."""
    names = port.dtype.names or ()
    codes = (
        port.complex_codes(values, clip=True)
        if "i" in names
        else {"value": port["value"].code(values.real)}
    )
    return port.bursts(**codes, **{name: code for name, code in others.items() if name in names})


def _matvec_stimuli(config: MatvecConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    def random(port: Port, *shape: int, **others: Any) -> Words:
        values = rng.uniform(-1, 1, (*shape, 2)) @ [1, 1j]
        return _numbers(port, values, bank=rng.integers(config.banks, size=shape), **others)

    vector, size = config.inputs[0], config.rows * config.columns
    cases = {
        "vectors": {"vector": random(vector, 4, config.columns)},
        "lengths": {"vector": _wrong_lengths(vector, random(vector, config.columns))},
    }
    if config.loadable:
        settings, lengths = config.port("settings"), (size, size, size + 2, 1, size, size)
        words = random(vector, 8, config.columns)
        marks = np.array([0, 1, 3, 4, 5, 6]) * config.columns
        words["update"][marks + rng.choice([0, config.columns - 1], len(marks))] = 1
        groups = settings.join(random(settings, length) for length in lengths)
        cases["loaded banks"] = {"vector": words, "settings": groups}
    return cases


def _matvec_scenario(config: MatvecConfig) -> ProductScenario:
    return ProductScenario(
        input_bits=config.input_bits,
        entries=tuple(config.matrices[0].ravel() / 2 ** (config.coefficient_bits - 1)),
        columns=config.columns,
        is_complex=config.complex_vector,
    )


def _matvec_feed(config: MatvecConfig, scenario: ProductScenario, observed: Arrays) -> Vectors:
    require(
        scenario == _matvec_scenario(config),
        "the scenario's matrix and formats are the core's own: change them with --set",
    )
    return {"vector": _numbers(config.inputs[0], observed["vector"])}


def _matvec_read(config: MatvecConfig, scenario: ProductScenario, out: Readout) -> Arrays:
    y = out.complex("product") if config.complex_vector else out.field("product", "value")
    return _read_answers(y, out, config.rows)


def _matvec_float(config: MatvecConfig, given: Arrays) -> Estimate:
    matrix = config.matrices[given.pop("bank", 0)] / 2 ** (config.coefficient_bits - 1)
    product = matrix_product(matrix, given.pop("vector"))
    return {"product": product if config.complex_vector else product.real}


MATVEC = Entry(
    name="matvec",
    facts=matvec_facts,
    kind="kernel",
    summary="A stored matrix times each vector, real or complex, with switchable banks",
    small=MatvecConfig(
        rows=3, columns=6, input_bits=8, coefficient_bits=9, output_bits=10, range_bits=2
    ),
    model=MatvecModel,
    rtl=Matvec,
    stimuli=_matvec_stimuli,
    comparison=Comparison(_matvec_scenario, "double-product", _matvec_feed, _matvec_read),
    arrays=OnArrays(floating=_matvec_float, shape=lambda config: (config.columns,)),
)


def _systems(config: CgConfig, matrix: Real, right: Real) -> Words:
    port, rows = config.port("system"), np.concatenate([matrix, right[:, None]], axis=1)
    return port.bursts(value=port["value"].code(rows.reshape(len(rows), -1)))


def _cg_scenario(config: CgConfig) -> SystemScenario:
    return SystemScenario(
        order=config.order, input_bits=config.input_bits, iterations=config.iterations
    )


def _cg_stimuli(config: CgConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    slow = _cg_scenario(config).updated({"condition": 300}).draw(rng, 20, 2).observed
    ordinary, right = _systems(config, **slow), slow["right"]
    signs = np.where(np.arange(config.order) % 3 == 1, -0.5, 0.5)
    # One step, indefinite, singular, and no matrix at all.
    special = np.array([np.diag(d) for d in (abs(signs), signs, signs.clip(0), 0 * signs)])
    quick = _systems(config, special[:1], right[:1] / 256)
    return {
        "systems": {"system": ordinary},
        "lengths": {"system": _wrong_lengths(config.port("system"), quick)},
        "special matrices": {"system": _systems(config, special, right[[0, 1, 0, 1]])},
    }


def _cg_feed(config: CgConfig, scenario: SystemScenario, observed: Arrays) -> Vectors:
    require_same(config, scenario, "input_bits", "order")
    return {"system": _systems(config, **observed)}


def _cg_read(config: CgConfig, scenario: SystemScenario, out: Readout) -> Arrays:
    x = out.field("solution", "value") * 2.0 ** out.words["solution"]["exponent"]
    return _read_answers(x, out, config.order)


def _cg_float(config: CgConfig, given: Arrays) -> Estimate:
    matrix, (right,) = np.split(given.pop("system"), [config.order])
    return {"solution": conjugate_gradient(lambda x: x @ matrix.T, right, config.iterations)}


def _cg_solution(config: CgConfig, found: Estimate, given: Arrays) -> Estimate:
    exponent = found.pop("solution_exponent")
    return found | {"solution": found["solution"] * 2.0**exponent}


CG = Entry(
    name="cg",
    facts=cg_facts,
    kind="kernel",
    summary="Conjugate gradients in block floating point, on a matrix that is streamed in",
    small=CgConfig(order=6, iterations=4, input_bits=12, bits=12, lanes=2),
    model=CgModel,
    rtl=Cg,
    stimuli=_cg_stimuli,
    comparison=Comparison(_cg_scenario, "double-solve", _cg_feed, _cg_read),
    arrays=OnArrays(
        floating=_cg_float,
        shape=lambda config: (config.order + 1, config.order),
        from_ports=_cg_solution,
    ),
)


def _rows(config: TridiagonalConfig, observed: Arrays, reuse: Any = 0) -> Words:
    port = config.port("rows")
    entries = observed | {"beside": np.pad(observed["beside"], ((0, 0), (0, 1)), "wrap")}
    return port.bursts(**{name: port[name].code(x) for name, x in entries.items()}, reuse=reuse)


def _tridiagonal_scenario(config: TridiagonalConfig) -> TridiagonalScenario:
    peak = 2.0 ** (config.range_bits - 1)
    return TridiagonalScenario(order=config.order, input_bits=config.input_bits, peak=peak)


def _tridiagonal_stimuli(config: TridiagonalConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    systems = _tridiagonal_scenario(config).draw(rng, 20, 5).observed
    reuse = np.array([[1], [1], [0], [1], [0]])
    ordinary = _rows(config, systems, reuse)
    # Indefinite, that again, nearly singular, that again, and regular.
    weak = np.abs(systems["beside"]).max() / 64
    faulty = {name: values.copy() for name, values in systems.items()}
    faulty["diagonal"][0, config.order // 2] *= -1
    faulty["diagonal"][2], faulty["beside"][2] = 2.5 * weak, -weak
    return {
        "systems": {"rows": ordinary},
        "lengths": {"rows": _wrong_lengths(config.port("rows"), ordinary[-config.order :])},
        "faults": {"rows": _rows(config, faulty, reuse)},
    }


def _tridiagonal_feed(
    config: TridiagonalConfig, scenario: TridiagonalScenario, observed: Arrays
) -> Vectors:
    require_same(config, scenario, "input_bits", "order")
    return {"rows": _rows(config, observed)}


def _tridiagonal_read(
    config: TridiagonalConfig, scenario: TridiagonalScenario, out: Readout
) -> Arrays:
    z = out.field("solution", "value")
    return _read_answers(z, out, config.order, Status.SINGULAR)


def _tridiagonal_float(config: TridiagonalConfig, given: Arrays) -> Estimate:
    diagonal, beside, right = map(given.pop, ("diagonal", "beside", "right"))
    return {"solution": solve_tridiagonal(diagonal, beside[:-1], right)}


TRIDIAGONAL = Entry(
    name="tridiagonal",
    facts=tridiagonal_facts,
    kind="kernel",
    summary="Factors a symmetric tridiagonal matrix once, and solves it many times",
    small=TridiagonalConfig(order=7, input_bits=10, bits=12),
    model=TridiagonalModel,
    rtl=Tridiagonal,
    stimuli=_tridiagonal_stimuli,
    comparison=Comparison(
        _tridiagonal_scenario, "double-tridiagonal", _tridiagonal_feed, _tridiagonal_read
    ),
    arrays=OnArrays(floating=_tridiagonal_float, shape=lambda config: (config.order,)),
)
