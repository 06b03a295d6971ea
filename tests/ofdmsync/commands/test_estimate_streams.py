"""`estimate` on continuous links: `stream-rx` itself, and the cores behind it."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import resample_poly

from ofdmsync import InputError, catalog, estimate, load_link, open_capture, run, save_config
from ofdmsync.cores import CfoTrackConfig, ChannelWienerConfig, CpePilotConfig
from ofdmsync.engines import Runner
from ofdmsync.estimating.symbol_blocks import first_antenna, on_symbols
from ofdmsync_golden.link.impairments import add_noise, complex_noise, shift_carrier, shift_sampling
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.stream_symbol import StreamSymbol
from ofdmsync_golden.link.waveform import carrier_gain, random_bursts
from tests.ofdmsync.commands.test_pipes import fifo, in_pieces

FILE = Path(__file__).parents[3] / "examples/links/continuous-256.toml"
OWN, LTE = load_link(FILE), load_link("lte:cell=7,ports=2", 1.92e6)
CFO, PPM, CUT, LEVEL = -5.3, 20, 100, 0.05
MODELS = ["float", "fixed"]


class Air:
    """A link through two paths, with a second antenna on another channel, at 30 dB SNR."""

    def __init__(self, link, symbols, cfo=CFO, echo=None):
        rng, self.link = np.random.default_rng(0), link
        self.paths = {0: 1, echo or link.prefix // 3: 0.6j}
        first, *others = random_bursts(link, rng, 1, symbols).antenna_samples[0]
        sent = sum(gain * np.roll(first, delay) for delay, gain in self.paths.items())
        sent = shift_sampling(sent - 0.7 * np.roll(sum(others, 0 * first), 2), PPM)[CUT:]
        self.samples = LEVEL * add_noise(rng, shift_carrier(sent, cfo, link.fft_size), 30)
        self.starts = link.symbol_starts(symbols) / (1 + 1e-6 * PPM) - CUT

    def run(self, core, samples=None, **options):
        samples = self.samples if samples is None else samples
        options = {"link": self.link, "rate": self.link.sample_rate} | options
        return estimate(core, samples, behind="stream-rx", **options)

    def symbol_at(self, sample):
        return int(np.argmin(abs(self.starts - sample)))

    def error_db(self, channel, sample):
        """Of gains [symbol, active carrier] whose delays count from `sample`, but for a phase."""
        late = self.starts[list(map(self.symbol_at, sample))] - sample
        cycles = np.array(self.link.carriers) / self.link.fft_size
        turns = {delay: np.outer(delay + late, cycles) for delay in self.paths}
        true = sum(gain * np.exp(-2j * np.pi * turns[d]) for d, gain in self.paths.items())
        true = true * LEVEL * carrier_gain(self.link)
        turned = true * np.exp(1j * np.angle(np.vecdot(true, channel)))[..., None]
        return 10 * np.log10(np.mean(abs(channel - turned) ** 2) / np.mean(abs(true) ** 2))


@pytest.fixture(scope="module")
def own():
    return Air(OWN, 200)


@pytest.fixture(scope="module")
def lte():
    return Air(LTE, 720)


def assert_channels(air, estimates, step=1, start=0):
    assert len(estimates) >= 2
    for each in estimates:
        sample = (each["sample"] - start) / step
        assert air.symbol_at(sample) % air.link.frame_symbols == each["place"] == 0
        assert each["status"] == "ok"
        gains = each["channel"][:, list(air.link.carriers)]
        assert air.error_db(gains, (each["symbol_sample"] - start) / step) < -26
        assert each["cfo_hz"] == pytest.approx(CFO * air.link.spacing, abs=air.link.spacing / 200)


@pytest.mark.parametrize("engine", MODELS)
@pytest.mark.parametrize("core", ["channel-wiener", "cpe-joint"])
def test_the_channel_is_the_true_one(own, core, engine):
    found = own.run(core, engine=engine, link=FILE)
    assert_channels(own, found.estimates)
    assert np.diff([own.symbol_at(each["sample"]) for each in found.estimates]).max() == 16
    assert found.warnings == ()


@pytest.mark.parametrize("engine", MODELS)
def test_lte_gives_its_first_ports_channel_for_whole_frames(lte, engine):
    found = lte.run("channel-wiener", link="lte:cell=7,ports=2", engine=engine).estimates
    assert_channels(lte, found)
    assert found[0]["channel"].shape == (140, 128)


def test_a_comb_over_the_whole_band_serves_channel_fft():
    pilots = [{"carriers": "-64..63 by 4", "prbs": 1}]
    keys = {"fft_size": 128, "prefix": 12, "carriers": "-64..63", "sample_rate": 1e6}
    air = Air(Link.from_dict(keys | {"pilots": pilots}), 200, cfo=0.2)
    found = air.run("channel-fft", engine="float").estimates
    assert len(found) > 8
    # Resampling distorts the band's very edges.
    for each in found:
        assert air.error_db(np.fft.fftshift(each["channel"], 1), each["symbol_sample"]) < -15


@pytest.mark.parametrize(("name", "up", "down"), [("own", 3, 1), ("lte", 10, 1), ("lte", 16, 15)])
def test_a_wider_recording_is_resampled_and_counted_in_the_file(request, name, up, down):
    air, link = request.getfixturevalue(name), {"own": FILE, "lte": LTE.name}[name]
    wide = np.pad(resample_poly(air.samples, up, down, window=("kaiser", 9)), (777, 0))
    rate = air.link.sample_rate * up / down
    found = air.run("channel-wiener", open_capture(wide, start=777), rate=rate, link=link)
    assert found.rate == rate
    assert_channels(air, found.estimates, up / down, 777)


@pytest.mark.parametrize("engine", MODELS)
@pytest.mark.parametrize(("core", "error"), [("cfo-track", 0.004), ("cfo-null", 0.02)])
def test_a_core_finds_the_step_in_offset_that_the_front_end_lags(own, core, error, engine):
    at = round(own.starts[120])
    step = np.exp(2j * np.pi * 0.06 * np.maximum(np.arange(len(own.samples)) - at, 0) / 256)
    found = own.run(core, own.samples * step, engine=engine).estimates
    before = [x["cfo"] for x in found if own.symbol_at(x["sample"]) <= 104]
    after = [x for x in found if own.symbol_at(x["sample"]) > 120]
    assert before == pytest.approx([CFO] * len(before), abs=error)
    assert [x["cfo"] for x in after] == pytest.approx([CFO + 0.06] * len(after), abs=error)
    assert (len(before) > 2, after[0]["residual_cfo"] > 0.02) == (True, True)


@pytest.mark.parametrize("engine", MODELS)
def test_cfo_null_keeps_to_the_slots_of_lte(lte, engine):
    found = lte.run("cfo-null", engine=engine, parameters={"symbols": 30}).estimates
    assert {lte.symbol_at(each["sample"]) % 7 for each in found} == {0}
    assert [each["cfo"] for each in found] == pytest.approx([CFO] * len(found), abs=0.01)


@pytest.mark.parametrize("engine", MODELS)
def test_cpe_pilot_gives_the_phase_by_which_a_symbol_leads_the_channel(engine):
    rng, carriers = np.random.default_rng(0), list(OWN.carriers)
    sent, phases = random_bursts(OWN, rng, 1, 6).grid[0][:, carriers], rng.uniform(-0.5, 0.5, 6)
    channel = 3 * complex_noise(rng, (1, len(carriers)))
    received = sent * channel * np.exp(2j * np.pi * phases)[:, None]
    symbols = [StreamSymbol(n, n % 2, True, 0, 0, x, channel, x, x) for n, x in enumerate(received)]
    runner = Runner(catalog.find("cpe-pilot"), CpePilotConfig(link=OWN, scattered=True), engine)
    assert [x["phase"] for x in on_symbols(symbols, runner, OWN)] == pytest.approx(phases, abs=1e-3)


@pytest.mark.parametrize("engine", MODELS)
def test_cpe_pilot_takes_the_symbols_of_lte_that_have_pilots(lte, engine):
    found = lte.run("cpe-pilot", engine=engine).estimates
    assert {lte.symbol_at(each["sample"]) % 7 for each in found} == {0, 4}
    assert {each["status"] for each in found} == {"ok"}
    assert max(abs(each["phase"]) for each in found) < 0.01


@pytest.mark.parametrize("engine", MODELS)
def test_no_block_spans_a_loss_of_lock(own, engine):
    cut = round(own.starts[-1])
    gap = LEVEL * complex_noise(np.random.default_rng(1), (5000,))
    samples = np.concatenate([own.samples[:cut], gap, own.samples])
    symbols = estimate("stream-rx", samples, link=OWN, engine=engine).estimates
    given = np.array([each["sample"] for each in symbols if each["status"] == "ok"])
    assert len(symbols) - len(given) == 1
    blocks = own.run("channel-wiener", samples, engine=engine, parameters={"symbols": 24}).estimates
    for block in blocks:
        first = np.argmin(abs(given - block["sample"]))
        assert np.diff(given[first : first + 24]) == pytest.approx([288] * 23, abs=1)
    again = cut + len(gap)
    assert_channels(own, [each for each in blocks if each["sample"] > again], start=again)


@pytest.mark.parametrize("core", ["channel-wiener", "cfo-track"])
def test_a_pipe_gives_the_same(own, core, tmp_path):
    samples = own.samples.astype("<c8")
    with fifo(tmp_path, in_pieces(samples.tobytes()), "x.cf32") as path:
        assert own.run(core, path).estimates == own.run(core, samples).estimates


@pytest.mark.slow
@pytest.mark.parametrize("core", ["channel-wiener", "cpe-pilot", "cfo-track", "cfo-null"])
def test_rtl_equals_fixed(own, core):
    assert own.run(core, engine="rtl").estimates == own.run(core).estimates


def test_the_users_choices_replace_the_defaults(own, tmp_path):
    assert_channels(own, own.run("channel-wiener", parameters={"taps": "41", "rank": 60}).estimates)
    config = save_config(CfoTrackConfig(link=OWN, symbols=6, start=9), tmp_path / "core.toml")
    found = own.run("cfo-track", link=None, config=config).estimates
    assert [(len(x["track"]), x["status"]) for x in found] == [(6, "ok")] * len(found)
    assert found[-1]["cfo"] == pytest.approx(CFO, abs=0.005)
    causal = own.run("channel-wiener", config=ChannelWienerConfig(link=OWN, symbols=8))
    assert "set first_tap=-8" in causal.warnings[-1]


def test_it_says_why_there_is_no_estimate(own):
    narrow = own.run("cpe-pilot", behind_parameters={"max_cfo": 2})
    assert narrow.diagnosis[-1].endswith("±2 carriers that are searched: raise max_cfo.")
    short = own.run("channel-wiener", own.samples[:25_000], parameters={"symbols": 80})
    assert "but no 80 in a row" in short.diagnosis[0]


@pytest.mark.parametrize("engine", MODELS)
def test_stream_rx_gives_each_symbol_at_a_fractional_sample(own, engine, cli, tmp_path):
    own.samples.astype("<c8").tofile(path := tmp_path / "x.cf32")
    words = ["estimate", "stream-rx", path, "--link", FILE, "--rate", "5e6", "--engine", engine]
    text = cli(*words, "--outputs", "carriers,channel", "-o", tmp_path / "x.npz")
    assert text.out.split()[:6] == ["sample", "number", "place", "cfo", "cfo_hz", "sfo"]
    stored, shown = np.load(tmp_path / "x.npz"), cli(*words, "--json").out
    assert [each["sample"] for each in shown["estimates"]] == stored["sample"].tolist()
    assert shown["cfo_hz"] == pytest.approx(CFO * OWN.spacing, abs=OWN.spacing / 500)
    assert stored["carriers"].shape == (len(stored["sample"]), len(OWN.carriers))
    assert own.error_db(stored["channel"], stored["sample"]) < -24


@pytest.mark.parametrize("engine", MODELS)
def test_stream_rx_gives_a_channel_for_each_port(lte, engine):
    found = estimate("stream-rx", lte.samples, link=LTE, outputs="channel", engine=engine)
    assert found.estimates[-1]["channel"].shape == (2, 72)


@pytest.mark.parametrize(
    ("core", "options", "said"),
    [
        ("channel-wiener", {"behind": None}, "give --behind stream-rx"),
        ("cpe-pilot", {"behind": "acquire"}, "give --behind stream-rx"),
        ("cfo-moose", {}, "needs a preamble.*choose from .*cfo-null"),
        ("cfo-track", {"link": LTE}, "has none: use cfo-null"),
        ("channel-fft", {}, "use channel-wiener"),
        ("cfo-null", {"link": "lte"}, "rx CAPTURE --link lte"),
        ("stream-rx", {"link": "lte", "behind": None}, "rx CAPTURE --link lte"),
        ("cfo-null", {"link": "wifi", "rate": 2e7}, "has a preamble"),
        ("cfo-null", {"link": replace(OWN, sample_rate=9e6)}, "MHz wide: correct --rate"),
        ("cfo-null", {"behind_parameters": {"link": "dvbt"}}, "give it by --link"),
        (
            "stream-rx",
            {"behind": None, "parameters": {"aligned": True}, "outputs": "aligned"},
            "belongs to no estimate",
        ),
    ],
)
def test_impossible_chains_are_refused(core, options, said):
    usual = {"behind": "stream-rx", "link": OWN, "rate": 5e6}
    with pytest.raises(InputError, match=said):
        estimate(core, np.zeros(1000, complex), **usual | options)


@pytest.mark.parametrize("core", ["channel-wiener", "cpe-pilot", "cfo-null"])
def test_a_real_cell_has_its_labelled_offset_and_frame(signals, core):
    (cell,) = json.loads((signals / "lte/truth.json").read_text())["fdd_816.cu8"]["cells"]
    options = {"behind": "stream-rx", "link": "lte:cell=57,ports=2", "rate": 1.92e6}
    found = estimate(core, signals / "lte/fdd_816.cu8", **options).estimates
    assert (len(found) >= 5, {each["status"] for each in found}) == (True, {"ok"})
    for each in found:
        late = each["sample"] - cell["frame_start"] - LTE.symbol_starts(140)[each["place"]]
        assert (late + 9600) % 19200 == pytest.approx(9600, abs=12)
        # On an idle and clipped cell, the one empty carrier shows the offset only coarsely.
        error = 0.07 * 15e3 if "residual_cfo" in each else 300
        assert each["cfo_hz"] == pytest.approx(cell["cfo_hz"], abs=error)


def test_an_echo_on_gnu_radios_dvbt_is_found(signals):
    sent = np.concatenate(list(open_capture(signals / "dvbt/2k_16qam.cs16").chunks()))[:160_000]
    air = shift_carrier(sent + 0.5 * np.roll(sent, 200), 3.4, 2048) / 2
    found = estimate("channel-wiener", air, behind="stream-rx", rate=64e6 / 7).estimates[-1]
    assert found["cfo"] == pytest.approx(3.4, abs=1e-3)
    gains = abs(found["channel"][:, np.arange(-852, 853)])
    true = abs(1 + 0.5 * np.exp(-2j * np.pi * np.arange(-852, 853) * 200 / 2048))
    assert np.mean((gains / gains.mean() - true / true.mean()) ** 2) < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("core", "name", "rate", "parameters"),
    [
        ("cfo-null", "dvbt:mode=8k", None, {"symbols": 2, "max_cfo": 0.4}),
        ("cfo-track", "dvbt:mode=8k", None, {"symbols": 4}),
        ("channel-wiener", LTE.name, 1.92e6, {"symbols": 140, "band": 16, "first_tap": -8}),
    ],
)
def test_rtl_equals_fixed_at_the_sizes_of_the_standards(core, name, rate, parameters):
    link = first_antenna(load_link(name, rate))
    sent = random_bursts(link, np.random.default_rng(0), 1, parameters["symbols"])
    grid, samples = sent.grid[0] / 8, shift_carrier(sent.samples[0, link.prefix :], 0.1, 8192) / 8
    inputs = grid if core == "channel-wiener" else samples
    fixed, rtl = (
        run(core, inputs, engine=engine, link=link, parameters=parameters)
        for engine in ("fixed", "rtl")
    )
    np.testing.assert_equal(dict(rtl), dict(fixed))
    assert fixed.status == "ok"
    assert "channel" in fixed or fixed.cfo == pytest.approx(0.1, abs=0.01)


def test_cpe_pilot_takes_the_widest_lte():
    link = first_antenna(load_link(LTE.name, 30.72e6))
    inputs = {"carriers": link.pilot_grid(5)[4] / 8, "channel": 0.1j, "symbol": 4}
    found = run("cpe-pilot", inputs, link=link, parameters={"scattered": True})
    assert (found.status, found.phase) == ("ok", pytest.approx(-0.25, abs=1e-3))
