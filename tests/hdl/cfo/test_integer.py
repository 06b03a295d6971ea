"""`cfo-integer` against the same chain in float, and its simulated Verilog against the model."""

from functools import partial

import numpy as np
import pytest

from ofdmsync.catalog import find
from ofdmsync.catalog.joint import LEVEL
from ofdmsync.catalog.shared_words import burst_words
from ofdmsync.commands.verify import verify_design
from ofdmsync.links import load_link
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.link.impairments import complex_noise, shift_carrier
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.waveform import preamble_samples
from ofdmsync_golden.standards.published_links import integer_link
from tests.comparisons import compared
from tests.support import assert_same_words, run_rtl

ENTRY = find("cfo-integer")
REFERENCE = ENTRY.reference
TWELVE_BITS = REFERENCE.updated({"input_bits": 12})
WITH_PHASE = TWELVE_BITS.updated({"map_phase": True})
SNR_DB = [10, 20, 30, 40]
TAPS = np.array([0.8, 0.5j, 0, -0.3])
slow = pytest.mark.slow
points = partial(compared, ENTRY)


def guarded_link(weakest=0.5):
    """Null carriers, pilots of two sizes, and a code that is not of quarter turns."""
    rng = np.random.default_rng(0)
    pilots, code = np.exp(2j * np.pi * rng.random((2, 50)))
    pilots[::3] *= weakest
    fields = [
        {"carriers": "-50..-2 by 2, 2..50 by 2", "values": values.tolist(), "prefix": 9}
        for values in (pilots, pilots * code)
    ]
    return Link.from_dict(
        {
            "fft_size": 128,
            "prefix": 9,
            "carriers": "-50..50",
            "sample_rate": 1e6,
            "preamble": fields,
        }
    )


def fixed(config, inputs):
    return ENTRY.model(config).push(inputs)


def rtl(config, inputs):
    return run_rtl(ENTRY, config, inputs)


both_engines = pytest.mark.parametrize("engine", [fixed, pytest.param(rtl, marks=slow)])


def sent(config, cfo, level=LEVEL):
    clean = np.convolve(preamble_samples(config.link)[0], TAPS)[config.pair.start :]
    return level * shift_carrier(clean[: config.burst_length], cfo, config.link.fft_size)


def estimate(config, samples, engine=fixed):
    """The offsets, the statuses, and the rows of `response` and `channel` in full scales."""
    outputs = engine(config, {"samples": burst_words(config, samples)})
    result = outputs["result"]
    gains = 2.0 ** result["shift"][result["status"] == Status.OK, None]
    rows = (
        config.port(name).complex_values(outputs[name]).reshape(-1, count) / gains
        for name, count in (("response", config.length), ("channel", config.half))
    )
    return config.port("result").values(result, "cfo"), result["status"], *rows


@pytest.mark.parametrize(("trials", "rtl_trials"), [(100, 0), pytest.param(1000, 1000, marks=slow)])
def test_within_a_quarter_db_of_the_same_chain_in_float(trials, rtl_trials):
    found = points(TWELVE_BITS, SNR_DB, trials, rtl_trials, "integer-map")
    distances = [
        ours.fixed_db - theirs.float_db for ours, theirs in zip(found, found[4:], strict=False)
    ]
    assert distances == pytest.approx([0, 0.1, 0.5, 0.5], abs=0.4)
    for point in found[:4]:
        assert point.fixed_gross == 0
        assert abs(point.loss_db) <= 0.25


@pytest.mark.parametrize("trials", [200, pytest.param(5000, marks=slow)])
def test_no_integer_error_from_10_db(trials):
    """A gross error is an offset that is wrong by a spacing or more, or no estimate."""
    assert [point.fixed_gross for point in points(TWELVE_BITS, SNR_DB, trials, score="cfo")] == [
        0
    ] * 4


def test_integer_errors_do_occur_at_0_db():
    assert points(TWELVE_BITS, [0], 300, score="cfo")[0].fixed_gross > 0


OPTIONS = {
    "weighted": {"fraction": "weighted"},
    "two antennas": {"receive_antennas": 2},
    "three, weighted": {"receive_antennas": 3, "fraction": "weighted"},
}
each_option = pytest.mark.parametrize("changes", OPTIONS.values(), ids=OPTIONS)


@each_option
@pytest.mark.parametrize("score", ["transfer", "cfo"])
@pytest.mark.parametrize(("trials", "rtl_trials"), [(100, 0), pytest.param(1000, 200, marks=slow)])
def test_each_option_is_within_a_quarter_db_of_its_published_method(
    changes, score, trials, rtl_trials
):
    for point in points(TWELVE_BITS.updated(changes), SNR_DB[:3], trials, rtl_trials, score=score):
        assert point.fixed_gross == 0
        assert point.loss_db <= 0.25


def test_weighting_gains_a_db_on_the_offset_under_phase_noise():
    config = TWELVE_BITS.updated({"fraction": "weighted"})
    weighted, moose = points(config, [30], 200, 0, "integer-moose", score="cfo")
    assert weighted.fixed_db < moose.float_db - 1


def test_the_weighted_float_form_on_a_burst_agrees_with_the_model():
    config = REFERENCE.updated({"fraction": "weighted"})
    trials = ENTRY.comparison.scenario(config).draw(np.random.default_rng(0), 25, 20)
    samples = LEVEL / 2 * trials.observed["samples"][:, 0]
    floating = [ENTRY.capture.floating(config, burst)["cfo"] for burst in samples]
    assert estimate(config, samples)[0] == pytest.approx(floating, abs=1e-3)


@both_engines
def test_each_antenna_gets_its_own_gains_and_a_dead_one_does_no_harm(engine):
    config, gains = REFERENCE.updated(OPTIONS["three, weighted"]), np.array([0, 1, -0.5j])
    samples = np.outer(sent(config, -7.3), gains)
    outputs = engine(config, {"samples": burst_words(config, samples.ravel())})
    result, port = outputs["result"], config.port("result")
    assert port.values(result, "cfo") == pytest.approx(
        [-7.3], abs=3e-4
    )  # all weight is on the ends
    energy = np.sum(abs(samples[:64]) ** 2) * 4.0 ** result["shift"]
    assert port.values(result, "energy") == pytest.approx(energy, rel=1e-3)
    response = config.port("response").complex_values(outputs["response"]) / 2.0 ** result["shift"]
    assert response / LEVEL == pytest.approx(np.kron(gains, np.fft.fft(TAPS, 64)), abs=5e-3)


def test_the_noise_is_that_of_one_antenna():
    config = REFERENCE.updated({"receive_antennas": 3})
    noise = complex_noise(np.random.default_rng(0), (50, 3 * config.burst_length)) / 100
    words = burst_words(config, np.repeat(sent(config, 1.2), 3) + noise)
    result = fixed(config, {"samples": words})["result"]
    found = config.port("result").values(result, "noise") / 4.0 ** result["shift"]
    assert found.mean() == pytest.approx(1e-4, rel=0.15)


def test_a_second_antenna_all_but_ends_the_errors_at_0_db():
    (point,) = points(TWELVE_BITS.updated(OPTIONS["two antennas"]), [0], 300, score="cfo")
    assert point.fixed_gross <= 6  # one antenna has 30


def test_the_phase_step_is_refused_on_several_antennas():
    with pytest.raises(InputError, match="one antenna"):
        WITH_PHASE.updated({"receive_antennas": 2})


@slow
@each_option
def test_each_option_under_cocotb(changes):
    config = ENTRY.small.updated(changes)
    result = verify_design(ENTRY, config, ENTRY.design(config), seed=1)
    assert result.failure is None
    assert result.latency_cycles <= config.timing.latency


@slow
def test_256_carriers():
    for point in points(TWELVE_BITS.updated({"link": integer_link(256)}), SNR_DB, 100, 20):
        assert point.fixed_gross == 0
        assert abs(point.loss_db) <= 0.25


@pytest.mark.parametrize(("trials", "rtl_trials"), [(50, 0), pytest.param(500, 100, marks=slow)])
def test_the_phase_step_finds_the_phase_that_the_float_one_finds(trials, rtl_trials):
    found = points(WITH_PHASE, SNR_DB, trials, rtl_trials, "integer-moose", score="phase")
    assert [point.loss_db for point in found[:4]] == pytest.approx([0] * 4, abs=0.25)
    assert found[3].fixed_db < found[7].float_db - 3


def test_the_phase_step_gives_the_float_trajectory_burst_by_burst():
    config = WITH_PHASE.updated({"iterations": 32})
    scenario = ENTRY.comparison.scenario(config)
    for (samples,) in LEVEL * scenario.draw(np.random.default_rng(0), 25, 5).observed["samples"]:
        exact = ENTRY.capture.floating(config, samples)["phase"]
        words = fixed(config, {"samples": burst_words(config, samples)})["phase"]
        assert np.std(config.port("phase").values(words, "phase") - exact) < 0.15 * np.std(exact)


def test_the_channel_after_the_phase_step():
    (point,) = points(WITH_PHASE, [30], 60)
    assert abs(point.loss_db) <= 0.25


@both_engines
def test_the_whole_range_gives_offset_taps_and_gains(engine):
    cfo = np.linspace(-10.99, 10.99, 45)
    found, status, response, taps = estimate(REFERENCE, sent(REFERENCE, cfo), engine)
    assert np.all(status == Status.OK)
    assert found == pytest.approx(cfo, abs=1e-4)
    assert np.abs(response / LEVEL - np.fft.fft(TAPS, 64)).max() < 5e-3
    assert np.abs(taps / LEVEL - np.pad(TAPS, (0, 28))).max() < 2e-3


@pytest.mark.parametrize("size", [32, 128, 1024, 4096])
def test_every_size_has_the_same_units(size):
    config = REFERENCE.updated({"link": integer_link(size)})
    found, _, response, taps = estimate(config, sent(config, -6.3))
    assert found == pytest.approx([-6.3], abs=1e-4)
    assert np.std(response / LEVEL - np.fft.fft(TAPS, size)) < 4e-4 * np.sqrt(size)
    assert taps[0, :4] / LEVEL == pytest.approx(TAPS, abs=2e-3)


def test_100_khz_reads_100_khz_and_small_offsets_rise_in_small_steps():
    hertz, spacing = np.r_[np.arange(0, 10_001, 100), 100e3], REFERENCE.link.spacing
    samples = sent(REFERENCE, hertz / spacing)
    assert estimate(REFERENCE, samples)[0] * spacing == pytest.approx(hertz, abs=20)
    assert ENTRY.capture.floating(REFERENCE, samples[-1])["cfo"] * spacing == pytest.approx(100e3)


def test_the_float_form_on_a_burst_agrees_with_the_model():
    samples = sent(REFERENCE, 7.7, level=0.01)
    floating = ENTRY.capture.floating(REFERENCE, samples)
    cfo, _, (response,), (taps,) = estimate(REFERENCE, samples)
    assert cfo == pytest.approx([floating["cfo"]], abs=1e-3)
    assert response == pytest.approx(floating["response"] / 2 ** floating["shift"], abs=1e-4)
    assert taps == pytest.approx(floating["channel"] / 2 ** floating["shift"], abs=1e-4)


@pytest.mark.parametrize(("least", "status"), [(0.7, Status.OK), (0.9, Status.OUT_OF_RANGE)])
def test_the_match_is_the_share_of_the_signal_in_both_forms(least, status):
    config = REFERENCE.updated({"link": integer_link(1024), "min_match": least})
    noise = complex_noise(np.random.default_rng(0), (config.burst_length,))
    samples = sent(config, 2.5) + LEVEL * noise / 2
    assert list(estimate(config, samples)[1]) == [status]
    assert ENTRY.capture.floating(config, samples).get("status", Status.OK) == status


def test_an_offset_past_the_range_is_refused_at_a_high_least_match():
    config, cfo = REFERENCE.updated({"min_match": 0.625}), np.arange(11.5, 32)
    status = estimate(config, sent(config, np.r_[10.5, cfo, -cfo]))[1]
    assert list(status) == [Status.OK] + [Status.OUT_OF_RANGE] * 2 * len(cfo)


def test_the_widest_search_wraps_at_half_the_sample_rate():
    config = REFERENCE.updated({"reach": 99})
    found = estimate(config, sent(config, [-31.5, -20.2, 31.5, 32.5]))[0]
    assert found == pytest.approx([-31.5, -20.2, 31.5, -31.5], abs=1e-4)


@both_engines
def test_null_carriers_leave_the_loaded_ones_right(engine):
    config = REFERENCE.updated({"link": guarded_link(), "reach": 32})
    cfo, _, (response,), _ = estimate(config, sent(config, 40.4), engine)
    assert cfo == pytest.approx([40.4], abs=1e-4)
    expected = np.fft.fft(TAPS, 64) * (config.pair.pilots != 0)
    assert response[::2] / LEVEL == pytest.approx(expected, abs=0.01)


def test_every_level_from_4_bits_to_clipping():
    levels = 2.0 ** np.arange(-13, 2)
    cfo, status, response, _ = estimate(REFERENCE, sent(REFERENCE, -4.6, levels[:, None]))
    assert np.all(status == Status.OK)
    assert cfo == pytest.approx(np.full(len(levels), -4.6), abs=0.02)
    errors = np.std(response / levels[:, None] - np.fft.fft(TAPS, 64), axis=-1)
    assert np.all((errors < 2.0**-15 / levels + 2e-3)[levels <= 1 / 4])


@both_engines
def test_noise_below_an_lsb_is_silent(engine):
    rng = np.random.default_rng(0)
    noise = rng.uniform(0.2, 0.4, (500, 1)) * 2.0**-15 * complex_noise(rng, (500, 144))
    assert np.mean(estimate(REFERENCE, noise, engine)[1] == Status.SILENT) >= 0.99


@each_option
def test_noise_alone_is_silent_with_each_option(changes):
    config = REFERENCE.updated(changes)
    noise = complex_noise(np.random.default_rng(0), (1000, config.antennas * config.burst_length))
    status = fixed(config, {"samples": burst_words(config, noise / 8)})["result"]["status"]
    assert np.mean(status == Status.SILENT) >= 0.99


@both_engines
def test_odd_bursts_get_a_status_and_spare_the_next(engine):
    config, port = REFERENCE, REFERENCE.port("samples")
    plain = burst_words(config, sent(config, 3.4))
    odd = [
        (np.zeros(144), Status.SILENT, 0),
        (complex_noise(np.random.default_rng(0), (144,)) / 8, Status.SILENT, 0),
        (np.full(144, 0.3), Status.OUT_OF_RANGE, 0),
        (sent(config, 5.2, level=1.5), Status.OK, 1),
        (sent(config, 5.2)[:143], Status.SHORT, 0),
        (np.resize(sent(config, 5.2), 300), Status.LONG, 0),
    ]
    alone = fixed(config, {"samples": plain})
    for samples, status, clipped in odd:
        outputs = engine(config, {"samples": port.join([burst_words(config, samples), plain])})
        assert tuple(outputs["result"][["status", "clipped"]][0]) == (status, clipped)
        assert len(outputs["response"]) == (1 + status.usable) * 64
        assert_same_words({name: outputs[name][-len(alone[name]) :] for name in alone}, alone)


@both_engines
@pytest.mark.parametrize(
    "changes", [{}, {"reach": 16}, {"link": guarded_link()}], ids=["reference", "wide", "guarded"]
)
def test_noise_alone_is_silent_at_every_level(changes, engine):
    config, rng = REFERENCE.updated(changes), np.random.default_rng(0)
    noise = 2.0 ** rng.uniform(-15, 1, (1000, 1)) * complex_noise(rng, (1000, config.burst_length))
    assert np.mean(estimate(config, noise, engine)[1] == Status.SILENT) >= 0.99
    floating = [ENTRY.capture.floating(config, burst).get("status") for burst in noise]
    assert floating.count(Status.SILENT) >= 990


@pytest.mark.parametrize(("snr_db", "most"), [(0, 0.015), (5, 0.002)])
def test_the_noise_test_spares_weak_bursts_that_get_the_right_integer(snr_db, most):
    trials = ENTRY.comparison.scenario(REFERENCE).draw(np.random.default_rng(1), snr_db, 1000)
    samples = LEVEL * trials.observed["samples"]
    cfo, untested, *_ = estimate(REFERENCE.updated({"false_alarm": 1}), samples)
    right = (untested == Status.OK) & (abs(cfo - trials.truth["cfo"]) < 1)
    assert np.mean(right & (estimate(REFERENCE, samples)[1] != Status.OK)) <= most


@slow
@pytest.mark.parametrize(
    "changes",
    [
        {"input_bits": 8, "word_bits": 10, "solver_bits": 10, "phasor_bits": 6, "angle_bits": 8}
        | {"map_phase": True, "iterations": 40, "reach": 1, "min_match": 0},
        {"phasor_bits": 14, "word_bits": 17, "angle_bits": 20, "reach": 8, "min_match": 0.47},
    ],
    ids=["least", "most"],
)
def test_the_ends_of_the_ranges(changes):
    config = ENTRY.small.updated(changes)
    cases = ENTRY.stimuli(config, np.random.default_rng(0)).values()
    outputs = rtl(config, {"samples": config.port("samples").join(c["samples"] for c in cases)})
    assert list(outputs["result"]["status"][:2]) == [Status.OK] * 2


@pytest.mark.parametrize(
    ("link", "message"),
    [
        (load_link("wifi"), "no coded pair"),
        (integer_link(48), "power of two"),
        (guarded_link(weakest=0.01), "differ in size"),
    ],
)
def test_unfit_links_are_refused(link, message):
    with pytest.raises(InputError, match=message):
        REFERENCE.updated({"link": link})
