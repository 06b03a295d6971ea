"""`rx`, `estimate`, `analyze`, `tx` and `run` with several antennas, through known channels."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx

from ofdmsync import InputError, analyze, estimate, load_link, open_capture, run, rx, tx
from ofdmsync.captures import write_sigmf
from ofdmsync.cores import CfoIntegerConfig, CfoTwoPreambleConfig, WifiRxConfig
from ofdmsync_golden.link.bits import with_fcs
from ofdmsync_golden.link.impairments import complex_noise, shift_carrier
from ofdmsync_golden.link.waveform import random_bursts
from ofdmsync_golden.measurement.condition import ConditionHistogram
from ofdmsync_golden.standards.wifi.frames import aggregate
from ofdmsync_golden.standards.wifi.phy import CARRIERS, LEGACY_MODES, Format, find_mode
from ofdmsync_golden.standards.wifi.transmitter import transmit
from tests.modem_support import PREAMBLES, two_antennas
from tests.ofdmsync.commands.test_pipes import fifo, in_pieces
from tests.radios import GAP, received, traffic, widened, with_image
from tests.wifi_signals import mimo_packets

WIFI = load_link("wifi")
TAPS = np.array(
    [
        [[1, 0.3j], [0.4, -0.3]],
        [[0.1j, 0.1], [-0.3, 0.1j]],
        [[0.3, -0.2], [0.5j, 0]],
        [[-0.2j, 0], [0.2, 0.2]],
    ]
)
"""[receive antenna, transmit antenna, delay]. The second antenna is 10 dB below the first."""
NOISE = np.array([0.01, 0.005, 0.01, 0.01])
FRAMES = [with_fcs(np.random.default_rng(n).bytes(60 + n)) for n in range(5)]
PACKETS = [
    transmit(FRAMES[0], LEGACY_MODES[4]),
    transmit(FRAMES[1], find_mode(Format.HT, 2, 1, True)),
    transmit(aggregate(FRAMES[2:3], vht=True), find_mode(Format.VHT, 3, 1, False)),
    transmit(FRAMES[3], find_mode(Format.HT, 11, 2, False)),
    transmit(aggregate(FRAMES[4:], vht=True), find_mode(Format.VHT, 2, 2, False)),
]
ENGINES = ["float", "fixed", pytest.param("rtl", marks=pytest.mark.slow)]


def through(sent, antennas=2, cfo=0.3):
    """From [transmit antenna, time] to [receive antenna, time]."""
    paths = (TAPS[:antennas, : len(sent), n] @ np.roll(sent, n, axis=1) for n in (0, 1))
    noise = complex_noise(np.random.default_rng(0), (antennas, sent.shape[1]))
    return 0.1 * (shift_carrier(sum(paths), cfo, 64) + NOISE[:antennas, None] * noise)


def in_a_row(packets):
    rows = (np.atleast_2d(packet) for packet in [*packets, []])
    return np.hstack([np.pad(sent, ((0, 2 - len(sent)), (GAP, 0))) for sent in rows])


def response(carriers, antennas=2):
    """The true matrix [receive antenna, transmit antenna, carrier]."""
    return TAPS[:antennas] @ np.exp(-2j * np.pi / 64 * np.outer([0, 1], carriers))


def condition_db(carriers):
    return 20 * np.log10(np.linalg.cond(np.moveaxis(response(carriers), -1, 0)))


def frames(found):
    return [bytes.fromhex(f.mpdu) for packet in found.packets for f in packet.frames if f.fcs_ok]


SENT = in_a_row(PACKETS)
AIR = through(SENT)


@pytest.mark.parametrize("engine", ENGINES)
def test_two_antennas_decode_every_format_and_one_all_but_two_streams(engine):
    found = rx(AIR, rate=20e6, antennas=2, engine=engine)
    assert frames(found) == FRAMES and not found.warnings
    alone = rx(AIR[0], rate=20e6, engine=engine)
    assert frames(alone) == FRAMES[:3]
    (warning,) = alone.warnings
    assert warning.startswith("2 packet") and "--antennas 2 decodes them" in warning


def test_four_antennas_run_in_the_models_but_not_in_rtl():
    air = through(SENT, 4)
    assert frames(rx(air, antennas=4)) == frames(rx(air, antennas=3, engine="float")) == FRAMES
    for call in (rx, lambda *a, **k: estimate("cfo-two-preamble", *a, behind="acquire", **k)):
        with pytest.raises(InputError, match=r"up to 2 antennas, and not 4.*fixed"):
            call(air, antennas=4, engine="rtl")


def test_the_command_line_reads_one_file_two_files_and_a_pipe_alike(cli, tmp_path):
    both = write_sigmf(tmp_path / "both", AIR, 20e6)
    expected = cli("rx", both, "--antennas", 2, "--json").out
    assert [packet["fcs_ok"] for packet in expected["packets"]] == [True] * 5
    each = [write_sigmf(tmp_path / f"rx{n}", AIR[n], 20e6) for n in (0, 1)]
    assert cli("rx", *each, "--json").out == expected
    with fifo(tmp_path, in_pieces(both.with_suffix(".sigmf-data").read_bytes())) as pipe:
        flags = "--antennas", 2, "--format", "ci16_le", "--rate", 20e6, "--json"
        assert cli("rx", pipe, *flags).out == expected
    assert "--antennas 2 takes them as antennas" in cli("rx", both).err
    assert cli("rx", *each, "--pcap", each[1]).status == 2


def test_the_users_choices_win(tmp_path):
    def decoded(**choices):
        return [FRAMES.index(frame) for frame in frames(rx(AIR, antennas=2, **choices))]

    (path := tmp_path / "config.toml").write_text("stbc = false\nreceive_antennas = 1")
    assert decoded(parameters={"vht": "false"}) == [0, 1, 3]
    assert decoded(config=path) == [0, 2, 3, 4]
    assert decoded(config=WifiRxConfig()) == [0]
    with pytest.raises(InputError, match="give --antennas 2, or --set receive_antennas=1"):
        rx(AIR[0], parameters={"receive_antennas": 2})


@pytest.mark.slow
def test_a_board_keeps_the_default_config():
    assert frames(rx(AIR[0], port="simulated")) == FRAMES[:1]


def test_a_clock_that_only_suits_the_default_config_still_runs_it():
    found = rx(AIR[0], rate=20e6, parameters={"clock_mhz": 80})
    assert frames(found) == FRAMES[:1]
    assert "only the formats of the default config" in found.warnings[0]


@pytest.mark.parametrize("dead", [None, 0])
def test_a_wide_recording_is_searched_on_every_antenna(dead):
    air = np.pad(AIR, ((0, 0), (0, -AIR.shape[1] % 2)))
    wide = np.array([widened(row, 2.5, -0.2)[0] for row in air]) + np.array([[0.05], [-0.03j]])
    if dead is not None:
        wide[dead] = 0
    found = rx(wide, rate=50e6, antennas=2)
    assert frames(found) == (FRAMES if dead is None else FRAMES[:3])
    assert found.packets[0].cfo_hz == approx(-10e6 + 93750, abs=1000)


def test_a_raw_file_with_the_wrong_count_of_antennas_is_diagnosed(tmp_path):
    AIR.T.astype("<c8").ravel().tofile(two := tmp_path / "two.cf32")
    AIR[0].astype("<c8").tofile(one := tmp_path / "one.cf32")
    assert "give --antennas 2" in rx(two).diagnosis[-1]
    assert "give --antennas 1" in rx(one, antennas=2).diagnosis[-1]
    noise = 0.01 * complex_noise(np.random.default_rng(0), (2, 5000)) * [[1], [0]]
    assert "Antenna 1: Every sample has the same" in " ".join(rx(noise, antennas=2).diagnosis)


def test_another_generators_files_decode_with_one_flag(signals):
    labels = {}
    for name, label, _ in mimo_packets(signals):
        labels.setdefault(name, []).extend(map(bytes.fromhex, label["mpdus"]))
    for name, sent in labels.items():
        assert frames(rx(signals / f"mimo/{name}.rx2.sigmf-meta", antennas=2)) == sent, name


def assert_is_the_channel(matrix, true, within_db=-24):
    """But for a phase and a delay that each stream has on all antennas alike."""
    common = np.sum(matrix * true.conj(), axis=0)
    error = matrix - true * common / np.abs(common) * np.linalg.norm(matrix) / np.linalg.norm(true)
    assert np.all(
        np.linalg.norm(error, axis=(1, 2))
        < 10 ** (within_db / 20) * np.linalg.norm(matrix, axis=(1, 2))
    )


@pytest.mark.parametrize("engine", ENGINES)
def test_the_channel_is_the_matrix_that_the_radio_saw(tmp_path, engine):
    options = {"antennas": 2, "engine": engine, "outputs": "channel", "output": tmp_path / "x.npz"}
    found = estimate("wifi-rx", AIR, **options).estimates
    assert [list(each.channel_streams) for each in found] == [[1], [1, 2], [1, 1], [1, 2], [1, 2]]
    ht, vht, carriers = found[3].channel, found[4].channel, found[3].channel_carrier
    assert ht.shape == (2, 2, 2, 56) and tuple(carriers) == CARRIERS[1]
    assert not ht[0, :, 1].any()
    assert_is_the_channel(ht[1], response(carriers))
    powers = np.mean(np.sum(np.abs(ht[1]) ** 2, axis=1), axis=-1)
    assert_allclose(powers, 0.01 * np.sum(np.abs(TAPS[:2]) ** 2, axis=(1, 2)) / 2, rtol=0.35)
    is_pilot = np.isin(carriers, WIFI.pilot_carriers)
    assert_is_the_channel(vht[1][..., ~is_pilot], response(carriers[~is_pilot]))
    shifted = response(carriers) * np.exp(2j * np.pi / 64 * np.outer([0, 8], carriers))
    summed = shifted.sum(axis=1, keepdims=True)[..., is_pilot]
    assert_is_the_channel(vht[1, :, :1][..., is_pilot], summed)
    assert not vht[1, :, 1][:, is_pilot].any()
    stored = np.load(tmp_path / "x.npz")
    assert_array_equal(np.split(stored["channel"], np.cumsum(stored["channel_count"]))[3], ht)


@pytest.mark.parametrize("core", ["wifi-rx", "ofdm-rx"])
def test_a_recording_that_ends_within_the_preamble_gives_no_matrix(core):
    (found,) = estimate(core, AIR[:, :600], antennas=2, engine="float", outputs="channel").estimates
    assert (found.status, found.channel.shape[:2]) == ("short", (0, 2))


def test_json_and_run_give_the_same_matrix(cli, tmp_path):
    path = write_sigmf(tmp_path / "x", AIR, 20e6)
    rows = cli("estimate", "wifi-rx", path, "--antennas", 2, "--outputs", "channel", "--json").out
    matrix = np.array(rows["estimates"][3]["channel"]) @ [1, 1j]
    parameters = WifiRxConfig.every_format(2) | {"receive_antennas": 2}
    found = run("wifi-rx", 4 * AIR, parameters=parameters, full_scale=4)
    assert_array_equal(found.channel[3], 4 * matrix)
    assert np.isnan(found.channel[0, 1]).all()
    with pytest.raises(InputError, match=r"as \[2, time\]"):
        run("wifi-rx", AIR.T, parameters=parameters)


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_acquire_and_ofdm_rx_report_each_antenna(engine):
    air = through(traffic(WIFI, bursts=2, symbols=16)[None])
    levels = 0.1 * np.sqrt(np.mean(np.abs(response(WIFI.carriers)[:, 0]) ** 2, axis=-1))
    for core, port in {"acquire": "burst", "ofdm-rx": "channel"}.items():
        found = estimate(core, air, antennas=2, engine=engine, outputs=port).estimates
        assert [each.cfo for each in found] == approx([0.3] * 2, abs=0.003)
        assert [found[0].rx0_level, found[0].rx1_level] == approx(levels, rel=0.05)
        assert found[0][port].shape[:-1] == {"burst": (2,), "channel": (1, 2, 1)}[port]
    assert_is_the_channel(found[0].channel[0], response(WIFI.carriers)[:, :1])


@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize(
    ("core", "config"),
    [("cfo-two-preamble", CfoTwoPreambleConfig), ("cfo-integer", CfoIntegerConfig)],
)
def test_a_burst_core_hears_its_second_antenna(engine, core, config):
    config = config(receive_antennas=2)
    sent = random_bursts(config.link, np.random.default_rng(0), 1, 1, "qpsk").samples[0]
    length = config.burst_length if core == "cfo-integer" else config.pair.length
    burst = shift_carrier(sent[config.pair.start :][:length], 0.2, config.link.fft_size)
    bursts = 0.1 * np.array([[0 * burst, burst], [0.5j * burst, burst]])
    found = run(core, bursts, config=config, engine=engine)
    assert_allclose(found.cfo, 0.2, atol=0.002)
    gains = found["channel" if core == "cfo-integer" else "taps"].reshape(2, 2, -1)[..., 0]
    assert_allclose(gains[:, 0] / gains[:, 1], [0, 0.5j], atol=0.01)
    recorded = estimate(core, np.hstack(list(bursts)), antennas=2, engine=engine).estimates
    assert [(each.sample, each.cfo) for each in recorded] == list(
        zip([0, length], found.cfo, strict=True)
    )


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_acquire_passes_both_antennas_to_a_burst_core(engine):
    air = through(traffic(WIFI, bursts=2)[None], cfo=1.3)
    found = estimate("cfo-two-preamble", air, antennas=2, behind="acquire", engine=engine).estimates
    assert [each.cfo for each in found] == approx([1.3] * 2, abs=0.003)
    gains = np.array([found[0][f"rx{n}_level"] / found[0][f"rx{n}_weight"] for n in (0, 1)])
    first, second = np.fft.fft(found[0].taps.reshape(2, -1), 64)[:, 10] * gains
    true = response([10])[:, 0, 0]
    assert second / first == approx(true[1] / true[0], rel=0.1)


def test_a_core_of_one_antenna_refuses_two():
    with pytest.raises(InputError, match=r"cfo-moose takes one antenna.*--channel.*wifi-rx"):
        estimate("cfo-moose", AIR, antennas=2)


def test_analyze_measures_each_antenna_apart(cli, tmp_path):
    sent = traffic(WIFI)
    weak = 0.25 * received(WIFI, sent, snr_db=20, echo=-0.3, dc_db=-15)
    strong = with_image(received(WIFI, sent, snr_db=32), -28)
    path = write_sigmf(tmp_path / "x", [weak, strong, 0 * weak], 20e6)
    found = cli("analyze", path, "--antennas", 3, "-o", tmp_path / "out", "--json").out
    first, second, dead = found["antennas"]
    assert [first["snr_db"], second["snr_db"]] == approx([20, 32], abs=0.5)
    assert [first["level_dbfs"], second["level_dbfs"]] == approx([-32, -20], abs=0.5)
    assert [first["dc_db"], second["image_db"]] == approx([-15, -28], abs=0.5)
    assert first["image_db"] < -40 and second["dc_db"] < -40 and dead["snr_db"] is None
    assert (found["best_antenna"], found["condition"], len(first["bursts"])) == (1, None, 6)
    alone = cli("analyze", path, "--channel", 1, "--json").out
    assert all(found[key] == second[key] == alone[key] for key in ("bursts", "snr_db", "floors"))
    assert any("antenna 2 shows no burst" in text for text in found["warnings"])
    stored = np.load(found["channels"])
    assert_array_equal(stored["channels"], stored["rx1_channels"])
    assert (stored["rx0_channels"].shape, stored["rx2_channels"].shape) == ((6, 52), (0, 52))
    report = (tmp_path / "out/report.html").read_text()
    assert f"<td>{first['snr_db']:.1f} dB</td><td>{second['snr_db']:.1f} dB</td>" in report
    assert "antenna 0  " in cli("analyze", path, "--antennas", 2).out


def test_antennas_on_two_oscillators_get_a_warning():
    air = [received(WIFI, traffic(WIFI, bursts=2), cfo=cfo) for cfo in (0.3, 0.1)]
    assert "share one oscillator" in analyze(air, antennas=2).warnings[-1]


def test_the_condition_number_is_that_of_the_true_matrix(cli, tmp_path):
    path = write_sigmf(tmp_path / "x", AIR, 20e6)
    found = cli("rx", path, "--antennas", 2, "-o", tmp_path / "out", "--json").out
    condition, true = found["condition"], condition_db(CARRIERS[1])
    assert (condition["bursts"], len(found["antennas"])) == (3, 2)
    assert [row["median_db"] for row in condition["carriers"]] == approx(true, abs=0.7)
    assert condition["median_db"] == approx(np.median(true), abs=0.3)
    assert f"{condition['median_db']:.1f} dB</strong>" in (tmp_path / "out/report.html").read_text()
    assert cli("analyze", path, "--antennas", 2, "--json").out["condition"] == condition
    vht = analyze(through(in_a_row(PACKETS[4:])), antennas=2).condition
    assert {row.carrier for row in vht.carriers} == set(CARRIERS[1]) - {-21, -7, 7, 21}


def test_unresolved_carriers_are_left_out_and_a_singular_matrix_is_capped():
    histogram = ConditionHistogram(3)
    for weak in (0.5, 0.1, 0.01):
        matrices = [np.diag([1j, weak]), [[1, 0], [1, 0]], np.ones((2, 2))]
        histogram.add(np.moveaxis(matrices, 0, -1))
    expected = [[6, 20, 40], [np.nan] * 3, [60] * 3]
    assert_array_equal(histogram.quantiles([0.1, 0.5, 0.9]), expected)


@pytest.mark.parametrize("preamble", PREAMBLES)
def test_analyze_measures_a_link_of_two_transmit_antennas(preamble):
    link = two_antennas("streams", preamble)
    air = through(
        in_a_row(random_bursts(link, np.random.default_rng(0), 8, 6, "qpsk").antenna_samples)
    )
    found = analyze(air, antennas=2, link=link, rate=link.sample_rate)
    powers = np.mean(np.abs(response(link.carriers)) ** 2, axis=(1, 2))
    assert [len(each.bursts) for each in found.antennas] == [8, 8]
    assert [each.snr_db for each in found.antennas] == approx(
        10 * np.log10(powers / NOISE[:2] ** 2), abs=1
    )
    assert [each.cfo for each in found.antennas] == approx([0.3, 0.3], abs=0.003)
    measured = [row.median_db for row in found.condition.carriers]
    assert measured == approx(condition_db(link.carriers), abs=1)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("spatial", ["alamouti", "streams"])
def test_tx_writes_both_antennas_and_rx_reads_them_back(tmp_path, spatial, engine):
    link, payloads = two_antennas(spatial), [frame[:-4] for frame in FRAMES[:2]]
    sent = tx(payloads, tmp_path / "x.sigmf-meta", link=link, engine=engine)
    assert sent.antennas == json.loads(sent.output.read_text())["global"]["core:num_channels"] == 2
    assert frames(rx(sent.output, antennas=2, link=link, engine=engine)) == FRAMES[:2]
    air = through(4 * next(open_capture(sent.output, antennas=2).chunks()))
    assert frames(rx(air, antennas=2, link=link, engine=engine)) == FRAMES[:2]
    if spatial == "alamouti":
        assert frames(rx(air[0], link=link, engine=engine)) == FRAMES[:2]
    else:
        with pytest.raises(InputError, match=r"cannot separate two streams.*--antennas"):
            rx(air[0], link=link, engine=engine)
    alone = run("modem-tx", list(payloads[0]), link=link, engine=engine).samples
    start, end = sent.packets[0].start, sent.packets[0].end
    stored = open_capture(sent.output, antennas=2, start=start, count=end - start)
    assert_allclose(alone, next(stored.chunks()), atol=2**-15)
