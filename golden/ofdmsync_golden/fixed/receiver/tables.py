"""What every burst of one config looks up, in the shapes that compiled code takes."""

import numpy as np

from ofdmsync_golden.config.receiver.demodulator import DemodulatorConfig
from ofdmsync_golden.fixed.receiver.loops import loops_at_rest
from ofdmsync_golden.fixed.receiver.polar import PolarTables


class Tables:
    def __init__(self, config: DemodulatorConfig) -> None:
        symbols = config.symbols
        self.polar, self.order = PolarTables.of(config.polar), np.argsort(config.fft.bin_indices)
        self.loops = loops_at_rest(config)
        self.gains = np.stack([loop.codes for loop in config.loops], axis=1)
        self.forgetting = config.forgetting.tolist()
        self.dtypes = {port.name: port.dtype for port in config.outputs}
        # These four are by the row of a symbol.
        self.levels, self.angles = (table[symbols.cells] for table in config.known_values)
        self.data = [symbols.ascending(row[None]) for row in symbols.data]
        sent = [symbols.ascending(row[None] != 0) for row in symbols.known]
        self.pilots = [np.array([k, row[k]]) for k, row in zip(sent, self.angles, strict=True)]
