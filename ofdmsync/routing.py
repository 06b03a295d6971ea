"""Synthesis, place and route, through the build cache. Each step gives the folder of its files."""

import shutil
from collections.abc import Mapping
from pathlib import Path

from ofdmsync import progress
from ofdmsync_bitstreams import flow, measure, yowasp
from ofdmsync_bitstreams.boards import ROUTED, Board
from ofdmsync_bitstreams.devices import DEVICES, Device, Family
from ofdmsync_bitstreams.flow import NETLIST, Figures
from ofdmsync_bitstreams.selftest.top import TOP
from ofdmsync_golden.cache import already_cached, cached
from ofdmsync_hdl.design import Design


def count(design: Design, family: Family) -> Path:
    """The cells after synthesis alone."""

    def tally(folder: Path) -> None:
        flow.count_cells(_netlist(design, family), folder)

    return cached("counted", _key(design.verilog, family.synthesis), tally)


def route(design: Design, device: Device, *, routed: bool = True) -> Path:
    """The report and log of place and route, or only of packing."""

    def place(folder: Path) -> None:
        shutil.copy(_netlist(design, device.family), folder)
        with progress.task(f"{'routing' if routed else 'packing'} {design.top} on {device.name}"):
            flow.place_and_route(device, measure.ROUTE_OPTIONS, folder, route=routed)
        (folder / NETLIST).unlink()

    return cached("routed" if routed else "packed", _route_key(design, device), place)


def bitstream(sources: Mapping[str, str], board: Board, clock_mhz: float) -> Path:
    """A board top's sources, reports and bitstream, whether or not it meets its clock."""
    device, constraints = board.device, board.constraints()
    options = (*board.route_options, "--freq", f"{clock_mhz}", "--seed", "1", "--timing-allow-fail")

    def make(folder: Path) -> None:
        with progress.task("synthesising the self-test"):
            flow.synthesise(sources, TOP, device.family, folder)
            flow.count_cells(folder / NETLIST, folder)
        (folder / board.constraints_file).write_text(constraints)
        with progress.task(f"routing the self-test on {board.name}"):
            flow.place_and_route(device, options, folder)
            board.pack(folder)
        for bulky in (NETLIST, ROUTED):
            (folder / bulky).unlink()

    key = _key(*sources.values(), constraints, device.family.synthesis, *device.options, *options)
    return cached("bitstream", key, make)


def known_figures(design: Design) -> dict[str, Figures]:
    """By device, the figures of every route that has been made of this very Verilog."""
    folders = {name: already_cached("routed", _route_key(design, d)) for name, d in DEVICES.items()}
    return {
        name: flow.read_figures(DEVICES[name].family, folder)
        for name, folder in folders.items()
        if folder
    }


def _netlist(design: Design, family: Family) -> Path:
    def synthesise(folder: Path) -> None:
        with progress.task(f"synthesising {design.top}"):
            flow.synthesise(measure.sources(design), measure.TOP, family, folder)

    return cached("netlist", _key(design.verilog, family.synthesis), synthesise) / NETLIST


def _route_key(design: Design, device: Device) -> list[str]:
    return _key(design.verilog, device.family.synthesis, *device.options, *measure.ROUTE_OPTIONS)


def _key(*parts: str) -> list[str]:
    return [*parts, *yowasp.versions().values()]
