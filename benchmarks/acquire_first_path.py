"""How often `acquire` times a burst by a weak first path, at offsets up to 16 carriers."""

from pathlib import Path

import numpy as np

from ofdmsync import load_link
from ofdmsync.cores import AcquireConfig, fixed_model
from ofdmsync.models import add_noise, random_bursts, shift_carrier

LINKS = Path(__file__).parents[1] / "examples/links"
BURSTS, SNR_DB = 400, 10


def outcomes(config: AcquireConfig, first_db: float) -> str:
    """The second path follows by 3 samples to 85% of the prefix. The DC is as strong as both."""
    link, rng, shape = config.link, np.random.default_rng(1), (BURSTS, 1)
    sent = np.pad(random_bursts(link, rng, BURSTS, 2).samples, ((0, 0), (2 * link.fft_size, 0)))
    delays = rng.uniform(-0.5, 0.5, shape), rng.uniform(3, 0.85 * link.prefix, shape)
    early, late = (np.exp(-2j * np.pi * np.fft.fftfreq(sent.shape[-1]) * d) for d in delays)
    first = 10 ** (-first_db / 20) * np.exp(2j * np.pi * rng.random(shape))
    echoed = np.fft.ifft(np.fft.fft(sent) * (first * early + late) / np.hypot(1, abs(first)))
    cfo = rng.uniform(-16, 16, BURSTS)
    received = add_noise(rng, shift_carrier(echoed, cfo, link.fft_size).ravel(), SNR_DB)
    samples, result = config.port("samples"), config.port("result")
    words = samples.bursts(**samples.complex_codes(0.1 * (received + 1)))
    found = fixed_model(config).push({"samples": words})["result"][:-1]
    burst, place = np.divmod(found["sample"], sent.shape[-1])
    right = np.abs(result.values(found, "cfo") - cfo[burst]) < 0.2
    wanted = delays[0] if np.isfinite(first_db) else delays[1]
    error = (place - 2 * link.fft_size - config.known.start - wanted[burst, 0])[right]
    return f"{BURSTS - right.sum()}, {(error < -1.5).sum()}, {(error > 1.5).sum()}"


def main() -> None:
    print(f"Of {BURSTS} bursts: missed or at a wrong offset, early, late")
    for source in ("wifi", "gnuradio", LINKS / "two-halves-256.toml", LINKS / "wide-1024.toml"):
        config = AcquireConfig(
            link=load_link(source), max_cfo=16, first_path_db=10, burst_samples=1
        )
        cells = [outcomes(config, first_db) for first_db in (np.inf, 3, 6, 10)]
        print(f"| `{config.link.name}` | {' | '.join(cells)} | {config.burst_spacing:,} |")


if __name__ == "__main__":
    main()
