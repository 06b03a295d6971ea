"""An engineer who has an export's Markdown and Verilog, and nothing else, can use the core.

Past `ofdmsync.export`, nothing here comes from the project: every number is read from the text.
"""

import re
from itertools import pairwise

import numpy as np
import pytest
from markdown_it import MarkdownIt

import ofdmsync
from ofdmsync import catalog
from tests.bitstreams.player import play


class Datasheet:
    def __init__(self, path):
        self.folder, self.text = path.parent, path.read_text()
        self.tables, heading, row = {}, None, None
        tokens = MarkdownIt().enable("table").parse(self.text)
        for before, token in pairwise(tokens):
            if before.type == "heading_open":
                heading = token.content.strip("`_*")
            elif token.type == "table_open":
                self.tables.setdefault(heading, []).append(table := [])
            elif token.type == "tr_open":
                table.append(row := [])
            elif before.type in ("th_open", "td_open"):
                row.append(token.content.strip("`"))
        self.link = dict(self.rows("Link"))
        self.size = int(self.link["FFT size"])
        self.ports = [name for name in self.tables if "_axis_" in name]

    def rows(self, heading, table=0):
        return self.tables[heading][table][1:]

    def row(self, heading, name):
        return next(row[1:] for row in self.rows(heading) if row[0] == name)

    def numbers(self, pattern):
        return [float(x) for x in re.search(pattern, " ".join(self.text.split())).groups()]

    def fields(self, prefix):
        """By name: the lowest bit, the bits, whether it is signed, and a code's value."""
        found = {}
        for bits, name, form, *_ in self.rows(prefix):
            if span := re.fullmatch(r"tdata\[(\d+):(\d+)\]", bits):
                high, low = map(int, span.groups())
                step = 2.0 ** int(form.partition("2^")[2] or 0)
                found[name] = low, high + 1 - low, " signed" in form, step
        return found

    def width(self, prefix):
        return sum(bits for _, bits, *_ in self.fields(prefix).values())

    def training(self):
        return np.array([complex(float(i), float(q)) for _, i, q in self.rows("Training samples")])

    def symbols(self, data):
        """Samples for `data`, which makes the values of so many carriers; and those by carrier."""
        active, prefix = carriers(self.link["Active carriers"]), int(self.link["Prefix"].split()[0])
        (norm,) = self.numbers(r"exp\(j2π·k·n/\d+\) / √(\d+)")
        groups = self.rows("Link", 1) if "Pilot carriers" in self.text else []
        for m, draw in enumerate(data):
            pilots = {}
            for where, values, sequence in groups:
                if entry := values_of(sequence)[m % len(values_of(sequence))]:
                    pilots |= zip(carriers(where), entry * values_of(values), strict=True)
            sent = {k: draw() for k in active if k not in pilots}
            n = np.arange(-prefix, self.size)
            tones = (x * np.exp(2j * np.pi * k * n / self.size) for k, x in (sent | pilots).items())
            yield sum(tones) / np.sqrt(norm), sent

    def run(self, samples):
        """Each output's fields in their units, for one burst or recording."""
        prefix = "s_axis_samples"
        words = [0] * len(samples)
        for name, parts in (("i", samples.real), ("q", samples.imag)):
            low, bits, _, step = self.fields(prefix)[name]
            assert np.abs(parts).max() < 1
            words = [
                w | round(x / step) % 2**bits << low for w, x in zip(words, parts, strict=True)
            ]
        words[-1] |= 1 << self.width(prefix)
        given = play(
            self.folder,
            self.text.split("`")[1],
            {port: self.width(port) for port in self.ports},
            {prefix: words},
            quiet=int(self.row("Timing", "Latency")[0]),
            with_tuser=[port for port in self.ports if self.rows(port)[-1][0] == "tuser"],
        )
        outputs = {port.removeprefix("m_axis_"): self.decode(port, given[port]) for port in given}
        names = {int(code): name for code, name, _ in self.rows("Status codes")}
        outputs["result"]["status"] = [names[code] for code in outputs["result"]["status"]]
        return outputs

    def decode(self, prefix, words):
        values = {}
        for name, (low, bits, signed, step) in self.fields(prefix).items():
            codes = [word >> low & 2**bits - 1 for word in words]
            values[name] = step * np.array([x - signed * (x >> bits - 1 << bits) for x in codes])
        return values


def carriers(text):
    found = []
    for part in text.split(","):
        first, last, step, *_ = *map(int, re.findall(r"-?\d+", part)), None, None
        found += range(first, (first if last is None else last) + 1, step or 1)
    return found


def values_of(text):
    return np.array([complex(value) for value in text.split(",")])


def complex_of(port):
    return port["i"] + 1j * port["q"]


def through(samples, taps, cfo, size):
    """A channel, and then an offset as the datasheet defines it."""
    turns = cfo * np.arange(len(samples)) / size
    return np.convolve(samples, taps)[: len(samples)] * np.exp(2j * np.pi * turns)


def qam16(rng):
    return lambda: complex(*rng.choice([-3, -1, 1, 3], 2)) / np.sqrt(10)


def sheet_of(core, folder, **options):
    return Datasheet(ofdmsync.export(core, folder, **options).datasheet)


def test_joint_fast_gives_offset_and_channel_but_for_a_rotation(tmp_path):
    sheet = sheet_of("joint-fast", tmp_path, iq_order="qi")
    first, last = map(int, sheet.numbers(r"training samples (\d+) to (\d+)"))
    taps = np.array([0.1, 0.05j, -0.03])
    burst = through(sheet.training(), taps, 0.3, sheet.size)[first : last + 1]
    assert len(burst) == int(sheet.row("Words in a burst", "samples")[0])

    out = sheet.run(burst)
    result, phase = out["result"], out["phase"]["phase"]
    assert result["status"] == ["OK"]
    assert result["cfo"] == pytest.approx([0.3], abs=1e-3)
    for port in ("channel", "phase"):
        assert len(next(iter(out[port].values()))) == int(sheet.row("Words in a burst", port)[0])
    channel = complex_of(out["channel"]) / 2 ** result["shift"]
    np.testing.assert_allclose(abs(channel[:4]), [*abs(taps), 0], atol=5e-4)
    rebuilt = np.convolve(sheet.training(), channel)[first : last + 1]
    turns = result["cfo"] * np.arange(len(burst)) / sheet.size + phase
    np.testing.assert_allclose(rebuilt * np.exp(2j * np.pi * turns), burst, atol=1e-3)
    assert "A common rotation is unobservable" in sheet.text


def test_cfo_prefix_gives_the_offset_and_with_echoes_a_late_timing(tmp_path):
    sheet = sheet_of("cfo-prefix", tmp_path, parameters={"symbols": 24})
    (block,) = sheet.numbers(r"a block of (\d+) symbols")
    draws = [qam16(np.random.default_rng(0))] * (2 * int(block) + 2)
    symbols = [samples for samples, _ in sheet.symbols(draws)]
    clean, period, skipped = 0.1 * np.concatenate(symbols), len(symbols[0]), 23
    echoed = np.convolve(clean, [0.5, 0, 0, 0.7j, 0, 0, 0.5])[: len(clean)]
    sent = np.where(np.arange(len(clean)) < (block + 1) * period, clean, echoed)

    result = sheet.run(through(sent, [1], -0.2, sheet.size)[skipped:])["result"]
    assert result["status"][:2] == ["OK", "OK"]
    assert result["cfo"][:2] == pytest.approx([-0.2, -0.2], abs=0.01)
    assert ((result["sample"][:2] + skipped) % period).tolist() == [0, 3]
    assert "With echoes, `sample` is late" in sheet.text


@pytest.mark.slow
def test_ofdm_rx_gives_the_data_that_was_sent(tmp_path):
    sheet = sheet_of("ofdm-rx", tmp_path, config=catalog.find("ofdm-rx").small)
    (count,) = sheet.numbers(r"and then (\d+) data symbols")
    (mark,) = sheet.numbers(r"marks training sample (\d+)")
    assert sheet.link["Modulation"] == "16qam"
    rng, lead = np.random.default_rng(1), 150
    symbols, sent = zip(*sheet.symbols([qam16(rng)] * int(count)), strict=True)
    burst = np.concatenate([np.zeros(lead), sheet.training(), *symbols, np.zeros(100)])
    noise = rng.normal(0, 1e-3, (len(burst), 2)) @ [1, 1j]

    out = sheet.run(through(burst, [0.15j, 0.04], 0.4, sheet.size) + noise)
    result, given = out["result"], out["carriers"]
    assert result["status"] == ["OK", "END"]
    assert (result["sample"][0], result["symbols"][0]) == (lead + mark, count)
    assert result["cfo"][0] == pytest.approx(0.4, abs=0.01)
    assert len(given["i"]) == eval(sheet.row("Words in a burst", "carriers")[0], {"symbols": count})
    places = zip(given["symbol"], given["carrier"], strict=True)
    np.testing.assert_allclose(complex_of(given), [sent[int(m)][k] for m, k in places], atol=0.1)
    gains = np.polyval([0.04, 0.15j], np.exp(-2j * np.pi * out["channel"]["carrier"] / sheet.size))
    ratio = complex_of(out["channel"]) / gains
    np.testing.assert_allclose(ratio, ratio.mean(), rtol=0.05)
