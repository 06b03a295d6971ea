"""The correcting stage, bit for bit."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.ports import Words
from ofdmsync_golden.config.receiver.correct import CorrectConfig
from ofdmsync_golden.fixed.iq.compensator import balanced_i
from ofdmsync_golden.fixed.kernels.nco import derotate_in_place
from ofdmsync_golden.fixed.receiver.process import Process, Waiting


def correct(config: CorrectConfig, aligned: Words, cfo: int, image: tuple[int, int]) -> Ints:
    """A burst without its image and its offset, as [(i, q), sample]."""
    compensator, samples = config.compensator, np.array([aligned["i"], aligned["q"]])
    if any(image):
        weights, point = np.subtract(compensator.neutral, image), compensator.coefficient_point
        samples[0] = balanced_i(weights, samples, point, compensator.input_bits)
    derotate_in_place(compensator.nco, samples[0], samples[1], cfo * np.arange(len(aligned)))
    return samples


class CorrectModel(Process[CorrectConfig]):
    def run(self) -> Waiting[None]:
        bursts, image = self.config.port("bursts"), (0, 0)
        while True:
            found = yield from self.take("found", 1)
            image = (0, 0) if found["last"] else image
            measures = {name: found[name] for name in ("sample", "cfo", "snr_db", "level", "last")}
            self.give("bursts", bursts.words(**measures, image_i=image[0], image_q=image[1]))
            if not found["last"]:
                aligned = yield from self.take("aligned")
                self.give_rows("samples", *correct(self.config, aligned, found["cfo"][0], image))
            image = (yield from self.take("images", 1))[0].tolist()[:2]
