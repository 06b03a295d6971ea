"""`matvec`: a stored matrix times each vector."""

from typing import Any

import numpy as np

from ofdmsync.catalog.entry import Comparison, Entry, Readout
from ofdmsync.catalog.shared_kernels import read_answers, wrong_lengths
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.kernels.matvec import MatvecConfig
from ofdmsync_golden.config.ports import Port, Vectors, Words
from ofdmsync_golden.fixed.kernels.matvec import MatvecModel
from ofdmsync_golden.parameters import require
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.scenarios.linear import ProductScenario
from ofdmsync_hdl.kernels.matvec import Matvec


def _numbers(port: Port, values: Complex, **others: Any) -> Words:
    """Bursts on a port of `matvec`, real or complex, without the fields that it lacks."""
    names = port.dtype.names or ()
    codes = (
        port.complex_codes(values) if "i" in names else {"value": port["value"].code(values.real)}
    )
    return port.bursts(**codes, **{name: code for name, code in others.items() if name in names})


def _stimuli(config: MatvecConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    def random(port: Port, *shape: int, **others: Any) -> Words:
        values = rng.uniform(-1, 1, (*shape, 2)) @ [1, 1j]
        return _numbers(port, values, bank=rng.integers(config.banks, size=shape), **others)

    vector, size = config.inputs[0], config.rows * config.columns
    cases = {
        "vectors": {"vector": random(vector, 4, config.columns)},
        "lengths": {"vector": wrong_lengths(vector, random(vector, config.columns))},
    }
    if config.loadable:
        settings, lengths = config.port("settings"), (size, size, size + 2, 1, size, size)
        words = random(vector, 8, config.columns)
        marks = np.array([0, 1, 3, 4, 5, 6]) * config.columns
        words["update"][marks + rng.choice([0, config.columns - 1], len(marks))] = 1
        groups = settings.join(random(settings, length) for length in lengths)
        cases["loaded banks"] = {"vector": words, "settings": groups}
    return cases


def _scenario(config: MatvecConfig) -> ProductScenario:
    return ProductScenario(
        input_bits=config.input_bits,
        entries=tuple(config.matrices[0].ravel() / 2 ** (config.coefficient_bits - 1)),
        columns=config.columns,
        is_complex=config.complex_vector,
    )


def _feed(config: MatvecConfig, scenario: ProductScenario, observed: Arrays) -> Vectors:
    require(
        scenario == _scenario(config),
        "the scenario's matrix and formats are the core's own: change them with --set",
    )
    return {"vector": _numbers(config.inputs[0], observed["vector"])}


def _read(config: MatvecConfig, scenario: ProductScenario, out: Readout) -> Arrays:
    y = out.complex("product") if config.complex_vector else out.field("product", "value")
    return read_answers(y, out, config.rows)


MATVEC = Entry(
    name="matvec",
    kind="kernel",
    summary="A stored matrix times each vector, real or complex, with switchable banks",
    small=MatvecConfig(
        rows=3, columns=6, input_bits=8, coefficient_bits=9, output_bits=10, range_bits=2
    ),
    model=MatvecModel,
    rtl=Matvec,
    stimuli=_stimuli,
    comparison=Comparison(_scenario, "double-product", _feed, _read),
)
