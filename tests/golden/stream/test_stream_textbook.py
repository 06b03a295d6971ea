import itertools
import json
import tracemalloc
from functools import cache

import numpy as np
import pytest

from ofdmsync_golden.errors import InputError
from ofdmsync_golden.floating.stream.receiver import receive_stream
from ofdmsync_golden.link.impairments import add_noise, complex_noise, shift_carrier, shift_sampling
from ofdmsync_golden.link.modulation import evm_in_db
from ofdmsync_golden.link.waveform import antenna_grids, carrier_gain, modulate, random_grid
from ofdmsync_golden.scenarios.stream import StreamScenario
from ofdmsync_golden.standards.presets import preset
from tests.stream_links import scattered_link

LINK = scattered_link(256, 32, 100, step=2, period=3, frame=6)


def loss_db(snr_db, trials, **parameters):
    """Against the ideal receiver. A trial without lock makes it NaN."""
    scenario = StreamScenario(**parameters)
    drawn = scenario.draw(np.random.default_rng(1), snr_db, trials)
    ideal, textbook = (
        scenario.scores()["evm"].error(method(drawn.observed)["carriers"], drawn).mean()
        for method in scenario.methods().values()
    )
    return 10 * np.log10(textbook / ideal)


@cache
def sent(symbols=300):
    grid = random_grid(LINK, np.random.default_rng(0), 1, symbols)[0]
    return grid[:, LINK.carriers], modulate(LINK, grid)


def on_air(samples, snr_db=25):
    samples = shift_carrier(samples + 0.5j * np.roll(samples, 9), -7.3, LINK.fft_size)
    return add_noise(np.random.default_rng(2), samples, snr_db) + 0.3


def numbers(symbols):
    """Which of the sent symbols each one is, by its data."""
    found = abs(np.array([symbol.carriers for symbol in symbols]) @ sent()[0].conj().T).argmax(1)
    assert [symbol.place for symbol in symbols] == list(found % LINK.frame_symbols)
    return found


@pytest.mark.parametrize(
    ("link", "echo"),
    [
        ("dvbt", 204),
        ("dvbt:guard=1/4", -409),  # its alias in the pilots lies nearer than the echo itself
        pytest.param("dvbt:guard=1/32", None, marks=pytest.mark.slow),
        pytest.param("dvbt:mode=8k,guard=1/4", 1638, marks=pytest.mark.slow),
    ],
)
def test_dvbt_is_within_a_third_of_a_db_of_the_ideal_receiver(link, echo):
    assert 0 < loss_db(25, 1, link=preset(link), echo=echo, lock=2, dc_db=-10) < 0.33


def test_a_pilot_that_is_taken_for_dc_does_no_harm():
    """In 8k, the middle carrier is a continual pilot."""
    link = preset("dvbt:mode=8k,guard=1/16")
    assert 0 < loss_db(25, 1, link=link, ppm=0, lock=2) < 0.33


def test_dvbt_loses_little_more_with_doppler():
    assert 0 < loss_db(25, 2, doppler=0.01, lock=16) < 0.5


def test_the_common_phase_is_removed():
    # Left in, a walk of 4.5° a symbol would cost over 5 dB. About 3 dB is leakage, which stays.
    assert loss_db(25, 1, step_deg=0.1, lock=2) < 3.5


@pytest.mark.parametrize(
    ("link", "snr_db", "most_db"),
    [(LINK, 5, 2), (scattered_link(), 25, 2), (preset("lte:cell=7", 1.92e6), 20, 2)],
)
def test_small_links_lock_from_anywhere_in_the_range(link, snr_db, most_db):
    assert 0 < loss_db(snr_db, 3, link=link, cfo=15, ppm=100, carrier_mhz=0, lock=40) < most_db


def test_offsets_timing_and_scale_are_those_applied():
    grid, samples = sent()
    samples = shift_carrier(shift_sampling(0.1 * samples, -80)[1000:], 11.6, LINK.fft_size)
    symbols = list(receive_stream(LINK, [samples]))
    found, last = numbers(symbols), symbols[-1]
    assert list(found) == list(range(4, 300 - 2))
    assert [symbol.follows for symbol in symbols] == [False] + [True] * (len(symbols) - 1)
    assert (last.cfo, last.sfo) == (pytest.approx(11.6, abs=1e-4), pytest.approx(-80, abs=0.1))
    delay = -np.angle(np.vdot(last.channel[0, :-1], last.channel[0, 1:])) * 256 / (2 * np.pi)
    start = LINK.symbol_starts(300)[found[-1]] / (1 - 80e-6) - 1000
    assert last.sample + delay == pytest.approx(start, abs=0.01)
    assert abs(last.channel) == pytest.approx(0.1 * carrier_gain(LINK), rel=0.01)
    assert evm_in_db(last.carriers, grid[found[-1]]) < -45


def test_drifting_offsets_are_followed():
    samples = sent(1200)[1]
    time = np.arange(len(samples)) / len(samples)
    samples = shift_carrier(shift_sampling(samples, 20) * np.exp(2j * np.pi * 40 * time**2), 3, 256)
    symbols = list(receive_stream(LINK, [samples]))
    assert sum(not symbol.follows for symbol in symbols) == 1
    # The offset rises by 0.06 spacings, and the loop lags by 64 symbols of the 1200.
    assert symbols[-1].cfo == pytest.approx(3 + 80 * 256 / len(samples) * 0.945, abs=1e-3)


def test_only_the_look_ahead_is_held_back_where_most_symbols_have_no_pilots():
    link = preset("lte:cell=7", 1.92e6)
    samples = modulate(link, random_grid(link, np.random.default_rng(0), 1, 144)[0])
    assert list(receive_stream(link, [samples]))[-1].place == 143 - 6


def test_each_port_has_its_own_channel():
    link, rng = preset("lte:cell=100,ports=2", 1.92e6), np.random.default_rng(0)
    first, second = modulate(link, antenna_grids(link, link.pilot_grid(280))) / carrier_gain(link)
    samples = add_noise(rng, first + 0.5j * np.roll(second, 3), 30)
    ports = list(receive_stream(link, [samples[777:]]))[-1].channel
    expected = 0.5j * np.exp(-2j * np.pi * 3 * np.array(link.carriers) / 128)
    assert evm_in_db(ports[1] / ports[0], expected) < -25


def test_a_loud_uplink_in_tdds_pauses_does_not_mislead():
    link, rng = preset("lte:cell=5,duplex=tdd", 1.92e6), np.random.default_rng(0)
    grid = random_grid(link, rng, 2, 280)
    subframes = np.arange(280)[:, None] // 14 % 5
    downlink, uplink = modulate(link, grid * np.array([subframes < 2, np.isin(subframes, [2, 3])]))
    # A phone sends early, and half a carrier off.
    samples = downlink + 10 * shift_carrier(np.roll(uplink, -39), 0.5, 128)
    symbols = list(receive_stream(link, [add_noise(rng, shift_carrier(samples, 2.2, 128), 15)]))
    assert len(symbols) > 200
    assert [symbol.cfo for symbol in symbols] == pytest.approx([2.2] * len(symbols), abs=0.01)


def test_chunks_do_not_change_the_result():
    samples = on_air(np.delete(sent()[1], np.s_[30_000:30_100]))[:60_000]
    cuts = np.sort(np.random.default_rng(0).integers(len(samples), size=500))
    whole, cut = (list(receive_stream(LINK, x)) for x in ([samples], np.split(samples, cuts)))
    assert len(whole) > 190
    np.testing.assert_equal(whole, cut)


@pytest.mark.parametrize("dropped", [3, 100, 288, 5000])
def test_lock_is_regained_after_dropped_samples_and_only_the_cut_symbol_is_spoilt(dropped):
    grid, samples = sent()
    samples = on_air(np.delete(samples, np.s_[40_000 : 40_000 + dropped]))
    symbols = list(receive_stream(LINK, [samples]))
    found = numbers(symbols)
    assert sum(not symbol.follows for symbol in symbols) == 2
    assert (np.diff(found) > 0).all()
    assert len(found) > 300 - dropped / 288 - 12
    evms = [evm_in_db(symbol.carriers, grid[n]) for symbol, n in zip(symbols, found, strict=True)]
    assert sorted(evms)[-2] < -15


def test_a_slip_that_the_pilots_cannot_see_is_noticed_too():
    """On a comb of every second carrier, half an FFT turns no pilot."""
    samples = on_air(np.delete(sent()[1], np.s_[40_000 : 40_000 + 6 * 288 + 128]))
    assert list(numbers(list(receive_stream(LINK, [samples]))[-100:])) == list(range(198, 298))


@pytest.mark.parametrize(("snr_db", "pause"), [(25, 26_000), (25, 34_001), (np.inf, 30_001)])
def test_a_signal_may_begin_late_and_come_back_after_a_gap(snr_db, pause):
    samples, gap = sent()[1], np.zeros(pause)
    samples = np.concatenate([gap, samples[: 140 * 288], gap, samples[160 * 288 :], gap])
    found = numbers(list(receive_stream(LINK, [on_air(samples, snr_db) - 0.3])))
    assert (np.diff(found) > 0).all()
    assert set(range(12, 136)) | set(range(172, 296)) <= set(found)


@pytest.mark.parametrize(
    "samples",
    [
        complex_noise(np.random.default_rng(0), (100_000,)),
        np.zeros(30_000, complex),
        np.ones(30_000, complex),
        np.exp(0.3j * np.arange(30_000)),
        np.zeros(0, complex),
        sent()[1][:2000],
        shift_carrier(sent()[1], 18, 256),
        sent()[1].conj(),
    ],
    ids=["noise", "silence", "dc", "tone", "empty", "short", "out of range", "swapped"],
)
def test_there_is_no_lock_on_anything_else(samples):
    assert not list(receive_stream(LINK, [samples]))


def test_the_range_can_be_widened():
    first = next(receive_stream(LINK, [shift_carrier(sent()[1], 18, 256)], max_cfo=18))
    assert first.cfo == pytest.approx(18, abs=1e-3)


def test_memory_is_flat():
    symbols = receive_stream(LINK, itertools.repeat(sent()[1][: 6 * 288]))

    def held_after(count):
        assert all(symbol.follows for symbol in itertools.islice(symbols, count))
        return tracemalloc.get_traced_memory()[0]

    next(symbols)
    tracemalloc.start()
    early, late = held_after(96), held_after(96)
    tracemalloc.stop()
    assert late - early < 10 * 288 * 16  # the samples of ten symbols


@pytest.mark.parametrize(
    ("link", "max_cfo", "message"),
    [
        (preset("lte"), None, "lte:cell=0"),
        (scattered_link(prefix=0), None, "no prefix"),
        (scattered_link(antennas=2, spatial="streams"), None, "share their pilots"),
        (LINK, -1, "max_cfo"),
    ],
)
def test_what_cannot_be_received_is_refused_at_once(link, max_cfo, message):
    with pytest.raises(InputError, match=message):
        receive_stream(link, [], max_cfo)


@pytest.mark.parametrize("name", ["fdd_796.cu8", "tdd_2585.cu8"])
def test_real_cells_are_found_where_their_labels_say_and_no_others(signals, name):
    cell = json.loads((signals / "lte/truth.json").read_text())[name]["cells"][0]
    samples = (np.fromfile(signals / "lte" / name, "u1", 160_000) / 128 - 1).view(complex)

    def receive(identity):
        link = preset(f"lte:cell={identity},duplex={cell['duplex'].lower()},ports=2", 1.92e6)
        return list(receive_stream(link, [samples]))

    symbols = receive(cell["cell_id"])
    assert len(symbols) > 500 and all(symbol.follows for symbol in symbols[1:])
    assert symbols[-1].cfo * 15e3 == pytest.approx(cell["cfo_hz"], abs=200)
    start = next(symbol.sample for symbol in symbols if symbol.place == 0) - 10
    assert start == pytest.approx(cell["frame_start"], abs=4)
    assert not receive(cell["cell_id"] + 3)  # it has the same PSS, on the same carriers
