"""A user's arrays, checked against a core's inputs, cut into bursts and quantised."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ofdmsync.antennas import antennas_of
from ofdmsync.running.port_arrays import Arrays, quantities, sample_parts, scale_power
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.lanes import one_lane, side_by_side
from ofdmsync_golden.config.ports import Field, Port, Vectors
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.parameters import require, suggest

_NOT_OFFERED = ("reuse", "shift", "tag")  # they save hardware, and change no result


class _Input(NamedTuple):
    port: Port
    fields: tuple[Field, ...]
    per_burst: bool
    """Whether it is one value for each burst, and not one for each word."""


class Inputs:
    """The inputs of one config by name: a port's for its data, and a field's own otherwise."""

    def __init__(self, config: CoreConfig, full_scale: float) -> None:
        self._ports, self._full_scale = config.inputs, full_scale
        self.antennas = antennas_of(config)
        self._inputs: dict[str, _Input] = {}
        self._clipped: Counter[str] = Counter()
        self._peaks: dict[str, float] = {}
        for port in config.inputs:
            for name, fields in quantities(one_lane(port)).items():
                key = f"{port.name}_{name}" if name in self._inputs else name or port.name
                varies = not name or (port == config.inputs[0] and fields[0].point != 0)
                self._inputs[key] = _Input(port, fields, not varies and port.name != "steering")
        self.main = next(iter(self._inputs))

    def checked(self, given: ArrayLike | Mapping[str, ArrayLike]) -> Arrays:
        """As arrays of finite numbers, with a full scale of 1."""
        named = dict(given) if isinstance(given, Mapping) else {self.main: given}
        offered = [name for name in self._inputs if name not in _NOT_OFFERED]
        for name in named:
            require(name in offered, f"unknown input {name!r}: {suggest(str(name), offered)}")
        for name, (port, _, per_burst) in self._inputs.items():
            is_optional = per_burst or port.name == "settings"
            require(
                is_optional or name in named, f"`{name}` is missing: give it in a dict of inputs"
            )
        return {name: self._scaled(name, values) for name, values in named.items()}

    def bursts(
        self, arrays: Arrays, shape: tuple[int, ...] | None
    ) -> tuple[tuple[int, ...], list[Arrays]]:
        """The leading axes that count bursts, and each burst's arrays."""
        whole = arrays[self.main].shape
        shape = shape or whole[-1:]
        shape = (self.antennas, *shape) if self.antennas > 1 else shape
        wanted = ", ".join(map(str, ("...", *(shape or ["time"]))))
        require(
            shape and all(whole) and whole[-len(shape) :] == shape,
            f"`{self.main}` has the shape {whole}: give [{wanted}], a burst on each row",
        )
        leading, spread = whole[: -len(shape)], {}
        for name, values in arrays.items():
            port, _, per_burst = self._inputs[name]
            own = () if per_burst else shape if port == self._ports[0] else values.shape[-1:]
            try:
                spread[name] = np.broadcast_to(values, (*leading, *own))
            except ValueError:
                message = f"`{name}` has the shape {values.shape}: give {(*leading, *own)}"
                raise InputError(message) from None
        return leading, [{k: v[at] for k, v in spread.items()} for at in np.ndindex(leading)]

    def words(self, burst: Arrays) -> Vectors:
        """One burst on each port that has an input. Fields left out are zero."""
        vectors = {}
        for port in self._ports:
            codes: dict[str, Any] = {}
            for name, values in burst.items():
                if self._inputs[name].port == port:
                    codes |= self._codes(name, values)
            if codes:
                vectors[port.name] = side_by_side(port, one_lane(port).bursts(**codes))
        if "settings" in vectors:
            vectors[self._ports[0].name]["update"][0] = 1
        return vectors

    def warnings(self) -> Iterator[str]:
        for name, count in (+self._clipped).items():
            field = self._inputs[name].fields[0]
            is_scaled = self._power(name) != 0
            cure = "raise full_scale, or scale them down" if is_scaled else "scale them down"
            excess = self._peaks[name] / float(field.value(field.high))
            clipped = f"{count} values of `{name}` are clipped"
            yield f"{clipped}, at up to {excess:.3g} times the port's range: {cure}"

    def _scaled(self, name: str, values: ArrayLike) -> NDArray[Any]:
        fields = self._inputs[name].fields
        try:
            array = np.asarray(values, complex)
        except (TypeError, ValueError):
            raise InputError(f"`{name}` is no array of numbers: give one") from None
        require(np.isfinite(array).all(), f"`{name}` holds NaN or infinity: remove them")
        array = array / self._full_scale ** self._power(name)
        if len(fields) > 1:
            return array
        require(not array.imag.any(), f"`{name}` is complex: give real values")
        field = fields[0]
        if field.point:
            return (array.real + 0.5) % 1 - 0.5 if field.unit == "turn" else array.real
        is_code = np.isin(array.real, np.arange(field.low, min(field.high, 1 << 16) + 1))
        require(is_code.all(), f"`{name}` takes whole numbers from {field.low} to {field.high}")
        return array.real.astype(np.int64)

    def _power(self, name: str) -> int:
        port, fields, _ = self._inputs[name]
        return 0 if port.name == "settings" else scale_power(fields[0])

    def _codes(self, name: str, values: NDArray[Any]) -> dict[str, Any]:
        port, fields, _ = self._inputs[name]
        if name == self.main and self.antennas > 1:
            parts = sample_parts(fields, values)
        else:
            values = values if port.name == "steering" else np.ravel(values)
            parts = dict(zip(fields, (values.real, values.imag), strict=False))
        for field, part in parts.items():
            self._clipped[name] += field.outside(part)
            self._peaks[name] = max(self._peaks.get(name, 0), float(np.abs(part).max()))
        return {field.name: field.code(part) for field, part in parts.items()}
