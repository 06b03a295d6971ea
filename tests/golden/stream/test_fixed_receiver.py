"""The bit-true `stream-rx` against what was sent, and against an ideal receiver."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from ofdmsync import catalog
from ofdmsync.catalog.shared_symbols import symbols_of
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.stream.receiver import StreamRxConfig
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.fixed.stream.receiver import StreamRxModel
from ofdmsync_golden.link.impairments import complex_noise
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.resampling import resample
from ofdmsync_golden.link.waveform import carrier_gain
from ofdmsync_golden.scenarios.stream import StreamScenario
from ofdmsync_golden.standards.presets import preset
from tests.stream_support import CONFIGS, SCATTERED, received, sample_words, transmitted
from tests.support import assert_same_words

SMALL, LTE, DVBT = (CONFIGS[name] for name in ("scattered", "lte", "dvbt"))


def run(config, samples):
    return StreamRxModel(config).push({"samples": sample_words(config, samples)})


def receive(config, samples):
    return list(symbols_of(config, [run(config, samples)]))


def signal(config, symbols, seed=0, **impairments):
    rng = np.random.default_rng(seed)
    grid, sent = transmitted(config.link, symbols, rng)
    return grid[:, config.link.carriers], received(config.link, sent, rng, **impairments)


def evm_db(symbols, grid, link, start=0):
    """Against the symbols that were sent, weighted by the channel."""
    numbers = [round((each.sample - start - link.prefix) / link.symbol_length) for each in symbols]
    errors = abs(np.array([each.carriers for each in symbols]) - grid[numbers]) ** 2
    return 10 * np.log10(np.average(errors, weights=[each.weights for each in symbols]))


def loss_db(config, snr_db, trials=2, **settings):
    scenario = StreamScenario(link=config.link, **settings)
    drawn = scenario.draw(np.random.default_rng(5), snr_db, trials)
    given = (receive(config, row) for row in drawn.observed["samples"])
    forms = (
        scenario.estimates(given, drawn.observed),
        scenario.methods()["stream-ideal"](drawn.observed),
    )
    fixed, ideal = (scenario.scores()["evm"].error(each["carriers"], drawn) for each in forms)
    return 10 * np.log10(fixed.mean() / ideal.mean())


@pytest.mark.parametrize(("guard", "share"), [("1/4", 0.8), ("1/8", -0.8), ("1/32", 0.8)])
def test_dvbt_is_within_one_and_a_half_db_of_ideal_after_forty_symbols(guard, share):
    config = StreamRxConfig(link=preset(f"dvbt:guard={guard}"))
    assert loss_db(config, 25, echo=int(share * config.link.prefix)) < 1.5


def test_doppler_of_a_hundredth_of_the_spacing_costs_under_three_db():
    assert loss_db(DVBT, 25, doppler=0.01) < 3


def test_a_weak_early_echo_is_inside_the_window_from_the_start():
    """At first, the clock's offset hides it: the pilots seem to be noisy."""
    config = StreamRxConfig(link=preset("dvbt:mode=8k,guard=1/16"))
    assert loss_db(config, 25, trials=1, echo=-200, echo_db=-18, symbols=8) < 1.5


def test_an_echo_as_strong_as_the_path_cannot_hide_the_pilots():
    """At 1/24 of the FFT, it turns neighbouring scattered pilots opposite ways."""
    assert loss_db(DVBT, 25, echo=85, echo_db=0, lock=48) < 2


@pytest.mark.parametrize(("cfo", "ppm"), [(0.0, 0), (32.45, 100), (-32.45, -100), (0.5, 20)])
def test_the_offsets_have_their_signs_and_units(cfo, ppm):
    symbol = receive(DVBT, signal(DVBT, 50, cfo=cfo, ppm=ppm)[1])[-1]
    assert symbol.cfo == pytest.approx(cfo / (1 + 1e-6 * ppm), abs=1e-3)
    assert symbol.sfo == pytest.approx(ppm, abs=2)


@pytest.mark.parametrize("config", [SMALL, replace(LTE, snr_db=28)], ids=["even", "odd"])
def test_the_channel_has_the_unitary_scale_and_counts_its_delay_from_sample(config):
    link, rng = config.link, np.random.default_rng(1)
    sent = transmitted(link, 330, rng)[1]
    symbol = receive(config, 0.1 * sent[0])[-1]
    starts = link.symbol_starts(330)
    number = np.argmin(abs(starts - symbol.sample))
    delay = starts[number] - symbol.sample
    turned = np.exp(-2j * np.pi * np.array(link.carriers) * delay / link.fft_size)
    gains = symbol.channel[0] / turned
    assert symbol.place == number % link.frame_symbols
    np.testing.assert_allclose(gains, gains.mean(), rtol=0.15)
    assert abs(gains.mean()) == pytest.approx(0.1 * carrier_gain(link), rel=0.03)
    assert np.mean(symbol.weights) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("level_db", [-10, -35, -60])
def test_it_needs_no_agc(level_db):
    config = replace(SMALL, input_bits=16)
    grid, samples = signal(config, 120, snr_db=20, level=10 ** (level_db / 20))
    assert evm_db(receive(config, samples), grid, config.link) < -18


@pytest.mark.parametrize(("dropped", "most"), [(3, 3), (100, 3), (683, 24), (1500, 3), (2304, 3)])
def test_it_locks_again_after_dropped_samples_and_gives_few_wrong_symbols(dropped, most):
    """683 samples look like none on the comb, so only blocks of prefixes show them."""
    link, at = DVBT.link, 44 * DVBT.link.symbol_length + 900
    grid, samples = signal(DVBT, 110, ppm=0)
    symbols = receive(DVBT, np.delete(samples, slice(at, at + dropped)))
    late = [each for each in symbols if each.sample > at]
    wrong = [each for each in late if evm_db([each], grid, link, -dropped) > -15]
    assert len(wrong) <= most
    assert len(late) >= 10


def test_it_says_when_the_signal_ends_and_locks_to_the_next():
    first, second = (signal(SMALL, 90, seed, cfo=cfo)[1] for seed, cfo in ((1, 2.2), (2, -1.7)))
    gap = 0.005 * complex_noise(np.random.default_rng(3), (80 * SMALL.link.symbol_length + 31,))
    result = run(SMALL, np.concatenate([first, gap, second]))["result"]
    changes = result[np.diff(result["status"], prepend=-1) != 0]
    assert changes["status"].tolist() == [Status.OK, Status.SILENT, Status.OK, Status.END]
    falling = 256 * np.log(4) / 12  # to a quarter, with 12 pilots a symbol and a memory of 256
    assert changes["number"][1] < 90 + 1.25 * falling
    assert result["cfo"][-2] / 2**16 == pytest.approx(-1.7, abs=0.01)


@pytest.mark.parametrize("config", [SMALL, LTE, DVBT], ids=["small", "lte", "dvbt"])
def test_noise_and_tones_never_lock(config):
    noise = 0.1 * complex_noise(np.random.default_rng(4), (300_000,))
    for samples in (noise, 0.1 * noise + 0.3 * np.exp(0.37j * np.arange(len(noise)))):
        assert run(config, samples)["result"]["status"].tolist() == [Status.END]


@pytest.mark.parametrize("level", [0, 0.01])
def test_a_lock_on_continual_pilots_alone_ends_with_the_signal(level):
    """The common phase that is taken from so few pilots makes even noise agree a little."""
    config = catalog.find("stream-rx").small
    gap = level * complex_noise(np.random.default_rng(3), (100 * config.link.symbol_length,))
    result = run(config, np.append(signal(config, 70)[1], gap))["result"]
    assert result["status"][[0, -2]].tolist() == [Status.OK, Status.SILENT]
    assert result["number"][-2] <= 70 + 10 * config.block


def test_the_window_follows_a_channel_whose_first_path_moves():
    link, rng = DVBT.link, np.random.default_rng(6)
    grid, (sent,) = transmitted(link, 130, rng)
    earlier = np.clip(np.arange(len(sent)) / link.symbol_length / 20 - 2, 0, 0.7)
    symbols = receive(DVBT, 0.1 * (sent + earlier * np.roll(sent, -link.prefix // 2)))
    assert evm_db(symbols[-10:], grid[:, link.carriers], link) < -30


@pytest.mark.parametrize("cell", ["cell=360,ports=2", "cell=253,duplex=tdd,ports=2"])
def test_loaded_pilots_serve_another_cell(cell):
    link = preset(f"lte:{cell}", 1.92e6)
    config = replace(LTE, block=None)
    words = sample_words(config, signal(replace(config, link=link), 600)[1])
    assert StreamRxModel(config).push({"samples": words})["carriers"].size == 0
    words["update"][0] = 1
    given = StreamRxModel(config).push({"samples": words, "settings": config.settings(link)})
    symbols = list(symbols_of(config, [given]))
    assert len(symbols) > 140
    assert all(abs(each.cfo - 1.3) < 0.01 for each in symbols)


def test_update_ends_one_recording_and_begins_the_next():
    words = sample_words(LTE, signal(LTE, 250)[1])
    joined, settings = np.append(words, words), LTE.settings(LTE.link)
    apart = StreamRxModel(LTE).push({"samples": joined})
    joined["last"][len(words) - 1], joined["update"][len(words)] = 0, 1
    assert_same_words(StreamRxModel(LTE).push({"samples": joined, "settings": settings}), apart)


def changed(**keys):
    return Link.from_dict(SCATTERED.to_dict() | keys)


@pytest.mark.parametrize(
    ("link", "message"),
    [
        (preset("wifi"), "has a preamble"),
        (preset("lte"), "no symbol with two pilots"),
        (changed(fft_size=96), "power of two"),
        (changed(prefix=2), "must be 4 or more"),
        (changed(pilots=[{"carriers": [-20, 20], "values": 1}]), "too far apart"),
        (changed(pilots=[{"carriers": "-23..23 by 2", "values": 1}]), "look the same"),
        (changed(pilots=[{"carriers": "-23..23 by 2", "prbs": 1, "gain": 0.2}]), "their gain"),
        (changed(antennas=2), "its `antenna`"),
    ],
)
def test_a_link_that_cannot_work_is_refused_with_the_cure(link, message):
    with pytest.raises(InputError, match=message):
        StreamRxConfig(link=link)


def test_settings_that_do_not_fit_are_refused():
    with pytest.raises(InputError, match="loadable=true"):
        SMALL.settings(SCATTERED)
    with pytest.raises(InputError, match="more than its pilots"):
        LTE.settings(preset("lte:cell=1,ports=2", 3.84e6))
    with pytest.raises(InputError, match="give a sample, and an offset"):
        LTE.settings(LTE.link, (np.nan, 0))
    settings = LTE.settings(LTE.link)
    with pytest.raises(InputError, match="words, and the tables"):
        LTE.loaded(settings[1:])
    settings["row"] = (1 << 60) - 1
    with pytest.raises(InputError, match="outside the tables"):
        LTE.loaded(settings)


@pytest.mark.slow
def test_ten_million_samples_at_30_ppm_keep_lock_in_flat_memory():
    link, rng, step = DVBT.link, np.random.default_rng(7), 1 + 30e-6
    grid, (sent,) = transmitted(link, 40, rng)
    repeated, port = np.tile(sent, 4), DVBT.port("samples")

    def outputs():
        model = StreamRxModel(DVBT)
        for start in range(0, 10_000_000, 100_000):
            chunk = resample(repeated, len(sent) + start * step % len(sent), step, 100_000)
            chunk *= np.exp(2j * np.pi * 4.37 / link.fft_size * np.arange(start, start + 100_000))
            chunk = 0.1 * (chunk + 10 ** (-25 / 20) * complex_noise(rng, chunk.shape))
            yield model.push({"samples": port.words(**port.complex_codes(chunk))})

    count, worst, held = 0, -np.inf, []
    tracemalloc.start()
    for count, symbol in enumerate(symbols_of(DVBT, outputs())):
        assert symbol.follows == bool(count)
        moved = symbol._replace(sample=symbol.sample * step % len(sent))
        worst = max(worst, evm_db([moved], grid[:, link.carriers], link))
        held += [tracemalloc.get_traced_memory()[0]] * (count % 1000 == 300)
    tracemalloc.stop()
    assert count > 10_000_000 // link.symbol_length - 40
    assert worst < -23
    assert max(held) < 1.5 * held[0]
