"""`cfo-integer`, bit for bit: the fraction, a search for z in fraction + 2z, the channel."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.cfo.integer import LEAST_ENERGY, CfoIntegerConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.arithmetic import saturate, truncate, wrap
from ofdmsync_golden.fixed.kernels.fft import FrameFft
from ofdmsync_golden.fixed.model import BurstModel
from ofdmsync_golden.fixed.parts.burst import report, take_scaled
from ofdmsync_golden.fixed.parts.multiplier import Pair, complex_multiply, dot, power
from ofdmsync_golden.fixed.parts.normaliser import narrow
from ofdmsync_golden.fixed.phase_noise.cg_phase import cg_phase
from ofdmsync_golden.fixed.phase_noise.channel_projection import fold
from ofdmsync_golden.fixed.phase_noise.derotator import derotate
from ofdmsync_golden.fixed.phase_noise.moose_front_end import MooseFrontEnd
from ofdmsync_golden.fixed.phase_noise.weighted_cfo import weighted_correlation


class CfoIntegerModel(BurstModel[CfoIntegerConfig]):
    def answer(self, burst: Words) -> Vectors:
        c, result = self.config, self.config.port("result")
        samples, shift, status = take_scaled(
            burst, c.burst_length * c.antennas, c.input_bits, c.word_bits - 1
        )
        if not status.usable:
            return {"result": report(result, status)}
        front_end, fft = MooseFrontEnd(c, samples), FrameFft(c.fft)
        if c.fraction == "weighted":
            front_end.set_cfo(weighted_correlation(c.weighting, front_end))

        def spectrum(phase: Ints | int = 0, start: int = 0) -> Pair:
            """The even bins, as [antenna, bin]."""
            folded = (fold(front_end.derotated(phase, start, each)) for each in range(c.antennas))
            return fft(Pair(*np.stack(list(folded), axis=1) >> 1))

        first, second = spectrum(), spectrum(start=c.second_start)
        z, peak, detected = self._search(first, second, front_end.energy)
        if peak < self._least_correlation(front_end, first, second) ** 2:
            return {"result": report(result, Status.SILENT)}
        words, overflowed = {}, False
        if c.map_phase:
            phase, overflowed = cg_phase(c.phase_solve, front_end)
            first, words["phase"] = spectrum(phase), c.port("phase").bursts(phase=phase)
        words |= self._channel(first.map(np.roll, -z, -1), fft)
        if not detected:
            status = Status.OUT_OF_RANGE
        elif overflowed or fft.overflowed:
            status = Status.OVERFLOW
        cfo = wrap(front_end.cfo + (z << c.angle_bits), c.cfo_bits)
        word = report(result, status, cfo=cfo, shift=shift, **front_end.levels(burst))
        return {"result": word} | (words if status.usable else {})

    def _search(self, first: Pair, second: Pair, energy: int) -> tuple[int, int, bool]:
        """The best z, its squared correlation, and if that reaches `min_match` and stands out."""
        c = self.config
        products = complex_multiply(second, first, conjugate=True).map(narrow, c.point, c.word_bits)
        products = products.map(lambda part: part.sum(axis=0) >> c.antenna_bits)
        shifted = products.at(np.add.outer(c.candidates, np.arange(c.half)) % c.half)
        correlations = dot(shifted, Pair.from_complex(c.code_table), conjugate=True)
        metrics = power(correlations.map(narrow, c.match_drop, c.word_bits))
        factor, drop = c.match_threshold
        threshold = max((energy * factor >> drop) ** 2, metrics.sum() >> c.rivals_shift)
        return c.candidates[np.argmax(metrics)], metrics.max(), metrics.max() >= threshold

    def _least_correlation(self, front_end: MooseFrontEnd, first: Pair, second: Pair) -> int:
        """What the correlation must add to the bins' energy, to make up `min_share`."""
        c, (factor, shift) = self.config, self.config.share_threshold
        later = power(front_end.blocks(c.second_start)).sum() >> (c.point + c.antenna_bits)
        in_bins = (power(first) + power(second)).sum() >> c.bins_drop
        energy = max(front_end.energy + later, LEAST_ENERGY << c.point)
        lacking = (energy * factor >> shift) - in_bins
        return max(int(saturate(lacking, c.word_bits)), 0)

    def _channel(self, bins: Pair, fft: FrameFft) -> Vectors:
        """Even gains are bin/pilot; odd ones, the spectrum of their taps shifted by one carrier."""
        c, bits = self.config, self.config.word_bits
        even = complex_multiply(bins, Pair.from_complex(c.inverse_pilots))
        even = even.map(narrow, c.gain_drop, bits)
        taps = fft(even, inverse=True)
        shifted = derotate(c.rotor, taps, truncate(np.arange(c.half), c.fft.size_bits + 1 - bits))
        odd = fft(shifted).map(lambda part: saturate(part << c.odd_shift, bits))
        i, q = (np.stack(parts, axis=-1).ravel() for parts in zip(even, odd, strict=True))
        return {
            "response": c.port("response").bursts(i=i, q=q),
            "channel": c.port("channel").bursts(**taps.map(np.ravel)._asdict()),
        }
