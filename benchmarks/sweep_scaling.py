"""How `compare` scales: python benchmarks/sweep_scaling.py [speed] [memory]

Speed is that of the sweep, without the command's start-up and report, and needs two idle cores.
Memory is the peak of the whole command's largest process. A miss gives exit status 1.
"""

import os
import subprocess
import sys
import time
from tempfile import TemporaryDirectory

SPEED_TRIALS = 100_000
MEMORY_TRIALS = 3_333
LEAST_SPEED_UP = 1.7
MOST_GROWTH = 1.02
"""An allowance for the allocator."""


def seconds(trials: int, workers: int) -> float:
    # A child's peak memory starts from its parent's, so this comes late and `memory` runs first.
    import ofdmsync

    start = time.perf_counter()
    ofdmsync.compare("cfo-moose", snr_db=[10], trials=trials, rtl_trials=0, workers=workers)
    return time.perf_counter() - start


def megabytes(trials: int) -> float:
    command = [sys.executable, "-m", "ofdmsync", "compare", "cfo-moose", "--snr", "10"]
    command += ["--rtl-trials", "0", "--trials", str(trials), "--workers", "2"]
    with TemporaryDirectory() as folder:
        process = subprocess.Popen([*command, "-o", folder], stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("compare failed")
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def speed() -> bool:
    seconds(10, 1)  # loads the catalog
    one, two = (seconds(SPEED_TRIALS, workers) for workers in (1, 2))
    print(f"One worker takes {one:.1f} s and two {two:.1f} s: {one / two:.2f} times as fast")
    return one / two >= LEAST_SPEED_UP


def memory() -> bool:
    few, many = (megabytes(times * MEMORY_TRIALS) for times in (1, 10))
    print(f"{MEMORY_TRIALS} trials take {few:.0f} MB, and ten times as many {many:.0f} MB")
    return many / few <= MOST_GROWTH


if __name__ == "__main__":
    wanted = sys.argv[1:] or ["memory", "speed"]
    if not set(wanted) <= {"memory", "speed"}:
        sys.exit(__doc__)
    passed = [check() for check in (memory, speed) if check.__name__ in wanted]
    sys.exit(not all(passed))
