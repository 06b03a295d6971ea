"""The levels and unit conversions that the entries of the CFO cores share."""

import numpy as np

from ofdmsync.catalog.entry import Readout
from ofdmsync.catalog.shared_words import LEVEL
from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.scenarios.base import Arrays, Scenario


def at_level(samples: Complex) -> Complex:
    """All trials scaled together, to an rms of `LEVEL`."""
    return samples * LEVEL / np.sqrt(np.mean(np.abs(samples) ** 2))


def cfo_values(out: Readout) -> Real:
    """In spacings; NaN if SHORT or SILENT. OUT_OF_RANGE is scored, as a float method's would be."""
    missing = np.isin(out.status, (Status.SHORT, Status.SILENT))
    return np.where(missing, np.nan, out.field("result", "cfo"))


def read_ok(config: CoreConfig, scenario: Scenario, out: Readout) -> Arrays:
    return {"cfo": out.result("cfo")}


def extreme_levels(config: CoreConfig) -> tuple[float, ...]:
    """In full scales: silence, four LSBs, and hard clipping."""
    return 0, 4 * 2.0 ** -config.port("samples")["i"].point, 8
