"""Several antennas, from one file, a file each, an array or a pipe."""

import json
import shutil
import tracemalloc

import numpy as np
import pytest
import sigmf as sigmf_package
from numpy.testing import assert_array_equal
from scipy.io import savemat, wavfile

from ofdmsync import InputError, open_capture
from ofdmsync.captures import as_capture
from ofdmsync.captures.sample_file import SampleFile
from tests.captures.capture_files import codes, save, scaled, sigmf, table
from tests.ofdmsync.commands.test_pipes import fifo, in_pieces

EACH = [codes(600, rms, seed) for seed, rms in enumerate([150, 3000, 900, 40])]
ALL, TWO = np.hstack(EACH), np.hstack(EACH[:2])
SAMPLES = np.array([scaled(values) for values in EACH])


def read(path, size=97, **options):
    return np.hstack(list(open_capture(path, **options).chunks(size)))


def collection(folder):
    for n in (0, 1):
        sigmf(folder, EACH[n], f"rx{n}")
    streams = {"core:streams": [{"name": "rx0"}, {"name": "rx1"}]}
    return save(folder / "x.sigmf-collection", json.dumps({"collection": streams}))


def archive(folder):
    (inner := folder / "inner").mkdir()
    collection(inner)
    return shutil.make_archive(folder / "x.sigmf", "zip", inner)


def written(path, write):
    write(path)
    return path


SOURCES = {
    "sigmf": lambda f: sigmf(f, TWO, num_channels=2),
    "sigmf of four": lambda f: sigmf(f, ALL, num_channels=4),
    "collection": collection,
    "archive": archive,
    "raw": lambda f: save(f / "x.cs16", TWO),
    "raw of no stated type": lambda f: save(f / "x.bin", TWO),
    "raw floats of no stated type": lambda f: save(f / "x.bin", (TWO / 32768).astype("<f4")),
    "wav": lambda f: written(f / "x.wav", lambda path: wavfile.write(path, 1000, TWO)),
    "npy": lambda f: written(f / "x.npy", lambda path: np.save(path, SAMPLES[:2])),
    "mat": lambda f: written(f / "x.mat", lambda path: savemat(path, {"x": SAMPLES[:2].T})),
    "csv": lambda f: save(f / "x.csv", "I0,Q0,I1,Q1\n" + table(TWO, "{},{},{},{}\n")),
    "two files": lambda f: [save(f / f"{n}.cs16", EACH[n]) for n in (0, 1)],
    "two files of two types": lambda f: (
        str(save(f / "0.cs16", EACH[0])),
        save(f / "1.cf32", (EACH[1] / 32768).astype("<f4")),
    ),
    "two files cut into captures": lambda f: [
        sigmf(f, EACH[n], f"rx{n}", captures=[{"sample_start": 0}, {"sample_start": 50 + 99 * n}])
        for n in (0, 1)
    ],
    "antenna by time": lambda f: SAMPLES[:2],
    "time by antenna": lambda f: SAMPLES[:2].T,
    "list of rows": lambda f: list(SAMPLES[:2]),
    "real columns": lambda f: TWO,
}


@pytest.mark.parametrize("source", SOURCES.values(), ids=list(SOURCES))
def test_every_source_gives_the_antennas_at_their_own_levels(tmp_path, source):
    path = source(tmp_path)
    assert_array_equal(read(path, antennas=2), SAMPLES[:2])
    swapped = read(path, antennas=2, start=7, count=500, swap_iq=True)
    assert_array_equal(swapped, 1j * SAMPLES[:2, 7:507].conj())
    capture = open_capture(path, antennas=2)
    assert (capture.antennas, capture.length) == (2, 600)
    assert_array_equal(next(capture.antenna(1).chunks()), SAMPLES[1])
    assert all("types differ" in warning for warning in capture.warnings)


def test_the_antennas_may_be_some_of_a_files_channels_columns_or_variables(tmp_path):
    raw = save(tmp_path / "x.cs16", ALL)
    assert_array_equal(read(raw, antennas=4), SAMPLES)
    assert_array_equal(read(raw, channels=4, channel=1, antennas=3), SAMPLES[1:])
    text = save(tmp_path / "x.csv", "a,b,c,d\n" + table(TWO, "{},{},{},{}\n"))
    assert_array_equal(read(text, antennas=2, columns="c,d,a,b"), SAMPLES[[1, 0]])
    savemat(tmp_path / "x.mat", {"left": SAMPLES[0], "right": SAMPLES[1]})
    assert_array_equal(read(tmp_path / "x.mat", antennas=2, recording="left,right"), SAMPLES[:2])


def test_a_pipe_interleaves_them(tmp_path):
    with fifo(tmp_path, in_pieces(TWO.tobytes(), 101)) as path:
        assert_array_equal(read(path, antennas=2, format="ci16_le", start=3), SAMPLES[:2, 3:])


def test_floats_share_one_gain(tmp_path):
    volts = [save(tmp_path / f"{n}.cf32", (EACH[n] * 0.37).astype("<f4")) for n in (0, 1)]
    ratios = read(volts) / SAMPLES[:2]
    np.testing.assert_allclose(ratios, ratios[1, 0], rtol=1e-6)


def test_channels_that_are_left_unread_are_named(tmp_path):
    path = sigmf(tmp_path, TWO, num_channels=2)
    (warning,) = open_capture(path).warnings
    assert "--antennas 2" in warning
    assert_array_equal(read(path), SAMPLES[0])
    assert not open_capture(path, channel=0).warnings + open_capture(path, antennas=1).warnings


def test_files_that_differ_are_cut_to_the_shortest_or_refused(tmp_path):
    def files(**second):
        tuned = [{"sample_start": 0, "frequency": second.pop("frequency", 1e9)}]
        first = sigmf(tmp_path, EACH[0], "a", sample_rate=1e6, captures=[{"frequency": 1e9}])
        return [first, sigmf(tmp_path, EACH[1][:500], "b", captures=tuned, **second)]

    capture = open_capture(files())
    assert (capture.rate, capture.centre_hz, capture.channels) == (1e6, 1e9, 1)
    assert ["lengths differ (600 in" in text for text in capture.warnings] == [True]
    assert_array_equal(read(files()), SAMPLES[:2, :500])
    assert "centre frequencies differ" in open_capture(files(frequency=2e9)).warnings[1]
    with pytest.raises(InputError, match=r"rates differ .*1000000 in .*2000000 in .*--rate"):
        open_capture(files(sample_rate=2e6))
    assert open_capture(files(sample_rate=2e6), rate=3e6).rate == 3e6


def test_a_dead_antenna_and_a_bad_value_are_placed():
    assert open_capture(SAMPLES[:2] * [[1], [0]], antennas=2).warnings == (
        "on antenna 1, every sample is zero",
    )
    broken = SAMPLES[:2].copy()
    broken[1, 77] = np.nan
    for options in ({}, {"full_scale": 1}):
        with pytest.raises(InputError, match="sample 77 "):
            open_capture(broken, antennas=2, **options)


def test_what_cannot_be_those_antennas_is_refused(tmp_path):
    one, two = sigmf(tmp_path, EACH[0], "one"), sigmf(tmp_path, TWO, "two", num_channels=2)
    text = save(tmp_path / "x.csv", table(EACH[0]))
    cases = [
        (one, {"antennas": 2}, "has one I/Q channel, and --antennas is 2"),
        (text, {"antennas": 2}, "has one I/Q channel, and --antennas is 2"),
        (text, {"antennas": 2, "columns": "1,2,1"}, "each one's in turn"),
        (SAMPLES[:2], {"antennas": 3}, "has 2 I/Q channels, and --antennas is 3"),
        (two, {"antennas": 2, "channel": 1}, "--channel below 1"),
        (two, {"antennas": 0}, "1 or more"),
        (two, {"antennas": "2"}, "whole number"),
        (two, {"antennas": 5}, "up to 4"),
        ([one] * 5, {}, "up to 4"),
        ([one, two], {"antennas": 1}, "there are 2 files"),
        ([two, two.with_suffix(".sigmf-data")], {}, "for several antennas"),
        ([one, "-"], {}, "interleave their samples"),
        ([one, SAMPLES[0]], {}, "both files and samples"),
        ([SAMPLES[0], SAMPLES[1, :-1]], {"antennas": 2}, "differ in length"),
    ]
    for path, options, said in cases:
        with pytest.raises(InputError, match=said):
            open_capture(path, **options)
    with pytest.raises(InputError, match="antennas=2 to open_capture"):
        as_capture(open_capture(two), antennas=2)


@pytest.mark.parametrize("suffix", ["sigmf-meta", "sigmf", "cs16", "wav", "npy", "mat", "csv"])
def test_what_is_written_is_read_back(tmp_path, suffix):
    path = SampleFile(tmp_path / f"x.{suffix}").write(SAMPLES[:2].astype("<c8"), 1e6, None, [])
    np.testing.assert_allclose(read(path, antennas=2), SAMPLES[:2], atol=1e-9)
    if suffix == "sigmf-meta":
        assert_array_equal(sigmf_package.fromfile(str(path)).read_samples(), SAMPLES[:2].T)


def test_memory_is_flat_on_two_files(tmp_path):
    paths = [save(tmp_path / f"{n}.cs16", np.tile(EACH[n], (8000, 1))) for n in (0, 1)]
    tracemalloc.start()
    assert sum(chunk.shape[1] for chunk in open_capture(paths).chunks()) == 4_800_000
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 16e6  # the samples are 154 MB
