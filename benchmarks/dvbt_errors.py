"""`stream-rx` on DVB-T: the symbols until lock, and its EVM against an ideal receiver's.

Each trial has ±30 ppm at 650 MHz on carrier and sampling, an echo at -3 dB anywhere in 80% of the
guard, and noise at 25 dB. The ideal receiver is told the timing, the offsets and the channel.
With a folder of GNU Radio's signals, those are received too, and `rx` reads their TPS.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ofdmsync import catalog, load_link, rx
from ofdmsync.engines import Engine, Runner
from ofdmsync.stream_symbols import stream_symbols
from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.link.waveform import demodulate
from ofdmsync_golden.scenarios.stream import StreamScenario
from ofdmsync_golden.standards.dvbt.link import DVBT_RATE, FFT_SIZES, GUARD_DIVISORS
from ofdmsync_golden.standards.dvbt.tps import Tps
from tests.dvbt_support import GNU_RADIO, gnu_radio_samples, impaired, link_of

ENTRY = catalog.find("stream-rx")
SNR_DB, SCORED_SYMBOLS, CUT_SYMBOLS = 25, 40, 20
TARGETS_DB = {0.0: 1.5, 0.01: 3.0}
"""The most loss, by the Doppler shift in spacings."""


@dataclass(frozen=True, kw_only=True)
class RecordedScenario(StreamScenario):
    """It sends the symbols of GNU Radio's file, and so is cut in the first 20 of them."""

    folder: str = ""
    mode: str = "2k"

    def _grid(self, rng: np.random.Generator, places: Ints) -> tuple[Complex, Real]:
        first = places[0] + 4 * rng.integers(CUT_SYMBOLS // 4 - 1)
        samples = gnu_radio_samples(Path(self.folder), self.mode)
        grid = demodulate(self.link, samples[first * self.link.symbol_length :], len(places))
        pilots = self.link.pilot_grid(4)[places]
        grid /= np.vdot(pilots, grid) / np.vdot(pilots, pilots)
        return grid, super()._grid(rng, places)[1]


def scenarios(folder: Path | None, modes: list[str]) -> Iterator[tuple[str, StreamScenario]]:
    for mode in modes:
        if folder:
            link = link_of(Tps(**GNU_RADIO[mode]))
            recorded = RecordedScenario(link=link, folder=str(folder), mode=mode)
            yield f"GNU Radio's {mode}, {GNU_RADIO[mode]['guard']}", recorded
        for guard in GUARD_DIVISORS:
            yield f"{mode}, {guard}", StreamScenario(link=load_link(f"dvbt:{mode=!s},{guard=!s}"))


def measure(scenario: StreamScenario, engine: Engine, trials: int) -> str:
    """A row's cells. A trial's loss is infinite if a symbol from the 40th on is missing."""
    runner = Runner(ENTRY, ENTRY.reference.updated({"link": scenario.link}), engine)
    scores = [scenario.scores()[name] for name in ("evm", "plain-evm")]
    locks, errors = [], []
    for seed in range(trials):
        trial = scenario.draw(np.random.default_rng(seed), SNR_DB, 1)
        symbols = list(stream_symbols(runner, trial.observed["samples"]))
        locks.append(symbols[0].sample / scenario.link.symbol_length if symbols else np.inf)
        ideal = scenario.methods()["stream-ideal"](trial.observed)
        both = ideal, scenario.estimates([symbols], trial.observed)
        errors.append([[x.error(each["carriers"], trial)[0] for x in scores] for each in both])
    ideal_db, ours_db = 10 * np.log10(errors).swapaxes(0, 1)
    weighted, plain = np.nan_to_num(ours_db - ideal_db, nan=np.inf).T
    missed = np.count_nonzero(weighted > TARGETS_DB[scenario.doppler])
    return (
        f"{max(locks):.0f} | {np.median(ideal_db[:, 0]):.1f} | {np.median(weighted):.2f} | "
        f"{weighted.max():.2f} | {missed} | {np.median(plain):.2f}"
    )


def right_tps(folder: Path, mode: str, engine: Engine, trials: int) -> int:
    """In how many trials `rx` gives the TPS, when the signal ends soon after the second frame."""
    tps, right = Tps(**GNU_RADIO[mode]), 0
    link, samples = link_of(tps), gnu_radio_samples(folder, mode)
    for seed in range(trials):
        rng = np.random.default_rng(seed)
        sent = samples[rng.integers(CUT_SYMBOLS * link.symbol_length) : 142 * link.symbol_length]
        echo = int(rng.integers(1, int(0.8 * link.prefix) + 1))
        air = impaired(sent, rng.choice([-30, 30]), echo, SNR_DB, seed) / 10
        found = rx(air, link="dvbt", rate=DVBT_RATE, engine=engine).tps
        right += found in (tps, replace(tps, cell_id=None))
    return right


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="with 2k_16qam.cs16 and 8k_16qam.cs16")
    parser.add_argument("--engine", choices=["float", "fixed", "rtl"], default="fixed")
    parser.add_argument("--mode", choices=list(FFT_SIZES), action="append")
    parser.add_argument("--trials", type=int, default=20)
    given = parser.parse_args()
    modes = given.mode or list(FFT_SIZES)
    print(
        "| Signal | Doppler | Latest lock, symbols | Ideal EVM, dB | Median loss, dB | "
        "Worst | Trials over target | Median, unweighted |\n|---|---|---|---|---|---|---|---|"
    )
    for title, scenario in scenarios(given.folder, modes):
        for doppler in TARGETS_DB:
            moving = replace(scenario, doppler=doppler, symbols=SCORED_SYMBOLS)
            cells = measure(moving, given.engine, given.trials)
            print(f"| {title} | {doppler:.0%} | {cells} |", flush=True)
    for mode in modes if given.folder else ():
        right = right_tps(given.folder, mode, given.engine, given.trials)
        print(f"\nGNU Radio's {mode}: the right TPS in {right} of {given.trials} trials")


if __name__ == "__main__":
    main()
