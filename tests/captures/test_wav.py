import struct

import numpy as np
import pytest
from scipy.io import wavfile

from ofdmsync.captures import open_capture
from ofdmsync_golden.errors import InputError
from tests.captures.capture_files import chunk, codes, fmt, read, riff, samples, save, scaled

VALUES = codes(rms=20)
PCM = VALUES.tobytes()
DATA = chunk(b"data", PCM)
FLOATS = chunk(b"data", (VALUES / 32768).astype("<f4").tobytes())
GUID_TAIL = bytes.fromhex("00001000800000aa00389b71")


def packed(order):
    return b"".join((v << 8).to_bytes(3, order, signed=True) for v in VALUES.ravel().tolist())


LAYOUTS = {
    "fmt of 18": riff(fmt(extra=bytes(2)), DATA),
    "extensible": riff(
        fmt(32, tag=0xFFFE, extra=struct.pack("<HHII", 22, 32, 3, 3) + GUID_TAIL), FLOATS
    ),
    "double": riff(fmt(64, tag=3), chunk(b"data", (VALUES / 32768).tobytes())),
    "24 bits": riff(fmt(24), chunk(b"data", packed("little"))),
    "RIFX": riff(
        fmt(order=">"), chunk(b"data", VALUES.byteswap().tobytes(), ">"), magic=b"RIFX", order=">"
    ),
    "RIFX 24": riff(
        fmt(24, order=">"), chunk(b"data", packed("big"), ">"), magic=b"RIFX", order=">"
    ),
    "RF64": riff(
        chunk(b"ds64", struct.pack("<QQQI", 0, len(PCM), 300, 0)),
        fmt(),
        chunk(b"data", PCM, size=2**32 - 1),
        chunk(b"LIST", b"INFO"),
        magic=b"RF64",
    ),
    "other chunks": riff(chunk(b"JUNK", b"odd"), fmt(), DATA, chunk(b"LIST", b"INFOa")),
    "fmt last": riff(DATA, fmt()),
    "streamed": riff(fmt(), chunk(b"data", PCM, size=2**32 - 1)),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(tmp_path, layout):
    capture = open_capture(save(tmp_path / "unrevealing.bin", LAYOUTS[layout]))
    assert np.array_equal(samples(capture), scaled(VALUES))
    assert (capture.rate, capture.warnings) == (2e6, ())


def test_eight_bits_are_unsigned(tmp_path):
    wavfile.write(tmp_path / "a.wav", 8000, (VALUES + 128).astype("u1"))
    assert np.array_equal(read(tmp_path / "a.wav"), scaled(VALUES, 128))


def test_channels_pair_up_and_options_override(tmp_path):
    wavfile.write(tmp_path / "a.wav", 8000, np.hstack([codes(seed=1), VALUES]))
    capture = open_capture(tmp_path / "a.wav", channel=1, rate=5, format="ci16_le")
    assert np.array_equal(samples(capture), scaled(VALUES))
    assert capture.rate == 5


def test_mono_is_real_only_unless_the_format_says_otherwise(tmp_path):
    path = save(tmp_path / "a.wav", riff(fmt(channels=1), DATA))
    with pytest.raises(InputError, match="real-only"):
        open_capture(path)
    assert np.array_equal(read(path, format="ci16_le"), scaled(VALUES))


@pytest.mark.parametrize(
    ("body", "centre"),
    [(bytes(32) + struct.pack("<I", 2_412_000_000) + bytes(9), 2.412e9), (b"<?xml " * 9, None)],
)
def test_centre_frequency(tmp_path, body, centre):
    path = save(tmp_path / "a.wav", riff(fmt(), DATA, chunk(b"auxi", body)))
    assert open_capture(path).centre_hz == centre


@pytest.mark.parametrize(("size", "warning"), [(0, "are read"), (400, "are read"), (9000, "trunc")])
def test_a_wrong_size_yields_to_the_file(tmp_path, size, warning):
    capture = open_capture(save(tmp_path / "a.wav", riff(fmt(), chunk(b"data", PCM, size=size))))
    assert np.array_equal(samples(capture), scaled(VALUES))
    assert warning in capture.warnings[0]


def test_a_size_that_overflowed(tmp_path):
    path = save(tmp_path / "a.wav", riff(fmt(), chunk(b"data", b"", size=len(PCM))))
    with path.open("r+b") as file:
        file.seek(44 + 2**32)  # a hole, which takes no room
        file.write(PCM + chunk(b"LIST", b"INFO"))
    assert np.array_equal(read(path, start=2**30), scaled(VALUES))
    path.unlink()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (riff(fmt(tag=2), DATA), "neither PCM nor float"),
        (riff(fmt(channels=0), DATA), "0 channels"),
        (riff(fmt(), DATA)[:30], "truncated"),
        (riff(fmt(), chunk(b"data", b"")), "no samples"),
    ],
    ids=["ADPCM", "no channels", "cut header", "no samples"],
)
def test_refusals(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        open_capture(save(tmp_path / "a.wav", content))
