"""Soft bits and their decoding, with no limit on precision or depth."""

import numpy as np

from ofdmsync_golden.arrays import Flags, Ints, Real
from ofdmsync_golden.config.wifi.decoding import AXIS_LANES, LANE_BITS
from ofdmsync_golden.floating.receiver.demodulator import Carriers
from ofdmsync_golden.link.modulation import soft_bits
from ofdmsync_golden.standards.wifi.phy import Mode
from ofdmsync_golden.standards.wifi.viterbi import decide, trace_back


class FloatArithmetic:
    """Max-log likelihood ratios weighted by the channel, and one traceback for a whole packet."""

    def soft_bits(self, symbols: list[Carriers], mode: Mode) -> Real:
        values, weights, _ = map(np.concatenate, zip(*symbols, strict=True))
        bits = max(mode.carrier_bits // 2, 1)
        soft = np.zeros((len(values), 1 << LANE_BITS))
        # The Q axis has the levels of the I axis, in BPSK too, whose headers may lie there.
        for axis, part in enumerate((values.real, values.imag)):
            ratios = soft_bits(mode.modulation, part)[:, :bits]
            soft[:, AXIS_LANES * axis :][:, :bits] = weights[:, None] * ratios
        return soft

    def signs(self, symbol: Carriers) -> Flags:
        return symbol.values.real < 0

    def decode(self, soft: Real, skip: int) -> Ints:
        decisions = decide(soft)[skip:]
        bits = np.empty(len(decisions), np.uint8)
        trace_back(decisions, bits)
        return bits
