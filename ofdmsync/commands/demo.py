"""`demo`: the whole flow, on a generated capture."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ofdmsync.captures import write_sigmf
from ofdmsync.captures.sigmf import DATA, META
from ofdmsync.commands.build import build
from ofdmsync.commands.compare import comparison_folder
from ofdmsync.commands.estimate import estimate
from ofdmsync.commands.verify import verify
from ofdmsync.files import PathLike, guarding_inputs
from ofdmsync.results import Result
from ofdmsync.sweeps.plan import plan_sweep
from ofdmsync.sweeps.points import run_sweep
from ofdmsync_golden.arrays import Complex, Ints
from ofdmsync_golden.link import impairments, multipath
from ofdmsync_golden.link.bits import with_fcs
from ofdmsync_golden.parameters import require
from ofdmsync_golden.standards.wifi.phy import HT_MODES, LEGACY_MODES, LINK, LONG_TRAINING_START
from ofdmsync_golden.standards.wifi.transmitter import transmit
from ofdmsync_sim import tools

_FRONT_END, _CORE, _RECEIVER, _BOARD = "acquire", "cfo-moose", "wifi-rx", "icebreaker"
_CAPTURE = "capture"
_COMPARED, _SNR_DB_COMPARED = ("joint-fast", "moose-least-squares"), (10, 15, 20, 25, 30, 35, 40)
_MODES = LEGACY_MODES[::2] + HT_MODES[1::2]
_BURSTS, _OFFSET_HZ, _SNR_DB, _GAP = len(_MODES), 100e3, 30, 300
_MAC_HEADER = bytes.fromhex("0800 0000 ffffffffffff 020000000001 020000000001 0000")
"""The header of a broadcast data frame, from a made-up address."""
_TOLERANCE_HZ, _TOLERANCE_SAMPLES = 2500, 4


@dataclass(frozen=True)
class Demo(Result):
    capture: Path
    bursts: int
    bursts_found: int
    """Bursts that simulated RTL found within 4 samples and 2.5 kHz of what was sent."""
    cfo_hz: float | None
    """Their mean offset; 100 kHz was applied."""
    mismatches: int
    """Differences between RTL and fixed: on the capture, under cocotb and in the comparison."""
    bitstream: Path | None
    report: Path
    failure: str | None
    packets_decoded: int
    """Packets with a good FCS from the bit-true model of the 802.11 receiver."""


@guarding_inputs()
def demo(output: PathLike, *, seed: int = 0, force: bool = False) -> Demo:
    """Run a generated 802.11 capture through RTL, then the cocotb check, a comparison and a build.

    The folder `output` gets the capture, `report.html` and a bitstream. `force` replaces files of
    those names that ofdmsync did not write. It needs Verilator.
    """
    require(seed >= 0, f"the seed is {seed}: it must be at least 0")
    tools.find("verilator")
    sweep = plan_sweep(_COMPARED, seed=seed)
    folder = comparison_folder(output, sweep, [_CAPTURE + META, _CAPTURE + DATA], force)
    built = build(_CORE, folder.path / _BOARD, board=_BOARD, force=force)
    samples, starts = _wifi_packets(np.random.default_rng(seed))
    with folder.staged() as stage:
        capture = folder.path / write_sigmf(stage / _CAPTURE, samples, LINK.sample_rate).name
    rtl, fixed = (estimate(_FRONT_END, capture, engine=form).estimates for form in ("rtl", "fixed"))
    offsets = [
        found["cfo_hz"]
        for found in rtl
        if np.abs(starts - found["sample"]).min() <= _TOLERANCE_SAMPLES
        and abs(found["cfo_hz"] - _OFFSET_HZ) <= _TOLERANCE_HZ
    ]
    differing = sum(a != b for a, b in zip(rtl, fixed, strict=False)) + abs(len(rtl) - len(fixed))
    decoded = sum(bool(found["fcs_ok"]) for found in estimate(_RECEIVER, capture).estimates)
    checked = verify(_FRONT_END, _CORE, seed=seed)
    points = run_sweep(sweep, _SNR_DB_COMPARED, trials=300, rtl_trials=300)

    under_cocotb = sum(core.mismatches for core in checked.cores)
    mismatches = differing + under_cocotb + sum(point.rtl_mismatches or 0 for point in points)
    cfo_hz = float(np.mean(offsets)) if offsets else None
    facts = {
        "Capture": f"{_FRONT_END}, in simulated RTL, found {len(offsets)} of {_BURSTS} generated "
        f"802.11 packets at {(cfo_hz or 0) / 1e3:.1f} kHz; {_OFFSET_HZ / 1e3:g} kHz was applied",
        "Packets": f"the bit-true model of {_RECEIVER} decoded {decoded} of them with a good FCS",
        "cocotb": f"{under_cocotb} mismatches in {sum(core.words for core in checked.cores)} words "
        f"of {_FRONT_END} and {_CORE}, with stalls and resets",
        "Bitstream": f"{_CORE} in a self-test for {_BOARD}: {built.lut} LUTs and {built.dsp} "
        f"multipliers, routed at {built.fmax_mhz} MHz",
    }
    from ofdmsync.reports.comparison import write_comparison_report  # Matplotlib is slow to load

    with folder.staged() as stage:
        write_comparison_report(stage, sweep, points, facts)
    failure = checked.failure or built.failure
    if not failure and (mismatches or not len(offsets) == len(rtl) == decoded == _BURSTS):
        failure = (
            f"{mismatches} mismatches, {decoded} decoded; {facts['Capture']}. Please report this"
        )
    count, bitstream, report = len(offsets), built.bitstream, folder.path / "report.html"
    return Demo(capture, _BURSTS, count, cfo_hz, mismatches, bitstream, report, failure, decoded)


def _wifi_packets(rng: np.random.Generator) -> tuple[Complex, Ints]:
    """What a 12-bit radio would record, and where each known symbol starts."""
    packets = [transmit(with_fcs(_MAC_HEADER + rng.bytes(72)), mode) for mode in _MODES]
    sent = [np.pad(packet, _GAP) for packet in packets]
    taps = multipath.rayleigh_taps(rng, multipath.exponential_profile(3, 1.0), (_BURSTS,))
    taps /= np.linalg.norm(taps, axis=-1, keepdims=True)
    faded = np.concatenate(list(map(multipath.apply_channel, sent, taps)))
    shifted = impairments.shift_carrier(faded, _OFFSET_HZ / LINK.spacing, LINK.fft_size)
    received = impairments.add_dc(impairments.add_noise(rng, shifted, _SNR_DB), -10)
    starts = np.cumsum([0, *map(len, sent[:-1])]) + _GAP + LONG_TRAINING_START
    return impairments.quantise(received / 8, 12), starts
