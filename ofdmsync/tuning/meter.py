"""The loss and the area of candidate configs."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from ofdmsync import routing
from ofdmsync.sweeps.batch import Sweep
from ofdmsync.sweeps.points import Point, run_sweep
from ofdmsync.sweeps.workers import Workers
from ofdmsync_bitstreams.devices import ECP5_85F
from ofdmsync_bitstreams.flow import Figures, read_figures
from ofdmsync_golden.config.core import CoreConfig

LUTS_PER_BLOCK = 100
"""What a multiplier or a block RAM counts as."""


class LossMeter:
    """Measures every config on the trials of one sweep, whose only contender is the start."""

    def __init__(
        self, sweep: Sweep, snr_db: Sequence[float], trials: int, workers: Workers
    ) -> None:
        self._sweep, self._snr_db, self._trials, self._workers = sweep, snr_db, trials, workers
        self._points: dict[CoreConfig, list[Point]] = {}
        (self._core,) = sweep.contenders

    def loss(self, config: CoreConfig) -> float:
        """The worst over the SNRs."""
        self._measure([config])
        return self._worst(config, with_interval=False)

    def limits(self, configs: Sequence[CoreConfig]) -> list[float]:
        """The upper ends of the confidence intervals, so that luck does not pick a config."""
        self._measure(configs)
        return [self._worst(config, with_interval=True) for config in configs]

    def _measure(self, configs: Sequence[CoreConfig]) -> None:
        assert self._core.config
        new = [c for c in dict.fromkeys([self._core.config, *configs]) if c not in self._points]
        if new:
            cores = tuple(replace(self._core, config=config) for config in new)
            sweep = replace(self._sweep, contenders=cores)
            points = run_sweep(sweep, self._snr_db, self._trials, 0, workers=self._workers)
            each = len(points) // len(new)
            self._points |= {c: points[n * each : (n + 1) * each] for n, c in enumerate(new)}

    def _worst(self, config: CoreConfig, with_interval: bool) -> float:
        assert self._core.config
        pairs = zip(self._points[config], self._points[self._core.config], strict=True)
        return max(_loss(point, start, with_interval) for point, start in pairs)


def _loss(point: Point, start: Point, with_interval: bool) -> float:
    allowed = max(start.fixed_gross or 0, start.float_gross)
    if (point.fixed_gross or 0) > allowed + 2 * math.sqrt(allowed):
        return math.inf  # a loss leaves gross errors out, so they need a limit of their own
    if point.loss_db is not None:
        return point.loss_db + with_interval * (point.loss_interval_db or 0)
    # The float form is exact, as a kernel's is: the starting config stands in for it.
    if point.fixed_db is None:
        return 0.0
    return math.inf if start.fixed_db is None else point.fixed_db - start.fixed_db


def measure_areas(
    sweep: Sweep, configs: Sequence[CoreConfig], threads: int, *, routed: bool
) -> list[Figures]:
    entry = sweep.contenders[0].entry
    assert entry
    designs = [entry.design(config) for config in configs]
    with ThreadPoolExecutor(threads) as pool:
        folders = pool.map(lambda design: routing.route(design, ECP5_85F, routed=routed), designs)
        return [read_figures(ECP5_85F.family, folder) for folder in folders]


def area(figures: Figures) -> int:
    return figures.lut + LUTS_PER_BLOCK * (figures.dsp + figures.bram)
