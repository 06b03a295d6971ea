import binascii
from dataclasses import replace

import numpy as np
import pytest

from ofdmsync_golden.floating.lte.broadcast import FrameReading, Tally, read_frames
from ofdmsync_golden.link.impairments import complex_noise
from ofdmsync_golden.link.stream_symbol import StreamSymbol
from ofdmsync_golden.link.tail_biting import decode_tail_biting, encode_tail_biting
from ofdmsync_golden.standards.lte import pbch
from ofdmsync_golden.standards.lte.frame import narrow_start
from ofdmsync_golden.standards.lte.mib import Mib
from tests.lte_signals import FRAME, pbch_values

CELL = 77
MIB = Mib(ports=2, n_rb=50, phich="normal 1", sfn=719)


def symbols(rng, mib, frames, snr_db, gain=1, tone=0):
    """The PBCH through flat channels, of which those of two ports are known."""
    for n in range(frames):
        channel = gain * np.exp(2j * np.pi * rng.random((4, 1))) * np.ones(72)
        grid = gain * 10 ** (-snr_db / 20) * complex_noise(rng, (14, 72))
        sent = pbch_values(CELL, mib.after(n))
        grid[7:11][pbch.pbch_mask(CELL)] += channel[: mib.ports, 0] @ sent
        grid[:, 20] += tone
        for place, received in enumerate(grid):
            sample = n * FRAME + narrow_start(place)
            yield StreamSymbol(sample, place, True, 0, 0, received, channel[:2], None, None)


def tally(mibs):
    """Of a frame for each item. `...` is one that came out of lock."""
    frames = ((n, mib) for n, mib in enumerate(mibs) if mib is not ...)
    return Tally(FrameReading(n * FRAME, 0, 0, mib, False) for n, mib in frames)


def test_the_crc_is_that_of_xmodem():
    block = pbch.with_crc(np.unpackbits(np.frombuffer(bytes(MIB), np.uint8)), ports=1)
    assert np.packbits(block).tobytes().hex() == f"6acc00{binascii.crc_hqx(bytes(MIB), 0):04x}"


def test_the_tail_biting_code_corrects_errors_across_its_ends():
    bits = np.random.default_rng(0).integers(2, size=40)
    soft = 2.0 * encode_tail_biting(pbch.CODE, bits) - 1
    soft[[-1, 0]] *= -1
    assert decode_tail_biting(pbch.CODE, soft).tolist() == bits.tolist()


@pytest.mark.parametrize("ports", [1, 2, 4])
def test_each_frame_gives_its_own_number_in_noise_and_beside_a_tone(ports):
    mib = replace(MIB, ports=ports, sfn=1021)
    readings = list(read_frames(CELL, symbols(np.random.default_rng(1), mib, 6, 0, tone=100)))
    assert [each.mib for each in readings] == [
        replace(mib, sfn=sfn) for sfn in (1021, 1022, 1023, 0, 1, 2)
    ]
    assert [(each.start, each.is_combined) for each in readings] == [
        (n * FRAME, False) for n in range(6)
    ]


def test_four_frames_together_give_what_none_does_alone():
    mib = replace(MIB, sfn=0)
    readings = list(read_frames(CELL, symbols(np.random.default_rng(2), mib, 16, -12)))
    assert [each.mib for each in readings[3::4]] == [mib.after(n) for n in (3, 7, 11, 15)]
    assert Tally(readings).good <= 1


@pytest.mark.parametrize(("gain", "snr_db"), [(0, 0), (1, -60)], ids=["silence", "noise"])
def test_no_mib_is_believed_in(gain, snr_db):
    counted = Tally(read_frames(CELL, symbols(np.random.default_rng(3), MIB, 100, snr_db, gain)))
    assert counted.first is None
    assert counted.frames(100 * FRAME) == 100


def test_spare_bits_that_are_set_need_a_second_frame():
    later = replace(MIB, spare=0x160)
    assert tally([later, None, later]).good == 0
    counted = tally([later, None, later.after(2), later.after(3)])
    assert (counted.first.mib, counted.good) == (later, 3)


def test_frames_out_of_lock_count_as_bad():
    counted = tally([..., MIB, ..., ..., MIB.after(3), None])
    assert (counted.good, counted.frames(8 * FRAME + 100)) == (2, 7)
