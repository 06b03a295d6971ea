"""Synthesis, place and route, through the cache. Each step gives the folder of its files."""

import shutil
from collections.abc import Mapping
from pathlib import Path

import ofdmsync_bitstreams
from ofdmsync import progress
from ofdmsync_bitstreams import flow, out_of_context, yowasp
from ofdmsync_bitstreams.boards import ROUTED, Board
from ofdmsync_bitstreams.devices import DEVICES, Device, Family
from ofdmsync_bitstreams.flow import NETLIST, Figures, Placer
from ofdmsync_golden.cache import already_cached, cached, sources_digest
from ofdmsync_hdl.design import Design

_FLOW_SOURCES = sources_digest(ofdmsync_bitstreams)  # its scripts, options and wrapper


def count(design: Design, family: Family) -> Path:
    """The cells after synthesis alone."""

    def tally(folder: Path) -> None:
        flow.count_cells(_netlist(design, family), folder)

    return cached("counted", _key(design.verilog, family.name), tally)


def route(
    design: Design, device: Device, *, routed: bool = True, seed: int = 1, placer: Placer = "heap"
) -> Path:
    """The report and log of place and route, or only of packing."""
    chosen = flow.placer_options(placer)

    def place(folder: Path) -> None:
        shutil.copy(_netlist(design, device.family), folder)
        with progress.task(f"{'routing' if routed else 'packing'} {design.top} on {device.name}"):
            flow.place_and_route(
                device, (*out_of_context.ROUTE_OPTIONS, *chosen), folder, route=routed, seed=seed
            )
        (folder / NETLIST).unlink()

    key = _key(design.verilog, device.name, str(seed), *chosen)
    return cached("routed" if routed else "packed", key, place)


def bitstream(sources: Mapping[str, str], board: Board, clock_mhz: float, seed: int = 1) -> Path:
    """A board top's sources, reports and bitstream, whether or not it meets its clock."""
    device, constraints = board.device, board.constraints()
    options = (*board.route_options, "--freq", f"{clock_mhz}", "--timing-allow-fail")

    def make(folder: Path) -> None:
        with progress.task(f"synthesising {board.top}.v"):
            flow.synthesise(sources, board.top, device.family, folder)
            flow.count_cells(folder / NETLIST, folder)
        (folder / board.constraints_file).write_text(constraints)
        with progress.task(f"routing {board.top}.v on {board.name}"):
            flow.place_and_route(device, options, folder, seed=seed)
            board.pack(folder)
        for bulky in (NETLIST, ROUTED):
            (folder / bulky).unlink()

    key = _key(*sources.values(), constraints, device.name, *options, str(seed))
    return cached("bitstream", key, make)


def device_files(device: Device) -> list[str]:
    """The names in the folder of `route`, or of `count` where there is no router."""
    return (
        [flow.REPORT, f"nextpnr-{device.family.name}.log"]
        if device.nextpnr_options
        else [flow.CELLS]
    )


def board_files(board: Board, top: str) -> list[str]:
    """The names in the folder of `bitstream`, but for the packer's log."""
    own = [f"{top}.v", f"{board.top}.v", board.constraints_file, board.bitstream_file]
    return [*own, flow.CELLS, "yosys.log", *device_files(board.device)]


def known_figures(design: Design) -> dict[str, Figures]:
    """By device, the figures of every route that has been made of this very Verilog."""
    folders = {name: already_cached("routed", _key(design.verilog, name, "1")) for name in DEVICES}
    return {
        name: flow.read_figures(DEVICES[name].family, folder)
        for name, folder in folders.items()
        if folder
    }


def _netlist(design: Design, family: Family) -> Path:
    def synthesise(folder: Path) -> None:
        with progress.task(f"synthesising {design.top}"):
            flow.synthesise(out_of_context.sources(design), out_of_context.TOP, family, folder)

    return cached("netlist", _key(design.verilog, family.name), synthesise) / NETLIST


def _key(*parts: str) -> list[str]:
    return [*parts, _FLOW_SOURCES, *yowasp.versions().values()]
