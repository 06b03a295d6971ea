"""The fixed FFT against double precision."""

import hashlib
from itertools import product

import numpy as np
import pytest

import ofdmsync
from ofdmsync_golden.config.kernels.fft import FftConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.fixed.kernels.fft import FftModel, fixed_fft
from ofdmsync_golden.floating.kernels.fft import dft
from tests.fft_cases import hard_frames, random_config

SIZES = [1 << bits for bits in range(4, 14)]


def transforms(config, codes, inverse=False):
    """The fixed and the exact bins in output codes, and the overflow flags."""
    if config.direction != "per-frame":
        inverse = config.direction == "inverse"
    samples = codes[0] + 1j * codes[1]
    sums = np.where(inverse, np.fft.ifft(samples, norm="forward").T, np.fft.fft(samples).T).T
    i, q, overflow = fixed_fft(config, *codes, inverse)
    return i + 1j * q, sums[:, config.bin_indices] / 2**config.total_shift, overflow


def test_the_float_form_is_the_unitary_sum():
    kernel = np.exp(-2j * np.pi * np.outer(range(16), range(16)) / 16) / 4
    np.testing.assert_allclose(dft(np.eye(16)), kernel, atol=1e-12)
    np.testing.assert_allclose(dft(np.eye(16), inverse=True), kernel.conj(), atol=1e-12)


@pytest.mark.parametrize(("size", "shift", "least_db"), [(64, 4, 77), (1024, 8, 64)])
def test_signal_to_quantisation_noise(size, shift, least_db):
    config = FftConfig(size=size)
    noise = np.random.default_rng(0).normal(0, 10 ** (-15 / 20), (2, 65536 // size, size))
    found, exact, overflow = transforms(config, config.port("samples")["i"].code(noise))
    ratio_db = 10 * np.log10(np.sum(abs(exact) ** 2) / np.sum(abs(found - exact) ** 2))
    assert (config.total_shift, overflow.any()) == (shift, False)
    assert ratio_db >= least_db
    compared = ofdmsync.compare("fft", configs=[config], snr_db=[20], trials=64, rtl_trials=0)
    assert compared.points[0].fixed_db == pytest.approx(-ratio_db, abs=0.3)


@pytest.mark.parametrize(
    "config",
    [
        *(FftConfig(size=size) for size in SIZES),
        *(random_config(seed, SIZES) for seed in range(90)),
    ],
)
def test_a_frame_is_within_the_bound_or_flagged(config):
    rng = np.random.default_rng(1)
    codes = hard_frames(config, rng, 4096 // config.size + 1)
    found, exact, overflow = transforms(config, codes, rng.integers(2, size=codes.shape[1]))
    assert not overflow.all()
    assert abs(found - exact)[~overflow].max() <= config.error_bound
    field, parts = config.port("bins")["i"], np.array([found.real, found.imag])
    assert field.low <= parts.min() and parts.max() <= field.high


def test_the_stated_bounds():
    assert FftConfig().error_bound < 7.2
    assert FftConfig(size=1024).error_bound < 14.4


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("output_bits", [12, 18])
def test_the_default_gain_holds_any_input_inside_the_unit_circle(size, output_bits):
    config = FftConfig(size=size, output_bits=output_bits)
    codes = hard_frames(config, np.random.default_rng(2), 4)
    inside = codes * np.minimum(1, 0.99 * 2**15 / np.maximum(np.hypot(*codes), 1))
    found, _, overflow = transforms(config, inside.astype(int))
    assert not overflow.any()
    assert abs(found).max() > 0.98 * 2 ** (output_bits - 1)


def rail_frames(config, rng):
    """Codes [2, frames, size]: for random bins and phases, the corners that add up the most."""
    size, field = config.size, config.port("samples")["i"]
    bins = np.concatenate([np.arange(8) * size // 8, rng.integers(size, size=16384 // size + 8)])
    turns = np.outer(bins, np.arange(size)) / size + rng.integers(16, size=(len(bins), 1)) / 16
    tones = np.array([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)])
    return np.where(tones < 0, field.low, field.high)


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize(("input_bits", "output_bits"), [(16, 18), (12, 12), (24, 8), (8, 24)])
def test_one_more_bit_of_shift_lets_no_input_overflow(size, input_bits, output_bits):
    usual = FftConfig(size=size, input_bits=input_bits, output_bits=output_bits)
    config, rng = usual.updated({"shift": usual.total_shift + 1}), np.random.default_rng(5)
    codes = np.concatenate([hard_frames(config, rng, 4), rail_frames(config, rng)], axis=1)
    found, exact, overflow = transforms(config, codes)
    assert not config.can_overflow and not overflow.any()
    assert abs(found - exact).max() <= config.error_bound
    assert transforms(usual, codes)[2].any() == usual.can_overflow


def test_the_guarantee_holds_at_every_width():
    for size, input_bits, output_bits in product(SIZES, range(8, 25, 4), range(8, 25)):
        shift = max(input_bits - output_bits + size.bit_length(), 0)
        widths = {"input_bits": input_bits, "output_bits": output_bits}
        assert not FftConfig(size=size, shift=shift, **widths).can_overflow


@pytest.mark.parametrize("config", [random_config(seed, SIZES[:5]) for seed in range(60)])
def test_no_config_that_overflows_says_that_it_cannot(config):
    overflow = transforms(config, rail_frames(config, np.random.default_rng(6)))[2]
    assert config.can_overflow or not overflow.any()


@pytest.mark.parametrize("lanes", [2, 4])
@pytest.mark.parametrize("order", ["natural", "bit-reversed"])
def test_lanes_hold_successive_samples_and_bins(lanes, order):
    config = FftConfig(lanes=lanes, order=order)
    codes = np.random.default_rng(7).integers(-9000, 9000, (2, 64))
    fields = {
        f"lane{n}_{part}": codes[k, n::lanes] for n in range(lanes) for k, part in enumerate("iq")
    }
    bins = FftModel(config).push({"samples": config.port("samples").bursts(**fields)})["bins"]
    assert bins["last"].tolist() == [0] * (64 // lanes - 1) + [1]
    exact = np.fft.fft(codes[0] + 1j * codes[1]) / 16
    for n in range(lanes):
        index = bins[f"lane{n}_index"]
        assert index.tolist() == config.bin_indices[n::lanes].tolist()
        found = bins[f"lane{n}_i"] + 1j * bins[f"lane{n}_q"]
        np.testing.assert_allclose(found, exact[index], atol=config.error_bound)


def test_an_overflow_saturates_and_marks_only_its_frame():
    config = FftConfig(shift=3)
    levels = np.array([[1000], [30000], [-30000], [1000]]) * np.ones(64, int)
    i, _, overflow = fixed_fft(config, levels, 0 * levels)
    assert i[:, 0].tolist() == [8000, 2**17 - 1, -(2**17), 8000]
    assert overflow.tolist() == [False, True, True, False]


@pytest.mark.parametrize("config", [FftConfig(), FftConfig(size=128, output_bits=16)])
def test_rounding_leaves_no_spur_in_any_bin(config):
    codes = np.random.default_rng(3).integers(-50, 51, (2, 4000, config.size))
    found, exact, _ = transforms(config, codes)
    assert abs((found - exact).mean(axis=0)).max() < 0.05


def test_the_inverse_undoes_the_forward_transform_at_unitary_gain():
    config = FftConfig(input_bits=18, shift=3, order="natural", direction="per-frame")
    codes = np.random.default_rng(4).integers(-20000, 20000, (2, 3, 5, 64))
    back = fixed_fft(config, *fixed_fft(config, *codes)[:2], inverse=True)
    assert back.overflow.shape == (3, 5)
    assert abs(np.array(back[:2]) - codes).max() <= 5


@pytest.mark.parametrize("order", ["natural", "bit-reversed"])
def test_a_tone_reads_its_amplitude_times_the_size_at_its_index(order):
    config = FftConfig(order=order)
    samples, bins = config.port("samples"), config.port("bins")
    tone = 0.5j * np.exp(2j * np.pi * 3 * np.arange(64) / 64)
    words = FftModel(config).push({"samples": samples.bursts(**samples.complex_codes(tone))})
    values = bins.complex_values(words["bins"])
    np.testing.assert_allclose(values, 32j * (words["bins"]["index"] == 3), atol=2e-3)
    assert abs(values).argmax() == {"natural": 0b000011, "bit-reversed": 0b110000}[order]


def test_short_frames_are_padded_and_long_ones_cut():
    config, ramp = FftConfig(size=16), 100 * np.arange(1, 41)
    port, lengths = config.port("samples"), [1, 15, 17, 16, 40, 32, 16]
    out = FftModel(config).push({"samples": port.join(port.bursts(i=ramp[:n]) for n in lengths)})
    short, long, ok = Status.SHORT, Status.LONG, Status.OK
    assert out["result"]["status"].tolist() == [short, short, long, ok, long, long, ok]
    expected = [np.fft.fft(ramp[:n], 16)[config.bin_indices] / 4 for n in lengths]
    found = (out["bins"]["i"] + 1j * out["bins"]["q"]).reshape(-1, 16)
    np.testing.assert_allclose(found, expected, atol=config.error_bound)


def test_the_twiddle_table_is_pinned():
    table = np.array(FftConfig(size=4096).twiddles(4096), "<i8")
    assert hashlib.sha256(table.tobytes()).hexdigest()[:16] == "84a549c4827edc36"


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"size": 48}, "power of two"),
        ({"size": 16384}, "at most 8192"),
        ({"lanes": 3}, "1, 2 or 4"),
        ({"lanes": 2, "form": "folded"}, "one lane"),
        ({"scaling": "2,2"}, "3 passes"),
        ({"scaling": "2,2,2", "shift": 4}, "only one"),
        ({"shift": 21}, "at most 20"),
        ({"scaling": "0,0,19"}, "spread it"),
    ],
)
def test_an_impossible_config_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        FftConfig(**changes)
