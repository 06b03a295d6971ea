"""`build`: area and clock on a device, or a bitstream for a board."""

import math
import shutil
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from statistics import median_low
from typing import Any, get_args

from ofdmsync import catalog, routing
from ofdmsync.catalog.entry import Entry
from ofdmsync.configs import ConfigLike, LinkLike, choose_config
from ofdmsync.designs import fresh_design
from ofdmsync.files import PathLike, guarding_inputs
from ofdmsync.results import Result
from ofdmsync.vectors import stored_vectors
from ofdmsync.writing.folder import OutputFolder
from ofdmsync_bitstreams.boards import BOARDS, Board
from ofdmsync_bitstreams.bridge.top import bridge_sources, check_clock
from ofdmsync_bitstreams.devices import DEVICES, ECP5_85F, Device
from ofdmsync_bitstreams.flow import MOST_SEEDS, Figures, Placer, read_figures
from ofdmsync_bitstreams.selftest.storage import spare_memory
from ofdmsync_bitstreams.selftest.top import board_sources
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.errors import CheckError
from ofdmsync_golden.parameters import require, suggest


@dataclass(frozen=True)
class Build(Result):
    core: str
    target: str
    lut: int
    ff: int
    dsp: int
    bram: int
    fmax_mhz: float | None
    critical_path: tuple[str, ...]
    routed: bool
    """Without routing there is no clock figure, and the counts are estimates."""
    clock_mhz: float
    timing_met: bool | None
    bitstream: Path | None = None
    checked_words: int | None = None
    """Output words that the bitstream's self-test compares."""
    warnings: tuple[str, ...] = ()
    seeds_mhz: tuple[float, ...] = ()
    """The clock that each seed reached."""
    bridge: bool = False
    """Whether the board's top is a bridge, and no self-test."""

    @property
    def failure(self) -> str | None:
        if self.fmax_mhz is None or self.timing_met:
            return None
        return (
            f"{self.core} routes at {self.fmax_mhz:g} MHz on {self.target}, "
            f"{self.clock_mhz - self.fmax_mhz:.1f} MHz short of {self.clock_mhz:g}: "
            "lower --clock or choose a smaller config"
        )


@guarding_inputs()
def build(
    core: str,
    output: PathLike,
    *,
    device: str | None = None,
    board: str | None = None,
    bridge: bool = False,
    clock_mhz: float | None = None,
    route: bool = True,
    seeds: int = 1,
    placer: Placer = "heap",
    force: bool = False,
    link: LinkLike | None = None,
    config: ConfigLike | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Build:
    """Route a core on its own on `device` (by default ecp5-85f), or in a self-test for `board`.

    The result counts LUTs, flip-flops, multipliers and block RAMs, and gives the clock in MHz;
    without `route`, only the counts. A design that does not fit raises `CheckError`; one that
    misses `clock_mhz` comes back with a `failure` and no bitstream. With several `seeds` for the
    placer, a device gives the route with the median clock, and a board the first that meets its
    clock. On a device, the `placer` "static" can do better for a design with many multipliers.
    The folder `output` gets the tools' files; `force` replaces others of those names.
    `link`, `config` and `parameters` are as in `estimate`. With `bridge`, the board gets no
    self-test but a serial link to the core's ports, for the `port` of `estimate` and others.
    """
    entry = catalog.find(core)
    chosen = choose_config(entry, config, link, parameters)
    require(
        clock_mhz is None or 0 < clock_mhz < math.inf,
        f"the clock is {clock_mhz} MHz: it must be a number above 0",
    )
    require(
        isinstance(seeds, int) and 1 <= seeds <= MOST_SEEDS,
        f"seeds is {seeds}: it must be a whole number from 1 to {MOST_SEEDS}",
    )
    require(board is not None or not bridge, "--bridge makes a bitstream: name a --board")
    known = list(get_args(Placer))
    require(placer in known, f"unknown placer {placer!r}: {suggest(str(placer), known)}")
    require(board is None or placer == "heap", "--placer is for a --device: leave it out")
    if not bridge:  # its serial line sets the pace
        clock_mhz = clock_mhz or entry.chosen_clock(chosen)
    if board is None:
        device = ECP5_85F.name if device is None else device
        require(device in DEVICES, f"unknown device {device!r}: {suggest(device, list(DEVICES))}")
        built = _on_device(
            entry,
            chosen,
            DEVICES[device],
            clock_mhz or entry.clock_mhz,
            seeds if route else 0,
            placer,
            OutputFolder(output, routing.device_files(DEVICES[device]), force),
        )
        return replace(built, warnings=chosen.warnings)
    require(board in BOARDS, f"unknown board {board!r}: {suggest(board, list(BOARDS))}")
    require(device is None, "a board has its own device: give --board or --device, not both")
    require(route, "a bitstream has to be routed: leave out --no-route")
    target = BOARDS[board].bridged() if bridge else BOARDS[board]
    folder = OutputFolder(Path(output).absolute(), routing.board_files(target, entry.top), force)
    return (_bridged if bridge else _on_board)(entry, chosen, target, clock_mhz, seeds, folder)


def _on_device(
    entry: Entry[Any],
    config: CoreConfig,
    device: Device,
    mhz: float,
    seeds: int,
    placer: Placer,
    output: OutputFolder,
) -> Build:
    """With no seeds, the cells are only packed."""
    design, family = fresh_design(entry, config), device.family
    if not device.nextpnr_options:
        folders = [routing.count(design, family)]
    elif seeds:
        folders = [
            routing.route(design, device, seed=seed, placer=placer) for seed in range(1, seeds + 1)
        ]
    else:
        folders = [routing.route(design, device, routed=False)]
    clocks = [read_figures(family, folder).fmax_mhz or 0 for folder in folders]
    median = folders[clocks.index(median_low(clocks))]
    _copy(median, output)
    result = _to_result(entry.name, device.name, read_figures(family, median), mhz)
    return replace(result, seeds_mhz=tuple(filter(None, clocks)))


def _on_board(
    entry: Entry[Any],
    config: CoreConfig,
    board: Board,
    mhz: float | None,
    seeds: int,
    output: OutputFolder,
) -> Build:
    clock, family, design = board.clock(mhz), board.device.family, entry.design(config)
    output.discard([board.bitstream_file])  # after a failure, it could be taken for this core's
    spare = spare_memory(board.device, read_figures(family, routing.count(design, family)))
    stored = stored_vectors(entry, config, design, lambda words: spare.rom_styles(design, words))
    if stored is None:
        raise CheckError(
            f"{entry.name} leaves {spare.brams} block RAMs and {spare.logic_bits} bits of logic on "
            f"{board.name}, too little for any vectors: choose a larger board or a smaller config"
        )
    vectors, whole = stored
    sources = board_sources(design, vectors, spare.rom_styles(design, vectors) or {}, board, clock)
    cut = f"{board.name} has no room for a whole burst: the self-test runs only part of one"
    result = _route_top(entry.name, sources, board, clock.mhz, seeds, output)
    return replace(
        result,
        checked_words=sum(len(vectors[port.name]) for port in design.outputs),
        warnings=config.warnings + result.warnings + (() if whole else (cut,)),
    )


def _bridged(
    entry: Entry[Any],
    config: CoreConfig,
    board: Board,
    mhz: float | None,
    seeds: int,
    output: OutputFolder,
) -> Build:
    clock = board.clock(mhz)
    check_clock(clock)
    output.discard([board.bitstream_file])
    sources = bridge_sources(fresh_design(entry, config), board, clock)
    result = _route_top(entry.name, sources, board, clock.mhz, seeds, output)
    return replace(result, warnings=config.warnings + result.warnings, bridge=True)


def _route_top(
    core: str,
    sources: Mapping[str, str],
    board: Board,
    mhz: float,
    seeds: int,
    output: OutputFolder,
) -> Build:
    """The bitstream reaches `output` only if it meets its clock."""
    family, bitstream, clocks = board.device.family, output.path / board.bitstream_file, []
    for seed in range(1, seeds + 1):
        folder = routing.bitstream(sources, board, mhz, seed)
        result = _to_result(core, board.name, read_figures(family, folder), mhz)
        clocks.append(result.fmax_mhz or 0)
        if result.timing_met:
            break
    _copy(folder, output, without=None if result.timing_met else bitstream.name)
    result = replace(result, seeds_mhz=tuple(clocks))
    if not result.timing_met:
        return result
    safe_mhz = family.safe_mhz(clocks[-1], result.dsp)
    untimed = (
        f"nextpnr does not time the multipliers of {board.name}, so only {safe_mhz:.1f} MHz is "
        f"certain: lower --clock, or check {mhz:g} MHz with icetime, as the manual shows"
    )
    return replace(result, bitstream=bitstream, warnings=(untimed,) if mhz > safe_mhz else ())


def _to_result(core: str, target: str, figures: Figures, mhz: float) -> Build:
    met = None if figures.fmax_mhz is None else figures.fmax_mhz >= mhz
    routed = met is not None
    return Build(core, target, **asdict(figures), routed=routed, clock_mhz=mhz, timing_met=met)


def _copy(folder: Path, output: OutputFolder, without: str | None = None) -> None:
    with output.staged() as stage:
        for file in folder.iterdir():
            if file.name != without:
                shutil.copyfile(file, stage / file.name)
