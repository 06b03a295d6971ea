"""Links, signals and runners for the tests of `acquire`."""

from functools import cache
from pathlib import Path

import numpy as np

from ofdmsync import catalog
from ofdmsync.engines import Runner
from ofdmsync.links import load_link
from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.config.sync.synchroniser import SynchroniserConfig
from ofdmsync_golden.link.impairments import add_noise, quantise, shift_carrier
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.waveform import random_bursts
from ofdmsync_golden.standards.presets import preset
from ofdmsync_sim.harness import Harness
from tests.support import assert_same_words

ACQUIRE = catalog.find("acquire")
WIFI = AcquireConfig()
PROMPT = SynchroniserConfig(prompt=True, advance=16, derotate=False, slack=400, clocks_per_sample=4)
LSB = 2.0**-15
design_of = cache(ACQUIRE.design)


def _link(size, prefix, edge, *preamble):
    carriers = f"-{edge}..-1, 1..{edge}"
    table = {"fft_size": size, "prefix": prefix, "carriers": carriers, "sample_rate": 1e7}
    return Link.from_dict(table | {"preamble": [{"prefix": prefix} | field for field in preamble]})


def _signs(count, seed):
    return {"values": "".join(np.random.default_rng(seed).choice(["+", "-"], count))}


_EXAMPLES = Path(__file__).parents[1] / "examples/links"
_HALVES = {"carriers": "even", "gain": 1.414}
LINKS = {
    "wifi": preset("wifi"),
    "two-halves-256": load_link(_EXAMPLES / "two-halves-256.toml"),
    "wide-1024": load_link(_EXAMPLES / "wide-1024.toml"),
    "gnuradio": preset("gnuradio"),
    "two-preamble": preset("two-preamble"),
    "zadoff-chu-1024": _link(1024, 128, 400, _HALVES | {"zadoff_chu": 7}, {"zadoff_chu": 23}),
    "size-96": _link(96, 12, 40, _HALVES | _signs(40, 1), _signs(80, 2)),
    "one-symbol": _link(128, 16, 56, _HALVES | _signs(56, 3)),
}


def train(config, cfo, *, snr_db=30, symbols=4, gap=None, seed=0, channel=None):
    """One burst of unit power for each offset, in one stream, and where each known symbol is."""
    rng, link, cfo = np.random.default_rng(seed), config.link, np.asarray(cfo, float)
    gap = 3 * link.fft_size if gap is None else gap
    bursts = np.pad(random_bursts(link, rng, len(cfo), symbols).samples, ((0, 0), (gap, 0)))
    bursts = shift_carrier(channel(bursts) if channel else bursts, cfo, link.fft_size)
    bursts *= np.exp(2j * np.pi * rng.random((len(cfo), 1)))
    starts = np.arange(len(cfo)) * bursts.shape[-1] + gap + config.known.start
    return add_noise(rng, bursts.ravel(), snr_db), starts


def two_paths(link, first_db, seed=0):
    """A channel for `train`: a path within half a sample of time 0, and a stronger one later."""

    def channel(bursts):
        rng, shape = np.random.default_rng(seed), (len(bursts), 1)
        delays = rng.uniform(-0.5, 0.5, shape), rng.uniform(3, 0.85 * link.prefix, shape)
        early, late = (np.exp(-2j * np.pi * np.fft.fftfreq(bursts.shape[-1]) * d) for d in delays)
        first = 10 ** (-first_db / 20) * np.exp(2j * np.pi * rng.random(shape))
        return np.fft.ifft(np.fft.fft(bursts) * (first * early + late) / np.hypot(1, abs(first)))

    return channel


def detect(engine, config, samples, *, chunk=1 << 16):
    """The detections of one recording, each with its burst, after the config's ADC."""
    samples = quantise(np.asarray(samples, complex), config.input_bits)
    chunks = np.split(samples, range(chunk, len(samples), chunk))
    return list(Runner(ACQUIRE, config, engine).on_stream(chunks, ["burst"]))


def column(detections, key):
    return np.array([found[key] for found in detections])


def hits_and_false(detections, starts, tolerance=4):
    near = np.abs(column(detections, "sample")[:, None] - starts) <= tolerance
    return near.any(axis=0).sum(), (~near.any(axis=1)).sum()


def as_words(config, *recordings):
    port = config.port("samples")
    return {
        "samples": port.join(port.bursts(**port.complex_codes(x, clip=True)) for x in recordings)
    }


def simulate(config, inputs, *, paced=False):
    """The Verilog's outputs, which must equal the model's, and what its ports did."""
    rtl = Harness(design_of(config), paced=paced)
    outputs = rtl.push(inputs)
    assert_same_words(outputs, ACQUIRE.model(config).push(inputs))
    return outputs, rtl.activity
