"""The two-antenna 802.11 signals of another generator, and their labels."""

import json

import numpy as np

from ofdmsync_golden.standards.wifi.phy import Format, find_mode


def mimo_packets(signals):
    """Each packet's file name, label and mode."""
    for name, labels in json.loads((signals / "mimo/truth.json").read_text()).items():
        for label in labels["packets"]:
            format = Format[label["format"].upper()]
            yield name, label, find_mode(format, label["mcs"], label["streams"], label["stbc"])


def mimo_samples(signals, name):
    """As [antenna, sample]."""
    meta = json.loads((signals / f"mimo/{name}.sigmf-meta").read_text())["global"]
    codes = np.fromfile(signals / f"mimo/{name}.sigmf-data", "<i2")
    return (codes.reshape(-1, meta.get("core:num_channels", 1), 2) @ [1, 1j]).T / 2**15
