import gzip
import hashlib
import json
import shutil
import tarfile

import numpy as np
import pytest

from ofdmsync.captures import open_capture, write_sigmf
from ofdmsync.captures.metadata import MAX_METADATA_BYTES
from ofdmsync_golden.errors import InputError
from tests.captures.capture_files import codes, metadata, read, samples, save, scaled, sigmf

VALUES = codes()
WIDE = ["f32", "f64", "i32", "i16", "u32", "u16"]
COMPONENTS = ["i8", "u8", *(f"{name}_{order}" for name in WIDE for order in ("le", "be"))]


@pytest.mark.parametrize("component", COMPONENTS)
@pytest.mark.parametrize(("prefix", "channels"), [("c", 1), ("r", 2)])
def test_all_28_datatypes(tmp_path, prefix, channels, component):
    unit = np.random.default_rng(0).integers(-128, 128, (50, 2)) / 128
    kind, bits = component[0], int(component[1:].partition("_")[0])
    stored = unit if kind == "f" else (unit + (kind == "u")) * 2 ** (bits - 1)
    dtype = f"{'>' if component.endswith('be') else '<'}{kind}{bits // 8}"
    path = sigmf(tmp_path, stored.astype(dtype), datatype=prefix + component, num_channels=channels)
    capture = open_capture(path)
    assert np.array_equal(samples(capture), scaled(unit, 1))
    assert (capture.format, capture.rate) == (prefix + component, None)


@pytest.mark.parametrize("name", ["take.1", "take.1.sigmf-meta", "take.1.sigmf-data"])
def test_any_name_of_a_recording_opens_it(tmp_path, name):
    # As SDRangel writes: an old version, no start, a length.
    captures = [{"frequency": 2.4e9, "length": 300}]
    sigmf(tmp_path, VALUES, sample_rate=1e6, version="0.0.2", captures=captures)
    capture = open_capture(tmp_path / name)
    assert (capture.rate, capture.centre_hz, capture.length) == (1e6, 2.4e9, 300)


def test_suffixes_in_capitals(tmp_path):
    save(tmp_path / "a.SIGMF-DATA", VALUES)
    save(tmp_path / "a.SIGMF-META", metadata(sample_rate=5))
    assert {open_capture(path).rate for path in [tmp_path / "a", *tmp_path.iterdir()]} == {5}


@pytest.mark.parametrize("offset", [0, 1000])
@pytest.mark.parametrize("opened", ["take.sigmf-meta", "take.bin"])
def test_headers_accumulate_in_a_non_conforming_dataset(tmp_path, offset, opened):
    both = np.hstack([codes(seed=5), VALUES])
    parts = [b"h" * 32, both[:128].tobytes(), b"h" * 19, both[128:].tobytes(), b"t" * 16]
    save(tmp_path / "take.bin", b"".join(parts))
    captures = [
        {"sample_start": offset, "header_bytes": 32},
        {"sample_start": offset + 128, "header_bytes": 3},
        {"sample_start": offset + 128, "header_bytes": 16},
    ]
    fields = {"dataset": "take.bin", "trailing_bytes": 16, "num_channels": 2, "offset": offset}
    sigmf(tmp_path, bytes(80), "take", captures=captures, **fields)
    assert np.array_equal(read(tmp_path / opened, channel=1), scaled(VALUES))
    part = read(tmp_path / opened, channel=1, start=120, count=20)
    assert np.array_equal(part, scaled(VALUES[120:140]))


@pytest.mark.parametrize(
    ("second", "warning"),
    [
        ({"sample_start": 100, "global_index": 5130}, "30 samples were lost"),
        ({"sample_start": 100, "frequency": 2e9}, "changes to 2000000000 Hz at sample 100"),
        ({"sample_start": 900}, "truncated"),
        ({"sample_start": 100, "global_index": 5100, "frequency": 1e9}, None),
    ],
)
def test_what_happens_between_captures_is_reported(tmp_path, second, warning):
    captures = [{"sample_start": 0, "global_index": 5000, "frequency": 1e9}, second]
    capture = open_capture(sigmf(tmp_path, VALUES, captures=captures))
    assert np.array_equal(samples(capture), scaled(VALUES))
    assert [warning in text for text in capture.warnings] == [True] * bool(warning)


def test_options_override_bad_metadata(tmp_path):
    path = sigmf(tmp_path, VALUES, datatype="short", sample_rate="fast")
    capture = open_capture(path, format="ci16_le", rate=3)
    assert (capture.length, capture.rate) == (300, 3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_metadata_as_editors_save_it(tmp_path, encoding):
    text = metadata(sample_rate="2e6", num_channels=1.0, author="X").replace("X", "Zoë")
    assert open_capture(save(sigmf(tmp_path, VALUES), text.encode(encoding))).rate == 2e6


REFUSED = {
    "real-only": metadata("rf32_le"),
    "metadata only": metadata(metadata_only=True),
    "bare name": metadata(dataset="../elsewhere.bin"),
    "absent.bin": metadata(dataset="absent.bin"),
    "core:datatype.*--format": metadata(None),
    "core:sample_rate": metadata(sample_rate=-1),
    "core:num_channels": metadata(num_channels=10**9),
    "core:header_bytes": metadata(captures=[{"header_bytes": -4}]),
    "no samples": metadata(trailing_bytes=10**6),
    "given twice": metadata().replace('"core:version"', '"core:datatype"'),
    "not valid JSON.*line 1": metadata()[:-9],
    "global": "{}",
    "levels": "[" * 100_000,
    "32 levels": '{"a":' * 40 + "1" + "}" * 40,
    "MiB": " " * (MAX_METADATA_BYTES + 1),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(tmp_path, message):
    with pytest.raises(InputError, match=message):
        open_capture(save(sigmf(tmp_path, VALUES), REFUSED[message]))


@pytest.mark.parametrize(
    ("packer", "suffix"), [("tar", ""), ("gztar", ".gz"), ("xztar", ".xz"), ("zip", ".zip")]
)
def test_archives(tmp_path, packer, suffix):
    def pack():
        packed = shutil.make_archive(tmp_path / "packed", packer, tmp_path / "in")
        return shutil.move(packed, tmp_path / f"a.sigmf{suffix}")

    folder = tmp_path / "in" / "day"
    folder.mkdir(parents=True)
    save(folder / "._one.sigmf-meta", b"\0\5")
    sigmf(folder, VALUES, "one")
    assert np.array_equal(read(pack(), start=5), scaled(VALUES[5:]))

    sigmf(folder, VALUES[:9], "two")
    path = pack()
    with pytest.raises(InputError, match=r"day/one.*--recording"):
        open_capture(path)
    assert [len(read(path, recording=name)) for name in ("two", "day/one")] == [9, 300]
    with pytest.raises(InputError, match="truncated"):
        read(save(path, path.read_bytes()[: 3000 if packer == "tar" else 700]), recording="one")


def test_a_huge_tar_header_is_refused_unread(tmp_path):
    header = tarfile.TarInfo("x")
    header.type, header.size = tarfile.GNUTYPE_LONGNAME, 2**50
    with pytest.raises(InputError, match="damaged"):
        open_capture(save(tmp_path / "a.sigmf", header.tobuf(tarfile.GNU_FORMAT) + bytes(9999)))


def test_a_compressed_raw_file_is_not_read_as_samples(tmp_path):
    with pytest.raises(InputError, match="unpack"):
        open_capture(save(tmp_path / "a.cs16.gz", gzip.compress(VALUES.tobytes())))


def test_collections(tmp_path):
    sigmf(tmp_path, VALUES, "one")
    sigmf(tmp_path, VALUES[:9], "two")
    streams = [{"name": "one", "hash": "0"}, ["two", "0"]]
    path = save(
        tmp_path / "a.sigmf-collection", json.dumps({"collection": {"core:streams": streams}})
    )
    assert [len(read(path, recording=name)) for name in ("one", "two")] == [300, 9]
    with pytest.raises(InputError, match="--recording"):
        open_capture(path)


def test_writing(tmp_path):
    path = write_sigmf(tmp_path / "new" / "a.b", scaled(VALUES), 20e6)
    data = (tmp_path / "new" / "a.b.sigmf-data").read_bytes()
    assert data == VALUES.tobytes()
    assert json.loads(path.read_text())["global"]["core:sha512"] == hashlib.sha512(data).hexdigest()
    for bad in ([1.5], [np.nan], [], [[0.1]]):
        with pytest.raises(InputError, match=r"-1\.\.1"):
            write_sigmf(path, np.array(bad), 20e6)
    capture = open_capture(path)
    assert (capture.rate, capture.length) == (20e6, 300)
    assert read(write_sigmf(path, np.array([1 - 1j]), 1)).tolist() == [32767 / 32768 - 1j]
