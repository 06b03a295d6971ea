"""The Moose front end, bit for bit: the carrier offset, its phase ramp, powers and noise."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.phase_noise.moose_front_end import MooseFrontEndConfig
from ofdmsync_golden.config.ports import Words
from ofdmsync_golden.fixed.arithmetic import truncate, wrap
from ofdmsync_golden.fixed.kernels.angle import angle
from ofdmsync_golden.fixed.parts.division import divide
from ofdmsync_golden.fixed.parts.multiplier import Pair, dot
from ofdmsync_golden.fixed.phase_noise.derotator import derotate
from ofdmsync_golden.fixed.phase_noise.phase_smoother import sample_powers


class MooseFrontEnd:
    """Measures the block that begins a scaled burst. An offset that is `given` replaces Moose's."""

    def __init__(self, c: MooseFrontEndConfig, samples: Pair, given: int | None = None) -> None:
        self._config, self.samples, self._given = c, samples, given
        blocks = self.blocks()
        first, second = blocks.at(np.s_[:, : c.half]), blocks.at(np.s_[:, c.half :])
        self.set_cfo(dot(second, first, conjugate=True).map(np.sum))
        self.powers = sample_powers(c.smoother, blocks).sum(axis=0) >> c.antenna_bits
        self.energy = int(self.powers.sum())
        squared_differences = np.sum(np.diff(self.powers.reshape(2, -1), axis=0) ** 2)
        twice_energy = self.energy << (c.point + 1)  # on the binary point of a squared power
        self.noise = int(divide(squared_differences, twice_energy, c.noise_bits + 1))

    def blocks(self, start: int = 0) -> Pair:
        """The N samples from `start` on, as [antenna, sample]."""
        c = self._config
        return self.samples.map(lambda part: part.reshape(-1, c.antennas)[start:][: c.length].T)

    def set_cfo(self, correlation: Pair) -> None:
        """Set `cfo`, unless given, from the halves' exact correlation, and store its phase ramp."""
        c = self._config
        correlation = correlation.map(truncate, c.moose_bits - c.angle.input_bits)
        opposite = c.block.sign < 0
        turns = wrap(angle(c.angle, *correlation) + (opposite << (c.angle_bits - 1)), c.angle_bits)
        self.cfo = int(turns) if self._given is None else self._given
        frequency = self.cfo
        if c.divides_offset:
            frequency = int(divide(self.cfo, c.half << c.angle_bits, c.cfo_bits + 1))
        times = np.arange(c.length)
        # Half a turn more makes opposite halves equal.
        flips = (opposite & (times >= c.half)).astype(np.int64) << (c.word_bits - 1)
        self._ramp = truncate(frequency * times, c.cfo_bits - c.word_bits) + flips

    def derotated(self, phase: Ints | int = 0, start: int = 0, antenna: int = 0) -> Pair:
        """An antenna's N samples from `start` on, without the offset and `phase`."""
        return derotate(self._config.rotor, self.blocks(start).at(antenna), self._ramp + phase)

    def levels(self, burst: Words) -> dict[str, int]:
        """The result's `noise`, `energy` and `clipped`, the last from the unscaled `burst`."""
        field, used = self._config.inputs[0]["i"], burst[: len(self.samples.i)]
        clipped = np.isin(Pair.of(used), (field.low, field.high)).any()
        return {"noise": self.noise, "energy": self.energy, "clipped": int(clipped)}
