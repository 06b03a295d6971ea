"""`cfo-track`: accuracy, the closed loop, range, pace and statuses."""

from functools import cache

import numpy as np
import pytest

import ofdmsync
from ofdmsync.catalog import find
from ofdmsync.catalog.cfo_data_symbols import data_words
from ofdmsync_golden.config.cfo.track import CfoTrackConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.floating.cfo.track import track_carrier
from ofdmsync_golden.link.impairments import shift_carrier
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.waveform import modulate
from ofdmsync_golden.link.windows import window_starts
from ofdmsync_golden.standards.presets import preset
from ofdmsync_golden.standards.published_links import tracking_link
from ofdmsync_sim.harness import Harness
from tests.hdl.cfo.data_symbols import errors_on_recording_hz, push, received, verdicts
from tests.support import assert_same_words

ENTRY = find("cfo-track")
REFERENCE, SMALL = ENTRY.reference, ENTRY.small
design = cache(ENTRY.design)
both_sizes = pytest.mark.parametrize(
    "config", [SMALL, pytest.param(REFERENCE, marks=pytest.mark.slow)], ids=["small", "reference"]
)


def paced_rtl(config, words):
    """The outputs at the stated pace, which must never stall and must equal the model's."""
    core = Harness(design(config), paced=True)
    outputs = core.push({"samples": words})
    assert (core.activity.refused, core.activity.untaken) == (0, 0)
    assert core.activity.latency <= config.timing.latency
    assert_same_words(outputs, ENTRY.model(config).push({"samples": words}))
    return outputs


def rtl(config, samples):
    return paced_rtl(config, data_words(config, samples))


def tracks(config, outputs, bursts):
    return config.port("track").values(outputs["track"], "cfo").reshape(bursts, -1)


@both_sizes
def test_the_loop_follows_the_float_one_and_removes_the_offset(config):
    samples = received(config, [0.25, -0.1], 50)
    outputs = rtl(config, samples)
    expected = track_carrier(samples, config.link, config.loop_delay, config.smoothing)
    assert config.timing.clocks_per_sample == 1
    assert tracks(config, outputs, 2) == pytest.approx(expected.cfo, abs=1e-3)
    assert verdicts(config, outputs) == (pytest.approx([0.25, -0.1], abs=1e-3), [Status.OK] * 2)
    corrected = config.port("corrected").complex_values(outputs["corrected"]).reshape(2, -1)
    turned = corrected[:, -200:] * received(config, 0, 50)[:, -200:].conj()
    left = np.angle(turned[:, 100:].sum(1) / turned[:, :100].sum(1)) / (2 * np.pi * 100)
    assert left * config.size == pytest.approx([0, 0], abs=1e-3)


@both_sizes
def test_the_first_estimate_acts_exactly_loop_delay_symbols_later(config):
    words = data_words(config, received(config, 0.25, config.loop_delay + 3))
    corrected = paced_rtl(config, words)["corrected"]
    changed = np.any([corrected[part] != words[part] << 16 - config.input_bits for part in "iq"], 0)
    window = config.first_window + window_starts(config.link, config.loop_delay + 2)[-1]
    assert changed.argmax() == window - config.link.prefix // 2 + 1


def test_the_documented_delays():
    delays = [CfoTrackConfig(clocks_per_sample=pace).loop_delay for pace in (1, 2, 3, 5, 27)]
    assert delays == [4, 3, 2, 2, 1]


@pytest.mark.slow
def test_the_closed_loop_beats_the_floor_of_the_open_one_in_rtl():
    def mse(closed):
        points = ofdmsync.compare(
            "cfo-track",
            parameters={"symbols": 24, "closed_loop": closed},
            scenario={"cfo": 0.1},
            snr_db=[30, 40],
            trials=100,
            rtl_trials=100,
        ).points
        assert all(point.rtl_mismatches == 0 and point.loss_db <= 0.25 for point in points)
        return np.array([point.rtl_db for point in points])

    closed, opened = mse(True), mse(False)
    assert opened[0] - opened[1] < 1
    assert closed[0] - closed[1] > 6
    assert np.all(opened - closed > [12, 19])


@both_sizes
def test_offsets_inside_the_range_lock_and_those_past_it_alias(config):
    limit = config.cfo_range
    offsets = np.array([-0.8, 0.8, -1.3, 1.3]) * limit
    found, statuses = verdicts(config, rtl(config, received(config, offsets, 60)))
    assert found[:2] == pytest.approx(offsets[:2], abs=1e-3)
    assert np.all(np.abs(found - offsets)[2:] > limit)
    assert set(statuses) == {Status.OK}


@both_sizes
def test_at_each_limit_a_measurement_wraps(config):
    limit, link = config.cfo_range, config.link
    offsets = np.array([-0.98, 0.98, -1.02, 1.02]) * limit
    tone = modulate(link, link.pilot_grid(2))[link.prefixes[0] :]
    found, _ = verdicts(config, rtl(config, 0.2 * shift_carrier(tone, offsets, config.size)))
    assert found == pytest.approx(np.array([-0.98, 0.98, 0.98, -0.98]) * limit, abs=0.03 * limit)


@both_sizes
def test_once_locked_it_follows_a_drift_to_two_spacings(config):
    samples = received(config, [0, 0, 0], 500)
    cfo = np.outer([1.9, -1.9, 2.2], np.linspace(0, 1, samples.shape[-1]))
    outputs = rtl(config, samples * np.exp(2j * np.pi * np.cumsum(cfo, axis=-1) / config.size))
    found, statuses = verdicts(config, outputs)
    assert found == pytest.approx([1.9, -1.9, 2], abs=0.03)
    assert statuses == [Status.OK, Status.OK, Status.OVERFLOW]


@pytest.mark.slow
def test_steps_of_100_hz_come_out_in_order():
    offsets = np.arange(0, 10_001, 100) / REFERENCE.link.spacing
    found, _ = verdicts(REFERENCE, rtl(REFERENCE, received(REFERENCE, offsets, 30)))
    assert np.all(np.diff(found) > 0)
    assert found == pytest.approx(offsets, abs=50 / REFERENCE.link.spacing)


def test_any_level_from_four_bits_to_clipping_gives_the_offset():
    for level in 2.0 ** np.arange(-13, 0):
        outputs = push(ENTRY.model(REFERENCE), REFERENCE, received(REFERENCE, 0.1, 20, level))
        assert verdicts(REFERENCE, outputs) == (pytest.approx([0.1], abs=0.01), [Status.OK])


def test_statuses():
    config = REFERENCE.updated({"symbols": 3})
    samples = received(config, 0.01, 5)
    bursts = {
        Status.SHORT: samples[:, :223],
        Status.OK: samples[:, :224],
        Status.LONG: samples,
        Status.SILENT: 0 * samples,
        Status.OVERFLOW: samples[:, :224] + 0.6,
    }
    found = {
        status: verdicts(config, push(ENTRY.model(config), config, burst))
        for status, burst in bursts.items()
    }
    assert [statuses for _, statuses in found.values()] == [[status] for status in bursts]
    assert found[Status.SHORT][0] == found[Status.SILENT][0] == 0
    assert found[Status.LONG][0] == found[Status.OK][0] == pytest.approx(0.01, abs=0.003)


def test_the_estimate_holds_through_silent_symbols():
    samples = received(SMALL, 0.2, 30)
    samples[:, window_starts(SMALL.link, 21)[-1] :] = 0
    (track,) = tracks(SMALL, rtl(SMALL, samples), 1)
    assert set(track[19:]) == {track[19]}
    assert track[19] == pytest.approx(0.2, abs=0.005)


@pytest.mark.slow
@both_sizes
def test_loss_against_the_published_method_and_rtl_from_10_to_30_db(config):
    points = ofdmsync.compare(
        "cfo-track",
        "pilots-weighted",
        configs=[config],
        snr_db=[10, 20, 30],
        trials=1000,
        rtl_trials=1000,
    ).points
    for core, published in zip(points[:3], points[3:], strict=True):
        assert (core.rtl_trials, core.rtl_mismatches) == (1000, 0)
        assert core.rtl_db - published.float_db <= 0.25


EIGHTH_TURNS = Link.from_dict(
    {
        "fft_size": 16,
        "prefix": 0,
        "carriers": "-8..7",
        "sample_rate": 1e6,
        "pilots": {"carriers": "-8..7", "values": 1, "sequence": [[1, 0], [1, 1], [-1, 2]]},
    }
)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"link": EIGHTH_TURNS, "smoothing": 0, "angle_bits": 10},
        {"clocks_per_sample": 27, "symbols": 9, "smoothing": 8, "angle_bits": 22, "start": 0},
        {"clocks_per_sample": 2, "input_bits": 8},
        {"closed_loop": False, "input_bits": 10},
        {"link": tracking_link(1024)},
    ],
    ids=["all pilots", "slow", "half pace", "open", "large"],
)
def test_other_configs(changes):
    config = REFERENCE.updated(changes)
    for inputs in ENTRY.stimuli(config, np.random.default_rng(0)).values():
        paced_rtl(config, inputs["samples"])
    found, _ = verdicts(config, rtl(config, received(config, 0.1, 30)))
    assert found == pytest.approx([0.1], abs=0.01)


@pytest.mark.parametrize("engine", ["float", "fixed", pytest.param("rtl", marks=pytest.mark.slow)])
def test_behind_acquire_on_recorded_packets(recordings, engine):
    errors = errors_on_recording_hz(
        "cfo-track", recordings, "n210_cable_11a_24mbps.dat", engine=engine
    )
    assert len(errors) >= 15
    assert np.abs(errors).max() < 2500


def test_a_link_without_continuous_pilots_is_refused():
    with pytest.raises(InputError, match="lte has no carrier with a pilot in every symbol"):
        CfoTrackConfig(link=preset("lte"))
