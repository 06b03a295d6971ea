"""The figures that are a comparison: for each, the names and the arguments of `compare`."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ofdmsync.links import load_link
from ofdmsync.models import disjoint_preamble, optimise_preamble_power, phase_shift_preamble
from ofdmsync_golden.link.link import Link

Arguments = tuple[list[str], dict[str, Any]]

_SNR_DB = [0, 5, 10, 15, 20, 25, 30]
_TO_40_DB = [10, 15, 20, 25, 30, 35, 40]
_MO = {"taps": 12, "decay": 5}  # the channel of its Table 1, whatever the prefix
_PREFIX_METHODS = "cfo-prefix prefix-flat prefix-clean"


def _arguments(names: str, **options: Any) -> Arguments:
    return names.split(), options


def _of(names: str, **options: Any) -> Callable[[], Arguments]:
    return partial(_arguments, names, **options)


def _mo(names: str, sweep: dict[str, list[float]], snr_db: list[int]) -> Callable[[], Arguments]:
    return _of(names, parameters=_MO, scenario=_MO, sweep=sweep, snr_db=snr_db)


def two_antenna_links() -> dict[str, Link]:
    standard = load_link("two-preamble")
    links = {
        "phase shift": phase_shift_preamble(standard),
        "disjoint, optimised": optimise_preamble_power(disjoint_preamble(standard), taps=8),
    }
    return {name: link.updated({"name": name}) for name, link in links.items()}


def _preambles(names: str, **options: Any) -> Arguments:
    links = [load_link("two-preamble"), *two_antenna_links().values()]
    return _arguments(names, sweep={"link": links}, snr_db=_SNR_DB[1:], **options)


def _bit_errors(modulation: str) -> Arguments:
    scenario = {"cfo": 0.5, "modulation": modulation}
    names = "cfo-two-preamble known-offset known-channel"
    return _preambles(names, scenario=scenario, score="bit-errors")


COMPARED: dict[str, Callable[[], Arguments]] = {
    "chapter-3.3": _of("cfo-null null-adaptive", snr_db=_SNR_DB[1:]),
    "chapter-3.6": _of(
        "channel-wiener channel-fft mmse-2d mmse-2d-robust mmse-1d least-squares-linear"
    ),
    "chapter-3.18": _of("cpe-joint known-phase-wiener wiener-ignoring-phase wiener-then-phase"),
    "lin-2": _of("joint-cg joint-fast moose-least-squares", snr_db=_TO_40_DB),
    "lin-3": _of(
        "joint-cg joint-direct moose-least-squares",
        parameters={"prior": "gaussian"},
        snr_db=_TO_40_DB,
    ),
    "manasseh-2": _of(
        "cfo-two-preamble carrier-energy carrier-correlation cfo-moose",
        sweep={"cfo": [n / 20 for n in range(-10, 11)]},
        snr_db=[10],
    ),
    "manasseh-3": _of(
        "cfo-two-preamble carrier-energy carrier-correlation cfo-moose", snr_db=_SNR_DB
    ),
    "manasseh-4": partial(_preambles, "cfo-two-preamble"),
    "manasseh-5": partial(_bit_errors, "16psk"),
    "manasseh-6": partial(_bit_errors, "64psk"),
    "mo-2": _mo("cfo-prefix", {"link.prefix": [8, 12, 16, 32]}, _SNR_DB),
    "mo-3": _mo(_PREFIX_METHODS, {"link.prefix": [12, 14, 16, 20, 24, 32]}, [10, 20]),
    "mo-4": _of(_PREFIX_METHODS, snr_db=_SNR_DB),
    "mo-5": _mo("cfo-prefix", {"scenario.taps": [4, 8, 12, 16]}, _SNR_DB),
    "mo-6": _mo("cfo-prefix", {"decay": [3, 5, 10]}, _SNR_DB),
    "mo-7": _of("prefix-ml", sweep={"decay": [3, 5, 10]}, snr_db=_SNR_DB, score="sensitivity"),
    "tao-2": _of(
        "cfo-integer integer-map",
        parameters={"fraction": "weighted"},
        scenario={"max_integer": 0},
        snr_db=_TO_40_DB,
    ),
    "tao-3": _of(
        "cfo-integer integer-map joint-without-integer",
        parameters={"fraction": "weighted"},
        score="channel",
        snr_db=_TO_40_DB,
    ),
}
