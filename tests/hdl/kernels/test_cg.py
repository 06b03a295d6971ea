import numpy as np
import pytest

import ofdmsync
from ofdmsync import catalog
from ofdmsync_golden.config.kernels.cg import CgConfig, CgSolverConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.fixed.kernels.cg import CgModel, solve
from ofdmsync_golden.scenarios.linear import SystemScenario
from ofdmsync_hdl.design import make_design
from ofdmsync_hdl.kernels.cg_solver import CgSolver
from ofdmsync_sim.harness import Harness
from tests.support import run_rtl

CG = catalog.entries()["cg"]


def words_of(config, matrix, right):
    return CG.comparison.feed(config, config, {"matrix": matrix, "right": right})


def answers(config, matrix, right):
    words = CgModel(config).push(words_of(config, matrix, right))
    return CG.comparison.read(config, None, {}, words)["answer"], words["result"]


def worst_db(found, exact):
    errors = np.linalg.norm(found - exact, axis=-1) / np.linalg.norm(exact, axis=-1)
    return 20 * np.log10(errors.max())


@pytest.mark.parametrize("iterations", [64, 128])
@pytest.mark.parametrize("spectrum", ["geometric", "uniform"])
@pytest.mark.parametrize("snr_db", [-20, 60])
def test_every_system_of_condition_100_is_within_minus_60_db(iterations, spectrum, snr_db):
    scenario = SystemScenario(input_bits=18, spectrum=spectrum)
    trials = scenario.draw(np.random.default_rng(0), snr_db, 8)
    assert np.linalg.cond(trials.observed["matrix"]) == pytest.approx(100, rel=0.01)
    found, _ = answers(CgConfig(iterations=iterations), **trials.observed)
    assert worst_db(found, trials.truth["answer"]) < -60


@pytest.mark.parametrize("seed", range(25))
def test_the_error_follows_the_word_length_at_any_size_and_level(seed):
    rng = np.random.default_rng(seed)
    order, bits = int(rng.integers(2, 40)), int(rng.integers(10, 25))
    config = CgConfig(order=order, bits=bits, input_bits=20, iterations=4 * order + 8)
    scenario = SystemScenario(order=order, input_bits=12, condition=10)
    trials = scenario.draw(rng, 10, 3)
    quiet_matrix, quiet_right = 2.0 ** -rng.integers(0, [5, 9])
    matrix, right = trials.observed["matrix"] * quiet_matrix, trials.observed["right"] * quiet_right
    found, _ = answers(config, matrix, right)
    assert worst_db(found * quiet_matrix / quiet_right, trials.truth["answer"]) < -6.02 * (bits - 6)


@pytest.mark.parametrize("order", [2, 6, 64])
def test_systems_that_one_step_solves_are_not_called_singular(order):
    rng = np.random.default_rng(order)
    scales = rng.integers(1, 1 << 17, (40, 1)) >> rng.integers(0, 8, (40, 1)) | 256
    right = rng.integers(-(1 << 17), 1 << 17, (40, order))
    right[:4] = [[-(1 << 17)], [(1 << 17) - 1], [1], [-1]]
    right[4:20, 1:] = 0
    found, _ = answers(
        CgConfig(order=order), scales[..., None] * np.eye(order) / 2**17, right / 2**17
    )
    assert worst_db(found, right / scales) < -80


@pytest.mark.parametrize("order", [2, 6, 64])
def test_singular_indefinite_and_zero_systems_end_with_a_status(order):
    rng = np.random.default_rng(order)
    system = SystemScenario(order=order, condition=10).draw(rng, 0, 10).observed
    matrix, right = system["matrix"], system["right"]
    twin_rows = matrix.copy()
    twin_rows[:, 0] = twin_rows[:, 1]
    twin_rows[:, :, 0] = twin_rows[:, :, 1]
    right[:, :2] = 0.5, -0.25
    indefinite = matrix.copy()
    indefinite[:, 0, 0] *= -1
    config = CgConfig(order=order, iterations=2 * order)
    for faulty in (twin_rows, indefinite, -matrix, 0 * matrix):
        assert set(answers(config, faulty, right)[1]["status"]) == {Status.SINGULAR}
    assert set(answers(config, matrix, 0 * right)[1]["status"]) == {Status.SILENT}


def test_lanes_that_do_not_divide_the_order_are_refused():
    with pytest.raises(InputError, match="use 1, 2, 3, 6"):
        CgConfig(order=6, lanes=4)


def test_the_open_solver_with_a_preconditioner_and_a_fixed_range():
    formats = {"product_bits": 28, "product_point": 17, "range_bits": -2}
    config = CgSolverConfig(order=9, iterations=5, preconditioned=True, **formats)
    rng = np.random.default_rng(0)
    diagonal = np.geomspace(1, 300, 9)
    matrix = np.sqrt(np.outer(diagonal, diagonal)) * (0.9 * np.eye(9) + 0.1)
    asked = {"direction": [], "residual": []}
    answered = {"product": [], "correction": []}

    def linear(question, answer, operator):
        def apply(mantissas):
            asked[question].append(mantissas)
            answered[answer].append(np.rint(operator @ mantissas).astype(int))
            return answered[answer][-1]

        return apply

    operator = linear("direction", "product", matrix)
    jacobi = linear("residual", "correction", np.diag(512 / diagonal))
    rights = rng.integers(-(1 << 17), 1 << 17, (4, 9)) >> np.array([[3], [0], [6], [0]])
    rights[1, 0], rights[3] = 1 << 16, 0
    expected = [solve(config, right, operator, jacobi) for right in rights]
    assert [x.status for x in expected] == [Status.OK, Status.OVERFLOW, Status.OK, Status.SILENT]
    for x, right in zip(expected, rights, strict=True):
        assert (x.exponent == -2) == (x.status != Status.OVERFLOW)
        error = x.values * 2.0**x.exponent - np.linalg.solve(matrix, right)
        # K's least eigenvalue is about 1, so this is 1 LSB and a residual of 2**-15 of b.
        assert np.abs(error).max() <= 2.0**x.exponent + np.abs(right).max() * 2.0**-15

    inputs = {"right": rights} | answered
    words = {name: config.port(name).bursts(value=rows) for name, rows in inputs.items()}
    found = Harness(make_design(CgSolver(config), "cg_solver")).push(words)
    for name, rows in (asked | {"solution": [x.values for x in expected]}).items():
        assert np.array_equal(found[name]["value"], np.ravel(rows))
    assert found["solution"]["exponent"][::9].tolist() == [x.exponent for x in expected]
    for name in ("iterations", "status"):
        assert found["result"][name].tolist() == [getattr(x, name) for x in expected]


@pytest.mark.slow
@pytest.mark.parametrize("iterations", [64, 128])
def test_the_rtl_is_within_minus_60_db(iterations):
    configs = [CgConfig(iterations=iterations)]
    [point] = ofdmsync.compare("cg", configs=configs, snr_db=[40], trials=10, rtl_trials=10).points
    assert point.rtl_mismatches == 0 and point.fixed_gross == 0
    assert point.rtl_db < -60


@pytest.mark.slow
@pytest.mark.parametrize(
    "config",
    [
        CgConfig(order=2, bits=10, input_bits=24, iterations=1),
        CgConfig(order=5, bits=24, input_bits=4),
    ],
)
def test_extreme_configs_equal_their_model(config):
    port = config.port("system")
    cases = CG.stimuli(config, np.random.default_rng(0)).values()
    run_rtl(CG, config, {"system": port.join(case["system"] for case in cases)})
