"""What every burst of one config looks up, in the shapes that compiled code takes."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.kernels.fft import bit_reversal
from ofdmsync_golden.config.receiver.demodulator import DemodulatorConfig
from ofdmsync_golden.fixed.kernels.fft import fft_tables
from ofdmsync_golden.fixed.receiver.loops import loops_at_rest
from ofdmsync_golden.fixed.receiver.polar import polar_tables, polar_vectoring


class Tables:
    def __init__(self, config: DemodulatorConfig) -> None:
        symbols, seen, vectoring = config.symbols, config.observed, polar_vectoring(config.polar)
        self.polar, self.loops = polar_tables(config.polar), loops_at_rest(config)
        self.gains = np.stack([loop.codes for loop in config.loops], axis=1)
        self.forgetting, self.level_point = config.forgetting.tolist(), config.polar.point
        self.dtypes = {port.name: port.dtype for port in config.outputs}

        def ramp(carriers: Ints, samples: int) -> Ints:
            return carriers * samples << (config.polar.fine_bits - config.size_bits)

        # The unchanging arguments of `spectrum`, `load` and `gains`.
        every, order = symbols.carriers, bit_reversal(config.fft.size)
        self.transform = fft_tables(config.fft), order, vectoring, config.bin_offset
        self.loading = vectoring, config.gain_offset, every, ramp(every, config.gains_centre)
        self.showing = self.polar, 0, every, ramp(every, config.early)

        # The rest are by the row of a symbol.
        levels, angles = (table[symbols.cells] for table in config.known_values)
        self.observed = [
            np.array([seen, level[seen], angle[seen] - ramp(seen, config.centre)])
            for level, angle in zip(levels, angles, strict=True)
        ]
        self.data = [symbols.ascending(row[None]) for row in symbols.data]
        sent = [symbols.ascending(row[None] != 0) for row in symbols.known]
        self.pilots = [np.array([k, row[k]]) for k, row in zip(sent, angles, strict=True)]
