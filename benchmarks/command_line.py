"""How soon `--help` and `list` answer, and the peak memory of `rx` on pipes of two lengths."""

import os
import subprocess
import sys
import time

import numpy as np

from ofdmsync_golden.link.impairments import add_noise
from ofdmsync_golden.standards.wifi.frames import random_frame
from ofdmsync_golden.standards.wifi.phy import LEGACY_MODES
from ofdmsync_golden.standards.wifi.transmitter import transmit

OFDMSYNC = [sys.executable, "-m", "ofdmsync"]


def seconds(word: str) -> float:
    began = time.monotonic()
    subprocess.run([*OFDMSYNC, word], stdout=subprocess.DEVNULL, check=True)
    return time.monotonic() - began


def piped(megabytes: int) -> str:
    """A packet of 1,000 bytes in every millisecond."""
    rng = np.random.default_rng(0)
    packet = transmit(random_frame(rng, 1000), LEGACY_MODES[7])
    air = add_noise(rng, np.pad(packet, (20_000 - len(packet), 0)), 30)
    piece = np.rint(air.view(float) * 4000).astype("<i2").tobytes()
    words = ["rx", "-", "--format", "ci16_le", "--rate", "20e6", "--pcap", os.devnull]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen([*OFDMSYNC, *words], stdin=subprocess.PIPE, **quiet)
    for _ in range(megabytes * 10**6 // len(piece)):
        process.stdin.write(piece)
    process.stdin.close()
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    speed = megabytes / 4 / (usage.ru_utime + usage.ru_stime)
    return f"{usage.ru_maxrss >> 10} MB at most, {speed:.1f} MS/s"


if __name__ == "__main__":
    for word in ("--help", "list"):
        print(f"{word}: {min(seconds(word) for _ in range(5)):.2f} s", flush=True)
    piped(1)  # compiles
    for megabytes in (100, 1000):
        print(f"a pipe of {megabytes} MB: {piped(megabytes)}", flush=True)
