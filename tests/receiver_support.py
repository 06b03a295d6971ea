"""Recordings for `ofdm-rx`, and its three forms with their outputs in physical units."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from ofdmsync import catalog, load_link
from ofdmsync_golden.floating.receiver.ofdm_rx import receive_bursts
from ofdmsync_golden.link.impairments import add_noise, shift_carrier, shift_sampling
from ofdmsync_golden.link.multipath import apply_channel
from ofdmsync_golden.link.waveform import random_bursts
from tests.support import run_rtl

ENTRY = catalog.find("ofdm-rx")
EXAMPLES = Path(__file__).parents[1] / "examples/links"
WIDE = load_link(EXAMPLES / "wide-1024.toml")
WIFI = replace(load_link("wifi"), modulation="16qam")
GAP = 400
COMBS = [
    {"carriers": "-12..-2 by 2", "prbs": 1, "sequence": [1, 0]},
    {"carriers": "2..12 by 2", "zadoff_chu": 5, "gain": 1.3, "sequence": [0, 1]},
]
"""Scattered pilots for the small config's link."""


def db(power):
    return 10 * np.log10(power)


def evm_db(found, sent):
    return db(np.mean(np.abs(found - sent) ** 2))


def send(rng, link, symbols, bursts=1):
    """Bursts with a gap before and behind each, and the data of each, as a receiver orders it."""
    sent = random_bursts(link, rng, bursts, symbols)
    samples = np.pad(np.pad(sent.samples, [(0, 0), (GAP, 0)]).ravel(), (0, GAP))
    mask = np.fft.fftshift(link.data_mask(symbols), -1)
    return samples, np.fft.fftshift(sent.grid, -1)[:, mask]


def impair(rng, samples, link, snr_db, cfo=0.0, ppm=0.0, taps=(1.0,), level=0.1):
    echoed = apply_channel(samples, np.array(taps) / np.linalg.norm(taps))
    drifted = shift_sampling(echoed, ppm) if ppm else echoed
    return level * add_noise(rng, shift_carrier(drifted, cfo, link.fft_size), snr_db)


def receive(config, samples, form="fixed"):
    """A dict for each burst, as the float form gives it."""
    if form == "float":
        return list(receive_bursts(config, [samples]))
    port = config.port("samples")
    inputs = {"samples": port.bursts(**port.complex_codes(samples))}
    words = run_rtl(ENTRY, config, inputs) if form == "rtl" else ENTRY.model(config).push(inputs)
    return bursts_of(config, words)


def bursts_of(config, words):
    result, carriers, channel = config.outputs
    data, gains, bursts = words["carriers"], words["channel"], []
    for word in words["result"][words["result"]["last"] == 0]:
        cells = config.link.data_mask(word["symbols"]).sum()
        (own, data), (response, gains) = (
            np.split(data, [cells]),
            np.split(gains, [len(config.link.carriers) * (word["status"] == 0)]),
        )
        bursts.append(
            {field.name: result.values(word, field.name) for field in result.fields}
            | {
                "carriers": carriers.complex_values(own),
                "weights": carriers.values(own, "weight"),
                "channel": channel.complex_values(response),
                "words": own,
            }
        )
    assert not len(data) and not len(gains)
    return bursts


def gnuradio_signal(recordings):
    """GNU Radio's own bursts at unit power, and the first sample of each."""
    samples = np.fromfile(recordings / "gnuradio_ofdm_tx.cf32", np.complex64).astype(complex)
    starts = json.loads((recordings / "gnuradio_ofdm_tx.json").read_text())["burst_starts"]
    return samples / np.sqrt(np.mean(np.abs(samples[samples != 0]) ** 2)), np.array(starts)


def assert_gnuradio_decisions_hold(recordings, form, offsets):
    """With an echo at -6 dB and noise at 25 dB, against a plain FFT of the clean file."""
    config = ENTRY.reference.updated({"link": load_link("gnuradio"), "symbols": 10})
    link, (clean, starts), rng = config.link, gnuradio_signal(recordings), np.random.default_rng(1)
    windows = starts[:, None, None] + 176 + 80 * np.arange(10)[:, None] + np.arange(64)
    sent = np.fft.fftshift(np.fft.fft(clean[windows]), -1)[
        :, np.fft.fftshift(link.data_mask(10), -1)
    ]
    parts = np.array([sent.real, sent.imag])
    filled = np.abs(parts) > 1e-3 * parts.max()
    assert filled.sum() == 12 * (48 + 2 * (8 * 48 + 16))
    for cfo in offsets:
        taps = [1, 0, 0, 0.5 * np.exp(2j * np.pi * rng.random())]
        bursts = receive(config, impair(rng, clean, link, 25, cfo, taps=taps), form)
        np.testing.assert_allclose([burst["sample"] for burst in bursts], starts + 96, atol=3)
        np.testing.assert_allclose([burst["cfo"] for burst in bursts], cfo, atol=0.02)
        found = np.array([burst["carriers"] for burst in bursts])
        decided = np.array([found.real, found.imag]) > 0
        np.testing.assert_array_equal(decided[filled], parts[filled] > 0)
