"""A core in any form on one burst after another, each as named arrays with a full scale of 1."""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any

from ofdmsync.catalog.entry import Estimate, OnArrays, OnBursts, OnStream
from ofdmsync.engines import Runner, is_usable, with_status
from ofdmsync.running.channel_matrix import gives_matrices
from ofdmsync.running.inputs import Inputs
from ofdmsync.running.port_arrays import Arrays, keys_of, scale_power
from ofdmsync_golden.config.ports import Field
from ofdmsync_golden.parameters import require


class BurstRunner:
    """The core is not reset between bursts."""

    def __init__(self, runner: Runner, ports: Inputs) -> None:
        capture, form = runner.entry.capture, runner.entry.arrays
        if isinstance(capture, OnBursts):
            form = OnArrays[Any](
                floating=lambda _, burst: runner.float_estimate(burst.pop(ports.main)),
                shape=None if capture.may_be_longer else lambda config: (capture.length(config),),
            )
        name = runner.entry.name
        require(form, f"{name} has no form for arrays: push words to its `fixed_model`")
        assert form
        self._runner, self._ports, self._form = runner, ports, form
        self.shape = form.shape(runner.config) if form.shape else None

    @cached_property
    def _core(self) -> Any:
        return self._runner.core()

    def estimate(self, given: Arrays) -> Estimate:
        runner, form, config = self._runner, self._form, self._runner.config
        has_status = len(runner.data_ports) < len(config.outputs)
        burst = form.completed(config, given)
        if runner.engine == "float":
            row = form.floating(config, burst)
            refuse_in_float(burst.keys())
            return with_status(row) if has_status else row
        burst = form.to_ports(config, burst)
        row = runner.estimate_of(self._core.push(self._ports.words(burst)))
        if has_status and not is_usable(row):
            return {"status": row["status"]}
        return form.from_ports(config, row, burst)


def refuse_in_float(unused: Collection[str]) -> None:
    require(
        not unused,
        f"the float form takes no {', '.join(sorted(unused))}: leave that out, and choose the "
        "method with `parameters`",
    )


def scaled_fields(runner: Runner) -> dict[str, Field]:
    """By key. A core that finds its own bursts brings their data to a level of its own."""
    fields: dict[str, Field] = {}
    for port in runner.config.outputs:
        if port.name == "result":
            fields |= {field.name: field for field in port.fields}
        elif not isinstance(runner.entry.capture, OnStream):
            fields |= {key: parts[0] for key, parts in keys_of(port).items()}
    if gives_matrices(runner.config):  # they have their antennas' levels back
        fields["channel"] = next(field for key, field in fields.items() if key.endswith("level"))
    return {key: field for key, field in fields.items() if scale_power(field)}


def in_physical_units(row: Estimate, fields: Mapping[str, Field], full_scale: float) -> Estimate:
    row = dict(row)
    shift = row.pop("shift", None) or 0
    for key, field in fields.items():
        if row.get(key) is not None:
            gain = full_scale / 2.0 ** (shift if "2**shift" in field.unit else 0)
            row[key] = row[key] * gain ** scale_power(field)
    return row
