"""`cfo-integer`, bit for bit."""

from typing import Any

import numpy as np

from ofdmsync_golden.config.cfo.integer import CfoIntegerConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.arithmetic import saturate, wrap
from ofdmsync_golden.fixed.model import BurstModel
from ofdmsync_golden.fixed.parts.burst import report, take_scaled
from ofdmsync_golden.fixed.parts.multiplier import Pair, complex_multiply, dot, power
from ofdmsync_golden.fixed.parts.normaliser import narrow
from ofdmsync_golden.fixed.phase_noise.cg_phase import cg_phase
from ofdmsync_golden.fixed.phase_noise.channel_projection import fold
from ofdmsync_golden.fixed.phase_noise.derotator import derotate
from ofdmsync_golden.fixed.phase_noise.frame_fft import FrameFft
from ofdmsync_golden.fixed.phase_noise.moose_front_end import MooseFrontEnd, is_clipped
from ofdmsync_golden.fixed.phase_noise.word_arithmetic import truncate


class CfoIntegerModel(BurstModel[CfoIntegerConfig]):
    def answer(self, burst: Words) -> Vectors:
        c, result = self.config, self.config.port("result")
        samples, shift, status = take_scaled(burst, c.burst_length, c.input_bits, c.word_bits - 1)
        if not status.usable:
            return {"result": report(result, status)}
        front, transform = MooseFrontEnd(c, samples), FrameFft(c.fft)

        def spectrum(phase: Any = 0, start: int = 0) -> Pair:
            return transform(fold(front.cleaned(phase, start)).map(np.right_shift, 1))

        first = spectrum()
        steps, matched = self._search(first, spectrum(start=c.second_start), front.energy)
        words, overflowed = {}, False
        if c.map_phase:
            phase, overflowed = cg_phase(c.phase_solve, front)
            first, words["phase"] = spectrum(phase), c.port("phase").bursts(phase=phase)
        words |= self._channel(first.map(np.roll, -steps), transform)
        if not matched:
            status = Status.OUT_OF_RANGE
        elif overflowed or transform.overflowed:
            status = Status.OVERFLOW
        cfo = wrap(front.cfo + (steps << c.angle_bits), c.cfo_bits)
        levels = {"shift": shift, "noise": front.noise, "energy": front.energy}
        clipped = is_clipped(c, burst[: c.burst_length])
        verdict = {"result": report(result, status, cfo=cfo, clipped=clipped, **levels)}
        return verdict | words if status.usable else verdict

    def _search(self, first: Pair, second: Pair, energy: int) -> tuple[int, bool]:
        """The best candidate, and whether it explains enough of the energy and stands out."""
        c = self.config
        products = complex_multiply(second, first, conjugate=True).map(narrow, c.point, c.word_bits)
        moved = products.at(np.add.outer(c.candidates, np.arange(c.half)) % c.half)
        sums = dot(moved, Pair.from_complex(c.code_table), conjugate=True)
        matches = power(sums.map(narrow, c.match_drop, c.word_bits))
        factor, drop = c.match_threshold
        least = max((energy * factor >> drop) ** 2, matches.sum() >> c.rivals_shift)
        return c.candidates[np.argmax(matches)], matches.max() >= least

    def _channel(self, bins: Pair, transform: FrameFft) -> Vectors:
        """The odd carriers' gains are the spectrum of the taps, moved by one carrier."""
        c, bits = self.config, self.config.word_bits
        even = complex_multiply(bins, Pair.from_complex(c.inverse_pilots))
        even = even.map(narrow, c.gain_drop, bits)
        taps = transform(even, inverse=True)
        moved = derotate(c.rotor, taps, truncate(np.arange(c.half), c.fft.size_bits + 1 - bits))
        odd = transform(moved).map(lambda part: saturate(part << c.odd_shift, bits))
        i, q = (np.stack(parts, axis=-1).ravel() for parts in zip(even, odd, strict=True))
        return {
            "response": c.port("response").bursts(i=i, q=q),
            "channel": c.port("channel").bursts(**taps._asdict()),
        }
