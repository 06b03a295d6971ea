import numpy as np
import pytest

from ofdmsync_golden.errors import InputError
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.training_blocks import QUARTER_TURNS, coded_pair, repeated_block
from ofdmsync_golden.link.waveform import preamble_samples
from ofdmsync_golden.standards.presets import preset
from ofdmsync_golden.standards.published_links import integer_link, joint_link, tracking_link


@pytest.mark.parametrize(
    ("link", "start", "length", "sign"),
    [
        (joint_link(), 16, 64, 1),
        (joint_link(1024, 72), 72, 1024, 1),
        (integer_link(10), 2, 10, 1),
        (tracking_link(256), 128, 512, 1),
        (tracking_link(8), 4, 16, 1),
        (preset("wifi"), 192, 128, 1),
        (preset("gnuradio"), 16, 64, -1),
    ],
    ids=str,
)
def test_block_is_where_the_link_sends_it(link, start, length, sign):
    block = repeated_block(link)
    assert (block.start, block.sign) == (start, sign)
    sent = preamble_samples(link)[0, start : start + length]
    np.testing.assert_allclose(block.waveform, sent, atol=1e-12)
    np.testing.assert_allclose(sent[length // 2 :], sign * sent[: length // 2], atol=1e-12)
    assert np.mean(np.abs(sent) ** 2) == pytest.approx(1)
    assert Link.from_dict(link.to_dict()) == link


@pytest.mark.parametrize(("size", "prefix"), [(64, 16), (256, 20)])
def test_pair_describes_what_the_link_sends(size, prefix):
    link = integer_link(size, prefix)
    pair = coded_pair(link)
    assert (pair.start, pair.gap) == (prefix, prefix)
    second = preamble_samples(link)[0, pair.start + size + pair.gap :][: size // 2]
    np.testing.assert_allclose(
        np.fft.fft(second, norm="ortho"), pair.pilots * pair.code, atol=1e-12
    )
    assert np.isin(np.round([pair.pilots, pair.code], 9), QUARTER_TURNS).all()


def test_reference_training_never_changes():
    pair = coded_pair(integer_link())
    turns = np.rint(np.angle([pair.pilots, pair.code]) * 2 / np.pi).astype(int) % 4
    assert ["".join(map(str, row)) for row in turns] == [
        "30032000132133200211022111113102",
        "02011020111110132322223231112231",
    ]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: repeated_block(preset("two-preamble")), "two equal halves"),
        (lambda: repeated_block(preset("lte")), "two equal halves"),
        (lambda: coded_pair(preset("wifi")), "coded pair"),
        (lambda: coded_pair(joint_link()), "coded pair"),
        (lambda: joint_link(63), "even number"),
    ],
)
def test_unsuitable_links_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
