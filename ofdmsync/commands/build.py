"""`build`: area and clock from place and route."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ofdmsync import catalog, routing
from ofdmsync.configs import ConfigLike, LinkLike, choose_config
from ofdmsync.files import PathLike, make_folder, write_atomically
from ofdmsync_bitstreams.devices import DEVICES
from ofdmsync_bitstreams.measure import read_figures
from ofdmsync_golden.parameters import require, suggest


@dataclass(frozen=True)
class Build:
    core: str
    target: str
    lut: int
    ff: int
    dsp: int
    bram: int
    fmax_mhz: float | None
    critical_path: tuple[str, ...]
    clock_mhz: float
    timing_met: bool | None
    bitstream: Path | None = None

    @property
    def failure(self) -> str | None:
        if self.fmax_mhz is None or self.timing_met:
            return None
        return (
            f"{self.core} routes at {self.fmax_mhz:g} MHz on {self.target}, "
            f"{self.clock_mhz - self.fmax_mhz:.1f} MHz short of {self.clock_mhz:g}: "
            "lower --clock or choose a smaller config"
        )


def build(
    core: str,
    output: PathLike,
    *,
    device: str = "ecp5-85f",
    clock_mhz: float | None = None,
    route: bool = True,
    link: LinkLike | None = None,
    config: ConfigLike | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Build:
    """Route a core on its own. Without `route` its cells are only counted."""
    entry = catalog.find(core)
    chosen = choose_config(entry, config, link, parameters)
    require(device in DEVICES, f"unknown device {device!r}: {suggest(device, list(DEVICES))}")
    clock_mhz = entry.clock_mhz if clock_mhz is None else clock_mhz
    require(clock_mhz > 0, f"the clock is {clock_mhz} MHz: it must be above 0")
    output = make_folder(output)
    folder = routing.route(entry.design(chosen), DEVICES[device], routed=route)
    for file in folder.iterdir():
        write_atomically(output / file.name, file.read_bytes())
    figures = read_figures(DEVICES[device], folder)
    met = None if figures.fmax_mhz is None else figures.fmax_mhz >= clock_mhz
    return Build(core, device, **asdict(figures), clock_mhz=clock_mhz, timing_met=met)
