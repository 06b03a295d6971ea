"""Short files with a single character outside ASCII, on which a detector has least to go by."""

import json

import numpy as np
import pytest

import ofdmsync
from ofdmsync import InputError
from ofdmsync.captures.text.rows import HEAD_BYTES
from ofdmsync.files import read_text
from tests.captures.capture_files import codes, read, samples, save, scaled, table

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]
WORDS = ["5 µs", "25°C", "café"]
VALUES = codes(3)


@pytest.fixture(params=[(e, end) for e in ENCODINGS for end in ("\n", "\r\n", " \n")], ids=repr)
def saved(request, tmp_path):
    """Saves text in each encoding, at odd and even lengths."""
    encoding, end = request.param
    return lambda name, text: save(tmp_path / name, text.replace("\n", end).encode(encoding))


@pytest.mark.parametrize("word", WORDS)
def test_a_link_keeps_its_name(saved, word):
    text = f'name = "{word}"\nfft_size = 8\nprefix = 2\nsample_rate = 1e6\ncarriers = [1, 2]\n'
    link = ofdmsync.load_link(saved("a.toml", text))
    assert (link.name, link.fft_size, link.carriers) == (word, 8, (1, 2))


@pytest.mark.parametrize("word", WORDS)
def test_a_config_of_two_lines(saved, word):
    assert ofdmsync.load_config(saved("a.toml", f'core = "fft" # {word}\nsize = 32\n')).size == 32


@pytest.mark.parametrize("word", WORDS)
def test_verilog(saved, word):
    assert read_text(saved("a.v", f"module a; /* {word} */ endmodule\n")).rstrip() == (
        f"module a; /* {word} */ endmodule"
    )


@pytest.mark.parametrize("word", WORDS)
def test_metadata_names_its_dataset(saved, tmp_path, word):
    save(tmp_path / word, VALUES)
    header = {"core:datatype": "ci16_le", "core:dataset": word}
    path = saved("a.sigmf-meta", json.dumps({"global": header}, ensure_ascii=False) + "\n")
    assert np.array_equal(read(path), scaled(VALUES))


@pytest.mark.parametrize("word", WORDS)
def test_a_column_is_found_by_its_name(saved, word):
    path = saved("a.csv", f"# 1, 2, 3\nx,{word}\n" + table(VALUES, "{1},{0}\n"))
    assert np.array_equal(read(path, columns=[word, "x"]), scaled(VALUES))


def test_microseconds_give_the_rate(saved):
    capture = ofdmsync.open_capture(saved("a.csv", "t (µs),I,Q\n" + table(VALUES, "{n},{},{}\n")))
    assert capture.rate == 1e6
    assert np.array_equal(samples(capture), scaled(VALUES))


@pytest.mark.parametrize("padding", range(6))
def test_the_head_of_a_capture_may_end_inside_a_character(tmp_path, padding):
    path = save(tmp_path / "a.csv", " " * padding + "−1,−2\n" * HEAD_BYTES)
    assert (read(path) == (-1 - 2j) / 32768).all()


def test_zeros_that_pad_a_capture_do_not_hide_its_encoding(tmp_path):
    path = save(tmp_path / "a.csv", table(codes(40)).replace("-", "−") + "\0" * 3000)
    assert np.array_equal(read(path), scaled(codes(40)))


@pytest.mark.parametrize("encoding", ["shift_jis", "gbk"])
def test_a_comment_in_another_code_page_is_passed_over(tmp_path, encoding):
    path = save(tmp_path / "a.csv", ("# 測定、時間\n" + table(codes(40))).encode(encoding))
    assert np.array_equal(read(path), scaled(codes(40)))


def test_quiet_samples_with_a_dc_offset_are_not_taken_for_utf_16(tmp_path):
    values = codes(rms=4) + np.int16([48, 80])
    assert np.array_equal(read(save(tmp_path / "a.cs16", values)), scaled(values))


@pytest.mark.parametrize("size", [40, 41, 4000])
@pytest.mark.parametrize(
    ("name", "reader"), [("a.toml", ofdmsync.load_link), ("a.sigmf-meta", ofdmsync.open_capture)]
)
def test_a_binary_file_is_named_as_such(tmp_path, name, reader, size):
    with pytest.raises(InputError, match="it is not text"):
        reader(save(tmp_path / name, np.random.default_rng(size).bytes(size)))
