"""The config of the receivers' first stage: `acquire`, with what a receiver needs of it."""

from dataclasses import dataclass

from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.parameters import parameter


@dataclass(frozen=True, kw_only=True)
class SynchroniserConfig(AcquireConfig):
    """It has the ports, the model and the component of `acquire`."""

    prompt: bool = parameter(False, "pass samples on at once, so that bursts may overlap")
