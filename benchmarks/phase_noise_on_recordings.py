"""How much phase noise `joint-fast` finds in the 802.11 recordings, and what else could cause it.

Usage: OFDMSYNC_RECORDINGS=FOLDER python benchmarks/phase_noise_on_recordings.py

The long field is sent twice, so a distortion that depends only on the signal gives the same false
phase in both halves. The part that differs between the halves can only be noise, of either kind.
"""

import json
import os
from pathlib import Path

import numpy as np

import ofdmsync
from ofdmsync.catalog import find, joint
from ofdmsync_golden.arrays import Real
from ofdmsync_golden.standards.presets import preset

GROUPS = {"N210, cabled": "n210_cable", "N210, over the air": "n210_air", "Ziria": "ziria"}


def differing(turns: Real) -> Real:
    """Half the difference between the halves."""
    first, second = np.split(turns, 2, axis=-1)
    return (first - second) / 2


def main() -> None:
    folder = Path(os.environ["OFDMSYNC_RECORDINGS"])
    files = json.loads((folder / "truth.json").read_text())["files"]
    entry = find("joint-fast")
    config = entry.reference.updated({"link": preset("wifi")})
    print("| Recordings | Bursts | SNR, dB | Found | Floor | Differing part | Its floor |")
    print("|---|---|---|---|---|---|---|")
    for label, prefix in GROUPS.items():
        estimates = []
        for name in (name for name in files if name.startswith(prefix)):
            options = {"format": files[name]["format"]} if name.endswith(".dat") else {}
            capture = ofdmsync.open_capture(folder / name, rate=files[name]["fs"], **options)
            estimates += ofdmsync.estimate(entry.name, capture, behind="acquire").estimates
        usable = [estimate for estimate in estimates if "phase" in estimate]
        found = np.array([estimate["phase"] for estimate in usable])
        snr_db, clean = joint.without_phase_noise(entry.model, config, usable)
        columns = found, clean, differing(found), differing(clean)
        degrees = " | ".join(f"{joint.median_rms_deg(turns):.2f}°" for turns in columns)
        print(f"| {label} | {len(usable)} of {len(estimates)} | {snr_db:.1f} | {degrees} |")


if __name__ == "__main__":
    main()
