"""The condition number of a two-stream channel over the band, from the fixed receiver's gains."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ofdmsync import catalog, progress
from ofdmsync.engines import Runner
from ofdmsync.measuring.downconverter import Downconverter
from ofdmsync.packet_cores import packet_config
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.measurement.condition import ConditionHistogram
from ofdmsync_golden.standards.presets import preset


@dataclass(frozen=True)
class CarrierCondition:
    """The matrix's greater singular value over the lesser, in dB, over the bursts."""

    carrier: int
    frequency_hz: float
    median_db: float
    low_db: float
    """A tenth of the bursts lie below this, and a tenth above `high_db`."""
    high_db: float


@dataclass(frozen=True)
class Condition:
    bursts: int
    """Those that trained two streams."""
    median_db: float
    """Over those bursts and all carriers."""
    carriers: list[CarrierCondition] = field(repr=False)


def measure_condition(ddc: Downconverter) -> tuple[Condition | None, tuple[str, ...]]:
    """None unless two streams reach two antennas or more; and warnings."""
    try:
        runner = _receiver(ddc.link, ddc.capture.antennas)
    except InputError as error:
        return None, (f"the channel matrix is not measured, since {error}",)
    if runner is None:
        return None, ()
    carriers = _carriers(runner.config)
    histogram = ConditionHistogram(len(carriers))
    chunks = progress.track(ddc.capture.chunks(), "measuring the matrix", ddc.capture.length)
    for matrix in _matrices(runner, ddc.baseband(chunks)):
        histogram.add(matrix)
    if not histogram.matrices:
        return None, ()
    rows = zip(carriers, histogram.quantiles([0.5, 0.1, 0.9]).tolist(), strict=True)
    band = [CarrierCondition(k, k * ddc.link.spacing, *db) for k, db in rows if np.isfinite(db[0])]
    return Condition(histogram.matrices, histogram.median, band), ()


def _receiver(link: Link, antennas: int) -> Runner | None:
    wifi, changes = preset("wifi"), dict[str, Any](receive_antennas=antennas)
    if antennas > 1 and link.spatial:
        entry = catalog.find("ofdm-rx")
        changes["symbols"] = 2  # only the preamble is needed
    elif antennas > 1 and replace(link, sample_rate=wifi.sample_rate) == wifi:
        entry = catalog.find("wifi-rx")
        changes |= entry.reference.every_format(antennas)
    else:
        return None
    return Runner(entry, packet_config(entry, None, link, changes), "fixed")


def _carriers(config: Any) -> list[int]:
    return list(map(int, config.demodulator.frame.carriers))


def _matrices(runner: Runner, chunks: Iterable[Complex]) -> Iterator[Complex]:
    """As [receive antenna, stream, carrier]."""
    for estimate in runner.on_stream(chunks, ["channel"]):
        yield from estimate["channel"][estimate["channel_streams"] == 2]
