"""`cpe-joint`, bit for bit: u = exp(j·angle((W ∘ R·Rᴴ)·u)), then the Wiener filters around u."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.phase_noise.cpe_joint import CpeJointConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.fixed.arithmetic import round_shift
from ofdmsync_golden.fixed.channel.filter import Frames, round_and_saturate, run_filter
from ofdmsync_golden.fixed.channel.separable import ChannelModel
from ofdmsync_golden.fixed.kernels.cordic import vector
from ofdmsync_golden.fixed.parts.multiplier import Pair, complex_multiply, dot
from ofdmsync_golden.fixed.parts.normaliser import headroom, narrow, scale
from ofdmsync_golden.fixed.phase_noise.derotator import phasor


def find_phases(config: CpeJointConfig, ratios: Pair, bank: int) -> Ints:
    """The common phase (symbols,), in turns, from the least-squares gains at a block's pilots."""
    pilots = ratios.at(config.continuous)
    gram = dot(pilots.at(np.s_[:, None]), pilots, conjugate=True)
    shift = headroom(np.diag(gram.i), config.gram_bits)
    gram = gram.map(scale, shift, config.gram_bits, config.word_bits)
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
        return words | {"phase": self.config.port("phase").bursts(phase=self._angles)}

    def filtered(self, frames: Frames, bank: int) -> Frames:
        config = self.config
        along_time, smoother = config.stages
        angles = self._angles = find_phases(config, frames.words.at(0), bank)
        frames = _derotated(config, frames, angles[config.pilot_symbols])
        # Inverting an angle's bits negates it, so this puts the phases back.
        frames = _derotated(config, run_filter(along_time, frames, bank), ~angles[:, None])
        return run_filter(smoother, frames, bank)
