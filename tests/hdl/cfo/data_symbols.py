"""What the tests of `cfo-null` and `cfo-track` share."""

import json

import numpy as np

import ofdmsync
from ofdmsync.captures import open_capture
from ofdmsync.catalog.cfo_data_symbols import data_words
from ofdmsync_golden.link.impairments import shift_carrier
from ofdmsync_golden.link.waveform import modulate, random_grid


def received(config, cfo, symbols, level=0.2):
    """Clean bursts of the same random data, one for each offset, from the first window on."""
    link = config.link
    sent = modulate(link, random_grid(link, np.random.default_rng(1), 1, symbols))
    return level * shift_carrier(sent[:, link.prefixes[0] :], np.atleast_1d(cfo), link.fft_size)


def push(core, config, samples):
    return core.push({"samples": data_words(config, samples)})


def verdicts(config, outputs):
    """Each burst's offset, and a list of the statuses."""
    result = outputs["result"]
    return config.port("result").values(result, "cfo"), result["status"].tolist()


def errors_on_recording_hz(core, recordings, name, **options):
    """Behind `acquire`: each estimate of a good packet, less its label."""
    packets = json.loads((recordings / "truth.json").read_text())["files"][name]["packets"]
    capture = open_capture(recordings / name, format="ci16_le", rate=20e6)
    found = ofdmsync.estimate(core, capture, behind="acquire", **options).estimates
    return np.array(
        [
            estimate["cfo_hz"] - packet["cfo_hz"]
            for estimate in found
            for packet in packets
            if packet["fcs_ok"]
            and estimate["status"] == "ok"
            and abs(packet["start_ltf"] - estimate["sample"]) <= 4
        ]
    )
