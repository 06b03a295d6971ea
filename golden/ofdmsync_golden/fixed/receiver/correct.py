"""The correcting stage, bit for bit."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.receiver.correct import CorrectConfig
from ofdmsync_golden.fixed.iq.compensator import balanced_i
from ofdmsync_golden.fixed.kernels.nco import derotate_in_place
from ofdmsync_golden.fixed.receiver.process import Process, Waiting


def correct(config: CorrectConfig, samples: Ints, cfo: int, image: tuple[int, int]) -> Ints:
    """Takes the image and the offset out of one antenna's burst [(i, q), sample], in place."""
    compensator = config.compensator
    if any(image):
        weights, point = np.subtract(compensator.neutral, image), compensator.coefficient_point
        samples[0] = balanced_i(weights, samples, point, compensator.input_bits)
    derotate_in_place(compensator.nco, samples[0], samples[1], cfo * np.arange(samples.shape[1]))
    return samples


class CorrectModel(Process[CorrectConfig]):
    def run(self) -> Waiting[None]:
        bursts, image = self.config.port("bursts"), (0, 0)
        while True:
            found = yield from self.take("found", 1)
            image = (0, 0) if found["last"] else image
            codes = {name: found[name] for name in found.dtype.names or ()}
            self.give("bursts", bursts.words(**codes, rx0_image_i=image[0], rx0_image_q=image[1]))
            if not found["last"]:
                aligned = yield from self.take_rows("aligned")
                self.give_rows("samples", *correct(self.config, aligned, found["cfo"][0], image))
            image = (yield from self.take("images", 1))[0].tolist()[:2]
