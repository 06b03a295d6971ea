"""`run`: any core, in any form, from arrays to arrays."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ofdmsync import catalog
from ofdmsync.array_bursts import BurstRunner, in_physical_units, refuse_in_float, scaled_fields
from ofdmsync.captures.recording import is_rate
from ofdmsync.catalog.entry import Estimate, OnStream
from ofdmsync.configs import ConfigLike, LinkLike, choose_config
from ofdmsync.engines import Engine, Runner
from ofdmsync.running.inputs import Inputs
from ofdmsync.running.port_arrays import Arrays
from ofdmsync_golden.parameters import require, suggest

_CHUNK = 1 << 16


@dataclass(frozen=True, eq=False)
class Outputs(Mapping[str, NDArray[Any]]):
    """What a core gave, as arrays [burst..., value] by name. Each is an attribute too.

    NaN fills the place of a burst that has no estimate, and of values that only other bursts have.
    """

    arrays: Arrays
    warnings: tuple[str, ...]

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self.arrays:
            raise KeyError(f"no output {name!r}: {suggest(name, list(self.arrays))}")
        return self.arrays[name]

    def __getattr__(self, name: str) -> NDArray[Any]:
        known = vars(self).get("arrays", {})
        if name not in known:
            raise AttributeError(f"no output {name!r}: {suggest(name, list(known))}")
        return self.arrays[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.arrays)

    def __len__(self) -> int:
        return len(self.arrays)


def run(
    core: str,
    inputs: ArrayLike | Mapping[str, ArrayLike],
    *,
    engine: Engine = "fixed",
    full_scale: float = 1.0,
    link: LinkLike | None = None,
    config: ConfigLike | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Outputs:
    """Run a core on arrays in physical units, and give each of its outputs in those units.

    - `inputs`: the main input, with a burst on the last axis (or the last two, for a block of
      carriers) and any leading ones. A core that finds its own bursts takes one recording [time].
      With several `receive_antennas`, their axis comes before time.
      A dict gives further inputs: a port's data under its name, and other fields under theirs.
    - `full_scale`: the I or Q that fills the core's input. Values past it clip, with a warning.
    - `engine`, `link`, `config`, `parameters`: as in `estimate`.

    The result has each field of the port `result`, such as `cfo` and `status`, and each other
    port under its name. Angles are in turns, and the cores' own gains and shifts are undone.
    """
    require(is_rate(full_scale), f"full_scale is {full_scale!r}: give a number above zero")
    entry = catalog.find(core)
    runner = Runner(entry, choose_config(entry, config, link, parameters), engine)
    ports = Inputs(runner.config, full_scale)
    run_on = _on_recording if isinstance(entry.capture, OnStream) else _on_bursts
    leading, rows = run_on(runner, ports, ports.checked(inputs))

    fields = scaled_fields(runner)
    rows = [in_physical_units(row, fields, full_scale) for row in rows]
    keys = dict.fromkeys(key for row in rows for key in row) or dict.fromkeys(_keys(runner))
    clipped = tuple(ports.warnings())
    for text in clipped:
        warnings.warn(text, stacklevel=2)
    arrays = {key: _stacked([row.get(key) for row in rows], leading) for key in keys}
    return Outputs(arrays, (*runner.config.warnings, *clipped))


def _on_recording(
    runner: Runner, ports: Inputs, given: Arrays
) -> tuple[tuple[int, ...], list[Estimate]]:
    samples = given[ports.main]
    rows_of, wanted = ((ports.antennas,), f"{ports.antennas}, ") if ports.antennas > 1 else ((), "")
    require(
        samples.ndim and samples.shape[:-1] == rows_of and samples.size,
        f"`{ports.main}` has the shape {samples.shape}: give one recording, as [{wanted}time], "
        "with a row for each of receive_antennas if those are several",
    )
    others = {}
    if runner.engine == "float":
        refuse_in_float(given.keys() - {ports.main})
    else:
        others = ports.words(given)
        del others[runner.config.inputs[0].name]
    chunks = np.split(samples, range(_CHUNK, samples.shape[-1], _CHUNK), axis=-1)
    rows = list(runner.on_stream(chunks, runner.data_ports, others))
    return (len(rows),), rows


def _on_bursts(
    runner: Runner, ports: Inputs, given: Arrays
) -> tuple[tuple[int, ...], list[Estimate]]:
    core = BurstRunner(runner, ports)
    leading, bursts = ports.bursts(given, core.shape)
    return leading, list(map(core.estimate, bursts))


def _keys(runner: Runner) -> list[str]:
    return [*(field.name for field in runner.config.port("result").fields), *runner.data_ports]


def _stacked(values: Sequence[Any], leading: tuple[int, ...]) -> NDArray[Any]:
    given = [np.asarray(value) for value in values if value is not None]
    if len(given) == len(values) and len({value.shape for value in given}) == 1:
        return np.reshape(given, (*leading, *given[0].shape))
    shape = max((value.shape for value in given), default=())
    stack = np.full((len(values), *shape), np.nan, np.result_type(float, *{x.dtype for x in given}))
    for n, value in enumerate(values):
        if value is not None:
            stack[n, ...][tuple(slice(size) for size in np.shape(value))] = value
    return stack.reshape((*leading, *shape))
