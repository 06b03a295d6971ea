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


class CpePilotModel(BurstModel[CpePilotConfig]):
    def answer(self, burst: Words) -> Vectors:
        config = self.config
        words, status = take(burst, config.link.fft_size)
        rows, kinds, values = config.tables
        pilots = Pair.from_complex(values[kinds[rows[words["symbol"]], np.arange(len(words))]])
        expected = complex_multiply(Pair.of(words, "channel_"), pilots)
        expected = expected.map(narrow, config.point, config.expected_bits)
        total = dot(Pair.of(words), expected, conjugate=True).map(wrap, config.angle.input_bits)
        if status.usable and not any(total):
            status = Status.SILENT
        return {"result": report(config.port("result"), status, phase=angle(config.angle, *total))}
