"""The packet decoder's RTL on its own, fed with carriers that are made here."""

from functools import cache

import numpy as np
import pytest

from ofdmsync_golden.config.receiver.frame import Kind, Plan
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.wifi.receiver import WifiRxConfig
from ofdmsync_golden.link.impairments import complex_noise
from ofdmsync_golden.standards.wifi.frames import random_frame
from ofdmsync_golden.standards.wifi.phy import HT_MODES, LEGACY_MODES, MODES, coded_length
from ofdmsync_golden.standards.wifi.transmitter import transmit
from ofdmsync_hdl.design import make_design
from ofdmsync_hdl.wifi.decoder import Decoder
from ofdmsync_sim.cosim import run_bench
from ofdmsync_sim.harness import Harness
from ofdmsync_sim.runs import Run
from tests.support import assert_same_words
from tests.wifi_carriers import KnownBurst
from tests.wifi_support import odd_packets

CONFIG = WifiRxConfig().decoder


@cache
def design_of(config):
    return make_design(Decoder(config), "decoder")


def vectors(config, rng, packets, **channel):
    """The decoder's inputs, and its outputs by the fixed model."""
    port = config.port
    bursts = [KnownBurst(rng, sent, port("carriers"), **channel) for sent in packets]
    verdicts = [burst.decoded(config) for burst in bursts]
    cuts = [cut for each in bursts for cut in [False] * (len(each.plans) - 1) + [each.cut]]
    plans = [plan for each in bursts for plan in [*each.plans, Plan(Kind.END)]]
    columns = dict(zip(Plan._fields, np.transpose(plans), strict=True))
    columns = {field.name: columns[field.name] for field in port("plans").fields}
    names = [field.name for field in port("verdict").fields]
    inputs = {
        "carriers": port("carriers").join(words for each in verdicts for words in each.carriers),
        "answers": port("answers").words(cut=cuts),
        "heads": port("heads").join(port("heads").words(**each.head) for each in bursts),
    }
    return inputs, {
        "plans": port("plans").words(**columns, last=columns["kind"] == Kind.END),
        "psdu": port("psdu").join(
            port("psdu").bursts(data=list(v.psdu)) for v in verdicts if v.psdu
        ),
        "verdict": port("verdict").words(**{x: [v.codes[x] for v in verdicts] for x in names}),
    }


def simulate(rng, packets, config=CONFIG, **channel):
    inputs, expected = vectors(config, rng, packets, **channel)
    rtl = Harness(design_of(config))
    assert_same_words(rtl.push(inputs), expected)
    return expected["verdict"], rtl.activity


def test_every_mode_with_every_way_to_fill_the_last_symbol():
    rng = np.random.default_rng(0)
    packets = [
        transmit(random_frame(rng, n), mode, short_guard=mode.ht and n % 2, seed=n % 127 + 1)
        for mode in MODES
        for n in (*range(5, 6 + mode.data_bits // 8), 300)
    ]
    verdicts, _ = simulate(rng, packets)
    assert verdicts["fcs_ok"].all()


@pytest.mark.parametrize(
    "parameters",
    [
        {},
        pytest.param({"metric_bits": 7, "traceback": 32}, marks=pytest.mark.slow),
        pytest.param({"metric_bits": 8, "traceback": 256}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_noise_and_fading(parameters):
    rng, statuses, good = np.random.default_rng(1), set(), set()
    packets = [transmit(random_frame(rng, 200), mode) for mode in MODES]
    for snr_db, gain in ((-4, 1), (0, 1), (6, 1), (12, 1), (18, 1), (-10, 3)):
        gains = gain * complex_noise(rng, (64,))
        verdicts, _ = simulate(rng, packets, CONFIG.updated(parameters), snr_db=snr_db, gains=gains)
        statuses |= set(verdicts["status"])
        good |= set(verdicts["fcs_ok"][verdicts["status"] == Status.OK])
    assert statuses >= {Status.OK, Status.BAD_HEADER}
    assert good == {0, 1}


def test_a_cut_after_any_symbol_of_any_kind_of_packet():
    rng = np.random.default_rng(2)
    whole = [transmit(random_frame(rng, 60), m) for m in (*LEGACY_MODES[::7], *HT_MODES[::7])]
    whole += [transmit(bytes(n), LEGACY_MODES[0]) for n in (1, 3, 4)]
    whole += [sent for sent, _, _ in odd_packets(rng).values()]
    packets = [each[:end] for each in whole for end in range(320, len(each) + 1, 80)]
    verdicts, _ = simulate(rng, packets)
    assert verdicts["fcs_ok"].sum() == 4


def test_it_takes_a_bit_on_every_clock_of_the_longest_packet():
    rng, short, longest = np.random.default_rng(3), 100, 65535
    clocks = []
    for length in (short, longest):
        verdicts, activity = simulate(rng, [transmit(random_frame(rng, length), HT_MODES[7])])
        assert verdicts["fcs_ok"].all()
        clocks.append(activity.clocks - coded_length(length))
    assert abs(clocks[1] - clocks[0]) < CONFIG.viterbi.flush_clocks
    assert max(clocks) < 400 + CONFIG.viterbi.flush_clocks


@pytest.mark.slow
def test_stalls_that_fill_every_buffer_lose_nothing():
    rng = np.random.default_rng(4)
    packets = [transmit(random_frame(rng, 700), mode) for mode in (HT_MODES[7], LEGACY_MODES[3])]
    inputs, expected = vectors(CONFIG, rng, [*packets, packets[0][:1500], *packets], snr_db=17)
    runs = [Run(pattern, inputs | expected, pattern) for pattern in ("random", "backpressure")]
    assert [each.failure for each in run_bench(design_of(CONFIG), runs, seed=4)] == [None, None]
