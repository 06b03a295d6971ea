import numpy as np
import pytest

from ofdmsync.captures import open_capture
from ofdmsync_golden.errors import InputError
from tests.captures.capture_files import codes, read, samples, save, scaled, table

CODES = codes(40, rms=500)
UNIT = CODES / 32768
WORDS = CODES.astype(int) % 4096
PLAIN = table(CODES)
ILA = "Sample in Buffer,Sample in Window,TRIGGER,top/a[11:0],top/b[11:0]\n"
RADIX = "Radix - UNSIGNED,UNSIGNED,UNSIGNED,{},{}\n"


def lecroy():
    rows = table(UNIT, ",,,{},{}\n").splitlines(keepends=True)
    settings = ["Record Length,40,Points", "Sample Interval,5e-8,s", "Trigger Point,3,Samples"]
    return "".join(s + row[2:] for s, row in zip(settings, rows, strict=False)) + "".join(rows[3:])


LAYOUTS = {
    "bladeRF": table(CODES, "{}, {}\r\n"),
    "old Mac": table(CODES, "{},{}\r"),
    "tabs": "I\tQ\n" + table(CODES, "{}\t{}\n"),
    "aligned": "# real imag\n" + table(UNIT, "  {:24.16e}  {:24.16e}\n"),
    "decimal comma": "sep=;\nI;Q\n" + table(UNIT, "{};{}\n").replace(".", ","),
    "decimal comma and spaces": table(UNIT, "{} {}\n").replace(".", ","),
    "quoted decimal comma": table(UNIT, '"{}"|"{}"\n').replace(".", ",").replace("|", ","),
    "title, gaps, comments": "Run 3\n\nI,Q\n,\n" + table(CODES, "{},{}\n\n") + "% end\n",
    "settings and no header": "Model,X\nRecord Length,40\n" + PLAIN,
    "Q first": "Imag,note,Real\n" + table(CODES, '{1},"a, b",{0}\n'),
    "CH2 first": "CH2,CH1\n" + table(CODES, "{1},{0}\n"),
    "unnamed index": table(CODES, "{n},{},{}\n"),
    "pandas": ",0,1\n" + table(CODES, "{n},{},{}\n"),
    "joined": "I,Q\n" + table(CODES[:30]) + "I,Q\n" + table(CODES[30:]),
    "typographic": PLAIN.replace("-", "−").replace("1", "１"),
    "UTF-16": PLAIN.encode("utf-16"),
    "UTF-16 unmarked": PLAIN.encode("utf-16-le"),
    "UTF-8 mark": PLAIN.encode("utf-8-sig"),
    "MATLAB column": table(UNIT, "{}{:+}i\n"),
    "MATLAB row": table(UNIT, "{}{:+}i,")[:-1] + "\n",
    "MATLAB display": table(UNIT, "  {}{:+}i\n").replace("+", " + "),
    "MATLAB offsets": ",,\n,,\n" + table(UNIT, ",,{}{:+}i\n"),
    "MATLAB row with offset": ",," + table(UNIT, "{}{:+}i,"),
    "NumPy": table(UNIT, " ({}{:+}j)\n"),
    "one line": table(CODES, "{}, {},") + ",\n",
    "one line of spaces": table(CODES, "{} {} "),
    "ILA": ILA + RADIX.format("HEX", "BINARY") + table(WORDS, "{n},{n},0,{:03x},{:012b}\n"),
    "ILA decimal": ILA + RADIX.format("UNSIGNED", "OCTAL") + table(WORDS, "{n},{n},0,{},{:o}\n"),
    "ILA signed": ILA + RADIX.format("SIGNED", "SIGNED") + table(CODES, "{n},{n},0,{},{}\n"),
    "ILA evidently hex": ILA + table(WORDS, "{n},{n},0,{:03X},{:03X}\n"),
}
TIMED = {
    "Rigol": "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-6.0e-06,5.0e-08\n"
    + table(UNIT, "{n},{},{},\n"),
    "time column": "Time(s),CH1V,CH2V\n" + table(UNIT, "{t:.6e},{},{}\n"),
    "time per channel": "Time,CH1,Time,CH2\n" + table(UNIT, "{t},{},{t},{}\n"),
    "row of units": "Time,A,B\n(us),(V),(V)\n"
    + "".join(f"{n / 20},{i},{q}\n" for n, (i, q) in enumerate(UNIT.tolist())),
    "microseconds": (
        "Time (µs),I,Q\n" + "".join(f"{n / 20},{i},{q}\n" for n, (i, q) in enumerate(CODES))
    ).encode("cp1252"),
    "Tektronix": "Model,MSO54\nSample Interval,5e-08\nRecord Length,40\n\nLabel,,\nTIME,CH1,CH2\n"
    + table(UNIT, "{t},{},{}\n"),
    "units in cells": "Time,I,Q\n"
    + "".join(f"{50 * n} ns,{i},{q}\n" for n, (i, q) in enumerate(CODES)),
    "LeCroy": lecroy(),
}


@pytest.mark.parametrize("layout", LAYOUTS | TIMED)
def test_layouts_that_need_no_option(tmp_path, layout):
    capture = open_capture(save(tmp_path / "a.dat", (LAYOUTS | TIMED)[layout]))
    assert np.array_equal(samples(capture), scaled(CODES))
    assert (capture.rate, capture.warnings) == (20e6 if layout in TIMED else None, ())


FOUR = "A,B,C,D\n" + table(CODES, "{1},7,{0},{0}\n")
PACKED = "Sample in Buffer,data[23:0],tvalid\nRadix - UNSIGNED,HEX,HEX\n" + table(
    WORDS, "{n},{1:03x}{0:03x},1\n{n},XXXXXX,0\n"
).replace("XXXXXX", "123456")
WITH_OPTIONS = {
    "names": (FOUR, {"columns": "c, A"}),
    "numbers": (FOUR, {"columns": (4, 1)}),
    "channel": ("I0,Q0,I1,Q1\n" + table(CODES, "1,2,{},{}\n"), {"channel": 1}),
    "complex channel": (table(CODES, "1+2i,{}{:+}i\n"), {"channel": 1}),
    "interleaved": (table(CODES, "{}\n{}\n"), {"columns": "interleaved"}),
    "wrapped": (
        table(CODES[:15], "{},{},") + "\n" + table(CODES[15:], "{},{},"),
        {"columns": "interleaved"},
    ),
    "complex format": (table(CODES, "{}\n{}\n"), {"format": "ci16_le"}),
    "offset binary": (table(CODES.astype(int) + 32768), {"format": "cu16_le"}),
    "radix": (ILA + table(WORDS, "{n},{n},0,{},{}\n"), {"radix": "unsigned", "columns": "a,b"}),
    "hex dump": (table(WORDS, "{:03x} {:03x}\n"), {"radix": "hex"}),
    "packed and valid": (PACKED, {"columns": "data[11:0],data[23:12]", "valid": "tvalid"}),
}


@pytest.mark.parametrize("case", WITH_OPTIONS)
def test_options(tmp_path, case):
    content, options = WITH_OPTIONS[case]
    assert np.array_equal(read(save(tmp_path / "a.csv", content), **options), scaled(CODES))


@pytest.mark.parametrize("row", ["{},{},", "{}, {}, ", "{} {} ", "{}{:+}i,", "{};{};"])
def test_a_long_line_is_cut_between_values(tmp_path, row):
    values = codes(16000)
    assert np.array_equal(read(save(tmp_path / "a.txt", table(values, row))), scaled(values))


def test_silence_at_the_start_hides_nothing(tmp_path):
    path = save(tmp_path / "a.csv", "0;0\n" * 2000 + "0,5;-0,25\n")
    assert read(path)[-2:].tolist() == [0, 0.5 - 0.25j]


@pytest.mark.parametrize("bad", ["", "n/a", "#DIV/0!", "about 3", "1.2.3", "(5)", "5,6"])
@pytest.mark.parametrize("row", ["{},9", "9,{}"])
@pytest.mark.parametrize("line", [2, 20, 42])
def test_a_bad_cell_is_never_skipped(tmp_path, bad, row, line):
    lines = ["I,Q", *PLAIN.splitlines()]
    lines.insert(line - 1, row.format(bad))
    with pytest.raises(InputError, match=f"line {line} of"):
        open_capture(save(tmp_path / "a.csv", "\n".join(lines)))


REFUSED = {
    "real-only.*--columns interleaved": (table(CODES, "{}\n"), {}),
    "real-only .one signal": (table(UNIT, "{t},{}\n"), {}),
    "ambiguous.*--columns.*1 A, 2 B": (FOUR, {}),
    "ambiguous": ("Magnitude,Phase\n" + PLAIN, {}),
    "no single column 'E'": (FOUR, {"columns": "A,E"}),
    "no single column '0'": (FOUR, {"columns": "0,1"}),
    "two real columns": (FOUR, {"columns": "A"}),
    "--channel": (PLAIN, {"channel": 1}),
    "not stated.*--radix": (ILA + table(WORDS, "{n},{n},0,{},{}\n"), {}),
    "--radix as": (PLAIN, {"radix": "roman"}),
    "width.*--format": (table(WORDS), {"radix": "unsigned"}),
    "bits 31 to 12": (PACKED, {"columns": "data[11:0],data[31:12]"}),
    "thousands": (table(codes(40), "{:,};{:,}\n"), {}),
    "'1.956'.*thousands": (table(codes(40), "{:,};{:,}\n").replace(",", "."), {}),
    "no samples": ("I,Q\n", {}),
    "sample 40 .*NaN": (PLAIN + "NaN,1\n", {}),
    "line 1 of": ("1,2,3,,4,5,6,7", {}),
    "line 41 .*65536 characters": (PLAIN + "1" * 70000 + "\n" + PLAIN, {}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(tmp_path, message):
    content, options = REFUSED[message]
    with pytest.raises(InputError, match=message):
        open_capture(save(tmp_path / "a.csv", content), **options)


def test_missing_rows_give_no_rate(tmp_path):
    lines = TIMED["time column"].splitlines(keepends=True)
    capture = open_capture(save(tmp_path / "a.csv", "".join(lines[:20] + lines[22:])))
    assert capture.rate is None
    assert "unevenly" in capture.warnings[0]


def test_an_unused_valid_probe_and_an_odd_count_are_reported(tmp_path):
    path = save(tmp_path / "a.csv", PACKED)
    assert "--valid" in open_capture(path, columns="data[11:0],data[23:12]").warnings[0]
    assert "no Q" in open_capture(save(path, "1,-2,3,4,5")).warnings[0]


@pytest.mark.parametrize("row", [0, 1, 20, 49, 1500, 1999])
@pytest.mark.parametrize("cell", ["#N/A", "", "1e-6x", "nan"])
def test_a_bad_time_never_drops_the_rate_silently(tmp_path, row, cell):
    lines = [f"{cell if n == row else n * 1e-6},0.{n % 7},0.{n % 5}" for n in range(2000)]
    (tmp_path / "x.csv").write_text("\n".join(["Time (s),I,Q", *lines]))
    try:
        capture = open_capture(tmp_path / "x.csv")
    except InputError as error:
        assert f"line {row + 2}" in str(error)
    else:
        assert capture.length == 2000
        assert capture.rate == 1e6 or "give --rate" in capture.warnings[0]
