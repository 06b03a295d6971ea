"""`cfo-null`: accuracy, slips, range and statuses."""

from functools import cache

import numpy as np
import pytest

import ofdmsync
from ofdmsync.catalog import find
from ofdmsync_golden.config.cfo.null import CfoNullConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.floating.cfo.null import null_root_cfo, null_search_cfo
from ofdmsync_golden.link.impairments import add_noise
from ofdmsync_golden.standards.presets import preset
from ofdmsync_golden.standards.published_links import guard_band_link
from ofdmsync_sim.harness import Harness
from tests.hdl.cfo.data_symbols import errors_on_recording_hz, push, received, verdicts
from tests.support import run_rtl

ENTRY = find("cfo-null")
REFERENCE, SMALL = ENTRY.reference, ENTRY.small
design = cache(ENTRY.design)
both_sizes = pytest.mark.parametrize(
    "config", [SMALL, pytest.param(REFERENCE, marks=pytest.mark.slow)], ids=["small", "reference"]
)


def rtl(config, cfo, level=0.2):
    samples = received(config, cfo, config.symbols, level)
    return verdicts(config, push(Harness(design(config)), config, samples))


def test_the_reference_finishes_within_4000_clocks():
    assert REFERENCE.length + REFERENCE.timing.latency <= 4000


@both_sizes
def test_offsets_up_to_each_limit_are_read(config):
    offsets = np.linspace(-1, 1, 67) * (config.max_cfo - 0.003)
    found, statuses = rtl(config, offsets)
    assert found == pytest.approx(offsets, abs=0.002)
    assert set(statuses) == {Status.OK}


@both_sizes
def test_offsets_past_each_limit_are_out_of_range(config):
    offsets = np.outer(
        [-1, 1], config.max_cfo + np.array([0.003, 0.3, 0.5, 1, 1.7, 2.2, 3])
    ).ravel()
    found, statuses = rtl(config, offsets)
    # A signal that fills a sixth of the nulls at every shift tried may look like noise.
    is_far = np.abs(offsets) - config.reach - 0.5 > config.mask.sum() / 6
    is_silent = np.equal(statuses, Status.SILENT) & is_far
    assert set(np.array(statuses)[~is_silent]) == {Status.OUT_OF_RANGE}
    assert np.array_equal(np.sign(found), np.sign(offsets) * ~is_silent)


@pytest.mark.slow
def test_steps_of_100_hz_on_wifi_spacing_come_out_in_order():
    offsets = np.arange(0, 10_001, 100) / 312_500
    found, _ = rtl(REFERENCE, offsets)
    assert np.all(np.diff(found) > 0)
    assert found == pytest.approx(offsets, abs=100 / 312_500)


def test_any_level_from_four_bits_up_gives_the_offset():
    for level in 2.0 ** np.arange(-13, -1):
        samples = received(REFERENCE, 1.3, 1, level)
        found, statuses = verdicts(REFERENCE, push(ENTRY.model(REFERENCE), REFERENCE, samples))
        assert (found[0], statuses) == (pytest.approx(1.3, abs=0.02), [Status.OK])


@pytest.mark.parametrize(("snr_db", "tolerance"), [(None, 0.001), (40, 0.001), (20, 0.004)])
def test_rooting_gives_the_estimate_of_the_search(snr_db, tolerance):
    """Example 3. Noise moves the root off the unit circle, and its angle only in second order."""
    config = CfoNullConfig(link=guard_band_link(32, 20), symbols=4)
    samples = received(config, np.linspace(-7.7, 7.7, 24), 4, level=1)
    samples = (add_noise(np.random.default_rng(0), samples, snr_db) if snr_db else samples) / 8
    found, statuses = verdicts(config, push(ENTRY.model(config), config, samples))
    roots = null_root_cfo(samples, config.link)
    assert set(statuses) == {Status.OK}
    assert found == pytest.approx(roots, abs=tolerance)
    assert null_search_cfo(samples, config.link) == pytest.approx(roots, abs=tolerance)


def test_short_long_and_silent_bursts():
    core, samples = Harness(design(SMALL)), received(SMALL, 0.7, 3)
    bursts = (samples[:, : SMALL.length - 1], samples, 0 * samples)
    answers = [verdicts(SMALL, push(core, SMALL, burst)) for burst in bursts]
    assert [status for _, (status,) in answers] == [Status.SHORT, Status.LONG, Status.SILENT]
    assert [cfo[0] for cfo, _ in answers] == pytest.approx([0, 0.7, 0], abs=0.002)


@pytest.mark.slow
@both_sizes
def test_loss_slips_and_rtl_from_10_to_30_db(config):
    for point in ofdmsync.compare(
        "cfo-null", configs=[config], snr_db=[10, 20, 30], trials=1000, rtl_trials=1000
    ).points:
        assert (point.rtl_trials, point.rtl_mismatches) == (1000, 0)
        assert point.loss_db <= 0.25
        assert point.fixed_gross <= point.float_gross + 2 * np.sqrt(point.float_gross + 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"link": preset("wifi"), "symbols": 3, "max_cfo": 0.4, "input_bits": 8, "bin_bits": 12},
        {"link": preset("lte", 1.92e6), "symbols": 8, "rounds": 4, "start": 5},
        {"link": guard_band_link(32, 20), "max_cfo": 14.4, "rounds": 1, "nulls": "20 21 22 -3 -1"},
    ],
    ids=["wifi", "lte", "widest"],
)
def test_other_configs(changes):
    config = REFERENCE.updated(changes)
    for inputs in ENTRY.stimuli(config, np.random.default_rng(0)).values():
        run_rtl(ENTRY, config, inputs)
    found, _ = rtl(config, -0.9 * config.max_cfo)
    # A parabola through the final round's points is biased by a part of their step.
    tolerance = max(0.02, 4.0**-config.rounds / 8)
    assert found == pytest.approx([-0.9 * config.max_cfo], abs=tolerance)


@pytest.mark.parametrize("engine", ["float", "fixed", pytest.param("rtl", marks=pytest.mark.slow)])
def test_behind_acquire_on_recorded_packets(recordings, engine):
    errors = errors_on_recording_hz(
        "cfo-null", recordings, "n210_cable_11a_24mbps.dat", engine=engine
    )
    assert len(errors) >= 15
    assert np.abs(errors).max() < 3500


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"link": guard_band_link(32, 32)}, "has no empty carrier"),
        ({"link": guard_band_link(32, 20), "max_cfo": 14.5}, "max_cfo must be below 14.5"),
        ({"link": preset("lte", 23.04e6)}, "1536 points, and this core takes a power of two"),
        ({"nulls": [5]}, "nulls must be carriers that 68-of-128 leaves empty"),
        ({"symbols": 1024}, "lower symbols"),
    ],
)
def test_impossible_settings_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        CfoNullConfig(**changes)
