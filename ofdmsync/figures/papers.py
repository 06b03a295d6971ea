"""Figure 1 of Manasseh et al., of Lin et al. and of Tao et al."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ofdmsync import catalog
from ofdmsync.commands.run import run
from ofdmsync.engines import Engine
from ofdmsync.figures import FULL_SCALE
from ofdmsync.figures.compared import two_antenna_links
from ofdmsync.reports.plots import STYLES, panels


def disjoint_training(engines: Sequence[Engine], trials: int | None, seed: int) -> Figure:
    link = two_antenna_links()["disjoint, optimised"]
    assert link.known_symbol
    carriers = np.array(link.carriers)
    powers = np.abs(link.known_symbol.field.spectrum(link.fft_size)[:, carriers]) ** 2
    figure, (axes,) = panels(1)
    for antenna, power in enumerate(powers, 1):
        axes.bar(carriers, power, label=f"antenna {antenna}")
    axes.set(title="Disjoint training, optimised for 8 taps", xlabel="carrier", ylabel="power")
    axes.legend()
    return figure


def phase_trajectories(engines: Sequence[Engine], trials: int | None, seed: int) -> Figure:
    entry, (figure, both) = catalog.find("joint-cg"), panels(2)
    for axes, prior in zip(both, ("wiener", "gaussian"), strict=True):
        config = entry.reference.updated({"prior": prior})
        drawn = entry.comparison.scenario(config).draw(np.random.default_rng(seed), 30, 1)
        time = np.arange(config.length) / config.link.fft_size
        actual = drawn.truth["phase"][0] - 2 * np.pi * drawn.truth["cfo"][0] * time
        axes.plot(np.degrees(actual - actual.mean()), color="black", label="actual")
        for engine in engines:
            found = run(
                entry.name,
                drawn.observed["samples"][0],
                engine=engine,
                config=config,
                full_scale=FULL_SCALE,
            )
            # The offset's estimate takes the phase's slope, and the channel's takes its mean.
            turns = found.phase + (found.cfo - drawn.truth["cfo"][0]) * time
            axes.plot(360 * (turns - turns.mean()), label=engine, markevery=4, **STYLES[engine])
        axes.set(title=f"{prior.title()} phase noise, 30 dB", xlabel="sample", ylabel="degrees")
        axes.legend()
    return figure


def residual_offsets(engines: Sequence[Engine], trials: int | None, seed: int) -> Figure:
    entry, (figure, (axes,)) = catalog.find("cfo-integer"), panels(1)
    config, rng = entry.reference.updated({"fraction": "weighted"}), np.random.default_rng(seed)
    scenario, snrs = entry.comparison.scenario(config), np.arange(5, 41, 5)
    draws = [scenario.draw(rng, float(snr_db), trials or 300) for snr_db in snrs]
    samples = np.array([each.observed["samples"] for each in draws]).reshape(
        len(snrs), trials or 300, -1
    )
    truth = np.array([each.truth["cfo"] for each in draws])
    for n, engine in enumerate(engines):
        errors = (
            run(entry.name, samples, engine=engine, config=config, full_scale=FULL_SCALE).cfo
            - truth
        )
        places = np.broadcast_to(snrs[:, None] + 0.6 * (n - 1), errors.shape)
        axes.plot(places.ravel(), errors.ravel(), ".", markersize=2, label=engine)
    axes.set(title="Offsets within ±9 spacings", xlabel="SNR, dB", ylabel="residual, spacings")
    axes.legend(markerscale=4)
    return figure
