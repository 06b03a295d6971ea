"""Links for the modem, and both its ends in simulated RTL."""

import tomllib
from pathlib import Path

import numpy as np

from ofdmsync import Link, catalog, load_link
from ofdmsync.catalog.shared_words import burst_vectors
from ofdmsync_golden.config.ports import split_bursts
from ofdmsync_golden.link.impairments import add_dc, add_noise, shift_carrier, shift_sampling
from ofdmsync_golden.link.multipath import apply_channel
from ofdmsync_sim.harness import Harness
from tests.support import assert_same_words, design_of

EXAMPLES = Path(__file__).parents[1] / "examples" / "links"
TX, RX = catalog.find("modem-tx"), catalog.find("modem-rx")
MODES = ["bpsk:1/2", "qpsk:3/4", "16qam:2/3", "64qam:5/6", "256qam:3/4", "bpsk", "qpsk", "64qam"]
PREAMBLES = {
    "phase-shift": {"share": "phase-shift"},
    "disjoint": {"share": "disjoint"},
    "optimised": {"share": "disjoint", "optimise_taps": 18},
}
_PATHS = [[(1, 0.3j, -0.2), (0.6j, 0.3, 0.2)], [(-0.5, 0.2, 0.2j), (1j, -0.3j, 0.1)]]
"""As [receive antenna, transmit antenna, path]."""


def framed(source, modes=MODES, **changes):
    return Link.from_dict(load_link(source).to_dict() | {"frame": {"modes": modes}} | changes)


def two_antennas(spatial, preamble="disjoint", **changes):
    """The example `two-streams`, with this scheme and one of `PREAMBLES` as its long training."""
    table = tomllib.loads((EXAMPLES / "two-streams.toml").read_text())
    table["preamble"][1] |= PREAMBLES[preamble]
    return Link.from_dict(table | {"spatial": spatial, "name": f"{spatial}-{preamble}"} | changes)


def payload_words(config, packets):
    """From (mode, bytes) pairs."""
    port = config.port("payload")
    return {port.name: port.join(port.bursts(data=list(x), mode=mode) for mode, x in packets)}


def send(entry, config, packets):
    """Each packet's samples, from RTL that equals the model and never keeps its DAC waiting."""
    inputs = payload_words(config, packets)
    rtl = Harness(design_of(entry, config), output_pace=config.dac_clocks)
    outputs = rtl.push(inputs)
    assert_same_words(outputs, entry.model(config).push(inputs))
    assert rtl.activity.starved == 0
    return list(map(config.modulator.samples, split_bursts(outputs["samples"])[0]))


def over_the_air(rng, link, packets, *, ppm, snr_db=40, antennas=1):
    """Packets of rms 1/4 back to back, with echoes up to a quarter of the prefix, and DC."""
    taps = np.zeros((antennas, link.antennas, link.prefix // 4 + 1), complex)
    gains = np.array(_PATHS)[:antennas, : link.antennas] / link.antennas
    taps[..., [0, 1, -1]] = gains
    sent = np.pad(4 * np.atleast_2d(np.hstack(packets)), [(0, 0), (4 * link.symbol_length,) * 2])
    faded = apply_channel(sent, taps).sum(axis=1)
    cfo = 1e-6 * ppm * (link.carrier_frequency or 2.4e9) / link.spacing
    faded = faded if antennas > 1 else faded[0]
    arrived = shift_carrier(shift_sampling(faded, ppm), cfo, link.fft_size)
    return 0.1 * add_dc(add_noise(rng, arrived, snr_db), -20)


def receive(config, samples):
    """(result, PSDU) pairs, from RTL that equals the model and never stalls an ADC."""
    inputs = burst_vectors(config, samples)
    pace = min(config.clock_mhz * 1e6 / config.link.sample_rate, config.timing.clocks_per_sample)
    rtl = Harness(design_of(RX, config), pace=pace)
    outputs = rtl.push(inputs)
    assert_same_words(outputs, RX.model(config).push(inputs))
    assert rtl.activity.refused == 0
    psdus = (bytes(words["data"].tolist()) for words in split_bursts(outputs["psdu"])[0])
    return [(word, next(psdus) if word["bytes"] else b"") for word in outputs["result"][:-1]]


def good_payloads(found):
    return [psdu[:-4] for result, psdu in found if result["fcs_ok"]]


def small_two_antennas(spatial):
    """Its symbols differ in their data carriers and prefixes, and one pair has no data."""
    table = TX.small.link.to_dict() | {"antennas": 2, "spatial": spatial, "prefix": [9, 8, 8]}
    table["pilots"][1]["sequence"] = "+-00-+"
    table["pilots"].append({"carriers": "all", "prbs": 3, "sequence": "0000000000+-"})
    short, long = table["preamble"]
    short |= {"share": "phase-shift", "shift": 2}
    table["preamble"] = short, long | {"share": "disjoint", "length": 64}
    return Link.from_dict(table | {"name": f"small-{spatial}"})
