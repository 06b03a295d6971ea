"""`demo`: the whole flow, on a generated capture."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ofdmsync.captures import write_sigmf
from ofdmsync.commands.build import build
from ofdmsync.commands.estimate import estimate
from ofdmsync.commands.verify import verify
from ofdmsync.files import PathLike, make_folder
from ofdmsync.sweeps.plan import plan_sweep
from ofdmsync.sweeps.points import run_sweep
from ofdmsync.versions import versions
from ofdmsync_golden.arrays import Complex, Ints
from ofdmsync_golden.link import impairments, multipath
from ofdmsync_golden.link.presets import preset
from ofdmsync_golden.link.waveform import random_bursts
from ofdmsync_golden.parameters import require
from ofdmsync_sim import tools

_FRONT_END, _CORE, _BOARD = "acquire", "cfo-moose", "icebreaker"
_BURSTS, _OFFSET_HZ, _SNR_DB, _GAP = 8, 100e3, 30, 300
_TOLERANCE_HZ, _TOLERANCE_SAMPLES = 2500, 4


@dataclass(frozen=True)
class Demo:
    capture: Path
    bursts: int
    bursts_found: int
    """By simulated RTL, within 4 samples and 2.5 kHz of what was sent."""
    cfo_hz: float | None
    """Their mean offset; 100 kHz was applied."""
    mismatches: int
    """Between RTL and fixed: on the capture, under cocotb and in the comparison."""
    bitstream: Path | None
    report: Path
    failure: str | None


def demo(output: PathLike, *, seed: int = 0) -> Demo:
    """A capture through RTL, the cocotb check, a comparison report and a bitstream."""
    require(seed >= 0, f"the seed is {seed}: it must be at least 0")
    tools.find("verilator")
    folder = make_folder(output).absolute()
    samples, starts = _wifi_bursts(np.random.default_rng(seed))
    capture = write_sigmf(folder / "capture", samples, preset("wifi").sample_rate)
    rtl, fixed = (estimate(_FRONT_END, capture, engine=form).estimates for form in ("rtl", "fixed"))
    offsets = [
        found["cfo_hz"]
        for found in rtl
        if np.abs(starts - found["sample"]).min() <= _TOLERANCE_SAMPLES
        and abs(found["cfo_hz"] - _OFFSET_HZ) <= _TOLERANCE_HZ
    ]
    differing = sum(a != b for a, b in zip(rtl, fixed, strict=False)) + abs(len(rtl) - len(fixed))
    checked = verify(_FRONT_END, _CORE, seed=seed)
    built = build(_CORE, folder / _BOARD, board=_BOARD)
    sweep = plan_sweep([_CORE], seed=seed)
    points = run_sweep(sweep, (0, 5, 10, 15, 20, 25, 30), trials=1000, rtl_trials=1000)

    under_cocotb = sum(core.mismatches for core in checked.cores)
    mismatches = differing + under_cocotb + sum(point.rtl_mismatches or 0 for point in points)
    cfo_hz = float(np.mean(offsets)) if offsets else None
    facts = {
        "Capture": f"{_FRONT_END}, in simulated RTL, found {len(offsets)} of {_BURSTS} generated "
        f"802.11a bursts at {(cfo_hz or 0) / 1e3:.1f} kHz; {_OFFSET_HZ / 1e3:g} kHz was applied",
        "cocotb": f"{under_cocotb} mismatches in {sum(core.words for core in checked.cores)} words "
        f"of {_FRONT_END} and {_CORE}, with stalls and resets",
        "Bitstream": f"{_CORE} in a self-test for {_BOARD}: {built.lut} LUTs and {built.dsp} "
        f"multipliers, routed at {built.fmax_mhz} MHz",
    }
    # Matplotlib takes a second to load, and most commands never need it.
    from ofdmsync.reports.comparison import write_report

    write_report(folder, sweep, points, versions(), facts)
    failure = checked.failure or built.failure
    if not failure and (mismatches or not len(offsets) == len(rtl) == _BURSTS):
        failure = f"{mismatches} mismatches; {facts['Capture']}. Please report this"
    report = folder / "report.html"
    return Demo(
        capture, _BURSTS, len(offsets), cfo_hz, mismatches, built.bitstream, report, failure
    )


def _wifi_bursts(rng: np.random.Generator) -> tuple[Complex, Ints]:
    """What a 12-bit radio would record, and where each known symbol starts."""
    link = preset("wifi")
    assert link.known_symbol
    sent = np.pad(random_bursts(link, rng, _BURSTS, symbols=10).samples, [(0, 0), (_GAP, _GAP)])
    taps = multipath.rayleigh_taps(rng, multipath.exponential_profile(3, 1.0), (_BURSTS,))
    faded = multipath.apply_channel(sent, taps / np.linalg.norm(taps, axis=-1, keepdims=True))
    shifted = impairments.shift_carrier(faded.ravel(), _OFFSET_HZ / link.spacing, link.fft_size)
    received = impairments.add_dc(impairments.add_noise(rng, shifted, _SNR_DB), -10)
    starts = np.arange(_BURSTS) * sent.shape[-1] + _GAP + link.known_symbol.start
    return impairments.quantise(received / 8, 12), starts
