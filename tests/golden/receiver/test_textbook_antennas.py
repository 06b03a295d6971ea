"""The float receivers with several antennas, against closed forms and another's signals."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import comb

from ofdmsync import InputError, Link, load_link
from ofdmsync.cores import AcquireConfig, ModemRxConfig, OfdmRxConfig, WifiRxConfig
from ofdmsync.models import acquire_bursts, modem_packet, receive_bursts, receive_modem
from ofdmsync_golden.floating.receiver.equalise import combine
from ofdmsync_golden.floating.receiver.estimate import least_squares_gains, wiener_gains
from ofdmsync_golden.floating.wifi.receiver import receive_packets
from ofdmsync_golden.link.fading import tap_responses
from ofdmsync_golden.link.impairments import add_noise, complex_noise, shift_carrier
from ofdmsync_golden.link.modulation import random_points
from ofdmsync_golden.link.multipath import apply_channel, frequency_response
from ofdmsync_golden.link.waveform import random_bursts
from ofdmsync_golden.scenarios.acquisition import AcquisitionScenario
from ofdmsync_golden.scenarios.modem_packets import ModemPacketScenario
from ofdmsync_golden.scenarios.receiver import ReceiverScenario
from ofdmsync_golden.scenarios.wifi_packets import WifiPacketScenario
from tests.golden.receiver.test_textbook import mean_errors
from tests.receiver_support import EXAMPLES, WIFI, db, evm_db, send
from tests.wifi_signals import mimo_packets, mimo_samples

STREAMS = load_link(EXAMPLES / "two-streams.toml")
ALAMOUTI = replace(STREAMS, spatial="alamouti")


def shared(**share):
    """`STREAMS`, whose antennas share the known symbol in another way."""
    table = tomllib.loads((EXAMPLES / "two-streams.toml").read_text())
    table["preamble"][1] |= share
    return Link.from_dict(table)


def rayleigh_bit_errors(snr, branches):
    """Of BPSK on so many independent branches, each of that mean SNR (Proakis)."""
    p, k = (1 - np.sqrt(snr / (1 + snr))) / 2, np.arange(branches)
    return p**branches * np.sum(comb(branches - 1 + k, k) * (1 - p) ** k)


@pytest.mark.parametrize("antennas", [1, 2, 4])
def test_maximum_ratio_has_the_diversity_of_its_antennas(antennas):
    rng, snr, count = np.random.default_rng(1), 2 / antennas, 200_000
    gains = np.sqrt(snr) * complex_noise(rng, (antennas, 1, count))
    values, _ = combine(gains[None, :, 0] + complex_noise(rng, (1, antennas, count)), gains)
    assert np.mean(values.real < 0) == pytest.approx(rayleigh_bit_errors(snr, antennas), rel=0.04)


@pytest.mark.parametrize("antennas", [1, 2])
def test_alamouti_doubles_the_diversity(antennas):
    rng, snr, count = np.random.default_rng(2), 1 / antennas, 200_000
    gains = np.sqrt(snr) * complex_noise(rng, (antennas, 2, count))
    first, second = sent = random_points(rng, "qpsk", (2, count))
    one, two = gains[:, 0], gains[:, 1]
    bins = np.array([one * first - two * second.conj(), one * second + two * first.conj()])
    values, _ = combine(bins + complex_noise(rng, bins.shape), gains)
    errors = np.mean([values.real * sent.real < 0, values.imag * sent.imag < 0])
    assert errors == pytest.approx(rayleigh_bit_errors(snr / 2, 2 * antennas), rel=0.02)


@pytest.mark.parametrize("antennas", [2, 3])
def test_mmse_is_unbiased_and_has_the_sinr_of_its_matrix_inverse(antennas):
    rng, count = np.random.default_rng(3), 100_000
    matrix = 3 * complex_noise(rng, (antennas, 2))
    matrix[:, 1] = 0.3 * matrix[:, 1] + 0.5j * matrix[:, 0]  # ill-conditioned, so not zero forcing
    sent = random_points(rng, "16qam", (2, count))
    bins = matrix @ sent + complex_noise(rng, (antennas, count))
    values, sinrs = combine(bins[None], matrix[..., None])
    expected = 1 / np.diag(np.linalg.inv(matrix.conj().T @ matrix + np.eye(2))).real - 1
    np.testing.assert_allclose(sinrs[:, 0], expected)
    np.testing.assert_allclose(1 / np.mean(abs(values - sent) ** 2, axis=1), expected, rtol=0.02)
    np.testing.assert_allclose(np.mean(values * sent.conj(), axis=1), 1, atol=0.02)


def test_the_textbook_receiver_gains_as_many_times_as_it_has_antennas():
    def evm(antennas):
        scenario = ReceiverScenario(receive_antennas=antennas, modulation="qpsk", echo_db=-200)
        return db(mean_errors(scenario, 12, 6, "rx-textbook")[0])

    one = evm(1)
    assert [one - evm(2), one - evm(4)] == pytest.approx(db(np.array([2, 4])), abs=0.35)


def two_antennas(rng, second):
    """A burst at 12 dB, what `second` makes of the clean one, and the data."""
    sent, data = send(rng, WIFI, 16)
    sent = shift_carrier(sent, 0.3, 64)
    return 0.1 * np.array([add_noise(rng, sent, 12), second(sent)]), data[0]


BAD_ANTENNAS = {
    "silent": lambda rng, x: 0 * x,
    "constant": lambda rng, x: 0 * x + 0.3 - 2j,
    "tone": lambda rng, x: 3 * np.exp(0.4j * np.arange(len(x))),
    "tone in noise": lambda rng, x: add_noise(rng, np.exp(-0.9j * np.arange(len(x))), 20),
    "loud noise": lambda rng, x: 4 * complex_noise(rng, x.shape),
    "noisy": lambda rng, x: add_noise(rng, x, -8),
    "weak": lambda rng, x: add_noise(rng, 0.03 * x, 12),
}


@pytest.mark.parametrize("fault", BAD_ANTENNAS)
@pytest.mark.parametrize("order", [1, -1])
def test_a_bad_antenna_does_no_harm(fault, order):
    rng = np.random.default_rng(4)
    samples, data = two_antennas(rng, lambda sent: BAD_ANTENNAS[fault](rng, sent))
    config = OfdmRxConfig(link=WIFI, symbols=16)
    (alone,) = receive_bursts(config, [samples[0]])
    (both,) = receive_bursts(replace(config, receive_antennas=2), [samples[::order]])
    assert evm_db(both["carriers"], data) < evm_db(alone["carriers"], data) + 0.1
    assert both["sample"] == alone["sample"]

    (alone,) = acquire_bursts(AcquireConfig(), [samples[0]])
    (both,) = acquire_bursts(AcquireConfig(receive_antennas=2), [samples[::order]])
    assert (both["sample"], both["cfo"]) == pytest.approx((alone["sample"], alone["cfo"]), abs=2e-3)
    assert both["rx0_weight" if order == 1 else "rx1_weight"] > 0.95
    assert np.isfinite(both["burst"]).all()


@pytest.mark.parametrize("receive", ["acquire", "textbook"])
def test_each_antenna_has_its_own_dc_level_and_noise(receive):
    rng = np.random.default_rng(5)
    sent, data = send(rng, WIFI, 16, bursts=5)
    turned, levels, snrs_db = shift_carrier(sent, -0.4, 64), [0.2, 0.003j, -0.02], [10, 16, 20]
    noisy = [
        level * add_noise(rng, turned, snr) for level, snr in zip(levels, snrs_db, strict=True)
    ]
    samples = np.add(noisy, [[0.05], [0.01j], [-0.1]])
    chunks = np.array_split(samples, 9, axis=1)
    if receive == "acquire":
        found = list(acquire_bursts(AcquireConfig(receive_antennas=3), chunks))
        assert found[0]["burst"][:, :128].std() * 3**0.5 == pytest.approx(1 / 8, rel=0.05)
    else:
        found = list(
            receive_bursts(OfdmRxConfig(link=WIFI, symbols=16, receive_antennas=3), chunks)
        )
        ideal = -db(np.sum(10 ** (np.array(snrs_db) / 10)) * 64 / 52)
        assert evm_db([x["carriers"] for x in found], data) == pytest.approx(ideal, abs=0.7)

    def median(key):
        return np.median([burst[key] for burst in found])

    own = {key: [median(f"rx{n}_{key}") for n in range(3)] for key in ("level", "snr_db", "weight")}
    powers = 1 + 10 ** (np.array(snrs_db) / 10)
    assert own["level"] == pytest.approx(np.abs(levels), rel=0.1)
    assert own["snr_db"] == pytest.approx(snrs_db, abs=1.5)
    assert own["weight"] == pytest.approx(np.sqrt(powers / powers.sum()), rel=0.15)
    assert median("snr_db") == pytest.approx(db(np.sum(powers - 1)), abs=1)


def test_each_antenna_has_its_own_image():
    rng, images = np.random.default_rng(6), np.array([[0.05], [-0.03j]])
    sent, data = send(rng, WIFI, 16, bursts=3)
    clean = add_noise(rng, shift_carrier(np.outer([1, 1j], sent), 0.3, 64), 35)
    config = OfdmRxConfig(link=WIFI, symbols=16, receive_antennas=2)
    *_, final = receive_bursts(config, [0.1 * (clean + images * clean.conj())])
    found = [complex(final[f"rx{n}_image_i"], final[f"rx{n}_image_q"]) for n in range(2)]
    np.testing.assert_allclose(found, images[:, 0], atol=0.005)
    assert evm_db(final["carriers"], data[-1]) < -36


def test_two_antennas_find_bursts_that_one_misses_and_halve_the_offsets_variance():
    one, two = (AcquisitionScenario(receive_antennas=n) for n in (1, 2))
    missed = [mean_errors(x, 0, 150, "detect-match-moose", score="missed")[0] for x in (one, two)]
    assert missed[1] < 0.7 * missed[0]
    trials, cfo = two.draw(np.random.default_rng(7), 15, 300), two.scores()["cfo"]
    errors = cfo.error(two.methods()["detect-match-moose"](trials.observed)["cfo"], trials)
    assert db(errors.mean() / one.scores()["cfo"].bound(trials).mean()) == pytest.approx(
        -3, abs=0.8
    )
    assert db(errors.mean() / cfo.bound(trials).mean()) == pytest.approx(0, abs=0.8)


CARRIERS = np.array(STREAMS.carriers)
TRAININGS = {
    "in turn": np.repeat([[1, -1], [1, 1]], 52, axis=1),
    "disjoint": np.sqrt(2) * np.array([np.arange(52) % 2, 1 - np.arange(52) % 2]),
    "phase shift": np.array([np.ones(52), (-1.0) ** CARRIERS]),
}


@pytest.mark.parametrize("training", TRAININGS)
def test_the_joint_estimate_nears_least_squares_on_the_true_taps(training):
    """That has the error σ² taps / observations. Not knowing the taps costs one stream 3 dB too."""
    rng, sent, errors = np.random.default_rng(8), TRAININGS[training], []
    carriers, taps = np.resize(CARRIERS, sent.shape[1]), 6
    for _ in range(10):
        true = complex_noise(rng, (2, taps)) @ tap_responses(CARRIERS, range(taps), 64).T
        received = add_noise(rng, np.sum(sent * np.tile(true, len(carriers) // 52), axis=0), 15)
        given = received, sent, carriers, CARRIERS, 64, 16
        errors.append(np.mean(abs(wiener_gains(*given)[0] - true) ** 2))
        fitted = np.tile(least_squares_gains(*given)[0], len(carriers) // 52)
        np.testing.assert_allclose(np.sum(sent * fitted, axis=0), received)
    assert -15 < db(np.mean(errors) * len(carriers) / taps) < -11.5


@pytest.mark.parametrize(
    ("link", "antennas"),
    [
        (STREAMS, 2),
        (shared(share="phase-shift"), 3),
        (shared(share="disjoint", optimise_taps=8), 2),
        (ALAMOUTI, 1),
        (load_link(EXAMPLES / "alamouti-two-preamble.toml"), 2),
    ],
    ids=["disjoint", "phase shift", "optimised", "alamouti", "manasseh"],
)
def test_links_of_two_antennas_are_near_the_ideal_receiver(link, antennas):
    chosen = {"modulation": "qpsk", "ppm": 10, "fading": True}
    scenario = ReceiverScenario(link=link, receive_antennas=antennas, **chosen)
    trials, evm = scenario.draw(np.random.default_rng(9), 22, 5), scenario.scores()["evm"]
    ideal, textbook = (
        evm.error(scenario.methods()[name](trials.observed)["carriers"], trials)
        for name in ("rx-ideal", "rx-textbook")
    )
    assert np.mean(db(ideal / evm.bound(trials))) == pytest.approx(0, abs=0.3)
    assert 0 < np.mean(db(textbook / ideal)) < 1.5


def test_the_channel_is_the_matrix_that_the_radio_saw():
    rng, config = np.random.default_rng(10), OfdmRxConfig(link=STREAMS, receive_antennas=2)
    taps = complex_noise(rng, (2, 2, 3)) * [[[1]], [[0.2]]] * [1, 0.3, 0.1]
    sent = np.pad(
        random_bursts(STREAMS, rng, 1, config.symbols).antenna_samples[0], [(0, 0), (99, 99)]
    )
    (found,) = receive_bursts(config, [0.1 * add_noise(rng, apply_channel(sent, taps).sum(1), 45)])
    scales = [found[f"rx{n}_level"] / found[f"rx{n}_weight"] for n in range(2)]
    seen = found["channel"].reshape(2, 2, 52).swapaxes(0, 1) * np.reshape(scales, (2, 1, 1))
    true = 0.1 * frequency_response(taps, 64)[..., CARRIERS] / np.sqrt(2)
    assert found["sample"] == 99 + STREAMS.known_symbol.start
    ratio = np.vdot(true, seen) / np.vdot(true, true)
    assert abs(ratio) == pytest.approx(1, abs=0.05)
    assert np.all(
        np.linalg.norm(seen - ratio * true, axis=-1) < 0.05 * np.linalg.norm(true, axis=-1)
    )


@pytest.mark.parametrize(("link", "antennas"), [(STREAMS, 2), (ALAMOUTI, 1)], ids=["2", "1"])
def test_the_modem_decodes_both_schemes_and_a_cut_pair_gives_nothing(link, antennas):
    scenario = ModemPacketScenario(link=link, receive_antennas=antennas, length=60, direct_db=None)
    assert mean_errors(scenario, 22, 3, "modem-ideal", "modem-float") == [0, 0]
    rng, config = np.random.default_rng(11), ModemRxConfig(link=link, receive_antennas=antennas)
    sent = np.pad(modem_packet(link, bytes(range(200)), "16qam:3/4"), [(0, 0), (99, 99)])
    samples = 0.1 * add_noise(rng, np.array([[1, 0.5j], [0.3, -1]])[:antennas] @ sent, 30)
    (whole,), (cut,) = (receive_modem(config, [x]) for x in (samples, samples[:, :-130]))
    assert (whole["fcs_ok"], list(whole["psdu"][:200])) == (1, list(range(200)))
    assert (cut["fcs_ok"], whole["symbols"] - cut["symbols"]) == (0, 3 - link.streams)


@pytest.mark.parametrize(
    "air",
    [
        {"mcs": 4, "receive_antennas": 3},
        {"mcs": 12, "receive_antennas": 2, "short_guard": True},
        {"mcs": 3, "stbc": True},
        {"mcs": 5, "stbc": True, "vht": True, "receive_antennas": 2, "leak_db": -15},
        {"mcs": 8, "vht": True, "streams": 2, "receive_antennas": 4, "agc_db": 10},
    ],
    ids=str,
)
def test_802_11_is_near_the_ideal_receiver_which_is_told_all(air):
    scenario = WifiPacketScenario(spread_ns=30, length=200, **air)
    assert mean_errors(scenario, 30, 3, "wifi-textbook", "wifi-least-squares") == [0, 0]
    ideal, textbook = db(mean_errors(scenario, 30, 3, "wifi-ideal", "wifi-textbook", score="evm"))
    assert ideal < textbook < ideal + 2
    assert db(mean_errors(replace(scenario, ppm=0), 80, 2, "wifi-ideal", score="evm")[0]) < -60


def test_doubtful_decisions_on_two_streams_do_not_lead_the_channel_astray():
    scenario = WifiPacketScenario(mcs=11, receive_antennas=2, spread_ns=50)
    ideal, textbook = mean_errors(scenario, 16, 8, "wifi-ideal", "wifi-textbook")
    assert textbook == ideal < 0.2


def test_every_packet_of_another_generator_decodes(signals):
    labels = {}
    for name, label, mode in mimo_packets(signals):
        labels.setdefault((name, mode), []).append(label["psdu"])
    assert len(labels) == 11
    for (name, mode), psdus in labels.items():
        for antennas in range(mode.streams, 3):
            config = WifiRxConfig(
                **WifiRxConfig.every_format(antennas) | {"receive_antennas": antennas}
            )
            packets = list(
                receive_packets(config, [mimo_samples(signals, f"{name}.rx2")[:antennas]])
            )
            assert [packet.psdu.hex() for packet in packets] == psdus, name
            assert all(packet.fcs_ok and packet.header.mode == mode for packet in packets)


@pytest.mark.parametrize("shape", [(100,), (3, 100), (100, 2)])
def test_chunks_of_the_wrong_shape_are_refused(shape):
    for receive, config in (acquire_bursts, AcquireConfig), (receive_packets, WifiRxConfig):
        with pytest.raises(InputError, match=r"receive_antennas is 2.*\[antenna, time\]"):
            list(receive(config(receive_antennas=2), [np.zeros(shape)]))


@pytest.mark.parametrize(
    ("scenario", "chosen", "cure"),
    [
        (WifiPacketScenario, {"mcs": 11}, "receive_antennas=2"),
        (WifiPacketScenario, {"mcs": 9, "vht": True}, "VHT has mcs 0 to 8"),
        (WifiPacketScenario, {"streams": 2}, "two streams at mcs 8 to 15"),
        (WifiPacketScenario, {"stbc": True, "antennas": 2}, "leave antennas at 1"),
        (WifiPacketScenario, {"vht": True, "length": 6}, "at least 9"),
        (ReceiverScenario, {"link": ALAMOUTI, "symbols": 3}, "even number"),
        (ModemPacketScenario, {"link": STREAMS}, "receive_antennas=2"),
    ],
)
def test_an_impossible_scenario_is_refused(scenario, chosen, cure):
    with pytest.raises(InputError, match=cure):
        scenario(**chosen)
