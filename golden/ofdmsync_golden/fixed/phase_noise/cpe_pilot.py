"""`cpe-pilot`, bit for bit: the angle of Σ received·conj(channel·pilot) over one symbol."""

import numpy as np

from ofdmsync_golden.config.phase_noise.cpe_pilot import CpePilotConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.arithmetic import wrap
from ofdmsync_golden.fixed.kernels.angle import angle
from ofdmsync_golden.fixed.model import BurstModel
from ofdmsync_golden.fixed.parts.burst import report, take
from ofdmsync_golden.fixed.parts.multiplier import Pair, complex_multiply, dot
from ofdmsync_golden.fixed.parts.normaliser import narrow
from ofdmsync_golden.fixed.phase_noise.pilot_match import pilots_match


class CpePilotModel(BurstModel[CpePilotConfig]):
    def answer(self, burst: Words) -> Vectors:
        config = self.config
        words, status = take(burst, config.link.fft_size)
        rows, kinds, values = config.tables
        pilots = Pair.from_complex(values[kinds[rows[words["symbol"]], np.arange(len(words))]])
        received, expected = Pair.of(words), complex_multiply(Pair.of(words, "channel_"), pilots)
        expected = expected.map(narrow, config.point, config.expected_bits)
        total = dot(received, expected, conjugate=True).map(wrap, config.angle.input_bits)
        matches = config.match is None or pilots_match(config.match, received, expected)
        if status.usable and not (any(total) and matches):
            status = Status.SILENT
        return {"result": report(config.port("result"), status, phase=angle(config.angle, *total))}
