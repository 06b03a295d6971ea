"""What every front end has, bit for bit: the scaled burst, its powers, and the offset's ramp."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.phase_noise.moose_front_end import MooseFrontEndConfig
from ofdmsync_golden.config.ports import Words
from ofdmsync_golden.fixed.arithmetic import truncate
from ofdmsync_golden.fixed.parts.division import divide
from ofdmsync_golden.fixed.parts.multiplier import Pair
from ofdmsync_golden.fixed.phase_noise.derotator import derotate
from ofdmsync_golden.fixed.phase_noise.phase_smoother import sample_powers


class FrontEnd:
    """Measures the block that begins a scaled burst. A `given` offset replaces the estimate."""

    noise: int
    out_of_range = False
    """Whether the offset lies at the edge of a search."""

    def __init__(self, c: MooseFrontEndConfig, samples: Pair, given: int | None = None) -> None:
        self._config, self.samples, self._given = c, samples, given
        self.powers = sample_powers(c.smoother, self.blocks()).sum(axis=0) >> c.antenna_bits
        self.energy = int(self.powers.sum())

    def blocks(self, start: int = 0) -> Pair:
        """The N samples from `start` on, as [antenna, sample]."""
        c = self._config
        return self.samples.map(lambda part: part.reshape(-1, c.antennas)[start:][: c.length].T)

    def use_cfo(self, estimate: int) -> None:
        """Set `cfo` to the estimate, unless it is given, and store its phase ramp."""
        c, opposite = self._config, self._config.block.sign < 0
        frequency = self.cfo = estimate if self._given is None else self._given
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
