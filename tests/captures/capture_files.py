"""Writers that share no code with the readers."""

import json
import struct

import numpy as np

from ofdmsync.captures import open_capture


def codes(length=300, rms=1500, seed=0):
    """int16 values [length, 2]."""
    noise = np.random.default_rng(seed).normal(scale=rms, size=(length, 2))
    return np.rint(noise).clip(-32768, 32767).astype("<i2")


def scaled(values, full_scale=32768):
    return (values[:, 0] + 1j * values[:, 1].astype(float)) / full_scale


def samples(capture):
    return np.concatenate(list(capture.chunks(97)))


def read(path, **options):
    return samples(open_capture(path, **options))


def save(path, content):
    if isinstance(content, np.ndarray):
        content = content.tobytes()
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def table(values, row="{},{}\n"):
    return "".join(row.format(*pair, n=n, t=n * 5e-8) for n, pair in enumerate(values.tolist()))


def metadata(datatype="ci16_le", captures=({"sample_start": 0},), **header):
    def core(fields):
        return {f"core:{key}": value for key, value in fields.items()}

    header = core({"datatype": datatype, "version": "1.2.0", **header})
    return json.dumps({"global": header, "captures": [core(c) for c in captures]})


def sigmf(folder, data, name="take.1", **fields):
    save(folder / f"{name}.sigmf-data", data)
    return save(folder / f"{name}.sigmf-meta", metadata(**fields))


def chunk(name, body, order="<", size=None):
    size = len(body) if size is None else size
    return name + struct.pack(f"{order}I", size) + body + b"\0" * (len(body) % 2)


def fmt(bits=16, channels=2, tag=1, order="<", extra=b""):
    frame = channels * bits // 8
    fields = struct.pack(f"{order}HHIIHH", tag, channels, 2_000_000, 2_000_000 * frame, frame, bits)
    return chunk(b"fmt ", fields + extra, order)


def riff(*chunks, magic=b"RIFF", order="<"):
    return chunk(magic, b"WAVE" + b"".join(chunks), order)
