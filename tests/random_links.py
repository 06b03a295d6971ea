"""Random legal links, and what the receivers' first stage makes of a plain channel on each."""

import numpy as np

from ofdmsync_golden.config.sync.synchroniser import SynchroniserConfig
from ofdmsync_golden.link.impairments import shift_sampling
from ofdmsync_golden.link.link import Link
from tests.acquire_support import column, detect, train

_PPM = 40


def random_link(seed):
    """FFT 16 to 1024; any prefix, occupancy and pilots; two halves, short periods or copies."""
    rng = np.random.default_rng(seed)
    size = 1 << int(rng.integers(4, 11))
    share = rng.choice([1 / 16, 1 / 8, 1 / 4, rng.uniform(0, 0.5), rng.uniform(0.5, 1), 1])
    prefix, edge = max(int(size * share), 1), max(int(size / 2 * rng.uniform(0.3, 0.97)), 4)
    known = {"prbs4": seed, "prefix": prefix}
    comb = int(rng.choice([4, 8] if edge >= 8 else [4]))
    combed = [k for k in range(-edge, edge + 1) if k and k % comb == 0]
    short = {"carriers": combed, "prbs4": seed + 1, "gain": comb**0.5}
    short["length"] = size * int(rng.integers(2, 6)) // 2
    halves = {"carriers": str(rng.choice(["even", "odd"])), "prbs4": seed + 1, "gain": 2**0.5}
    preambles = [
        [halves | {"prefix": prefix}, known],
        [short, known | {"copies": int(rng.integers(1, 3))}],
        [known | {"copies": 2}],
    ]
    pilots = [k for k in range(-edge, edge + 1, int(rng.choice([2, 4, 7, 12, 20]))) if k]
    return Link.from_dict(
        {
            "fft_size": size,
            "prefix": prefix,
            "carriers": f"-{edge}..-1, 1..{edge}",
            "sample_rate": 1e7,
            "carrier_frequency": 2.4e9,
            "pilots": [{"carriers": pilots, "prbs": 3}],
            "preamble": preambles[rng.integers(3)],
        }
    )


def front_of(link, max_cfo=16, clocks_per_sample=4):
    """The first stage as `ofdm-rx` sets it."""
    settings = {"max_cfo": max_cfo, "first_path_db": 10, "advance": 0, "burst_samples": 1}
    settings |= {"derotate": False, "clocks_per_sample": clocks_per_sample}
    return SynchroniserConfig(link=link, **settings)


def faults(config, bursts, seed=0):
    """Counts of bursts missed, false detections, wrong offsets, and timings on neither path.

    The bursts have 16 symbols, 25 dB, an echo 4 dB stronger a quarter prefix later, and ±40 ppm.
    """
    link, rng, delay = config.link, np.random.default_rng(seed), config.link.prefix // 4

    def channel(sent):
        echo = 10 ** (4 / 20) * np.exp(2j * np.pi * rng.random((len(sent), 1)))
        received = sent + echo * np.roll(sent, delay, -1)
        return received * np.std(sent) / np.std(received, -1, keepdims=True)

    resolution = 1 + link.fft_size / len(link.carriers)
    counts = np.zeros(4, int)
    for n, ppm in enumerate((_PPM, -_PPM)):
        cfo = ppm * 1e-6 * (link.carrier_frequency or 2.4e9) / link.spacing
        offsets = [np.clip(cfo, -0.9 * config.cfo_range, 0.9 * config.cfo_range)] * (bursts // 2)
        samples, starts = train(
            config, offsets, snr_db=25, symbols=16, seed=2 * seed + n, channel=channel
        )
        found = detect("fixed", config, 0.1 * shift_sampling(samples, ppm))
        late = column(found, "sample")[:, None] - starts / (1 + ppm * 1e-6)
        near = np.abs(late) < link.symbol_length + link.fft_size / 2
        hits, is_burst = near.any(0).sum(), near.any(1)
        on_a_path = (np.minimum(np.abs(late), np.abs(late - delay)) <= resolution).any(1)
        wrong = np.abs(column(found, "cfo") - offsets[0]) > 0.1
        counts[:2] += len(starts) - hits, len(found) - hits
        counts[2:] += (is_burst & wrong).sum(), (is_burst & ~on_a_path).sum()
    return tuple(counts.tolist())
