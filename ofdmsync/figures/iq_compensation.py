"""The chapter's Figures 3.13 and 3.14: 64-QAM through a receiver with I/Q imbalance."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ofdmsync import models
from ofdmsync.commands.run import run
from ofdmsync.engines import Engine
from ofdmsync.figures import FULL_SCALE
from ofdmsync.reports.plots import STYLES, panels
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.link.link import Link

_LINK = Link.from_dict(
    {"fft_size": 512, "prefix": 64, "carriers": "-255..-1, 1..255", "sample_rate": 4e6}
)
_PILOT = models.TurnedPilot()
_FRAMES, _SYMBOLS = 16, 6
_NOISE_DBM = -100
"""Thermal noise in 4 MHz, with a noise figure of 8 dB."""
_LEVELS_DBM, _SHOWN_DBM = range(-85, -49, 5), -60


def iq_compensation(engines: Sequence[Engine], trials: int | None, seed: int) -> Figure:
    """Constellations, and their SNR against the input level."""
    rng, (figure, (*shown, curves)) = np.random.default_rng(seed), panels(4)
    received = [_iq_frames(rng, level) for level in _LEVELS_DBM]
    for colour, (axes, taps) in enumerate(zip(shown, (0, 1, 5), strict=True)):
        name = f"{taps} tap{'s' * (taps > 1)}" if taps else "no compensation"
        for engine in engines if taps else engines[:1]:
            pairs = [
                (_equalised(_corrected(frames, taps, engine), sent), sent)
                for frames, sent in received
            ]
            snr_db = [-10 * np.log10(np.mean(np.abs(points - sent) ** 2)) for points, sent in pairs]
            curves.plot(
                _LEVELS_DBM, snr_db, color=f"C{colour}", label=f"{name}, {engine}", **STYLES[engine]
            )
        points = pairs[_LEVELS_DBM.index(_SHOWN_DBM)][0][:3].ravel()
        axes.plot(points.real, points.imag, "k,")
        axes.set(
            title=f"{name}, {engine}, {_SHOWN_DBM} dBm",
            xlim=(-1.4, 1.4),
            ylim=(-1.4, 1.4),
            aspect=1,
        )
    curves.set(xlabel="input level, dBm", ylabel="SNR of the points, dB")
    curves.legend(fontsize="small")
    return figure


def _iq_frames(rng: np.random.Generator, level_dbm: float) -> tuple[Complex, Complex]:
    """Frames as received, and the points of those after the first `_FRAMES`, which only train."""
    count, link = 2 * _FRAMES, _LINK
    payload = models.random_bursts(link, rng, count, _SYMBOLS, "64qam")
    frames = np.hstack([np.tile(_PILOT.samples, (count, 1)), payload.samples])
    frames = frames * np.exp(2j * np.pi * rng.random((count, 1)))
    receiver = models.IqImbalance(phase_deg=5, response=(0.021, 1.05, -0.042))
    frames = receiver.apply(models.shift_carrier(frames, 13e3 / link.spacing, link.fft_size))
    sent = payload.grid[_FRAMES:][..., link.carriers]
    return models.add_noise(rng, frames, level_dbm - _NOISE_DBM), sent


def _corrected(frames: Complex, taps: int, engine: Engine) -> Complex:
    """The later frames. With no taps, only the offset is removed."""
    if engine != "float":
        found = run(
            "iq-pilot", frames, engine=engine, parameters={"taps": taps}, full_scale=FULL_SCALE
        )
        return found.corrected[_FRAMES:]
    early, later = np.split(frames, [_FRAMES])
    early_cfo, cfo = models.nls_cfo(early, _PILOT), models.nls_cfo(later, _PILOT)
    if taps:
        noise = models.nls_noise(early, _PILOT, early_cfo)
        fitted = models.fit_iq_compensator(early, _PILOT, early_cfo, taps, noise=noise)
        later = models.compensate_iq(later, *fitted)
    return models.shift_carrier(later, -cfo, _PILOT.length)


def _equalised(frames: Complex, sent: Complex) -> Complex:
    """As a signal analyser does: a phase for each symbol and a gain for each carrier fit `sent`."""
    points = models.demodulate(_LINK, frames[:, _PILOT.span :], _SYMBOLS)[..., _LINK.carriers]
    points *= np.exp(-1j * np.angle(np.sum(points * sent.conj(), axis=-1, keepdims=True)))
    return points * np.sum(np.abs(sent) ** 2, (0, 1)) / np.sum(points * sent.conj(), (0, 1))
