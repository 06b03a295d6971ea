"""The loss and the area of candidate configs."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from ofdmsync import progress, routing
from ofdmsync.sweeps.batch import Sweep
from ofdmsync.sweeps.points import Point, run_sweep
from ofdmsync.sweeps.workers import Workers
from ofdmsync.tuning.result import Candidate
from ofdmsync_bitstreams.devices import ECP5_85F
from ofdmsync_bitstreams.flow import read_figures
from ofdmsync_golden.config.core import CoreConfig

LUTS_PER_BLOCK = 100  # what a multiplier or a block RAM counts as


class ConfigMeter:
    """Measures configs: losses in dB, on the trials of a sweep of the starting config, and area."""

    def __init__(
        self, sweep: Sweep, snr_db: Sequence[float], trials: int, workers: Workers
    ) -> None:
        self._sweep, self._snr_db, self._trials, self._workers = sweep, snr_db, trials, workers
        self._points: dict[CoreConfig, list[Point]] = {}
        (self._core,) = sweep.estimators
        assert self._core.config
        self._start = self._core.config

    def loss(self, config: CoreConfig) -> float:
        """The loss against float, at the SNR where it is worst."""
        self._measure([config])
        return self._worst(config, with_interval=False)

    def upper_limits(self, configs: Sequence[CoreConfig]) -> list[float]:
        """The upper ends of the confidence intervals, so that luck does not pick a config."""
        self._measure(configs)
        return [self._worst(config, with_interval=True) for config in configs]

    def candidates(self, configs: Sequence[CoreConfig], *, routed: bool) -> list[Candidate]:
        """Each config with its loss, and with its area on an ECP5-85F."""
        assert self._core.entry
        with (
            progress.task(f"{'routing' if routed else 'sizing'} {len(configs)} configs"),
            ThreadPoolExecutor(self._workers.local_count) as pool,
        ):
            designs = [self._core.entry.design(config) for config in configs]
            folders = list(pool.map(lambda d: routing.route(d, ECP5_85F, routed=routed), designs))
        return list(map(self._candidate, configs, folders))

    def _candidate(self, config: CoreConfig, folder: Path) -> Candidate:
        f = read_figures(ECP5_85F.family, folder)
        area, changes = f.lut + LUTS_PER_BLOCK * (f.dsp + f.bram), changed(self._start, config)
        return Candidate(changes, self.loss(config), area, f.lut, f.dsp, f.bram, f.fmax_mhz)

    def _measure(self, configs: Sequence[CoreConfig]) -> None:
        new = [c for c in dict.fromkeys([self._start, *configs]) if c not in self._points]
        if new:
            cores = tuple(replace(self._core, config=config) for config in new)
            sweep = replace(self._sweep, estimators=cores)
            points = run_sweep(sweep, self._snr_db, self._trials, 0, workers=self._workers)
            each = len(points) // len(new)
            self._points |= {c: points[n * each : (n + 1) * each] for n, c in enumerate(new)}

    def _worst(self, config: CoreConfig, with_interval: bool) -> float:
        pairs = zip(self._points[config], self._points[self._start], strict=True)
        return max(_loss(point, start, with_interval) for point, start in pairs)


def _loss(point: Point, start: Point, with_interval: bool) -> float:
    allowed = max(start.fixed_gross or 0, start.float_gross)
    if (point.fixed_gross or 0) > allowed + 2 * math.sqrt(allowed):  # two deviations of a count
        return math.inf  # a loss leaves gross errors out, so they need a limit of their own
    if point.loss_db is not None:
        return point.loss_db + with_interval * (point.loss_interval_db or 0)
    # The float form is exact, as a kernel's is: the starting config stands in for it.
    if point.fixed_db is None:
        return 0.0
    return math.inf if start.fixed_db is None else point.fixed_db - start.fixed_db


def changed(start: CoreConfig, config: CoreConfig) -> dict[str, int]:
    """The parameters in which `config` differs from `start`."""
    return {k: value for k, value in config.chosen().items() if value != getattr(start, k)}
