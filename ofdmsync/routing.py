"""Area and clock figures, through the build cache."""

import shutil
from pathlib import Path

from ofdmsync import progress
from ofdmsync_bitstreams import measure, yowasp
from ofdmsync_bitstreams.devices import DEVICES, Device
from ofdmsync_bitstreams.measure import Figures
from ofdmsync_hdl.design import Design
from ofdmsync_sim.cache import cache_folder, cached


def route(design: Design, device: Device, *, routed: bool = True) -> Path:
    """The folder with the report and log of place and route, or only of packing."""

    def synthesise(folder: Path) -> None:
        with progress.task(f"synthesising {design.top}"):
            measure.synthesise(design, device, folder)

    def place(folder: Path) -> None:
        netlist = cached("netlist", _key(design, device.family.synthesis), synthesise)
        shutil.copy(netlist / "netlist.json", folder)
        with progress.task(f"{'routing' if routed else 'packing'} {design.top} on {device.name}"):
            measure.place_and_route(device, folder, route=routed)
        (folder / "netlist.json").unlink()

    return cached("routed" if routed else "packed", _route_key(design, device), place)


def known_figures(design: Design) -> dict[str, Figures]:
    """By device, the figures of every route that has been made of this very Verilog."""
    folders = {name: cache_folder("routed", _route_key(design, d)) for name, d in DEVICES.items()}
    return {
        name: measure.read_figures(DEVICES[name], folder)
        for name, folder in folders.items()
        if folder.exists()
    }


def _route_key(design: Design, device: Device) -> list[str]:
    return _key(design, device.family.synthesis, *device.options, *measure.ROUTE_OPTIONS)


def _key(design: Design, *options: str) -> list[str]:
    return [design.verilog, *options, *yowasp.versions().values()]
