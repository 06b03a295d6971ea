"""A packet's EVM does not depend on how its transmitter pads the final symbol."""

import numpy as np
import pytest

from ofdmsync_golden.link.modulation import constellation
from ofdmsync_golden.standards.wifi.bits import encode, pad_mask, scramble
from ofdmsync_golden.standards.wifi.frames import random_frame
from ofdmsync_golden.standards.wifi.headers import signal_bits
from ofdmsync_golden.standards.wifi.phy import LEGACY_MODES, MODES, coded_length
from ofdmsync_golden.standards.wifi.transmitter import legacy_packet
from tests.wifi_support import on_air, receive


def padded_at_random(rng, psdu, mode):
    bits = scramble(psdu, mode, 1)
    padding = bits[coded_length(len(psdu)) :]
    padding[:] = rng.integers(0, 2, len(padding))
    return encode(bits, mode)


@pytest.mark.parametrize("mode", MODES, ids=lambda mode: f"{mode.rate_mbps():g}")
def test_the_mask_has_just_the_bits_that_padding_can_change(mode):
    rng = np.random.default_rng(0)
    psdu = random_frame(rng, 37)
    labels = np.array([padded_at_random(rng, psdu, mode) for _ in range(30)])
    changed = np.bitwise_or.reduce(labels ^ labels[0])
    assert not changed[:-1].any()
    assert list(changed[-1]) == list(pad_mask(len(psdu), mode)[-1])


@pytest.mark.parametrize("mode", LEGACY_MODES[1::3], ids=lambda mode: mode.modulation)
def test_the_evm_is_that_of_the_noise(mode):
    rng = np.random.default_rng(1)
    psdu = random_frame(rng, 26)
    points = constellation(mode.modulation)[padded_at_random(rng, psdu, mode)]
    sent = legacy_packet(signal_bits(mode.mcs, len(psdu)), points)
    (packet,) = receive("fixed", on_air(rng, sent, snr_db=35))
    assert packet.psdu == psdu
    np.testing.assert_allclose(packet.sent, points)
    assert packet.evm_db == pytest.approx(-35, abs=1.5)
