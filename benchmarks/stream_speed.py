"""The speed of the bit-true `stream-rx` while it is locked, in samples for each CPU second."""

import time

import numpy as np

from ofdmsync import load_link
from ofdmsync.cores import StreamRxConfig, fixed_model
from ofdmsync_golden.link.impairments import add_noise, shift_carrier
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.waveform import modulate, random_grid

SAMPLES, CHUNK = 3_000_000, 1 << 16
LINKS = (("dvbt", None), ("dvbt:mode=8k", None), ("lte:cell=1", 30.72e6), ("lte:cell=1", 1.92e6))


def speed(link: Link) -> float:
    config, rng = StreamRxConfig(link=link), np.random.default_rng(0)
    grid = random_grid(link, rng, 1, SAMPLES // link.symbol_length, modulation="16qam")
    samples = 0.1 * add_noise(rng, shift_carrier(modulate(link, grid)[0], 2.3, link.fft_size), 25)
    port, model = config.port("samples"), fixed_model(config)
    chunks = np.array_split(port.words(**port.complex_codes(samples)), SAMPLES // CHUNK)
    locking, locked = chunks[: len(chunks) // 2], chunks[len(chunks) // 2 :]
    for chunk in locking:
        model.push({"samples": chunk})
    start = time.process_time()
    given = sum(len(model.push({"samples": chunk})["carriers"]) for chunk in locked)
    seconds, count = time.process_time() - start, sum(map(len, locked))
    assert given > 0.95 * len(link.carriers) * count / link.symbol_length
    return count / seconds


if __name__ == "__main__":
    for name, rate in LINKS:
        link = load_link(name, rate)
        print(f"{name} at {link.sample_rate / 1e6:.3g} MS/s: {speed(link) / 1e6:.1f} MS/s")
