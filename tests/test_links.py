"""Link files: what they may say, what is refused, and that any damage gives a clear error."""

import copy
import random
import tomllib
from pathlib import Path

import numpy as np
import pytest

from ofdmsync.links import load_link, save_link
from ofdmsync_golden.design.preambles import (
    disjoint_preamble,
    optimise_preamble_power,
    phase_shift_preamble,
)
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.waveform import random_bursts
from ofdmsync_golden.standards.presets import PRESET_NAMES

EXAMPLES = sorted((Path(__file__).parents[1] / "examples/links").glob("*.toml"))
GRID = 'fft_size = 16\nprefix = 4\ncarriers = "-4..-1, 1..4"\nsample_rate = 1e6\n'
TWO, FIELD = "1e6\nantennas = 2\n", "[[preamble]]\nvalues = 1\n"
PILOT = "[[pilots]]\ncarriers = 1\nvalues = 1\nsequence = "
GNURADIO = "[frame]\nmodes = ['qpsk']\nformat = 'gnuradio'"

# Files of version 1 must always mean this.
VERSION_1 = """
format_version = 1
name = "kept"
fft_size = 16
prefix = [5, 4]
carriers = ["-6..-2 by 2", 1, "3, 5..6"]
sample_rate = 1_000_000
carrier_frequency = 915e6
modulation = "8psk"
antennas = 2

[[pilots]]
carriers = [5, -4]
values = ["1-1j", [0, 2]]
sequence = "+0 -"
gain = 0.5

[[preamble]]
carriers = "odd"
zadoff_chu = [1, 2]
length = 32

[[preamble]]
carriers = "even"
values = ["+-0+", 3]
gain = "1j"
prefix = 2
copies = 2
"""


@pytest.fixture
def read(tmp_path):
    def read_text(text, sample_rate=None):
        path = tmp_path / "link.toml"
        path.write_text(text)
        return load_link(path, sample_rate)

    return read_text


def test_version_1_keeps_its_meaning(read):
    link = read(VERSION_1)
    assert (link.name, link.fft_size, link.prefixes, link.antennas) == ("kept", 16, (5, 4), 2)
    assert (link.sample_rate, link.carrier_frequency, link.modulation) == (1e6, 915e6, "8psk")
    assert link.carriers == (-6, -4, -2, 1, 3, 5, 6)
    assert np.array_equal(link.pilot_grid(3)[:, [5, -4]], np.outer([1, 0, -1], [0.5 - 0.5j, 1j]))
    first, second = link.preamble
    assert (first.carriers, first.prefix, first.length, first.copies) == ((1, 3, 5), 0, 32, 1)
    np.testing.assert_allclose(first.values, np.exp(-2j * np.pi / 3 * np.outer([1, 2], [0, 1, 3])))
    assert (second.carriers, second.prefix, second.length, second.copies) == (
        (-6, -4, -2, 6),
        2,
        16,
        2,
    )
    assert second.values == ((1j, -1j, 0, 1j), (3j,) * 4)


@pytest.mark.parametrize("source", [*PRESET_NAMES, *EXAMPLES], ids=lambda s: Path(s).stem)
def test_a_saved_link_comes_back_exactly(source, tmp_path):
    link = load_link(source)
    assert load_link(save_link(link, tmp_path / "saved.toml")) == link
    assert load_link(link) is link


def test_complex_values_on_several_antennas_come_back_exactly(tmp_path):
    link = phase_shift_preamble(load_link("wifi"), 3, shift=7)
    assert load_link(save_link(link, tmp_path / "saved.toml")) == link


def test_a_shared_field_is_that_of_its_definition(read):
    def values(keys):
        field = '[[preamble]]\ncarriers = [4, -1, 2, -3]\nvalues = "+0-+"\n'
        return read(f"{GRID}antennas = 2\n{field}{keys}").preamble[0].values

    assert values("share = 'disjoint'") == ((1, 0, 0, 1), (0, 0, -1, 0))
    shifted = np.sqrt(2) * np.array(values("share = 'phase-shift'"))
    np.testing.assert_allclose(shifted, [[1, 0, -1, 1], [1, 0, -1, -1]], atol=1e-12)
    shifted = np.sqrt(2) * np.array(values("share = 'phase-shift'\nshift = 4"))
    np.testing.assert_allclose(shifted[1], [1, 0, 1, -1j], atol=1e-12)


def test_the_papers_example_has_the_preamble_that_its_experiment_uses():
    link = load_link(EXAMPLES[0].with_name("alamouti-two-preamble.toml"))
    designed = optimise_preamble_power(disjoint_preamble(load_link("two-preamble")), 8)
    np.testing.assert_allclose(link.preamble[0].values, designed.preamble[0].values, atol=1e-12)


def test_pilots_of_several_tables_may_fill_an_alamouti_pair_together(read):
    link = read(f"{GRID}antennas = 2\nspatial = 'Alamouti'\n{PILOT}'+000'\n{PILOT}'0-00'")
    assert link.data_counts.tolist() == [7, 7, 8, 8]
    assert [link.symbols_for(n) for n in (1, 14, 15, 31)] == [2, 2, 4, 6]


def test_pseudo_random_values_are_the_low_bits_of_shake128(read):
    """`printf 1 | openssl dgst -shake128` starts with these bytes."""
    stream = np.array(list(bytes.fromhex("ebaf5ccd6f37291d")))
    signs, turns = read(GRID + "[[preamble]]\nprbs = 1\n[[preamble]]\nprbs4 = 1").preamble
    np.testing.assert_allclose(signs.values[0], (-1.0) ** stream)
    np.testing.assert_allclose(turns.values[0], 1j ** (stream % 4))


def test_case_and_quotes_do_not_matter(read):
    loose = VERSION_1.replace("odd", "Odd").replace("8psk", "8-PSK").replace("= 16", '= "16"')
    assert read(loose.replace("by", "BY")) == read(VERSION_1)


def test_a_recording_supplies_only_a_missing_rate(read):
    assert read(GRID, 5e6).sample_rate == 1e6
    assert read(GRID.replace("sample_rate", "#"), 5e6).sample_rate == 5e6


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("fft_size", "fftsize", "did you mean fft_size"),
        ("sample_rate", "#", "sample_rate is missing"),
        ("= 16", "= 16.5", "whole number"),
        ("= 16", "= 65536", "4 to 32768"),
        ("= 4", "= 17", "from 0 to 16"),
        ("1..4", "1..8", "from -8 to 7"),
        ("1..4", "4..1", "write 1..4"),
        ("1..4", "1-4", 'write 7, "-26..-1"'),
        ("1..4", "-1..4", "lists carrier -1 2 times"),
        ("1..4", "1..999999999", "over 65536 carriers"),
        ("1e6", "nan", "finite"),
        ("1e6", "1e6\nname = '''two\nlines'''", "one line"),
        ("1e6", "1e6\nformat_version = 2", "upgrade"),
        ("1e6", "1e6\nmodulation = '12qam'", "one of bpsk"),
        ("1e6", "1e6\n[[pilots]]\ncarriers = 0\nvalues = 1", "inactive carriers"),
        ("1e6", "1e6\n[[preamble]]\nvalues = '+-+'", "preamble 1: 3 values for 8 carriers"),
        ("1e6", "1e6\n[[preamble]]\nvalues = 0", "no power"),
        ("1e6", "1e6\n[[preamble]]\nzadoff_chu = 2", "shares a factor"),
        ("1e6", "1e6\n[[preamble]]\nprefix = 2", "one of values, zadoff_chu, prbs"),
        ("1e6", "1e6\n[[preamble]]\nvalues = 1\nlength = 9999999", "over 1048576 samples"),
        ("1e6", "1e6\nantennas = 2\n[[preamble]]\nvalues = 1", "each of 2 antennas"),
        ("1e6", "1e6\nspatial = 'streams'", "give antennas = 2"),
        ("1e6", f"{TWO}spatial = 'stbc'", "one of alamouti, streams"),
        ("1e6", f"{TWO}spatial = 'alamouti'\n{PILOT}'++0'", "carrier 1 has a pilot in only one"),
        ("1e6", f"{TWO}spatial = 'alamouti'\n{PILOT}'+00+'", "its zeros in twos"),
        ("1e6", f"{TWO}spatial = 'streams'\n{GNURADIO}", "gnuradio has one antenna"),
        ("1e6", f"1e6\n{FIELD}share = 'disjoint'", "share needs several antennas"),
        ("1e6", f"{TWO}{FIELD}share = 'phase_shift'", "did you mean phase-shift"),
        ("1e6", f"{TWO}{FIELD}share = 'disjoint'\nshift = 4", "shift needs share"),
        ("1e6", f"{TWO}{FIELD}share = 'disjoint'\noptimise_taps = 5", "give 1 to 4"),
        ("1e6", f"1e6\n{FIELD}optimise_taps = 9999", "give up to 512"),
        ("1e6", f"1e6\n{FIELD}optimise_taps = 2\ngain = 1e300", "scale it"),
    ],
)
def test_mistakes_name_the_file_and_the_cause(read, old, new, cause):
    with pytest.raises(InputError, match=rf"link\.toml: .*{cause}"):
        read(GRID.replace(old, new))


def test_a_misspelt_preset_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean wifi"):
        load_link("wify")


ODD_VALUES = [0, -1, 1, 2, 7, 2**31, -(2**63), 10**400, 0.5, 1e308, 1e-320, np.nan, -np.inf, True]
ODD_VALUES += ["", " ", "+", "odd", "none", "1..", "0..9 by 0", "1e999j", "nan", "9" * 5000, "٣"]
ODD_VALUES += [[], [[]], [0], [1, 2], [[1, 2], [3]], ["+", "-"], [1e308, 1e308], {}, [{}], {"a": 1}]


def damaged_table(rng):
    table = tomllib.loads(VERSION_1)
    parts = [table, *table["pilots"], *table["preamble"]]
    keys = sorted({key for part in parts for key in part})
    for part in rng.choices(parts, k=rng.randint(1, 2)):
        key = rng.choice(list(part) if rng.random() < 0.9 else keys)
        part[key] = copy.deepcopy(rng.choice(ODD_VALUES))
        if rng.random() < 0.1:
            del part[key]
    return table


def damaged_text(rng):
    text = list(VERSION_1)
    for _ in range(rng.randint(1, 2)):
        at = rng.randrange(len(text))
        text[at : at + rng.randint(0, 2)] = rng.choice('0123456789+-.,"[]ej \n#')
    return "".join(text)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [600, pytest.param(20_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("damage", ["table", "text"])
def test_damage_gives_a_short_error_or_a_working_link(read, damage, count):
    rng, accepted = random.Random(1), 0
    for _ in range(count):
        try:
            link = (
                read(damaged_text(rng)) if damage == "text" else Link.from_dict(damaged_table(rng))
            )
        except InputError as error:
            assert len(str(error)) < 500
            continue
        accepted += 1
        assert Link.from_dict(link.to_dict()) == link
        assert np.isfinite(random_bursts(link, np.random.default_rng(0), 1, 2).samples).all()
        assert link.repetition is None or link.repetition.repeats >= 2
    assert 0.03 < accepted / count < 0.7
