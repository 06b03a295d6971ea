"""From arrays to the float, fixed and RTL estimates of two cores, by public names alone."""

import numpy as np

import ofdmsync
from ofdmsync.cores import ChannelWienerConfig

rng = np.random.default_rng(0)
taps, cfo, noise = np.array([0.8, 0.5j, -0.3]), 0.2, 1e-3


def noisy(values):
    return values + rng.normal(0, np.sqrt(noise / 2), (*values.shape, 2)) @ [1, 1j]


def decibels(error):
    return 10 * np.log10(np.mean(np.abs(error) ** 2))


# A link of our own, whose training has two equal halves, since it loads only the even carriers.
even = np.arange(-32, 32, 2)
values = np.sqrt(2) * np.exp(1j * np.pi * np.arange(32) ** 2 / 32)
link = ofdmsync.Link.from_dict(
    {
        "fft_size": 64,
        "prefix": 8,
        "carriers": np.arange(-32, 32),
        "sample_rate": 1e6,
        "preamble": {"carriers": even, "values": values, "prefix": 8},
    }
)
bins = np.zeros(64, complex)
bins[even] = values
block = np.fft.ifft(bins * np.fft.fft(taps, 64), norm="ortho")
samples = noisy(np.tile(block * np.exp(2j * np.pi * cfo * np.arange(64) / 64), (20, 1)))

# A block of symbols as [symbol, FFT bin], of which only the pilots matter.
config = ChannelWienerConfig(symbols=4)
gains = np.fft.fft(taps, config.link.fft_size)
carriers = noisy(gains * config.link.pilot_grid(config.symbols))

for engine in ("float", "fixed", "rtl"):
    joint = ofdmsync.run("joint-fast", samples, link=link, engine=engine, full_scale=4)
    inputs = {"carriers": carriers, "noise": noise}
    wiener = ofdmsync.run("channel-wiener", inputs, config=config, engine=engine, full_scale=4)
    print(
        f"{engine:5}  joint-fast: offset {joint.cfo.mean():.4f},",
        f"taps {np.abs(joint.channel[:, :3]).mean(axis=0).round(3)};",
        f"channel-wiener: error {decibels(wiener.channel - gains):.1f} dB",
    )
