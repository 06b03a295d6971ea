"""The bit-true `cfo-null`: a coarse-to-fine search for the least energy on the null carriers."""

import numpy as np

from ofdmsync_golden.config.cfo.data_symbols import SHARE_BITS, share_code
from ofdmsync_golden.config.cfo.null import FRAME_BITS, VERTEX_BITS, CfoNullConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.arithmetic import wrap
from ofdmsync_golden.fixed.cfo.null.spectra import derotated_spectra
from ofdmsync_golden.fixed.model import BurstModel
from ofdmsync_golden.fixed.parts.burst import report, take_scaled
from ofdmsync_golden.fixed.parts.division import divide
from ofdmsync_golden.fixed.parts.multiplier import Pair
from ofdmsync_golden.fixed.parts.search import find_peak


class NullSearchModel(BurstModel[CfoNullConfig]):
    def __init__(self, config: CfoNullConfig) -> None:
        super().__init__(config)
        shifts = range(-config.reach, config.reach + 1)
        masks = np.array([np.roll(config.mask, shift) for shift in shifts], np.int64)
        self._masks = masks[:, config.fft.bin_indices]

    def answer(self, burst: Words) -> Vectors:
        config, cfo = self.config, 0
        samples, _, status = take_scaled(burst, config.length, config.input_bits, config.input_bits)
        if status.usable:
            windows = samples.at(config.windows[:, None, None] + np.arange(config.size))
            for round_index in range(config.rounds):
                cfo, share = self._refined(windows, cfo, round_index)
            if config.tests_noise and share >= share_code(config.share_threshold):
                status = Status.SILENT
            elif abs(cfo) > config.cfo_limit:
                status = Status.OUT_OF_RANGE
        return {"result": report(config.port("result"), status, cfo=cfo)}

    def _refined(self, windows: Pair, cfo: int, round_index: int) -> tuple[int, int]:
        """One round tries fractions about that of `cfo`, at every shift.

        It gives the codes of the best offset, and of the share of the energy left on the nulls.
        """
        config = self.config
        fractions = wrap(cfo, config.cfo_point) + config.fractions[round_index]
        spectra = derotated_spectra(config, windows, fractions).sum(axis=0)
        energies = self._masks @ spectra.T  # [shift, fraction]
        peak = find_peak(~energies.ravel(), VERTEX_BITS)
        shift = peak.point >> FRAME_BITS
        vertex = peak.position - (shift << FRAME_BITS + VERTEX_BITS)  # from `fractions[0]`
        fraction = fractions[0] + (vertex << FRAME_BITS * (config.rounds - 1 - round_index))
        share = divide(energies.min(), spectra[-1].sum(), SHARE_BITS)
        return int((shift - config.reach << config.cfo_point) + fraction), int(share)
