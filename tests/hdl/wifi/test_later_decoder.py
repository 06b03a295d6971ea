"""The packet decoder's RTL with STBC, VHT and two streams, fed with carriers that are made here."""

from itertools import product

import numpy as np
import pytest

from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.wifi.receiver import WifiRxConfig
from ofdmsync_golden.link.impairments import complex_noise
from ofdmsync_golden.standards.wifi import phy
from ofdmsync_golden.standards.wifi.transmitter import padded, transmit
from ofdmsync_sim.cosim import run_bench
from ofdmsync_sim.runs import Run
from tests.hdl.wifi.test_decoder import design_of, simulate, vectors
from tests.wifi_support import EVERY_FORMAT, odd_later_packets, odd_packets

FASTEST = phy.VHT_TWO_STREAM_MODES[8]
CONFIG = EVERY_FORMAT.decoder
_FEWER = {"stbc": True}, {"vht": True}, {"streams": 2}, {"stbc": True, "vht": True}
every_config = pytest.mark.parametrize(
    "config",
    [
        CONFIG,
        *(
            pytest.param(
                WifiRxConfig(receive_antennas=2, clock_mhz=100, **options).decoder,
                marks=pytest.mark.slow,
            )
            for options in _FEWER
        ),
    ],
    ids=lambda config: str(config.formats),
)


@every_config
def test_every_mode_with_either_guard(config):
    rng = np.random.default_rng(0)
    kinds = [(mode, short) for mode, short in product(phy.ALL_MODES, (0, 1)) if mode.ht >= short]
    kinds = [(*kind, int(length)) for kind in kinds for length in rng.integers(1, 200, 2)]
    packets = [transmit(rng.bytes(n), mode, short_guard=short) for mode, short, n in kinds]
    verdicts, _ = simulate(rng, packets, config)
    for verdict, (mode, _, length) in zip(verdicts, kinds, strict=True):
        expected = Status.OK, len(padded(bytes(length), mode))
        if mode not in config.formats:
            expected = Status.UNSUPPORTED, 0
        assert (verdict["status"], verdict["bytes"]) == expected, mode.name()


def test_every_count_of_vht_symbols_up_to_two_rounds_of_the_short_guard():
    rng = np.random.default_rng(1)
    modes = phy.VHT_MODES[0], phy.STBC_MODES[-8], phy.VHT_TWO_STREAM_MODES[2]
    kinds = list(product(modes, (0, 1), range(2, 22)))
    packets = [transmit(rng.bytes(x.capacity(n)), x, short_guard=short) for x, short, n in kinds]
    verdicts, _ = simulate(rng, packets, CONFIG)
    assert list(verdicts["symbols"] - 3) == [n + n % 2 * mode.stbc for mode, _, n in kinds]


@pytest.mark.parametrize(
    "parameters", [{}, pytest.param({"metric_bits": 7, "traceback": 32}, marks=pytest.mark.slow)]
)
def test_noise_and_fading(parameters):
    rng, statuses = np.random.default_rng(2), set()
    packets = [transmit(rng.bytes(150), mode) for mode in phy.ALL_MODES[::2]]
    for snr_db in (-2, 6, 18):
        gains = complex_noise(rng, (64,))
        verdicts, _ = simulate(rng, packets, CONFIG.updated(parameters), snr_db=snr_db, gains=gains)
        statuses |= set(verdicts["status"])
    assert statuses >= {Status.OK, Status.BAD_HEADER}


@every_config
def test_a_cut_after_any_symbol_of_any_kind_of_packet(config):
    rng = np.random.default_rng(3)
    modes = *phy.MODES[::7], *phy.STBC_MODES[::8], phy.HT_TWO_STREAM_MODES[0], FASTEST
    whole = [transmit(rng.bytes(mode.capacity(5)), mode) for mode in (*modes, phy.VHT_MODES[0])]
    whole += [sent[:800] for sent, _, _ in (odd_packets(rng) | odd_later_packets(rng)).values()]
    packets = [x[..., :end] for x in whole for end in range(320, x.shape[-1] + 1, 80)]
    verdicts, _ = simulate(rng, packets, config)
    assert {*verdicts["status"]} == {Status.OK, Status.SHORT, Status.UNSUPPORTED, Status.BAD_HEADER}


def test_it_takes_two_bits_on_every_clock_of_the_longest_packet():
    rng, clocks = np.random.default_rng(4), []
    for length in (FASTEST.capacity(3), FASTEST.longest(short_guard=True)):
        sent = transmit(rng.bytes(length), FASTEST, short_guard=True)
        verdicts, activity = simulate(rng, [sent], CONFIG)
        assert list(verdicts["bytes"]) == list(verdicts["length"]) == [length]
        clocks.append(activity.clocks - FASTEST.steps(length) // 2)
    assert abs(clocks[1] - clocks[0]) < CONFIG.viterbi.flush_clocks
    assert max(clocks) < 500 + CONFIG.viterbi.flush_clocks


@pytest.mark.slow
def test_stalls_that_fill_every_buffer_lose_nothing():
    rng = np.random.default_rng(5)
    modes = FASTEST, phy.STBC_MODES[7], phy.VHT_MODES[4], phy.HT_TWO_STREAM_MODES[3]
    packets = [transmit(rng.bytes(700), mode) for mode in modes]
    cut = [sent[..., :1300] for sent in packets]
    inputs, expected = vectors(CONFIG, rng, [*packets, *cut, packets[0]], snr_db=20)
    runs = [Run(pattern, inputs | expected, pattern) for pattern in ("random", "backpressure")]
    assert [each.failure for each in run_bench(design_of(CONFIG), runs, seed=5)] == [None, None]
