"""The parameter from which an estimator derives its threshold for SILENT."""

from dataclasses import dataclass

from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.parameters import parameter

FALSE_ALARM_DOC = "the chance that white noise alone gives an estimate; 1: no test"


@dataclass(frozen=True, kw_only=True)
class NoiseTestConfig(CoreConfig):
    false_alarm: float = parameter(0.005, FALSE_ALARM_DOC, low=1e-9, high=1)

    @property
    def tests_noise(self) -> bool:
        return self.false_alarm < 1
