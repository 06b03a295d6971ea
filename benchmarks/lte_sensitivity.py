"""The SNR at which the cell search, the lock and the MIB of `rx --link lte` each give out."""

import argparse
from itertools import product

import numpy as np

from ofdmsync import rx
from tests.lte_signals import FRAME, RATE, Cell, digitised, record


def trial(seed: int, duplex: str, snr_db: float, load: float, engine: str) -> list[bool]:
    """Whether the cell was found, locked on, read, read in 80% of its frames, and unassisted."""
    rng = np.random.default_rng(seed)
    cell = Cell(
        cell_id=int(rng.integers(504)),
        duplex=duplex,
        frame_start=int(rng.integers(FRAME)),
        load=load,
        urban=True,
    )
    ppm = rng.uniform(-100, 100)
    samples = record(rng, [cell], snr_db=snr_db, cfo_hz=2e3 * ppm, ppm=ppm, dc_db=20)
    result = rx(digitised(samples, -25, bits=8), link="lte", rate=RATE, engine=engine)
    seen, read = [*result.cells, *result.undecoded_cells], result.cells
    assert all(each.cell_id == cell.cell_id for each in seen), f"seed {seed}: a false cell"
    assert all(abs(each.cfo_hz - 2e3 * ppm) < 300 for each in read), f"seed {seed}: its offset"
    well_read = [each for each in read if each.frames_with_good_crc >= 0.8 * each.frames]
    return [
        bool(seen),
        any(each.frames for each in seen),
        bool(read),
        bool(well_read),
        any(not each.assisted for each in well_read),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--engine", default="fixed")
    parser.add_argument("--duplex", nargs="+", default=["fdd", "tdd"])
    parser.add_argument("--trials", type=int, default=10)
    parser.add_argument("--load", type=float, default=0.1)
    parser.add_argument("--snr", type=float, nargs="+", default=[6, 3, 0, -3, -6, -9, -12])
    options = parser.parse_args()
    print("| Duplex | SNR, dB | Found | Locked | MIB | In 80% of the frames | Unassisted |")
    print("|---" * 7 + "|")
    for duplex, snr_db in product(options.duplex, options.snr):
        seeds = range(options.trials)
        trials = [trial(seed, duplex, snr_db, options.load, options.engine) for seed in seeds]
        counts = " | ".join(map(str, np.sum(trials, axis=0)))
        print(f"| {duplex.upper()} | {snr_db:g} | {counts} |", flush=True)


if __name__ == "__main__":
    main()
