import re
import tracemalloc
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from ofdmsync.captures import open_capture
from ofdmsync_golden.errors import InputError
from tests.captures.capture_files import codes, read, samples, save, scaled, table

TYPES = {
    "ci16_le": ("<i2", [1.5, 6, 50, 280, 2000, 7800]),
    "ci8": ("i1", [1.5, 6, 30]),
    "cu8": ("u1", [1.5, 6, 30]),
    "ci32_le": ("<i4", [1e3, 1e6, 1e8]),
    "cf32_le": ("<f4", [1e-6, 0.1, 3000]),
    "cf64_le": ("<f8", [1e-6, 0.1, 3000]),
}


def signals(rng, rms):
    noise = rng.normal(size=(4000, 2))
    turn = 0.37 * np.arange(4000)
    on = (np.arange(4000) % 1000 > 800)[:, None]
    yield rms * noise
    yield rms * noise * on
    yield rms * noise * np.where(on, 1, 0.02)
    yield rms * (noise + np.array([0.8, -0.5]))
    yield rms * (np.stack([np.cos(turn), np.sin(turn)], axis=1) + noise / 10)


@pytest.mark.parametrize(("name", "rms"), [(n, rms) for n in TYPES for rms in TYPES[n][1]])
def test_the_type_is_recognised_by_content(tmp_path, name, rms):
    dtype = np.dtype(TYPES[name][0])
    for values in signals(np.random.default_rng(3), rms):
        if dtype.kind != "f":
            limits = np.iinfo(dtype)
            values = np.rint(values + 127.4 * (name == "cu8")).clip(limits.min, limits.max)
        assert open_capture(save(tmp_path / "a.bin", values.astype(dtype))).format == name


@pytest.mark.parametrize(("dtype", "name"), [("<f4", "cf32_le"), ("<f8", "cf64_le")])
@pytest.mark.parametrize("divisor", [1, 32768])
@pytest.mark.parametrize("rms", [3, 3000])
def test_floats_that_were_integers_are_recognised(tmp_path, dtype, name, divisor, rms):
    path = save(tmp_path / "a.dat", (codes(rms=rms) / divisor).astype(dtype))
    assert open_capture(path).format == name


@pytest.mark.parametrize("name", TYPES)
def test_a_lopsided_signal_is_never_taken_for_another_type(tmp_path, name):
    dtype, levels = TYPES[name]
    noise = np.random.default_rng(5).normal(size=(2000, 2))
    for rms, q_gain in product(levels, [0, 0.1, 0.5, 2]):
        values = rms * noise * [1, q_gain] / max(1, q_gain)
        if np.dtype(dtype).kind != "f":
            values = np.rint(values + 128 * (name == "cu8"))
        try:
            found = open_capture(save(tmp_path / "a.bin", values.astype(dtype))).format
        except InputError:
            continue
        assert found == name, (rms, q_gain)


@pytest.mark.parametrize("dtype", [">i2", ">i4", ">f4", ">f8"])
@pytest.mark.parametrize("rms", [2, 6, 60, 280, 7800])
def test_big_endian_files_must_be_declared(tmp_path, dtype, rms):
    with pytest.raises(InputError, match="--format"):
        open_capture(save(tmp_path / "a.bin", codes(2000, rms).astype(dtype)))


@pytest.mark.parametrize("shift", [4, 8])
def test_left_justified_codes_are_int16(tmp_path, shift):
    assert open_capture(save(tmp_path / "a.iq", codes(rms=20) << shift)).format == "ci16_le"


@pytest.mark.parametrize(
    "content",
    [np.random.default_rng(4).bytes(40000), bytes(40000), codes(20).tobytes()],
    ids=["random", "zeros", "short"],
)
def test_undecidable_content_asks_for_the_format(tmp_path, content):
    path = save(tmp_path / "a.raw", content)
    with pytest.raises(InputError, match="--format"):
        open_capture(path)
    assert open_capture(path, format="ci16_le").length == len(content) // 4


@pytest.mark.parametrize("first", [-2, -257])
def test_a_first_sample_like_a_byte_order_mark_is_no_text(tmp_path, first):
    values = codes(rms=5)
    values[0, 0] = first
    assert np.array_equal(read(save(tmp_path / "a.dat", values)), scaled(values))


def test_rtl_sdr_bytes_centre_on_128(tmp_path):
    path = save(tmp_path / "a.cu8", bytes([0, 128, 255, 127]))
    assert read(path).tolist() == [-1, (127 - 1j) / 128]


def test_the_recordings_open_with_no_option(recordings):
    paths = [*recordings.glob("*.dat"), *recordings.glob("ziria*.txt")]
    assert len(paths) == 17
    for path in paths:
        is_text = path.suffix == ".txt"
        stored = re.findall(r"-?\d+", path.read_text()) if is_text else np.fromfile(path, "<i2")
        capture = open_capture(path)
        assert np.array_equal(samples(capture), scaled(np.array(stored, int).reshape(-1, 2)))
        assert capture.warnings == ()


def test_span_rate_and_repeated_reading(tmp_path):
    capture = open_capture(save(tmp_path / "a.cs16", codes()), rate=20e6, start=290, count=50)
    assert (capture.start, capture.length, capture.rate, capture.centre_hz) == (290, 10, 20e6, None)
    assert "--count" in capture.warnings[0]
    for one, other in zip(capture.chunks(4), capture.chunks(4), strict=True):
        assert np.array_equal(one, other)
    assert [len(part) for part in capture.chunks(4)] == [4, 4, 2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"format": "int16"}, "--format"),
        ({"format": "ri16_le"}, "real-only"),
        ({"rate": 0}, "--rate"),
        ({"rate": float("nan")}, "--rate"),
        ({"channel": 1}, "--channel"),
        ({"channel": -1}, "--channel"),
        ({"start": 300}, "300 samples.*--start"),
        ({"start": 1.5}, "--start"),
        ({"count": 0}, "--count"),
        ({"columns": "I,Q"}, "--columns"),
        ({"recording": "a"}, "--recording"),
    ],
)
def test_bad_options_name_their_flag(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        open_capture(save(tmp_path / "a.cs16", codes()), **options)


def test_what_is_no_capture_is_named(tmp_path):
    (tmp_path / "a.mat").write_bytes(b"MATLAB 7.3 MAT-file")
    for path, message in [
        (tmp_path / "missing", "No such file"),
        (tmp_path, "folder"),
        (Path(), "folder"),
        (save(tmp_path / "a.cs16", b""), "empty"),
        (save(tmp_path / "b.cs16", b"\1\2"), "no samples"),
        (tmp_path / "a.mat", "save it with -v7"),
    ]:
        with pytest.raises(InputError, match=message):
            open_capture(path)


def test_a_file_that_shrinks_after_opening_is_reported(tmp_path):
    capture = open_capture(save(tmp_path / "a.cs16", codes()))
    save(tmp_path / "a.cs16", codes(100))
    with pytest.raises(InputError, match="truncated"):
        samples(capture)


@pytest.mark.parametrize(
    ("name", "piece", "repeats"),
    [("a.cs16", codes(1000).tobytes(), 300), ("a.txt", table(codes(1000), "{},{},"), 35)],
    ids=["raw", "one line"],
)
def test_memory_does_not_grow_with_the_file(tmp_path, name, piece, repeats):
    peaks = []
    for count in (repeats, 3 * repeats):
        path = save(tmp_path / name, piece * count)
        tracemalloc.start()
        assert sum(map(len, open_capture(path).chunks(4096))) == 1000 * count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 300_000
