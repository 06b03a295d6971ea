"""Links of two transmit antennas, from the transmitters' RTL to the receivers'."""

import numpy as np
import pytest

from ofdmsync import InputError, Status, catalog, load_link, models
from ofdmsync.catalog.shared_words import burst_vectors
from ofdmsync.commands.verify import verify_design
from ofdmsync.cores import ModemRxConfig, ModemTxConfig, OfdmRxConfig
from ofdmsync_golden.config.ports import split_bursts
from ofdmsync_golden.link.modulation import evm_in_db, random_points
from ofdmsync_sim.harness import Harness
from tests.modem_support import (
    EXAMPLES,
    PREAMBLES,
    RX,
    TX,
    good_payloads,
    over_the_air,
    payload_words,
    receive,
    send,
    small_two_antennas,
    two_antennas,
)
from tests.support import assert_same_words, design_of, run_rtl, uninitialised

OFDM_RX = catalog.find("ofdm-rx")
SCHEMES = [("alamouti", 1), ("alamouti", 2), ("streams", 2)]
every_scheme = pytest.mark.parametrize(("spatial", "antennas"), SCHEMES)


def small(entry, spatial, antennas, **changes):
    chosen = {"link": small_two_antennas(spatial), "receive_antennas": antennas}
    return entry.small.updated(chosen | changes)


@every_scheme
@pytest.mark.parametrize("preamble", PREAMBLES)
def test_the_models_carry_every_mode_with_each_preamble(spatial, antennas, preamble):
    link, rng = two_antennas(spatial, preamble), np.random.default_rng(4)
    tx, rx = ModemTxConfig(link=link), ModemRxConfig(link=link, receive_antennas=antennas)
    packets = [(mode, rng.bytes(length)) for length in (1, 300) for mode in range(3)]
    words = TX.model(tx).push(payload_words(tx, packets))["samples"]
    samples = over_the_air(rng, link, [tx.modulator.samples(words)], ppm=40, antennas=antennas)
    psdus, _ = split_bursts(RX.model(rx).push(burst_vectors(rx, samples))["psdu"])
    assert [bytes(x["data"][:-4].tolist()) for x in psdus] == [x for _, x in packets]
    assert not any("taps" in text for text in rx.warnings)


def test_a_preamble_optimised_for_fewer_taps_than_the_receiver_expects_gets_a_warning():
    link = load_link(EXAMPLES / "alamouti-two-preamble.toml")
    assert any("optimise_taps = 17" in text for text in OfdmRxConfig(link=link).warnings)
    assert not any("taps" in text for text in OfdmRxConfig(link=link, taps=9).warnings)


@pytest.mark.slow
@pytest.mark.parametrize(("spatial", "antennas"), SCHEMES[::2])
def test_every_length_in_every_mode_comes_back(spatial, antennas):
    config, rng = small(RX, spatial, antennas), np.random.default_rng(0)
    packets = [(mode, rng.bytes(length)) for length in range(1, 21) for mode in range(3)]
    sent = send(TX, TX.small.updated({"link": config.link}), packets)
    found = receive(config, over_the_air(rng, config.link, sent, ppm=4, antennas=antennas))
    assert good_payloads(found) == [payload for _, payload in packets]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spatial", "antennas", "preamble"),
    [
        ("streams", 2, "disjoint"),
        ("alamouti", 2, "phase-shift"),
        ("alamouti", 1, "optimised"),
    ],
)
def test_packets_back_to_back_come_back_with_each_preamble(spatial, antennas, preamble):
    link, rng = two_antennas(spatial, preamble), np.random.default_rng(1)
    lengths = [4095] * 3 + [1] * 15 + rng.integers(1, 600, 12).tolist()
    packets = [(n % 3, rng.bytes(length)) for n, length in enumerate(lengths)]
    sent = send(TX, ModemTxConfig(link=link), packets)
    config = ModemRxConfig(link=link, receive_antennas=antennas)
    sent = [np.pad(each, [(0, 0), (0, config.least_gap)]) for each in sent]
    found = receive(config, over_the_air(rng, link, sent, ppm=40, antennas=antennas))
    assert good_payloads(found) == [payload for _, payload in packets]


@pytest.mark.slow
def test_a_cut_anywhere_in_a_pair_never_costs_the_next_packet():
    config, rng = small(RX, "alamouti", 1), np.random.default_rng(2)
    link, sent, wanted = config.link, [], []
    for symbols in range(1, 12):
        cut = models.modem_packet(link, rng.bytes(60))[:, : config.layout.samples(symbols) + 10]
        wanted.append(rng.bytes(9))
        sent += [cut / 4, models.modem_packet(link, wanted[-1]) / 4]
    found = receive(config, over_the_air(rng, link, sent, ppm=4))
    assert good_payloads(found) == wanted
    assert {result["status"] for result, _ in found[::2]} == {Status.SHORT, Status.BAD_HEADER}


@pytest.mark.slow
def test_steering_gives_a_pair_its_first_modulation_and_half_a_pair_nothing():
    link, rng = two_antennas("alamouti"), np.random.default_rng(3)
    config = OfdmRxConfig(link=link, steered=True, symbols=6)
    carriers = random_points(rng, "16qam", (6, 48))
    sent = [models.ofdm_burst(link, carriers.ravel()) / 4] * 2
    inputs = burst_vectors(config, over_the_air(rng, link, sent, ppm=4))
    port, groups = config.port("steering"), ([3, 1, 3, 0], [3, 1] * 3 + [0])
    inputs["steering"] = port.join(port.bursts(modulation=codes) for codes in groups)
    found = config.port("carriers").complex_values(run_rtl(OFDM_RX, config, inputs)["carriers"])
    assert evm_in_db(found, np.append(carriers[:2], carriers)) < -25


@pytest.mark.slow
@pytest.mark.parametrize(("spatial", "antennas"), SCHEMES[::2])
@pytest.mark.parametrize("entry", [RX, OFDM_RX], ids=lambda entry: entry.name)
def test_rtl_equals_fixed_under_cocotb_and_keeps_its_pace(entry, spatial, antennas):
    config = small(entry, spatial, antennas)
    design = design_of(entry, config)
    result = verify_design(entry, config, uninitialised(design), seed=1)
    assert result.failure is None
    assert result.words > 0
    inputs, rtl = (
        entry.stimuli(config, np.random.default_rng(3))["traffic"],
        Harness(design, paced=True),
    )
    assert_same_words(rtl.push(inputs), entry.model(config).push(inputs))
    assert rtl.activity.refused == 0
    assert rtl.activity.latency <= config.timing.latency


@pytest.mark.parametrize(
    ("kind", "spatial", "changes", "cure"),
    [
        (OfdmRxConfig, "alamouti", {"symbols": 3}, "symbols is 3.*give an even number"),
        (OfdmRxConfig, "alamouti", {"max_symbols": 17}, "max_symbols is 17.*give an even number"),
        (OfdmRxConfig, "streams", {}, "set receive_antennas=2"),
        (ModemRxConfig, "streams", {}, "set receive_antennas=2"),
        (ModemRxConfig, "streams", {"receive_antennas": 2, "clock_mhz": 70}, "clock_mhz to 80"),
        (ModemRxConfig, None, {}, 'spatial = "alamouti" or "streams"'),
    ],
)
def test_what_cannot_be_received_is_refused(kind, spatial, changes, cure):
    with pytest.raises(InputError, match=cure):
        kind(link=two_antennas(spatial), **changes)
