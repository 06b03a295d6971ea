"""Damage that only an archive's checksum shows."""

import gzip
import io
import lzma
import tarfile
import zipfile

import numpy as np
import pytest

from ofdmsync import InputError, open_capture
from ofdmsync.captures import write_sigmf

# Random bytes do not compress, so a flipped bit changes a sample and breaks no decoder.
SAMPLES = np.random.default_rng(0).uniform(-1, 1, (50_000, 2)) @ [1, 1j]
METADATA = b'{"global": {"core:datatype": "ci16_le"}}'


def tar(members):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w") as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return file.getvalue()


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def flipped(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


PACKERS = {
    "sigmf.gz": lambda members: gzip.compress(tar(members), 0),
    "sigmf.xz": lambda members: lzma.compress(tar(members), preset=0),
    "sigmf.zip": zipped,
    "sigmf": tar,
}


@pytest.mark.parametrize("suffix", PACKERS)
def test_a_flipped_bit_is_refused_even_outside_the_span(tmp_path, suffix):
    metadata = write_sigmf(tmp_path / "x", SAMPLES, 1e6).read_bytes()
    members = {"x.sigmf-meta": metadata if suffix == "sigmf" else METADATA}
    packed = PACKERS[suffix](members | {"x.sigmf-data": (tmp_path / "x.sigmf-data").read_bytes()})
    (path := tmp_path / f"y.{suffix}").write_bytes(packed)
    assert open_capture(path).length == len(SAMPLES)
    path.write_bytes(flipped(packed))
    with pytest.raises(InputError, match="damaged"):
        open_capture(path, count=10)


def test_an_unpacked_dataset_that_differs_from_its_hash_has_a_warning(tmp_path):
    metadata, data = write_sigmf(tmp_path / "x", SAMPLES / 2, 1e6), tmp_path / "x.sigmf-data"
    assert not open_capture(metadata).warnings
    data.write_bytes(flipped(data.read_bytes()))
    assert "core:sha512" in open_capture(metadata).warnings[0]
