"""The parameter from which an estimator derives its threshold for SILENT."""

from dataclasses import dataclass
from typing import Any

from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.parameters import parameter


def false_alarm_parameter(
    doc: str = "the chance that white noise alone gives an estimate", default: float = 0.005
) -> Any:
    return parameter(default, f"{doc}; 1: no test", low=1e-9, high=1)


@dataclass(frozen=True, kw_only=True)
class NoiseTestConfig(CoreConfig):
    false_alarm: float = false_alarm_parameter()

    @property
    def tests_noise(self) -> bool:
        return self.false_alarm < 1
