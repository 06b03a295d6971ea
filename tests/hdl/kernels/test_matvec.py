import numpy as np
import pytest

from ofdmsync import catalog
from ofdmsync_golden.config.kernels.matvec import MatvecConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.fixed.kernels.matvec import MatvecModel
from tests.support import run_rtl

MATVEC = catalog.entries()["matvec"]


@pytest.mark.parametrize("seed", range(30))
def test_products_are_within_half_an_lsb_and_corners_fit_the_default_range(seed):
    rng = np.random.default_rng(seed)
    kind = ("complex", "real", "mixed")[seed % 3]
    rows, columns, input_bits, coefficient_bits, output_bits = rng.integers([2, 1, 4, 4, 8], 20)
    matrix = rng.integers(-8, 8, (rows, columns, 1 + (kind == "complex"))) / 8
    matrix[0] = -1
    config = MatvecConfig(
        rows=rows,
        columns=columns,
        kind=kind,
        lanes=1,
        banks=1,
        coefficients=tuple(matrix.ravel()),
        input_bits=input_bits,
        coefficient_bits=coefficient_bits,
        output_bits=output_bits,
    )
    x = rng.integers(-8, 8, (5, columns, 1 + (kind != "real"))) / 8
    x[0] = -1
    matrix, x = (parts @ np.array([1, 1j])[: parts.shape[-1]] for parts in (matrix, x))
    scenario = MATVEC.comparison.scenario(config)
    words = MatvecModel(config).push(MATVEC.comparison.feed(config, scenario, {"vector": x}))
    error = MATVEC.comparison.read(config, scenario, {}, words)["answer"] - x @ matrix.T
    assert np.abs([error.real, error.imag]).max() <= 2.0 ** -(config.output_point + 1)


def test_the_default_banks_hold_the_rows_of_the_dft_in_turn():
    config = MatvecConfig()
    port, x = config.port("vector"), 0.5 * np.exp(2j * np.pi * 11 * np.arange(64) / 64)
    words = MatvecModel(config).push(
        {"vector": port.bursts(**port.complex_codes(x), bank=[[0], [1]])}
    )
    y = config.port("product").complex_values(words["product"])
    assert y == pytest.approx(32 * np.eye(16)[11], abs=0.01)


def test_a_loaded_bank_lasts_until_a_short_group_restores_it():
    config = MatvecConfig(
        rows=1, columns=2, kind="real", coefficients=(0.5, 0, 0.25, 0), range_bits=-1
    )
    vector, settings = config.inputs
    marks = np.array([[0, 0], [1, 0], [0, 0], [0, 0], [0, 1]])
    inputs = {
        "vector": vector.bursts(value=3 << 13, bank=[[1], [1], [0], [1], [1]], update=marks),
        "settings": settings.words(value=-(1 << 16), bank=1, last=[0, 1, 1]),
    }
    words = MatvecModel(config).push(inputs)
    y = config.port("product").values(words["product"], "value")
    assert y.tolist() == [0.1875, -0.5, 0.375, -0.5, 0.1875]
    assert words["result"]["status"].tolist() == [0, Status.OVERFLOW, 0, Status.OVERFLOW, 0]


@pytest.mark.parametrize(
    ("parameters", "cure"),
    [
        ({"columns": 9}, "use 1, 3, 9"),
        ({"coefficients": (0.5,)}, "give 2048"),
        ({"rows": 4096}, "fewer banks"),
    ],
)
def test_impossible_configs_are_refused(parameters, cure):
    with pytest.raises(InputError, match=cure):
        MatvecConfig(**parameters)


@pytest.mark.slow
@pytest.mark.parametrize(
    "config",
    [
        MatvecConfig(
            rows=1, columns=1, lanes=1, banks=4, kind="real", output_bits=40, range_bits=-8
        ),
        MatvecConfig(rows=5, columns=3, lanes=3, banks=1, kind="mixed", loadable=False),
    ],
)
def test_other_forms_equal_their_model(config):
    cases = MATVEC.stimuli(config, np.random.default_rng(0)).values()
    inputs = {
        port.name: port.join(case[port.name] for case in cases if port.name in case)
        for port in config.inputs
    }
    run_rtl(MATVEC, config, inputs)
