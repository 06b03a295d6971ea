import numpy as np
import pytest

from ofdmsync import catalog
from ofdmsync_golden.config.kernels.tridiagonal import TridiagonalConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.kernels.tridiagonal import TridiagonalModel
from ofdmsync_golden.scenarios.linear import TridiagonalScenario
from tests.support import run_rtl

TRIDIAGONAL = catalog.entries()["tridiagonal"]


def solved(diagonal, beside, right, reuse=0, **parameters):
    config = TridiagonalConfig(order=np.shape(right)[-1], **parameters)
    port = config.port("rows")
    values = {"diagonal": diagonal, "beside": beside, "right": right}
    rows = port.bursts(**{name: port[name].code(x) for name, x in values.items()}, reuse=reuse)
    words = TridiagonalModel(config).push({"rows": rows})
    return config.port("solution").values(words["solution"], "value"), words["result"]["status"]


@pytest.mark.parametrize("seed", range(25))
def test_the_worst_error_is_a_few_lsb_over_the_margin(seed):
    rng = np.random.default_rng(seed)
    order, bits = int(rng.integers(2, 300)), int(rng.integers(12, 25))
    input_bits = int(rng.integers(8, bits + 1))
    config = TridiagonalConfig(order=order, bits=bits, input_bits=input_bits)
    scenario = TridiagonalScenario(order=order, input_bits=input_bits, margin=0.1)
    trials = scenario.draw(rng, 10, 10)
    words = TridiagonalModel(config).push(
        TRIDIAGONAL.comparison.feed(config, scenario, trials.observed)
    )
    found = TRIDIAGONAL.comparison.read(config, scenario, {}, words)["answer"]
    lsb = 2.0**-config.ladder.solution_point
    assert np.abs(found - trials.truth["answer"]).max() < 2 * lsb / scenario.margin


def test_a_matrix_need_not_be_diagonally_dominant():
    z, status = solved([0.25, 0.875], 0.375, [0.125, -0.125])
    assert status == Status.OK
    assert z == pytest.approx([2, -1], abs=1e-3)


def test_factors_serve_later_bursts_only_on_request():
    z, _ = solved([[0.5], [0.25], [0.25]], 0, np.full((3, 4), 0.5), reuse=[[1], [1], [0]])
    assert z == pytest.approx(np.repeat([1, 1, 2], 4), abs=1e-3)


@pytest.mark.parametrize(
    ("diagonal", "beside", "expected"),
    [
        ([0.25, 0.5, 0.5, 0.25], -0.25, Status.SINGULAR),
        ([0.25, 0.25, 0.25, 0.25], 0.375, Status.SINGULAR),
        ([0.5, 0.5, 0.5, -0.5], 0, Status.SINGULAR),
        (0, 0, Status.SINGULAR),
        (-1, -1, Status.SINGULAR),
        (0.01, 0, Status.OVERFLOW),
    ],
)
def test_faulty_systems_end_with_a_status(diagonal, beside, expected):
    z, status = solved(diagonal, beside, np.full(4, 0.5))
    assert status == expected
    assert z == pytest.approx([8] * 4 if expected == Status.OVERFLOW else [], abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "config",
    [
        TridiagonalConfig(order=2, bits=10, input_bits=10, range_bits=6),
        TridiagonalConfig(order=5, bits=24, input_bits=4, range_bits=0),
    ],
)
def test_extreme_configs_equal_their_model_on_any_codes(config):
    rng, port = np.random.default_rng(0), config.port("rows")
    shape = (300, config.order)
    codes = {f.name: rng.integers(f.low, f.high + 1, shape) for f in port.fields}
    codes["diagonal"][100:] &= port["diagonal"].high
    codes["beside"][200:] >>= 3
    codes["right"][200:] >>= 2
    outputs = run_rtl(TRIDIAGONAL, config, {"rows": port.bursts(**codes)})
    assert set(outputs["result"]["status"]) == {Status.OK, Status.OVERFLOW, Status.SINGULAR}
