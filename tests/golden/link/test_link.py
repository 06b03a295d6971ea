import json

import numpy as np
import pytest

from ofdmsync_golden.errors import InputError
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.preamble import zadoff_chu
from ofdmsync_golden.link.waveform import preamble_samples, training_symbol
from ofdmsync_golden.standards.presets import PRESET_NAMES, preset

GRID = {"fft_size": 96, "prefix": 12, "carriers": "-40..-1, 1..40", "sample_rate": 1e6}


def link_with(**keys):
    return Link.from_dict(GRID | keys)


@pytest.mark.parametrize(
    ("field", "span", "period", "turn"),
    [
        ({"carriers": "even", "prefix": 12}, 108, 48, 0),
        ({"carriers": "odd", "prefix": 12}, 108, 48, 0.5),
        ({"carriers": "-35..37 by 4"}, 96, 24, 0.25),
        ({"carriers": "-37..35 by 3"}, 96, 32, 2 / 3),
        ({"length": 192}, 192, 96, 0),
        ({"prefix": 12, "copies": 3}, 324, 108, 0),
        ({"carriers": "-36..36 by 6", "length": 16, "copies": 10}, 160, 16, 0),
        ({"carriers": "-36..36 by 6", "prefix": 16, "copies": 2}, 224, 16, 0),
        ({"carriers": "even", "prefix": 12, "copies": 2}, 108, 48, 0),
    ],
)
def test_the_repetition_is_in_the_samples(field, span, period, turn):
    plain = {"zadoff_chu": 7, "prefix": 5}
    link = link_with(preamble=[plain, field | {"zadoff_chu": 1}])
    found = link.repetition
    assert (found.start, found.span, found.period, found.turn) == (101, span, period, turn)
    samples = preamble_samples(link)[0, found.start :][: found.span]
    np.testing.assert_allclose(samples[period:], found.rotation * samples[:-period], atol=1e-12)


@pytest.mark.parametrize(
    ("name", "start", "repeats", "lag"),
    [("wifi", 192, 2, 64), ("two-preamble", 16, 2, 80), ("gnuradio", 96, 1, 80)],
)
def test_the_known_symbol_is_in_the_samples(name, start, repeats, lag):
    link = preset(name)
    known = link.known_symbol
    assert (known.start, known.repeats, known.lag) == (start, repeats, lag)
    for at in start + lag * np.arange(repeats):
        assert np.array_equal(
            preamble_samples(link)[:, at : at + 64], training_symbol(link, known.field)
        )


def test_a_link_may_have_no_preamble():
    link = link_with()
    assert (link.repetition, link.known_symbol, link.preamble_length) == (None, None, 0)
    assert (link.continuous_pilots, link.pilot_period) == ((), 1)


def test_a_field_written_twice_is_one_field_with_two_copies():
    field = {"zadoff_chu": 7, "prefix": 12}
    assert link_with(preamble=[field, field]) == link_with(preamble=field | {"copies": 2})


@pytest.mark.parametrize(("root", "length"), [(25, 63), (7, 80)])
def test_zadoff_chu_has_a_flat_spectrum(root, length):
    assert np.abs(np.fft.fft(zadoff_chu(root, length), norm="ortho")) == pytest.approx(1)


def test_scattered_and_continuous_pilots():
    link = link_with(
        pilots=[
            {"carriers": [3, 9], "values": "+-", "sequence": [1, 0]},
            {"carriers": [6, 9], "values": 2, "sequence": [0, "1j"]},
            {"carriers": [-5, 3], "values": 1, "sequence": "++-"},
        ]
    )
    expected = [[1, 1, 0, -1], [1, 1, 2j, 2j], [-1, -1, 0, -1], [1, 1, 2j, 2j]]
    assert np.array_equal(link.pilot_grid(4)[:, [-5, 3, 6, 9]], expected)
    assert (link.pilot_carriers, link.continuous_pilots) == ((-5, 3, 6, 9), (-5, 3, 9))
    assert link.pilot_period == 6
    assert list(link.data_mask(2).sum(axis=1)) == [77, 76]


@pytest.mark.parametrize(
    ("name", "rate", "size", "prefixes", "carriers"),
    [
        ("lte", 1.92e6, 128, (10, 9), 72),
        ("lte", 11.52e6, 768, (60, 54), 600),
        ("lte", 23.04e6, 1536, (120, 108), 1200),
        ("lte", None, 2048, (160, 144), 1200),
        ("nr-30k", 3.84e6, 128, (11, 9), 108),
        ("nr-30k", 30.72e6, 1024, (88, 72), 780),
        ("nr-30k", 122.88e6, 4096, (352, 288), 3276),
    ],
)
def test_cellular_presets_follow_the_sample_rate(name, rate, size, prefixes, carriers):
    link = preset(name, rate)
    assert (link.fft_size, link.prefixes[:2], len(link.carriers)) == (size, prefixes, carriers)
    slot = sum(link.prefixes) + size * len(link.prefixes)
    assert slot / link.sample_rate == pytest.approx(0.5e-3)


def test_a_rate_that_splits_samples_is_refused_with_the_nearest_that_works():
    with pytest.raises(InputError, match=r"resample to, 19\.2 MS/s"):
        preset("lte", 20e6)


def test_wifi_takes_narrower_channels_but_not_wider_recordings():
    assert [preset("wifi", rate).sample_rate for rate in (5e6, None, 40e6)] == [5e6, 20e6, 20e6]


@pytest.mark.parametrize("name", PRESET_NAMES)
def test_presets_survive_json_and_hash_by_value(name):
    link = preset(name)
    restored = Link.from_dict(json.loads(json.dumps(link.to_dict())))
    assert (restored, restored.name, hash(restored)) == (link, name, hash(link))
