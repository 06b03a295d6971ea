"""Figures and examples of the book chapter "PHY Layer Issues: System Imperfections"."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ofdmsync import models
from ofdmsync.commands.compare import compare
from ofdmsync.commands.run import run
from ofdmsync.engines import Engine
from ofdmsync.figures import FULL_SCALE
from ofdmsync.links import load_link
from ofdmsync.reports.plots import STYLES, panels
from ofdmsync_golden.link.link import Link


def null_spectrum(engines: Sequence[Engine], trials: int | None, seed: int) -> Figure:
    """Of four clean symbols at an offset of 3.67, with data on FFT bins 0 to 19 of 32."""
    link = Link.from_dict(
        {"fft_size": 32, "prefix": 5, "carriers": "-16..-13, 0..15", "sample_rate": 1e6}
    )
    rng, size = np.random.default_rng(seed), link.fft_size
    sent = models.random_bursts(link, rng, 1, 4).samples[0]
    faded = models.apply_channel(sent, models.rayleigh_taps(rng, np.full(5, 0.2), ()))
    samples = models.shift_carrier(faded[link.prefix :], 3.67, size)
    offsets = np.arange(-size / 2, size / 2, 0.01)
    spectrum = models.null_spectrum(samples, link, offsets)

    figure, (left, right) = panels(2)
    left.plot(offsets, 10 * np.log10(np.maximum(spectrum / spectrum.max(), 1e-6)), color="black")
    for engine in engines:
        found = run(
            "cfo-null",
            samples,
            engine=engine,
            link=link,
            parameters={"symbols": 4},
            full_scale=FULL_SCALE,
        )
        left.plot(found.cfo, -60, label=f"{engine}: {found.cfo:.3f}", **STYLES[engine])
    left.set(title="Null spectrum", xlabel="offset, spacings", ylabel="dB")
    left.legend()
    # Its values at 2N points of the unit circle give the polynomial's 2N - 1 coefficients.
    terms = np.fft.ifft(models.null_spectrum(samples, link, np.arange(2 * size) / 2))
    roots, circle = np.roots(np.fft.fftshift(terms)[1:]), np.exp(2j * np.pi * offsets / size)
    right.plot(circle.real, circle.imag, color="0.7")
    right.plot(roots.real, roots.imag, ".")
    title = f"Roots: the nearest is at {models.null_root_cfo(samples, link):.3f}"
    right.set(title=title, aspect=1, xlim=(-2, 2), ylim=(-2, 2))
    return figure


def tracking(engines: Sequence[Engine], trials: int | None, seed: int) -> Figure:
    """How `cfo-track` converges, with its loop open and closed."""
    link, rng, bursts, symbols, cfo = (
        load_link("wifi"),
        np.random.default_rng(seed),
        trials or 400,
        24,
        0.1,
    )
    assert link.known_symbol
    sent = models.random_bursts(link, rng, bursts, symbols).samples
    taps = models.rayleigh_taps(rng, models.exponential_profile(8, 2), (bursts,))
    shifted = models.shift_carrier(models.apply_channel(sent, taps), cfo, link.fft_size)
    samples = models.add_noise(rng, shifted, 30)[:, link.known_symbol.start :]
    figure, (axes,) = panels(1)
    for colour, loop in enumerate(("open", "closed")):
        parameters = {"symbols": symbols, "closed_loop": loop == "closed"}
        for engine in engines:
            found = run(
                "cfo-track", samples, engine=engine, parameters=parameters, full_scale=FULL_SCALE
            )
            error_db = 10 * np.log10(np.nanmean((found.track - cfo) ** 2, axis=0))
            axes.plot(error_db, color=f"C{colour}", label=f"{loop}, {engine}", **STYLES[engine])
    axes.set(title=f"An offset of {cfo} at 30 dB", xlabel="data symbol", ylabel="CFO MSE, dB")
    axes.legend()
    return figure


def pilot_spacing(engines: Sequence[Engine], trials: int | None, seed: int) -> Figure:
    """Its example 5: 20 µs of delay and 408 Hz of Doppler, at 30 dB."""
    size, spacing, period, delay, doppler = 64, 11.16e3, 100e-6, 20e-6, 408
    channel = {
        "profile": "uniform",
        "taps": round(delay * spacing * size),
        "doppler": doppler * period,
    }
    names, count = ("channel-wiener", "mmse-2d", "least-squares-linear"), trials or 50
    figure, (left, right) = panels(2)
    for axes, grids, limit, label in (
        (left, {n: (n, 4) for n in range(2, 8)}, 1 / (delay * spacing), "carriers"),
        (
            right,
            {n: (2, n) for n in (3, 5, 8, 10, 12, 13, 15)},
            1 / (2 * doppler * period),
            "symbols",
        ),
    ):
        rows = []
        for across, along in grids.values():
            link = models.scattered_link(size, size // 8, carrier_step=across, symbol_step=along)
            block = channel | {"symbols": 63 // along * along + 1}  # it ends on a pilot symbol
            rtl_trials = count * ("rtl" in engines)
            rows.append(
                compare(
                    *names,
                    link=link,
                    parameters=block,
                    snr_db=[30],
                    trials=count,
                    rtl_trials=rtl_trials,
                    seed=seed,
                ).points
            )
        for colour, points in enumerate(zip(*rows, strict=True)):
            for engine in engines if colour == 0 else engines[:1]:
                errors = [getattr(point, f"{engine}_db") for point in points]
                name = f"{points[0].name}, {engine}"
                axes.plot(list(grids), errors, color=f"C{colour}", label=name, **STYLES[engine])
        axes.axvline(limit, color="black", linestyle="--", label=f"the rule: {limit:.2f}")
        axes.set(xlabel=f"{label} between pilots", ylabel="channel MSE, dB")
    left.legend(fontsize="small")
    return figure


def phase_noise_spectrum(engines: Sequence[Engine], trials: int | None, seed: int) -> Figure:
    tuner, offsets = models.DttbSpectrum(), np.geomspace(10, 1e6, 400)
    figure, (axes,) = panels(1)
    axes.semilogx(offsets, 10 * np.log10(tuner.density(offsets)))
    for name, offset in {"f1": tuner.f1, "f2": tuner.f2}.items():
        axes.axvline(offset, color="black", linestyle=":")
        axes.text(1.1 * offset, 0.9, name, transform=axes.get_xaxis_transform())
    title = f"A tuner with a = {tuner.a:g}, b = {tuner.b:g} and c = {tuner.c:g}"
    axes.set(title=title, xlabel="offset, Hz", ylabel="phase noise, dB rad²/Hz")
    return figure
