"""From bytes through `modem-tx`, a channel and `modem-rx` to bytes, all in simulated RTL."""

import numpy as np
import pytest

from benchmarks.modem_pair import route_pair
from ofdmsync import Status, compare, load_link, models
from ofdmsync.cores import ModemRxConfig, ModemTxConfig
from ofdmsync_sim.harness import Harness
from tests.modem_support import (
    EXAMPLES,
    MODES,
    RX,
    TX,
    framed,
    good_payloads,
    over_the_air,
    payload_words,
    receive,
    send,
)
from tests.support import design_of

LARGE_LINKS = {
    "64": framed("wifi", carrier_frequency=5.8e9),
    "512": framed(EXAMPLES / "point-to-point.toml"),
    "1024": framed(EXAMPLES / "wide-1024.toml"),
}


def test_every_length_in_every_mode_comes_back():
    rng = np.random.default_rng(0)
    packets = [(mode, rng.bytes(length)) for length in range(1, 21) for mode in range(3)]
    samples = over_the_air(rng, TX.small.link, send(TX, TX.small, packets), ppm=4)
    found = receive(RX.small, samples)
    assert good_payloads(found) == [payload for _, payload in packets]
    headers = [(result["mode"], result["length"], result["number"]) for result, _ in found]
    assert headers == [(mode, len(x) + 4, n) for n, (mode, x) in enumerate(packets)]


@pytest.mark.slow
@pytest.mark.parametrize("ppm", [-40, 40])
@pytest.mark.parametrize("link", LARGE_LINKS.values(), ids=LARGE_LINKS)
def test_mixed_modes_and_lengths_back_to_back_never_stall(link, ppm):
    rng, modes = np.random.default_rng(ppm + 40), len(MODES)
    lengths = [4095] * modes + [1] * 5 * modes + rng.integers(1, 1200, 2 * modes).tolist()
    packets = [(n % modes, rng.bytes(length)) for n, length in enumerate(lengths)]
    samples = over_the_air(rng, link, send(TX, ModemTxConfig(link=link), packets), ppm=ppm)
    found = receive(ModemRxConfig(link=link), samples)
    assert good_payloads(found) == [payload for _, payload in packets]


@pytest.mark.parametrize(
    "size", ["small", *(pytest.param(x, marks=pytest.mark.slow) for x in LARGE_LINKS)]
)
def test_a_damaged_header_or_a_cut_never_costs_the_next_packet(size):
    config = RX.small if size == "small" else ModemRxConfig(link=LARGE_LINKS[size])
    rng, link, modes = np.random.default_rng(1), config.link, config.layout.frame.modes
    header = slice(link.preamble_length, config.layout.samples(config.layout.header.end))
    sent, wanted = [], []
    for n in range(24):
        mode, length = str(modes[n % len(modes)]), 4 * int(link.data_counts.max())
        spoilt = models.modem_packet(link, rng.bytes(length), mode)
        if n % 4 == 0:
            spoilt[header] = rng.permutation(spoilt[header])
        elif n % 4 == 1:
            spoilt[header.stop :][: link.symbol_length] = spoilt[header][: link.symbol_length]
        else:
            spoilt = spoilt[: rng.integers(header.stop, len(spoilt) - 2 * link.symbol_length)]
        wanted.append(rng.bytes(9))
        sent += [spoilt / 4, models.modem_packet(link, wanted[-1], mode) / 4]
    found = receive(config, over_the_air(rng, link, sent, ppm=4))
    assert good_payloads(found) == wanted
    statuses = [result["status"] for result, _ in found[:8:2]]
    assert statuses == [Status.BAD_HEADER, Status.OK, Status.SHORT, Status.SHORT]


def test_late_bytes_delay_a_packet_and_never_break_it():
    config, rng = TX.small, np.random.default_rng(2)
    inputs = payload_words(config, [(mode, rng.bytes(20)) for mode in range(3)])
    prompt = Harness(design_of(TX, config)).push(inputs)
    rtl = Harness(design_of(TX, config), pace=500, output_pace=config.dac_clocks)
    np.testing.assert_array_equal(rtl.push(inputs)["samples"], prompt["samples"])
    assert rtl.activity.starved == 0


@pytest.mark.slow
@pytest.mark.parametrize("link", LARGE_LINKS.values(), ids=LARGE_LINKS)
@pytest.mark.parametrize(("mode", "snr_db"), [("qpsk:3/4", 4), ("64qam:5/6", 17)])
def test_it_loses_fewer_packets_than_the_ideal_receiver_does_1_5_db_lower(link, mode, snr_db):
    options = {"link": link, "scenario": {"mode": mode}, "trials": 100, "rtl_trials": 0}
    lower, higher = compare("modem-rx", snr_db=[snr_db, snr_db + 1.5], **options).points
    assert lower.bound_db > -13
    assert higher.fixed_db is None or higher.fixed_db < lower.bound_db


@pytest.mark.slow
def test_the_512_point_pair_fits_an_lfe5u_45f_at_100_mhz():
    assert route_pair(load_link(EXAMPLES / "point-to-point.toml"), "ecp5-45f").fmax_mhz >= 100
