import io

import numpy as np
import pytest
from scipy.io import wavfile

from ofdmsync.captures import open_capture
from ofdmsync_golden.errors import InputError
from tests.captures.capture_files import codes, read, samples, save, scaled, sigmf, table


def as_wav(values):
    file = io.BytesIO()
    wavfile.write(file, 1000, values)
    return file.getvalue()


STORES = {
    "int16.cs16": lambda v: v,
    "codes.cf32": lambda v: v.astype("<f4"),
    "unit.cf32": lambda v: (v / 32768).astype("<f4"),
    "unit.cf64": lambda v: v / 32768,
    "codes.ci32": lambda v: v.astype("<i4"),
    "justified.ci32": lambda v: v.astype("<i4") << 16,
    "codes.csv": table,
    "unit.csv": lambda v: table(v / 32768),
    "line.txt": lambda v: table(v, "{}, {},"),
    "int16.wav": as_wav,
    "int32.wav": lambda v: as_wav(v.astype("<i4") << 16),
    "float.wav": lambda v: as_wav((v / 32768).astype("<f4")),
}


@pytest.mark.parametrize("rms", [2, 280, 7800, 40000])
@pytest.mark.parametrize("name", [*STORES, "sigmf"])
def test_every_store_gives_the_same_values_whole_and_in_slices(tmp_path, name, rms):
    values = codes(rms=rms)
    values[:100] //= 16
    path = (
        sigmf(tmp_path, values) if name == "sigmf" else save(tmp_path / name, STORES[name](values))
    )
    assert np.array_equal(read(path), scaled(values))
    assert np.array_equal(read(path, start=7, count=50), scaled(values)[7:57])
    assert np.array_equal(read(path, start=250, swap_iq=True), scaled(values[250:, ::-1]))


@pytest.mark.parametrize("row", ["{:.6f},{:.6f}\n", "{:.5g},{:.5g}\n"])
@pytest.mark.parametrize("rms", [5, 5000])
def test_codes_printed_with_few_digits_round_to_the_same_codes(tmp_path, row, rms):
    values = codes(rms=rms)
    found = read(save(tmp_path / "a.csv", table(values / 32768, row)))
    assert np.array_equal(np.rint(found * 32768), scaled(values, 1))


@pytest.mark.parametrize("peak", [1e-300, 1e-5, 0.01, 0.5, 0.99999, 1.0, 1.3, 32768.0, 1e300])
def test_floats_neither_clip_nor_vanish(tmp_path, peak):
    values = np.random.default_rng(1).uniform(-peak, peak, (500, 2))
    values[400, 0] = peak
    path = save(tmp_path / "a.cf64", values)
    capture = open_capture(path)
    found = samples(capture)
    assert np.frexp(capture.gain)[0] == 0.5
    assert np.array_equal(found, scaled(values * capture.gain, 1))
    assert 2048 <= np.rint(found.real.max() * 32768) <= 32767
    assert open_capture(path, count=3).gain == capture.gain


def test_24_bit_values_in_int32_fill_the_range(tmp_path):
    values = np.random.default_rng(2).integers(-(2**23) + 1, 2**23, (500, 2)).astype("<i4")
    assert np.array_equal(read(sigmf(tmp_path, values, datatype="ci32_le")), scaled(values, 2**24))


@pytest.mark.parametrize("bad", [np.nan, -np.inf])
def test_a_nan_is_named_and_can_be_read_around(tmp_path, bad):
    values = codes(40000).astype("<f4")
    values[39000, 1] = bad
    path = save(tmp_path / "a.cf32", values)
    with pytest.raises(InputError, match=r"sample 39000 .* NaN .*--start"):
        open_capture(path)
    assert np.array_equal(read(path, start=39001), scaled(values[39001:]))


@pytest.mark.parametrize(
    ("name", "content", "warning"),
    [
        ("a.cs16", codes(rms=30000), "clipped"),
        ("a.cs16", codes() * np.int16([1, 0]), "real-only"),
        ("a.cf32", codes() * np.float32([1, 0]), "real-only"),
        ("a.cf32", bytes(800), "every sample is zero"),
        ("a.cf64", np.append(codes() / 7.0, [1e30, 0]), "vanish"),
        ("a.cs16", codes().tobytes()[:-1], "truncated"),
        ("a.cs16", codes() / np.float32(3e4), "looks like --format cf32_le"),
        ("a.csv", table(codes().view("<u2")), "unsigned"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_doubtful_files_get_a_warning(tmp_path, name, content, warning):
    assert warning in " ".join(open_capture(save(tmp_path / name, content)).warnings)
