"""Small chains with several antennas, and recordings and plans that reach all their parts."""

from dataclasses import replace

import numpy as np

from ofdmsync import Link
from ofdmsync.catalog.shared_words import burst_vectors
from ofdmsync_golden.config.receiver.frame import FrameFormat, Kind, Plan, Spatial
from ofdmsync_golden.fixed.receiver.chain import ChainModel
from ofdmsync_golden.link.impairments import complex_noise, shift_carrier
from ofdmsync_golden.link.multipath import apply_channel
from ofdmsync_golden.link.waveform import random_bursts
from tests.receiver_support import ENTRY

ONE = replace(ENTRY.small.demodulator, most_symbols=12, input_bits=12, sample_bits=12)
SHORT_FIELD, LONG_FIELD = ONE.link.to_dict()["preamble"]


def two_antenna_chain(spatial, share, antennas):
    preamble = [
        SHORT_FIELD | {"share": "phase-shift", "shift": 4},
        LONG_FIELD | {"share": share},
    ]
    table = ONE.link.to_dict() | {"antennas": 2, "spatial": spatial, "preamble": preamble}
    link = Link.from_dict(table)
    frame = FrameFormat.of(link, ("16qam",))[0]
    return replace(ONE, link=link, frame=frame, spatial=(spatial,), receive_antennas=antennas)


def _retrained_frame():
    """As 802.11ac has it: a pair of later trainings, which leave the pilots unresolved."""
    (training, *pilots), data = ONE.frame.known, ONE.frame.data
    on_pilots, none = training * (pilots[0] != 0), 0 * training
    signs = np.where(np.arange(len(training)) % 3, 1, -1)
    known = np.array([training, training, none, *pilots, *pilots])
    second = np.array([none, on_pilots, training - on_pilots, none, none, *(pilots * signs)])
    data = np.vstack([data[[0, 0, 0]], data[1:], data[1:]])
    return replace(ONE.frame, known=known, second=second, data=data)


CHAINS = {
    "diversity": lambda: replace(ONE, receive_antennas=2),
    "alamouti": lambda: two_antenna_chain("alamouti", "disjoint", 1),
    "streams": lambda: two_antenna_chain("streams", "phase-shift", 2),
    "retrained": lambda: replace(
        ONE,
        frame=replace(_retrained_frame(), decides_skips=True),
        spatial=("alamouti", "streams"),
        centres=True,
        receive_antennas=2,
    ),
}


def plans_of(chain):
    """For a burst of 8 symbols, without the END."""
    rows = np.resize(FrameFormat.of(chain.link, ())[1], 8)
    if not chain.centres:
        ways = {"streams": [Spatial.STREAMS], "alamouti": [Spatial.PAIR_FIRST, Spatial.PAIR_SECOND]}
        spatial = np.resize(ways.get(chain.link.spatial, [0]), 8)
        return [
            Plan(Kind.DATA, row, 1, spatial=way) for row, way in zip(rows, spatial, strict=True)
        ]
    kinds = Kind.DATA, Kind.SKIP, Kind.DATA
    single = [Plan(kind, row + 2, 1) for kind, row in zip(kinds, rows, strict=False)]
    training = Plan(Kind.TRAIN, 1, shown_early=1, spatial=Spatial.STREAMS)
    ways = Spatial.STREAMS, Spatial.PAIR_FIRST, Spatial.PAIR_SECOND
    return [*single, training, *(Plan(Kind.DATA, 5 + way % 2, 1, spatial=way) for way in ways)]


def received(rng, link, antennas, *, snr_db=30, symbols=8, gains=1):
    """A burst as [antenna, sample], through paths of their own, and what it carries."""
    sent = random_bursts(link, rng, 1, symbols)
    taps = complex_noise(rng, (antennas, link.antennas, 2)) * [1, 0.3]
    padded = np.pad(sent.antenna_samples[0], [(0, 0), (3 * link.fft_size, link.prefix)])
    heard = np.array([sum(map(apply_channel, padded, row)) for row in taps])
    heard = shift_carrier(heard * np.reshape(gains, (-1, 1)), rng.uniform(-1, 1), link.fft_size)
    return heard + 10 ** (-snr_db / 20) * complex_noise(rng, heard.shape), sent.grid[0]


def recordings(chain, rng):
    """With images, with an antenna that is weak, noisy or stuck, and cut within each symbol."""
    link, antennas = chain.link, chain.receive_antennas

    def burst(**changes):
        return 0.1 * received(rng, link, antennas, **changes)[0]

    imbalanced = np.hstack([burst() for _ in range(4)])
    imbalanced += np.array([[0.06], [-0.08j]])[:antennas] * imbalanced.conj()
    uneven = [burst(gains=gains[:antennas], snr_db=15) for gains in ([1, 0.2], [0.3, 1], [1, 0])]
    stuck, whole = burst(), burst()
    stuck[1:] = 0.01
    cuts = [whole[:, : -n * link.symbol_length - 3] for n in range(1, 10)]
    return burst_vectors(chain, imbalanced, np.hstack([*uneven, stuck]), *cuts)["samples"]


def run_model(chain, samples):
    """The plans of each burst that is found, and the words of `carriers`, `channel` and `tails`."""
    model, plans = ChainModel(chain), plans_of(chain)
    asked, words = [], {"carriers": [], "channel": [], "tails": []}
    model.push(samples)
    while (head := model.open()) is not None:
        if not head["last"]:
            asked += [*plans, Plan(Kind.END)]
            words["carriers"] += [model.follow(np.array([plan])) for plan in plans]
        words["channel"] += model.channels
        words["tails"].append(chain.port("tails").words(**model.close()))
    planned = chain.port("plans").words(**dict(zip(Plan._fields, np.transpose(asked), strict=True)))
    return planned, {name: chain.port(name).join(parts) for name, parts in words.items()}
