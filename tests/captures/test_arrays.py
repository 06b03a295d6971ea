"""Arrays, NumPy and MATLAB files, GNU Radio's File Meta Sink, and interleaved channels."""

import struct
import tracemalloc

import numpy as np
import pytest
from scipy.io import savemat

from ofdmsync import InputError, open_capture

CODES = np.random.default_rng(0).integers(-3000, 3000, (1000, 2)).astype(np.int16)
SAMPLES = CODES @ [1, 1j] / 32768
OTHER = SAMPLES[::-1]


def samples_of(source, **options):
    return np.concatenate(list(open_capture(source, **options).chunks(300)))


LAYOUTS = {
    "complex128": SAMPLES,
    "complex64": SAMPLES.astype(np.complex64),
    "big-endian": SAMPLES.astype(">c8"),
    "row": SAMPLES[None],
    "column": SAMPLES[:, None],
    "strided": np.repeat(SAMPLES, 2)[::2],
    "whole numbers": SAMPLES * 32768,
    "int16 pairs": CODES,
    "int64 planes": CODES.T.astype(np.int64),
    "by columns": np.asfortranarray(CODES / 32768),
    "time by channel": np.stack([SAMPLES, OTHER], axis=1),
    "channel by time": np.stack([SAMPLES, OTHER]),
}


@pytest.mark.parametrize("array", LAYOUTS.values(), ids=list(LAYOUTS))
def test_every_layout_reads_alike_in_memory_and_from_each_file(tmp_path, array):
    np.save(tmp_path / "x.npy", array)
    np.savez_compressed(tmp_path / "x.npz", x=array, fs=2e6)
    savemat(tmp_path / "x.mat", {"x": array, "Fs": 2e6, "note": "text"}, do_compression=True)
    for source in (array, *(tmp_path / f"x.{suffix}" for suffix in ("npy", "npz", "mat"))):
        np.testing.assert_array_equal(samples_of(source), SAMPLES)
        np.testing.assert_array_equal(samples_of(source, start=7, count=500), SAMPLES[7:507])
        if array.size == 2000 and np.iscomplexobj(array):
            np.testing.assert_array_equal(samples_of(source, channel=1), OTHER)
    assert open_capture(tmp_path / "x.mat").rate == open_capture(tmp_path / "x.npz").rate == 2e6


def test_a_list_and_interleaved_values_are_arrays_too():
    np.testing.assert_array_equal(samples_of(SAMPLES.tolist()), SAMPLES)
    np.testing.assert_array_equal(samples_of(CODES.ravel(), format="ci16"), SAMPLES)


def test_unit_power_is_scaled_to_fit_unless_the_full_scale_is_given():
    loud = SAMPLES / SAMPLES.std()
    assert not open_capture(loud).warnings
    assert np.abs(samples_of(loud).view(float)).max() < 0.5
    assert "clipped at the full scale of 1" in open_capture(loud, full_scale=1).warnings[0]
    np.testing.assert_allclose(samples_of(loud, full_scale=3), loud / 3)


@pytest.mark.parametrize(
    ("array", "said"),
    [
        (SAMPLES.real, "real-only"),
        (np.zeros((4, 5, 6), complex), r"shape \(4, 5, 6\)"),
        (np.zeros(0, complex), "no samples"),
        (np.array(["1+1j"]), "array of numbers"),
        ([[1j, 2], [3]], "differ in length"),
        (None, "array of numbers"),
        (np.append(SAMPLES, np.nan), "sample 1000 of the array is NaN"),
    ],
)
def test_what_is_no_recording_is_refused(array, said):
    with pytest.raises(InputError, match=said):
        open_capture(array)


def test_a_matlab_variable_is_chosen_by_name_if_there_are_several(tmp_path):
    path = tmp_path / "x.mat"
    savemat(path, {"tx": OTHER, "s": {"rx": SAMPLES, "XDelta": 5e-8, "InputCenter": 2.4e9}})
    with pytest.raises(InputError, match=r"tx, s\.rx: name one of them with --recording"):
        open_capture(path)
    capture = open_capture(path, recording="s.rx")
    assert (capture.rate, capture.centre_hz) == (20e6, 2.4e9)
    np.testing.assert_array_equal(samples_of(path, recording="s.rx"), SAMPLES)
    savemat(path, {"I": CODES[:, 0], "Q": CODES[:, 1], "t": np.arange(1000.0)}, format="4")
    np.testing.assert_array_equal(samples_of(path), SAMPLES)


@pytest.mark.parametrize("suffix", ["npy", "npz", "mat"])
def test_a_cut_file_is_refused(tmp_path, suffix):
    path = tmp_path / f"x.{suffix}"
    savers = {"npy": np.save, "npz": np.savez, "mat": lambda path, x: savemat(path, {"x": x})}
    savers[suffix](path, SAMPLES)
    whole = path.read_bytes()
    for length in (9, 40, 130, len(whole) // 2):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError):
            open_capture(path)


def test_pickled_objects_are_never_loaded(tmp_path):
    np.save(tmp_path / "x.npy", np.array([{}] * 20))
    np.savez(tmp_path / "x.npz", x=np.array([{}] * 20))
    for name in ("x.npy", "x.npz"):
        with pytest.raises(InputError):
            open_capture(tmp_path / name)


def test_a_npy_file_is_not_loaded_whole(tmp_path):
    np.save(tmp_path / "x.npy", np.tile(SAMPLES, (2, 1000)))
    tracemalloc.start()
    assert sum(map(len, open_capture(tmp_path / "x.npy").chunks())) == 10**6
    assert tracemalloc.get_traced_memory()[1] < 12 << 20
    tracemalloc.stop()


def test_a_raw_file_may_interleave_channels(tmp_path):
    np.hstack([CODES[::-1], CODES, 0 * CODES]).tofile(path := tmp_path / "x.cs16")
    np.testing.assert_array_equal(samples_of(path, channels=3, channel=1), SAMPLES)
    with pytest.raises(InputError, match="has 3 I/Q channels"):
        open_capture(path, channels=3, channel=3)
    with pytest.raises(InputError, match="leave out --channels"):
        open_capture(SAMPLES, channels=2)


def pmt_dict(entries, is_old=False):
    """Serialised as by GNU Radio 3.10, or as by 3.7."""

    def value(x):
        if isinstance(x, tuple):
            return b"\x0c" + struct.pack(">I", len(x)) + b"".join(map(value, x))
        forms = {np.uint64: (0x0B, "Q"), int: (0x03, "i"), float: (0x04, "d")}
        tag, form = forms.get(type(x), (0, ""))
        return bytes([not x]) if isinstance(x, bool) else struct.pack(f">B{form}", tag, x)

    start = b"\x07\x07\x02" if is_old else b"\x09\x07\x02"
    pairs = (start + struct.pack(">H", len(k)) + k.encode() + value(v) for k, v in entries.items())
    return b"".join(pairs) + b"\x06"


def meta_sink(runs, lost=0, is_old=False, **changes):
    """Each run's header and samples, at 1 MS/s."""
    seconds, tags = 0.0, pmt_dict({"rx_freq": 2.4e9}, is_old)
    for run in runs:
        fixed = {"strt": np.uint64(149 + len(tags)), "bytes": np.uint64(run.nbytes), "cplx": True}
        fixed |= {"type": 5, "size": 8, "rx_time": (np.uint64(7), seconds), "rx_rate": 1e6}
        yield pmt_dict(fixed | {"version": 0} | changes, is_old) + tags, run.tobytes()
        seconds += (len(run) + lost) / 1e6


RUNS = np.split(SAMPLES.astype("<c8"), [400, 400, 800])


@pytest.mark.parametrize("is_old", [False, True])
def test_a_file_meta_sink_gives_its_samples_rate_and_centre(tmp_path, is_old):
    headers, data = zip(*meta_sink(RUNS, is_old=is_old), strict=True)
    (tmp_path / "inline").write_bytes(b"".join(map(bytes.__add__, headers, data)))
    (tmp_path / "x.dat").write_bytes(b"".join(data))
    (tmp_path / "x.dat.hdr").write_bytes(b"".join(headers))
    for name in ("inline", "x.dat", "x.dat.hdr"):
        capture = open_capture(tmp_path / name)
        assert (capture.rate, capture.centre_hz, capture.warnings) == (1e6, 2.4e9, ())
        np.testing.assert_array_equal(samples_of(tmp_path / name), SAMPLES)


def test_a_file_meta_sink_that_was_killed_cut_or_overrun(tmp_path):
    def opened(runs, cut=None):
        (tmp_path / "x").write_bytes(b"".join(map(b"".join, runs))[:cut])
        return open_capture(tmp_path / "x")

    assert opened(meta_sink([np.concatenate(RUNS)], bytes=np.uint64(0))).length == 1000
    assert "truncated" in opened(meta_sink(RUNS), -20).warnings[0]
    assert "lost in 2 gap(s)" in opened(meta_sink(RUNS, lost=50)).warnings[0]
    assert opened(meta_sink([CODES], cplx=False, type=1, size=4)).format == "ci16_le"
