"""Speed and peak memory of reading captures, each at two sizes, in a fresh process.

Run: python benchmarks/read_captures.py. It needs 1 GB of room in the temporary folder.
"""

import re
import tarfile
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from ofdmsync.captures import open_capture

CODES = np.rint(np.random.default_rng(0).normal(scale=2000, size=(10_000, 2))).astype("<i2")
PIECES = {
    "raw.cs16": (CODES.tobytes(), 100),
    "raw.cf32": ((CODES / np.float32(30000)).tobytes(), 40),
    "archive.sigmf": (CODES.tobytes(), 40),
    "text.csv": ("".join(f"{i},{q}\n" for i, q in CODES).encode(), 2),
}


def write(path: Path, piece: bytes, megabytes: int) -> None:
    data = path.with_suffix(".sigmf-data")
    with data.open("wb") as file:
        for _ in range(megabytes * 10**6 // len(piece)):
            file.write(piece)
    if path.suffix != ".sigmf":
        data.rename(path)
        return
    metadata = path.with_suffix(".sigmf-meta")
    metadata.write_text('{"global": {"core:datatype": "ci16_le"}}')
    with tarfile.open(path, "w") as archive:
        for member in (metadata, data):
            archive.add(member, member.name)
            member.unlink()


def measure(path: Path) -> str:
    began = time.process_time()
    length = sum(len(chunk) for chunk in open_capture(path).chunks())
    seconds = time.process_time() - began
    peak_kb = int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])
    return f"{length / seconds / 1e6:6.1f} MS/s  peak {peak_kb / 1000:.0f} MB"


def main() -> None:
    for name, (piece, smaller) in PIECES.items():
        for megabytes in (smaller, 10 * smaller):
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder) / name
                write(path, piece, megabytes)
                with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
                    print(f"{name:14}{megabytes:5} MB  {fresh.submit(measure, path).result()}")


if __name__ == "__main__":
    main()
