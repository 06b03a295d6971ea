"""`cpe-joint`, bit for bit: u = exp(j·angle((W ∘ R·Rᴴ)·u)), then the Wiener filters around u."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.phase_noise.cpe_joint import CpeJointConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.arithmetic import round_shift
from ofdmsync_golden.fixed.channel.filter import Frames, round_and_saturate, run_filter
from ofdmsync_golden.fixed.channel.separable import ChannelModel
from ofdmsync_golden.fixed.kernels.cordic import vector
from ofdmsync_golden.fixed.parts.multiplier import Pair, complex_multiply, dot
from ofdmsync_golden.fixed.parts.normaliser import headroom, narrow, scale
from ofdmsync_golden.fixed.phase_noise.derotator import phasor


def gram_matrix(config: CpeJointConfig, ratios: Pair) -> Pair:
    """R·Rᴴ, scaled to fill its words, from the least-squares gains at a block's pilots."""
    pilots = ratios.at(config.continuous)
    gram = dot(pilots.at(np.s_[:, None]), pilots, conjugate=True)
    shift = headroom(np.diag(gram.i), config.gram_bits)
    return gram.map(scale, shift, config.gram_bits, config.word_bits)


def is_noise(config: CpeJointConfig, gram: Pair) -> bool:
    """Whether neighbouring symbols' pilots are no more alike than noise would be."""
    if config.least_persistence is None:
        return False
    factor, shift = config.least_persistence
    neighbours = np.diagonal(gram, 1, axis1=1, axis2=2)
    smaller, larger = np.sort(np.where(neighbours < 0, ~neighbours, neighbours), axis=0)
    return bool(np.sum(larger + (smaller >> 2)) <= np.trace(gram.i) * factor >> shift)


def find_phases(config: CpeJointConfig, gram: Pair, bank: int) -> Ints:
    """The common phase (symbols,), in turns."""
    coupling = gram.map(np.multiply, config.weights[bank]).map(round_shift, config.weight_point)
    derotator, cordic, angles = config.rotor, config.cordic, np.zeros(config.symbols, np.int64)
    for _ in range(config.steps):
        sums = dot(coupling, phasor(derotator, angles))
        angles = vector(cordic, *sums.map(narrow, derotator.point, cordic.input_bits))[1]
    return angles


def _derotated(config: CpeJointConfig, frames: Frames, angles: Ints) -> Frames:
    exact = complex_multiply(frames.words, phasor(config.rotor, angles), conjugate=True)
    words, clipped = round_and_saturate(exact, config.rotor.point, config.word_bits)
    return Frames(words, clipped | frames.clipped)


class CpeJointModel(ChannelModel):
    config: CpeJointConfig

    def answer(self, burst: Words) -> Vectors:
        words = super().answer(burst)
        if self._is_noise and words["result"]["status"] != Status.SHORT:
            words["result"]["status"] = Status.SILENT
        return words | {"phase": self.config.port("phase").bursts(phase=self._angles)}

    def filtered(self, frames: Frames, bank: int) -> Frames:
        config = self.config
        along_time, smoother = config.stages
        gram = gram_matrix(config, frames.words.at(0))
        self._is_noise = is_noise(config, gram)
        angles = self._angles = find_phases(config, gram, bank)
        frames = _derotated(config, frames, angles[config.pilot_symbols])
        # Inverting an angle's bits negates it, so this puts the phases back.
        frames = _derotated(config, run_filter(along_time, frames, bank), ~angles[:, None])
        return run_filter(smoother, frames, bank)
