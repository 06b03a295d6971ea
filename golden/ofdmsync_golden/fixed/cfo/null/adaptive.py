"""The bit-true adaptive `cfo-null`: a step down the null spectrum's slope for each symbol."""

from collections.abc import Iterator

import numpy as np

from ofdmsync_golden.config.cfo.data_symbols import SHARE_BITS
from ofdmsync_golden.config.cfo.gradient_step import GUARD_BITS, SCALE_POINT, SLOPE_BITS
from ofdmsync_golden.config.cfo.null import CfoNullConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.arithmetic import round_shift, saturate
from ofdmsync_golden.fixed.cfo.null.spectra import derotated_spectra
from ofdmsync_golden.fixed.model import StreamModel
from ofdmsync_golden.fixed.parts.burst import report, take_scaled
from ofdmsync_golden.fixed.parts.division import divide
from ofdmsync_golden.fixed.parts.multiplier import Pair


class NullAdaptiveModel(StreamModel[CfoNullConfig]):
    def __init__(self, config: CfoNullConfig) -> None:
        super().__init__(config)
        self._descent = _Descent(config)

    def consume(self, piece: Words) -> Vectors:
        answers = list(self._descent.take(piece))
        if piece["last"][-1]:
            self._descent = _Descent(self.config)
        return self.join(answers)


class _Descent:
    """The state of one burst."""

    def __init__(self, config: CfoNullConfig) -> None:
        self._config, self._nulls = config, config.mask[config.fft.bin_indices]
        self._pending, self._lead = config.port("samples").empty(), config.first_window
        """The samples of the open symbol, and how many of them precede its window."""
        self._estimate = config.guess_code << GUARD_BITS
        self._symbols = self._steps = self._shares = 0
        self._detected = not config.tests_noise

    def take(self, words: Words) -> Iterator[Vectors]:
        config, prefixes = self._config, self._config.link.prefixes
        self._pending, ends = np.concatenate([self._pending, words]), words["last"][-1]
        while len(self._pending) >= self._lead + config.size or (ends and len(self._pending)):
            symbol, self._pending = np.split(self._pending, [self._lead + config.size])
            bits = config.input_bits
            window, _, status = take_scaled(symbol[self._lead :], config.size, bits, bits)
            if status.usable:
                self._step(window)
            self._symbols += status != Status.SHORT
            self._lead = prefixes[self._symbols % len(prefixes)]
            yield {"track": config.port("track").words(cfo=self._cfo, last=symbol["last"][-1])}
        if ends:
            yield {"result": report(config.port("result"), self._status(), cfo=self._cfo)}

    @property
    def _cfo(self) -> int:
        return self._estimate >> GUARD_BITS

    def _step(self, window: Pair) -> None:
        config, step = self._config, self._config.step
        spectra = derotated_spectra(config, window, self._cfo + step.probe * np.array([-1, 1]))
        below, above = spectra[:, self._nulls].sum(axis=1)
        slope, share = divide(above + below * np.array([-1, 1]), spectra.sum(), step.quotient_bits)
        # A quotient is truncated, so its middle lies half a code higher.
        change = (2 * saturate(slope, SLOPE_BITS) + 1) * step.scale
        estimate = self._estimate - round_shift(change, SCALE_POINT + 1 - GUARD_BITS)
        self._estimate = int(saturate(estimate, config.port("track")["cfo"].bits + GUARD_BITS))
        self._steps += 1
        self._shares += int(share) >> step.quotient_bits - SHARE_BITS
        self._detected = self._detected or self._shares < config.share_sum_limits.get(
            self._steps, 0
        )

    def _status(self) -> Status:
        if self._symbols < self._config.symbols:
            return Status.SHORT
        if not (self._steps and self._detected):
            return Status.SILENT
        return Status.OUT_OF_RANGE if abs(self._cfo) > self._config.cfo_limit else Status.OK
