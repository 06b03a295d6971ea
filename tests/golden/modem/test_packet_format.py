"""A link's `[frame]`, and its packets against the manual's description of them."""

import binascii
import zlib
from itertools import cycle, islice
from math import gcd

import numpy as np
import pytest

from ofdmsync import InputError, Link, catalog, load_link, models, save_link
from ofdmsync_golden.link.bits import bits_of, scrambler_period
from ofdmsync_golden.link.waveform import demodulate
from ofdmsync_golden.standards.modem.formats import FORMATS, SCRAMBLER_TAPS, Header
from tests.modem_support import EXAMPLES, MODES, framed, two_antennas

PATTERNS = {"1/2": "11", "2/3": "1110", "3/4": "111001", "5/6": "1110011001"}
CARRIER_BITS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8}


def lowest_first(number, count):
    return [number >> n & 1 for n in range(count)]


def code_bits(message, seed, rate):
    """Endless, and each with whether it is padding."""
    state, register, step = seed, 0, 0
    while True:
        mask = sum(state >> age - 1 for age in (2, 6, 7, 8, 10, 15)) % 2
        state = (state << 1 | mask) & 0x7FFF
        in_tail = rate and len(message) <= step < len(message) + 6
        bit = 0 if in_tail else (message[step] if step < len(message) else 0) ^ mask
        is_padding = step >= len(message) + (6 if rate else 0)
        if rate:
            register = register >> 1 | bit << 6
            flags = islice(cycle(PATTERNS[rate]), 2 * step % len(PATTERNS[rate]), None)
            for generator, flag in zip((0o133, 0o171), flags, strict=False):
                if flag == "1":
                    yield (register & generator).bit_count() % 2, is_padding
        else:
            yield bit, is_padding
        step += 1


def level(bits):
    """Of an axis, from its Gray code."""
    rank = int("".join(map(str, np.bitwise_xor.accumulate(bits))), 2)
    return 2 * rank + 1 - 2 ** len(bits)


def codeword(message, seed, mode, counts, in_pairs=False):
    modulation, _, rate = mode.partition(":")
    width, source, carriers = CARRIER_BITS[modulation], code_bits(message, seed, rate), []
    due, symbols = next(source), 0
    while not due[1] or (in_pairs and symbols % 2):
        count, symbols = next(counts), symbols + 1
        stride = next(s for s in range(int(0.382 * count), count + 1) if gcd(s, count) == 1)
        labels = np.zeros((count, width), int)
        for n in range(count * width):
            labels[n * stride % count, (n // count + n % count) % width], due = due[0], next(source)
        for label in labels:
            half = width // 2
            point = level(label[:half]) + 1j * level(label[half:]) if half else level(label)
            carriers.append(point / np.sqrt(2 * (2**width - 1) / 3 if half else 1))
    return carriers


def carriers_of_packet(payload, mode, number, counts, in_pairs=False):
    fields = lowest_first(len(payload) | MODES.index(mode) << 12 | number << 17, 24)
    check = binascii.crc_hqx(np.packbits(fields).tobytes(), 0xFFFF)
    psdu = payload + zlib.crc32(payload).to_bytes(4, "little")
    counts = cycle(counts)
    header = codeword(fields + lowest_first(check, 16), 0x2D5B, "bpsk:1/2", counts, in_pairs)
    return header + codeword(bits_of(psdu).tolist(), 0x5B80 + number, mode, counts, in_pairs)


@pytest.mark.parametrize("mode", MODES)
def test_a_packet_is_what_the_manual_describes(mode):
    link, payload, number = framed(catalog.find("modem-tx").small.link), b"anyone's link" * 3, 77
    expected = carriers_of_packet(payload, mode, number, link.data_counts.tolist())
    samples = models.modem_packet(link, payload, mode, number)[link.preamble_length :]
    symbols = len(samples) // link.symbol_length
    grid, is_data = np.fft.fftshift(
        [demodulate(link, samples, symbols), link.data_mask(symbols)], -1
    )
    np.testing.assert_allclose(grid[is_data != 0], expected, atol=1e-9)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("spatial", ["alamouti", "streams"])
def test_a_packet_from_two_antennas_is_what_the_manual_describes(spatial, mode):
    link, payload = two_antennas(spatial, frame={"modes": MODES}), b"two antennas" * 4
    in_pairs = spatial == "alamouti"
    expected = carriers_of_packet(payload, mode, 5, [48 if in_pairs else 96], in_pairs)

    samples = models.modem_packet(link, payload, mode, 5)[:, link.preamble_length :]
    grid = np.sqrt(2) * demodulate(link, samples, samples.shape[1] // link.symbol_length)
    first, second = grid[..., [k for k in link.carriers if k not in link.pilot_carriers]]
    found = first if in_pairs else np.hstack([first, second])
    np.testing.assert_allclose(found.ravel(), expected, atol=1e-9)
    if in_pairs:
        np.testing.assert_allclose(second[0::2], -first[1::2].conj(), atol=1e-9)
        np.testing.assert_allclose(second[1::2], first[0::2].conj(), atol=1e-9)


def test_neighbouring_code_bits_take_both_streams_and_frequencies_far_apart():
    for carriers in range(20, 1700):
        stream, frequency = np.divmod(FORMATS["ofdmsync"].places(2 * carriers, 1), carriers)
        assert set(np.convolve(stream, np.ones(3, int), "valid")) <= {1, 2}
        assert abs(np.diff(frequency)).min() >= carriers / (5 if carriers > 100 else 9)
        assert len(set(frequency[:carriers])) == carriers


@pytest.mark.parametrize(("length", "number", "check"), [(1, 0, "11111001"), (44, 3, "11100010")])
def test_gnuradios_header_has_the_check_that_it_sends(length, number, check):
    bits = FORMATS["gnuradio"].header_bits(Header(length, number=number))
    assert bits.tolist() == lowest_first(length + 4 | number << 12, 24) + list(map(int, check))


def test_up_to_three_wrong_bits_never_pass_in_a_header():
    format, rng = FORMATS["ofdmsync"], np.random.default_rng(0)
    bits = format.header_bits(Header(1500, 2, 9))
    assert format.read_header(bits, 3) == Header(1500, 2, 9)
    assert format.read_header(bits, 2) is None
    for _ in range(2000):
        errors = np.isin(range(len(bits)), rng.integers(len(bits), size=3))
        assert format.read_header(bits ^ errors, 32) is None


@pytest.mark.parametrize("mode", ["bpsk", "bpsk:1/2", "qpsk:3/4", "64qam"])
def test_a_payload_of_zeros_has_no_high_peaks(mode):
    link = framed(EXAMPLES / "wide-1024.toml")
    for number in range(0, 128, 9):
        assert abs(models.modem_packet(link, bytes(2000), mode, number)).max() < 10 ** (13 / 20)


def test_the_scrambler_passes_through_every_state():
    bits = scrambler_period(SCRAMBLER_TAPS, 1)
    states = np.convolve(np.resize(bits, 2**15 + 13), 1 << np.arange(15), "valid")
    assert len(set(states)) == 2**15 - 1


def test_modes_may_be_typed_in_several_ways_and_are_saved_in_one(tmp_path):
    link = framed("wifi", ["QPSK: 1/2", "16-QAM:3/4", "64qam"])
    assert link == framed("wifi", "qpsk:1/2, 16qam:3/4, 64qam") != load_link("wifi")
    assert link.to_dict()["frame"]["modes"] == ["qpsk:1/2", "16qam:3/4", "64qam"]
    assert load_link(save_link(link, tmp_path / "link.toml")) == link


@pytest.mark.parametrize(
    ("frame", "cure"),
    [
        ({}, "modes is missing"),
        ({"modes": []}, "list at least one"),
        ({"mode": ["qpsk"]}, "did you mean modes"),
        ({"modes": ["8psk"]}, "choose from bpsk"),
        ({"modes": ["qpsk:7/8"]}, "give 1/2, 2/3, 3/4, 5/6"),
        ({"modes": ["qpsk", "QPSK"]}, "list it once"),
        ({"modes": ["16qam"], "format": "gnuradio"}, "names no mode"),
        ([{"modes": ["qpsk"]}], r"write one \[frame\]"),
    ],
)
def test_a_wrong_frame_is_refused_with_the_cure(frame, cure):
    with pytest.raises(InputError, match=cure):
        Link.from_dict(load_link("wifi").to_dict() | {"frame": frame})
