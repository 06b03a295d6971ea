"""Links, bursts and engines for the tests of `cfo-pilot` and `cfo-two-preamble`."""

from pathlib import Path

import numpy as np
import pytest

from ofdmsync.catalog import find
from ofdmsync.catalog.shared_words import burst_words
from ofdmsync.links import load_link
from ofdmsync_golden.link.impairments import complex_noise, shift_carrier
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.multipath import apply_channel
from ofdmsync_golden.link.waveform import preamble_samples
from tests.support import run_rtl

PILOT, PAIR = find("cfo-pilot"), find("cfo-two-preamble")
EXAMPLES = Path(__file__).parents[3] / "examples/links"
TWO_ANTENNAS, TWO_HALVES = (
    load_link(EXAMPLES / f"{name}.toml") for name in ("two-antennas", "two-halves-256")
)
ODD_GRID = {"fft_size": 48, "prefix": 7, "carriers": "-20..20", "sample_rate": 1e6}
ODD_SIZE = Link.from_dict(
    ODD_GRID
    | {
        "preamble": {
            "values": "++-+---+++-+--+-+++++---++-+-+--+++-+---+",
            "prefix": 7,
            "copies": 2,
        }
    }
)
QUARTER_TURNS = Link.from_dict(
    ODD_GRID
    | {"preamble": {"carriers": "-19..17 by 4", "values": "+++--+-++-", "prefix": 7, "length": 24}}
)
LONG_SYMBOL = Link.from_dict(
    ODD_GRID
    | {"fft_size": 512, "carriers": "-100..100"}
    | {"preamble": {"zadoff_chu": 5, "prefix": 7, "copies": 2}}
)
MIMO = PAIR.reference.updated({"link": TWO_ANTENNAS, "receive_antennas": 2, "lanes": 8})

both_cores = pytest.mark.parametrize("entry", [PILOT, PAIR], ids=lambda entry: entry.name)
slow = pytest.mark.slow


def fixed(entry, config, inputs):
    return entry.model(config).push(inputs)


both_engines = pytest.mark.parametrize("engine", [fixed, pytest.param(run_rtl, marks=slow)])


def channel_of(config):
    """[receive antenna, transmit antenna, tap]."""
    shape = (config.projection.antennas, config.link.antennas, config.taps)
    return complex_noise(np.random.default_rng(3), shape) * 0.6 ** np.arange(config.taps) / 10


def received(config, cfo):
    """A burst for each offset, without noise."""
    link = config.link
    start = config.pair.start if hasattr(config, "pair") else link.known_symbol.start
    faded = apply_channel(preamble_samples(link), channel_of(config)).sum(axis=1)
    blocks = faded[:, start:][:, : config.projection.length]
    shifted = shift_carrier(blocks, np.reshape(cfo, (-1, 1)), link.fft_size)
    return shifted.mT.reshape(len(shifted), -1)


def estimate(entry, config, samples, engine=fixed):
    """Offsets, statuses, and taps as [burst, everything else] if the core gives any."""
    outputs = engine(entry, config, {"samples": burst_words(config, samples)})
    result = outputs["result"]
    taps = config.port("taps").complex_values(outputs["taps"]) if entry is PAIR else np.zeros(0)
    return config.result.values(result, "cfo"), result["status"], taps.reshape(len(result), -1)


def statuses(entry, config, samples, engine=fixed):
    return engine(entry, config, {"samples": burst_words(config, samples)})["result"]["status"]


SHAPES = {
    "pilot": (PILOT, {}, 0.55),
    "pilot on 256": (PILOT, {"link": TWO_HALVES, "taps": 5, "lanes": 1}, 0.55),
    "pilot on 48": (PILOT, {"link": ODD_SIZE, "taps": 24, "lanes": 64}, 0.5),
    "1x1": (PAIR, {}, 0.78),
    "2x1": (PAIR, {"link": TWO_ANTENNAS, "lanes": 3}, 0.78),
    "1x2 on 48": (PAIR, {"link": ODD_SIZE, "receive_antennas": 2, "taps": 5}, 0.85),
    "2x2": (PAIR, MIMO.chosen(), 0.78),
    "wifi": (PAIR, {"link": load_link("wifi"), "taps": 12}, 0.98),
    "quarter turns": (PAIR, {"link": QUARTER_TURNS, "taps": 2, "receive_antennas": 3}, 3.9),
    "estimator 2": (PAIR, {"estimator": 2}, 0.52),
    "estimator 3": (PAIR, {"estimator": 3}, 0.52),
    "estimator 3, 2x2": (PAIR, MIMO.chosen() | {"estimator": 3}, 0.52),
}
