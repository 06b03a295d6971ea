"""Draw the null spectrum of four clean symbols at an offset of 3.67, and the roots of it.

Usage: python examples/null_spectrum.py [OUTPUT.png]
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ofdmsync import load_link, models

link, rng = load_link(Path(__file__).parent / "links/20-of-32.toml"), np.random.default_rng(1)
size = link.fft_size
sent = models.random_bursts(link, rng, 1, 4).samples[0]
faded = models.apply_channel(sent, models.rayleigh_taps(rng, np.full(5, 0.2), ()))
samples = models.shift_carrier(faded[link.prefix :], 3.67, size)

offsets = np.arange(-size / 2, size / 2, 0.01)
# Its values at 2N points of the unit circle give the polynomial's 2N - 1 coefficients.
terms = np.fft.ifft(models.null_spectrum(samples, link, np.arange(2 * size) / 2))
roots = np.roots(np.fft.fftshift(terms)[1:])

figure = Figure(figsize=(8, 3.2), layout="constrained")
left, right = figure.subplots(1, 2, width_ratios=(3, 2))
spectrum = models.null_spectrum(samples, link, offsets)
left.plot(offsets, 10 * np.log10(np.maximum(spectrum / spectrum.max(), 1e-6)))
left.set(title="Null spectrum", xlabel="offset, spacings", ylabel="dB")
circle = np.exp(2j * np.pi * offsets / size)
right.plot(circle.real, circle.imag, color="0.7")
right.plot(roots.real, roots.imag, ".")
found = models.null_root_cfo(samples, link)
right.set(title=f"Roots: the nearest is at {found:.2f}", aspect=1, xlim=(-2, 2), ylim=(-2, 2))
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "null_spectrum.png", dpi=80)
