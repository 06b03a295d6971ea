from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from ofdmsync_golden.link.impairments import add_noise
from ofdmsync_golden.link.waveform import demodulate
from ofdmsync_golden.measurement.tps_reader import TpsReader
from ofdmsync_golden.standards.dvbt.frames import random_dvbt_grid
from ofdmsync_golden.standards.dvbt.link import tps_carriers
from ofdmsync_golden.standards.dvbt.tps import Tps, decode_tps, encode_tps
from tests.dvbt_support import GNU_RADIO, as_symbols, gnu_radio_samples, link_of

DVB_H = Tps(
    guard="1/32",
    modulation="64qam",
    code_rate="2/3",
    cell_id=0xBEEF,
    hierarchy=4,
    low_priority_code_rate="7/8",
    in_depth_interleaver=True,
    time_slicing=True,
    mpe_fec=False,
)


def readings(tps, symbols):
    """What the reader holds after each symbol."""
    reader = TpsReader(link_of(tps), tps.mode)
    return [reader.push(symbol) or reader.tps for symbol in symbols]


@pytest.mark.parametrize(("mode", "symbols"), [("2k", 272), ("8k", 136)])
def test_gnu_radios_signalling_is_read(signals, mode, symbols):
    tps = Tps(**GNU_RADIO[mode])
    grid = demodulate(link_of(tps), gnu_radio_samples(signals / "dvbt", mode), symbols)
    half = replace(tps, cell_id=None)
    expected = [None] * 67 + [half] * 68 + [tps] * (symbols - 135)
    assert readings(tps, as_symbols(link_of(tps), grid)) == expected


def test_gnu_radio_sends_the_generators_signalling(signals):
    tps = Tps(**GNU_RADIO["2k"], low_priority_code_rate="3/4")
    theirs = demodulate(link_of(tps), gnu_radio_samples(signals / "dvbt", "2k"), 272)
    ours, carriers = random_dvbt_grid(tps, np.random.default_rng(0), 272), tps_carriers("2k")
    assert np.array_equal(np.sign(theirs[:, carriers].real), ours[:, carriers])


def test_fields_lie_where_the_standard_puts_them():
    fields = "1100101000010001 100001 11 10 111 001 100 00 00 11101111 10 0000"
    assert "".join(map(str, encode_tps(DVB_H, 3)[:53])) == fields.replace(" ", "")


def test_any_two_errors_are_corrected():
    for errors in (each for count in range(3) for each in combinations(range(67), count)):
        bits = encode_tps(DVB_H, 2)
        bits[list(errors)] ^= 1
        frame = decode_tps(bits)
        assert frame.tps == replace(DVB_H, cell_id=None)
        assert (frame.number, frame.cell_byte, frame.corrected_bits) == (2, 0xBE, len(errors))


def test_random_bits_and_shifted_frames_are_no_frame():
    assert not any(map(decode_tps, np.random.default_rng(0).integers(0, 2, (5000, 67))))
    sent = np.concatenate([[0, *encode_tps(DVB_H, frame)] for frame in range(5)])
    assert [at for at in range(272) if decode_tps(sent[at : at + 67])] == [1, 69, 137, 205]


def test_weights_keep_faded_carriers_from_spoiling_the_bits():
    rng, link = np.random.default_rng(0), link_of(DVB_H)
    channel = np.ones(link.fft_size)
    channel[tps_carriers("2k")[::2]] = 0.001
    grid = add_noise(rng, random_dvbt_grid(DVB_H, rng, 204) * channel, 0)
    found = readings(DVB_H, as_symbols(link, grid, 30, channel[list(link.carriers)]))
    assert found.index(replace(DVB_H, cell_id=None)) == 135 - 30
    assert found[-1] == DVB_H


def test_halves_of_two_cells_are_not_joined():
    cells, rng = [Tps(cell_id=0x1234), Tps(cell_id=0x5678), Tps()], np.random.default_rng(0)
    grid = np.concatenate([random_dvbt_grid(tps, rng, 136) for tps in cells])
    found = readings(Tps(), as_symbols(link_of(Tps()), grid))
    assert [tps.cell_id for tps in found[67::68]] == [None, 0x1234, None, 0x5678, None, None]
