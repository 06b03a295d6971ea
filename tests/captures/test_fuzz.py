"""A damaged file gives finite samples of the promised length, or one InputError."""

import io
import json
import random
import tarfile
import zipfile

import numpy as np
import pytest

from ofdmsync.captures import open_capture
from ofdmsync_golden.errors import InputError
from tests.captures.capture_files import codes, metadata, save
from tests.captures.test_text import LAYOUTS, TIMED, WITH_OPTIONS
from tests.captures.test_wav import LAYOUTS as WAVS

pytestmark = pytest.mark.filterwarnings("error")

DATA = codes(140).tobytes()
CAPTURES = [
    {"sample_start": 0, "header_bytes": 8},
    {"sample_start": 9, "global_index": 12, "frequency": 1},
]
METADATA = metadata(
    captures=CAPTURES, sample_rate=1e6, num_channels=1, offset=0, trailing_bytes=4, dataset=None
)
COLLECTION = json.dumps({"collection": {"core:streams": [{"name": "a"}]}})
TOKENS = [b",", b";", b"\n", b'"', b" ", b"\t", b"\0", b"\xff" * 4, b"-", b"1e999", b"nan", b"i"]
TOKENS += [b"#", b"[", b"9" * 30, b"[9:0]", b"1e-320", b"\xef\xbb\xbf", b"\r", b"1e308"]
JSON_VALUES = [None, True, -1, 0, 0.5, 2**63, 10**400, 1e308, "", "x", "\0", "\ud800", "..", [], {}]
JSON_VALUES += [[1], [[]], [{}], float("nan"), "a" * 5000]
OPTIONS = [{}] * 6 + [{"format": name} for name in ("cf32_le", "cf64_be", "cu8", "ci24_le")]
OPTIONS += [{"columns": "1,2"}, {"columns": "interleaved"}, {"radix": "hex"}, {"valid": "1"}]
OPTIONS += [{"channel": 1}, {"start": 3, "count": 5}]


def archives():
    members = {"a.sigmf-meta": METADATA.encode(), "a.sigmf-data": DATA}
    for mode in ("w", "w:gz", "w:xz"):
        with tarfile.open(fileobj=(file := io.BytesIO()), mode=mode) as archive:
            for name, content in members.items():
                header = tarfile.TarInfo(name)
                header.size, header.mtime = len(content), 0.5
                archive.addfile(header, io.BytesIO(content))
        packed = file.getvalue()
        yield packed[:4] + bytes(4) + packed[8:] if mode == "w:gz" else packed[:5120]  # no date
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    yield file.getvalue()


SEEDS = {
    "a.csv": [(text, {}) for text in (LAYOUTS | TIMED).values()] + list(WITH_OPTIONS.values()),
    "a.wav": [(content, {}) for content in WAVS.values()],
    "a.bin": [(DATA, {}), ((codes(140) / np.float32(3)).tobytes(), {})],
    "a.sigmf": [(content, {}) for content in archives()],
    "a.sigmf-meta": [(METADATA, {})],
    "a.sigmf-collection": [(COLLECTION, {})],
}


def damage(rng, content):
    content = bytearray(content.encode() if isinstance(content, str) else content)
    for _ in range(rng.choice([1, 1, 2, 6])):
        at = rng.randint(0, min(len(content), rng.choice([80, 10**6])))
        match rng.randrange(6):
            case 0:
                del content[at:]
            case 1:
                del content[at : at + rng.randint(1, 40)]
            case 2:
                content[at:at] = rng.choice(TOKENS)
            case 3:
                token = rng.choice(TOKENS)
                content[at : at + len(token)] = token
            case _:
                content[at : at + 1] = rng.randbytes(1)
    return bytes(content)


def change_a_value(rng, node):
    key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
    if isinstance(node[key], dict | list) and rng.random() < 0.85:
        change_a_value(rng, node[key])
    else:
        node[key] = rng.choice(JSON_VALUES)
    return node


@pytest.mark.parametrize("trials", [200, pytest.param(2000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", SEEDS)
def test_damaged_files(tmp_path, name, trials):
    rng = random.Random(name)
    if "sigmf-" in name:
        save(tmp_path / "a.sigmf-data", DATA)
        save(tmp_path / "a.sigmf-meta", METADATA)
    refused = 0
    for _ in range(trials):
        content, options = rng.choice(SEEDS[name])
        if "sigmf-" in name and rng.random() < 0.6:
            content = json.dumps(change_a_value(rng, json.loads(content)))
        else:
            content = damage(rng, content)
        try:
            capture = open_capture(save(tmp_path / name, content), **options | rng.choice(OPTIONS))
            parts = np.concatenate(list(capture.chunks())).view(float)
        except InputError:
            refused += 1
            continue
        assert len(parts) == 2 * capture.length
        assert np.abs(parts).max() <= 1
        assert capture.rate is None or 0 < capture.rate < np.inf
    assert 0 < refused < trials
