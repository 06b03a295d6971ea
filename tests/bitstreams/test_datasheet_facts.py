"""What the datasheets state of every core, held against its fixed model."""

import re
from pathlib import Path

import numpy as np
import pytest

import ofdmsync
from ofdmsync import Link, Status, catalog, models
from ofdmsync.catalog.entry import OnStream
from ofdmsync_bitstreams.export import datasheet
from ofdmsync_bitstreams.flow import Figures
from ofdmsync_golden.config.ports import split_bursts
from ofdmsync_golden.standards.wifi.frames import random_frame
from ofdmsync_golden.standards.wifi.phy import LEGACY_MODES
from ofdmsync_golden.standards.wifi.transmitter import transmit
from tests.support import assert_same_words

VARIANTS = sorted((Path(__file__).parents[1] / "promises").glob("*/configs/*.variant.toml"))
OFF_BY_NONE = {"band", "burst_samples", "covariance", "first_path_db", "lag", "max_symbols"}
OFF_BY_NONE |= {"modulation", "noise_db", "period", "powers", "rank", "symbols", "taper"}


def uneven_link():
    """Its prefixes vary, and its symbols have 22, 20 and no data carriers."""
    table = catalog.find("ofdm-rx").small.link.to_dict() | {"prefix": [10, 8, 8]}
    table["pilots"] = [
        {"carriers": [-10, 10], "values": "+-"},
        {"carriers": [-4, 4], "values": "++", "sequence": "0+0"},
        {"carriers": table["carriers"], "prbs4": 3, "sequence": "00+"},
    ]
    return Link.from_dict(table)


OTHERS = [
    ("cfo-integer", {"receive_antennas": 2}),
    ("cfo-integer", {"map_phase": True}),
    ("cfo-null", {"form": "adaptive"}),
    ("cfo-track", {"link": uneven_link()}),
    ("cfo-track", {"symbols": 3}),
    ("cfo-two-preamble", {"receive_antennas": 2}),
    (
        "channel-wiener",
        {"link": catalog.find("channel-fft").small.link, "form": "2d", "band": None},
    ),
    ("correlator", {"sliding": False}),
    ("fft", {"lanes": 2}),
    ("joint-fast", {"readout": "carriers"}),
    ("ofdm-rx", {"link": uneven_link()}),
    ("ofdm-rx", {"steered": True, "max_symbols": None}),
]
slow = pytest.mark.slow
every_config = pytest.mark.parametrize(
    "make",
    [
        *(pytest.param(lambda e=e: e.small, id=name) for name, e in catalog.entries().items()),
        *(
            pytest.param(lambda e=e: e.reference, id=f"{name}.reference", marks=slow)
            for name, e in catalog.entries().items()
        ),
        *(
            pytest.param(lambda path=path: ofdmsync.load_config(path), id=path.stem, marks=slow)
            for path in VARIANTS
        ),
        *(
            pytest.param(
                lambda name=name, changes=changes: catalog.find(name).small.updated(changes),
                id=f"{name}.{'.'.join(changes)}",
                marks=slow,
            )
            for name, changes in OTHERS
        ),
    ],
)


class Stated:
    """A config, the rows of its datasheet's "Words in a burst", and its stimuli."""

    def __init__(self, config):
        self.config, self.entry = config, catalog.entry_of(config)
        self.facts, self.main = self.entry.facts(config), config.inputs[0]
        rows = datasheet.count_rows(config, self.facts, isinstance(self.entry.capture, OnStream))
        self.rows = {name.strip("`"): rest for name, *rest in rows}
        cases = self.entry.stimuli(config, np.random.default_rng(0)).values()
        self.cases = [self.entry.completed(config, case) for case in cases]

    def push(self, inputs):
        return self.entry.model(self.config).push(inputs)

    def result_of(self, burst):
        return self.push(self.cases[0] | {self.main.name: burst})["result"][0]

    def count(self, port, known):
        """(words, frames) for a burst. Only the frames are known of a port that has "any" words."""
        words, frames, statuses, _ = self.rows[port]
        named = {Status[name] for name in re.findall(r"`(\w+)`", statuses)}
        if named and (known["status"] in named) == statuses.startswith("not"):
            return 0, 0
        words = None if words.startswith(("any", "at most")) else eval(words.strip("`"), known)
        return words, eval(frames.strip("`"), known)


@every_config
def test_the_stated_counts_are_those_of_the_fixed_model(make):
    stated = Stated(config := make())
    assert list(stated.rows) == [port.name for port in config.inputs + config.outputs]
    for inputs in stated.cases:
        outputs, bursts = stated.push(inputs), split_bursts(inputs[stated.main.name])[0]
        known = [{"n": len(burst)} for burst in bursts]
        if "result" in outputs:
            results = outputs.pop("result")
            if isinstance(stated.entry.capture, OnStream):
                assert results["last"].sum() == len(bursts)
                known = [{} for _ in results]
            else:
                assert results["last"].all()
            for values, word in zip(known, results.tolist(), strict=True):
                values |= zip(results.dtype.names, word, strict=True)
        for port, words in outputs.items():
            frames, rule = split_bursts(words)[0], stated.facts.framing(port)
            for values in known:
                length, count = stated.count(port, values)
                assert rule.frames(values.get(rule.field, 0)) == count, port
                own, frames = frames[:count], frames[count:]
                assert len(own) == count and length in (None, sum(map(len, own))), port
            assert not frames, port


@every_config
def test_a_burst_of_the_stated_length_is_neither_short_nor_long(make):
    stated = Stated(make())
    words, _, _, content = stated.rows[stated.main.name]
    first = split_bursts(stated.cases[0][stated.main.name])[0][0]
    if words == "any":
        cut = first[: len(first) // 2 + 1].copy()
        cut["last"][-1] = 1
        statuses = stated.push(stated.cases[0] | {stated.main.name: cut}).get("result")
        assert statuses is None or Status.LONG not in statuses["status"]
        return

    def status(length):
        burst = np.resize(first, length)
        burst["last"] = np.arange(length) == length - 1
        return stated.result_of(burst)["status"]

    if words.startswith("at most"):
        length = int(words.removeprefix("at most "))
        assert Status.OUT_OF_RANGE not in (status(1), status(length))
        assert status(length + 1) == Status.OUT_OF_RANGE
        return

    length = int(words.removeprefix("at least "))
    assert status(length - 1) == Status.SHORT
    assert status(length) == Status.OK
    assert status(length + 1) == (Status.OK if words.startswith("at least") else Status.LONG)

    if span := re.match(r"training samples (\d+) to (\d+)", content):
        sent = datasheet.training(stated.config, stated.facts).sum(axis=0)
        turned = sent * np.exp(0.4j * np.pi * np.arange(len(sent)) / stated.config.link.fft_size)
        part = 0.1 * turned[int(span[1]) : int(span[2]) + 1]
        burst = stated.main.bursts(**stated.main.complex_codes(part.repeat(length // len(part))))
        cfo = stated.config.port("result").values(stated.result_of(burst), "cfo")
        assert cfo == pytest.approx(0.2, abs=0.01)


@every_config
def test_derived_values_give_the_same_core(make):
    config = make()
    shown = {name: value for name, value, _ in datasheet.parameter_rows(config)}
    assert not {"none", "auto"} & set(shown.values())
    assert {name for name in shown if shown[name] == "off"} <= OFF_BY_NONE
    derived = {name: config.resolved[name] for name in shown if shown[name].endswith("(derived)")}
    derived.pop("max_cfo", None)  # one that is given is searched with a margin
    if derived:
        stated, spelt_out = Stated(config), config.updated(derived)
        assert (spelt_out.outputs, spelt_out.timing) == (config.outputs, config.timing)
        inputs = stated.cases[0]
        assert_same_words(stated.entry.model(spelt_out).push(inputs), stated.push(inputs))


@pytest.mark.parametrize(
    ("core", "size"), [("ofdm-rx", "small"), ("ofdm-rx", "reference"), ("wifi-rx", "small")]
)
def test_the_stated_further_samples_push_a_burst_through(core, size):
    entry, rng = catalog.find(core), np.random.default_rng(0)
    config = getattr(entry, size)
    usage = " ".join(entry.facts(config).usage)
    further = int(re.search(r"up to (\d+) further samples", usage)[1])
    if core == "wifi-rx":
        burst = np.trim_zeros(transmit(random_frame(rng, 14), LEGACY_MODES[7]))
    else:
        burst = models.random_bursts(config.link, rng, 1, config.symbols).samples[0]
    port, sent = config.port("samples"), models.add_noise(rng, np.pad(burst, (200, further)), 30)
    outputs = entry.model(config).push({"samples": port.words(**port.complex_codes(0.1 * sent))})
    assert outputs["result"]["status"].tolist() == [Status.OK]


@pytest.mark.parametrize("entry", catalog.entries().values(), ids=list(catalog.entries()))
def test_every_core_states_its_limits(entry):
    assert entry.facts(entry.reference).limits


def test_area_and_clock_are_stated_once_the_config_has_been_routed(servo, tmp_path, monkeypatch):
    assert "has not been routed" in ofdmsync.export("servo", tmp_path).datasheet.read_text()
    routed = {"ecp5-25f": Figures(120, 80, 1, 2, 151.26, ())}
    monkeypatch.setattr("ofdmsync.commands.export.known_figures", lambda design: routed)
    sheet = ofdmsync.export("servo", tmp_path).datasheet.read_text()
    assert "| ecp5-25f | 120 | 80 | 1 | 2 | 151.3 |" in sheet


@slow
def test_a_build_is_found_under_any_top(tmp_path):
    config = catalog.find("cordic-vector").small
    built = ofdmsync.build("cordic-vector", tmp_path / "build", config=config, device="ecp5-25f")
    export = ofdmsync.export("cordic-vector", tmp_path, config=config, top="mine", iq_order="qi")
    assert f"| ecp5-25f | {built.lut} | {built.ff} |" in export.datasheet.read_text()


def test_a_links_name_stays_text(tmp_path):
    link = ofdmsync.load_link("wifi").updated({"name": "a|b <i>*c*"})
    sheet = ofdmsync.export("cfo-moose", tmp_path, link=link).datasheet.read_text()
    assert sheet.count(r"a\|b \<i>\*c\*") == sheet.count("<i>") == 2
