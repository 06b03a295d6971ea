"""Draw how `cfo-track` converges in simulated RTL, with its loop open and closed.

Usage: python examples/closing_the_loop.py [OUTPUT.png]
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from matplotlib.figure import Figure

import ofdmsync
from ofdmsync import models

BURSTS, SYMBOLS, CFO, SNR_DB = 400, 24, 0.1, 30
link, rng = ofdmsync.load_link("wifi"), np.random.default_rng(1)

sent = models.random_bursts(link, rng, BURSTS, SYMBOLS).samples
taps = models.rayleigh_taps(rng, models.exponential_profile(8, 2), (BURSTS,))
shifted = models.shift_carrier(models.apply_channel(sent, taps), CFO, link.fft_size)
# Without a front end, `estimate` takes a file as bursts that follow each other with no gap.
bursts = models.add_noise(rng, shifted, SNR_DB)[:, link.known_symbol.start :] / 8

figure = Figure(figsize=(6.4, 3.6), layout="constrained")
axes = figure.subplots()
with TemporaryDirectory() as folder:
    path = Path(folder) / "bursts.cf32"
    bursts.astype(np.complex64).tofile(path)
    for label, closed in (("open loop", False), ("closed loop", True)):
        parameters = {"symbols": SYMBOLS, "closed_loop": closed}
        found = ofdmsync.estimate("cfo-track", path, engine="rtl", parameters=parameters)
        errors = np.array([estimate["track"] for estimate in found.estimates]) - CFO
        mse_db = 10 * np.log10(np.mean(errors**2, axis=0))
        axes.plot(mse_db, ".-", label=label)
        print(f"{label}: {mse_db[-1]:.1f} dB after {SYMBOLS} symbols")
axes.set(xlabel="data symbol", ylabel="CFO MSE, dB", title=f"Offset {CFO}, {SNR_DB} dB, RTL")
axes.grid(alpha=0.3)
axes.legend()
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "closing_the_loop.png", dpi=90)
