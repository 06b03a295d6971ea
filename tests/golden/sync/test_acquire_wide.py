"""Offsets beyond the repeated field's range, and timing on the first path."""

import numpy as np
import pytest

from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.link.impairments import complex_noise, shift_carrier, shift_sampling
from ofdmsync_golden.link.link import Link
from tests.acquire_support import LINKS, column, detect, hits_and_false, train, two_paths

both_forms = pytest.mark.parametrize("engine", ["float", "fixed"])


def wide(link, **changes):
    return AcquireConfig(link=link, **{"max_cfo": 16, "first_path_db": 10} | changes)


def chirps(*roots):
    halves = {"carriers": "even", "gain": 1.414, "zadoff_chu": roots[0], "prefix": 32}
    fields = [halves, *({"zadoff_chu": root, "prefix": 32} for root in roots[1:])]
    return Link.from_dict(LINKS["two-halves-256"].to_dict() | {"preamble": fields})


@both_forms
@pytest.mark.parametrize("name", LINKS)
def test_every_link_is_found_at_whole_and_half_carriers_up_to_the_limit(engine, name):
    config, cfo = wide(LINKS[name]), [-16, -15, -7.5, -1, 0, 0.3, 2, 5, 11.9, 16]
    samples, starts = train(config, cfo, snr_db=20)
    found = detect(engine, config, 0.1 * (samples + 1j))
    np.testing.assert_array_equal(column(found, "sample"), starts)
    np.testing.assert_allclose(column(found, "cfo"), cfo, atol=0.02)


@both_forms
@pytest.mark.parametrize("roots", [(1, 1), (7, 3), (3, 199), (17, 43)])
def test_zadoff_chu_symbols_are_not_taken_for_their_ghosts(engine, roots):
    config, cfo = wide(chirps(*roots), first_path_db=None), np.linspace(-16, 16, 30)
    samples, starts = train(config, cfo, snr_db=10, symbols=2)
    found = detect(engine, config, 0.1 * samples)
    assert hits_and_false(found, starts, 1) == (30, 0)
    np.testing.assert_allclose(column(found, "cfo"), cfo, atol=0.05)


def test_a_lone_chirp_is_refused_since_nothing_tells_its_offset_from_its_time():
    with pytest.raises(InputError, match="max_cfo=none"):
        wide(chirps(1))


@both_forms
@pytest.mark.parametrize("snr_db", [10, 30])
@pytest.mark.parametrize("ppm", [-40, 40])
def test_a_cheap_crystal_at_1024_points_with_a_weak_first_path_dc_and_an_image(engine, snr_db, ppm):
    config = wide(LINKS["wide-1024"])
    cfo, channel = ppm * 5800 / config.link.spacing, two_paths(config.link, 10)
    samples, starts = train(config, [cfo] * 8, snr_db=snr_db, symbols=2, channel=channel)
    samples = shift_sampling(samples, ppm)
    found = detect(engine, config, 0.1 * (samples + 10 ** (-25 / 20) * samples.conj() + 1))
    late = column(found, "sample") - starts / (1 + ppm * 1e-6)
    # So weak a path is lost in the side lobes of one that follows within `advance` samples.
    assert np.all((late > -1.5) & (late < config.advance))
    np.testing.assert_allclose(column(found, "cfo"), cfo, atol=0.02)


@both_forms
@pytest.mark.parametrize(
    ("name", "first_db"), [("wifi", 3), ("gnuradio", 3), ("two-halves-256", 6)]
)
def test_shorter_symbols_show_a_less_weak_first_path(engine, name, first_db):
    config = wide(LINKS[name], max_cfo=None)
    channel = two_paths(config.link, first_db)
    samples, starts = train(config, np.zeros(200), snr_db=10, symbols=2, channel=channel)
    first = detect(engine, config, 0.1 * samples)
    strongest = detect(engine, config.updated({"first_path_db": None}), 0.1 * samples)
    assert min(len(first), len(strongest)) >= 190
    assert hits_and_false(first, starts, 1)[0] >= 0.95 * len(first)
    assert hits_and_false(strongest, starts, 1)[0] <= 20


@both_forms
@pytest.mark.parametrize("name", ["wifi", "two-halves-256", "wide-1024"])
def test_neither_side_lobes_nor_noise_pass_for_a_first_path(engine, name):
    config = wide(LINKS[name], max_cfo=None, first_path_db=20)
    for snr_db, delay in ((10, 0), (10, 0.5), (40, 0.3)):
        samples, starts = train(config, np.linspace(-0.9, 0.9, 30), snr_db=snr_db, symbols=2)
        found = detect(engine, config, 0.1 * shift_sampling(samples, 0, delay))
        assert hits_and_false(found, starts, 1) == (30, 0)


@both_forms
def test_a_path_weaker_than_asked_for_is_passed_over(engine):
    config = wide(LINKS["wide-1024"], max_cfo=None, first_path_db=2)
    samples, starts = train(config, np.zeros(8), symbols=2, channel=two_paths(config.link, 10))
    assert np.all(column(detect(engine, config, 0.1 * samples), "sample") >= starts + 3)


def test_more_offsets_find_no_more_in_noise():
    noise = 0.1 * complex_noise(np.random.default_rng(1), (3 * 10**6,))
    assert not detect("fixed", wide(LINKS["gnuradio"]), noise)


@both_forms
@pytest.mark.parametrize("name", ["gnuradio", "wide-1024"])
def test_a_carrier_that_the_offset_puts_on_dc_is_not_taken_for_dc(engine, name):
    """A plain mean would be off by a tenth of that carrier, or more, in every one of the bursts."""
    config = wide(LINKS[name])
    samples, _ = train(config, [4, -5, 12, 4], snr_db=40, symbols=10)
    found = detect(engine, config, 0.1 * (samples + 0.6 - 0.8j))
    error = 10 * (column(found, "dc_i") + 1j * column(found, "dc_q")) - (0.6 - 0.8j)
    assert len(error) == 4
    assert np.abs(error).max() * np.sqrt(len(config.link.carriers)) < 0.04


@both_forms
def test_the_slow_dc_follows_a_step_and_a_start_of_zeros(engine):
    config = wide(LINKS["gnuradio"])
    samples, _ = train(config, [0.3] * 2, gap=300)
    parts = (np.zeros(1000), 0.1 * samples + 0.05, 0.1 * shift_carrier(samples, 3, 64) - 0.03)
    found = detect(engine, config, np.concatenate(parts))
    np.testing.assert_allclose(column(found, "dc_i"), [0.05, 0.05, -0.03, -0.03], atol=1e-3)
