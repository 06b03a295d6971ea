"""The float I/Q models against closed forms, and against reference figures measured apart."""

import numpy as np
import pytest

from ofdmsync_golden.errors import InputError
from ofdmsync_golden.floating.iq.compensator import compensate_iq
from ofdmsync_golden.floating.iq.pilot import fit_iq_compensator, nls_cfo, nls_noise
from ofdmsync_golden.link.impairments import complex_noise, shift_carrier
from ofdmsync_golden.link.iq_imbalance import IqImbalance
from ofdmsync_golden.link.turned_pilot import TurnedPilot
from ofdmsync_golden.scenarios.iq import IqScenario

PILOT, RECEIVER = TurnedPilot(), IqScenario().imbalance


def figures(methods, score, snr_db, trials, **changes):
    scenario = IqScenario(**changes)
    drawn, scoring = (
        scenario.draw(np.random.default_rng(3), snr_db, trials),
        scenario.scores()[score],
    )
    found = (scenario.methods()[name](drawn.observed)[scoring.estimate] for name in methods.split())
    return [10 * np.log10(np.mean(scoring.error(estimate, drawn))) for estimate in found]


@pytest.mark.parametrize(
    ("snr_db", "expected"), [(10, (-44.6, -44.6)), (20, (-54.5, -54.4)), (30, (-64.3, -63.1))]
)
def test_offset_table(snr_db, expected):
    found = figures("nls-cfo one-tone-cfo", "step", snr_db, 2000, frames=1)
    assert found == pytest.approx(expected, abs=0.6)


@pytest.mark.parametrize(
    ("snr_db", "single", "sixteen", "one_tap"),
    [
        (10, (-18.3, -17.7, -22.7), (-21.2, -37.8), -32.5),
        (20, (-33.1, -32.4, -34.8), (-40.0, -48.3), -32.9),
        (30, (-43.4, -44.7, -45.0), (-56.1, -58.4), -32.9),
    ],
)
def test_image_table(snr_db, single, sixteen, one_tap):
    found = figures("iq-padded iq-plain iq-debiased", "image", snr_db, 3200, frames=1)
    assert found[:2] == pytest.approx(single[:2], abs=0.7)
    # At 10 dB, a debiased single frame is now and then close to singular.
    assert found[2] == pytest.approx(single[2], abs=2 if snr_db == 10 else 0.7)
    assert figures("iq-plain iq-debiased", "image", snr_db, 200) == pytest.approx(sixteen, abs=0.7)
    assert figures("iq-debiased", "image", snr_db, 200, taps=1) == pytest.approx([one_tap], abs=0.7)


def test_side_figures():
    assert figures("iq-uncompensated", "image", 20, 1) == pytest.approx([-25.2], abs=0.05)
    floor = figures("nls-cfo one-tone-cfo", "step", 40, 2000, frames=1, step=0.15)
    assert floor == pytest.approx([-73.0, -53.9], abs=0.6)
    at_zero = figures("nls-cfo", "step", 20, 2000, frames=1, step=0)
    assert at_zero == pytest.approx([-54.2], abs=0.6)
    for snr_db, level in (10, -35.6), (20, -47.6):
        found = figures("iq-debiased", "image", snr_db, 200, noise_first=True)
        assert found == pytest.approx([level], abs=0.7)
    padded, streamed = figures("iq-padded iq-plain", "image", 200, 1000, frames=1)
    assert padded == pytest.approx(-48, abs=1)
    assert streamed < -100


def test_a_flat_imbalance_has_the_textbook_image():
    gain, cos = 1.1, np.cos(np.radians(3))
    level = IqImbalance(phase_deg=3, response=(gain,)).image_level()
    assert level == pytest.approx((1 + gain**2 - 2 * gain * cos) / (1 + gain**2 + 2 * gain * cos))


def test_image_level_is_what_tones_show():
    taps, cross, bins = [0.1, 0.9, 0.05], -0.04, (np.arange(32) + 0.5) / 32
    tones = np.exp(2j * np.pi * np.outer(bins, np.arange(48)))
    out, tones = compensate_iq(RECEIVER.apply(tones), taps, cross)[:, 8:40], tones[:, 8:40]
    image, wanted = (np.sum(np.abs(np.sum(out * x, axis=1)) ** 2) for x in (tones, tones.conj()))
    assert RECEIVER.image_level(taps, cross) == pytest.approx(image / wanted)


@pytest.mark.parametrize("pilot", [PILOT, TurnedPilot(repeats=7, length=15, prefix=6)])
@pytest.mark.parametrize("share", [-0.9, 0, 0.3])
def test_without_noise_offset_and_compensator_are_exact(pilot, share):
    cfo = share * pilot.cfo_limit
    frames = RECEIVER.apply(shift_carrier(pilot.samples, cfo, pilot.length))[None]
    assert np.mean(np.abs(pilot.stack(pilot.samples)[:, pilot.prefix :]) ** 2) == pytest.approx(1)
    assert nls_cfo(frames, pilot) == pytest.approx([cfo], abs=5e-5)  # the parabola's bias
    taps, cross = fit_iq_compensator(frames, pilot, [cfo], 3)
    assert [*taps, cross] == pytest.approx(np.hstack(RECEIVER.ideal_compensator()))


def test_the_residual_gives_the_noise():
    frames = IqScenario().draw(np.random.default_rng(0), 20, 20).observed["samples"]
    assert nls_noise(frames, PILOT, nls_cfo(frames, PILOT)).mean() == pytest.approx(0.01, rel=0.02)


def test_silence_leaves_the_compensator_neutral():
    taps, cross = fit_iq_compensator(np.zeros((2, PILOT.span)), PILOT, 0.0, 3)
    assert [*taps, cross] == [0, 1, 0, 0]


def test_the_defaults_are_a_balanced_receiver():
    samples = complex_noise(np.random.default_rng(0), (2, 9))
    np.testing.assert_allclose(IqImbalance().apply(samples), samples)


@pytest.mark.parametrize(
    ("call", "cure"),
    [
        (lambda: IqImbalance(response=(1, 0.1)), "odd"),
        (lambda: IqImbalance(response=(0,)), "give 1"),
        (lambda: nls_cfo(np.ones(100), PILOT), "needs 240"),
        (lambda: fit_iq_compensator(PILOT.samples, PILOT, 0), "frame"),
        (lambda: IqScenario(taps=9), "prefix of 8"),
    ],
)
def test_refusals_name_the_cure(call, cure):
    with pytest.raises(InputError, match=cure):
        call()
