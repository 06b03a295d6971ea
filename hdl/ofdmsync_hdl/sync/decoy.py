"""Tells a later field of the burst before from a new burst: see `config.sync.decoy`."""

from amaranth import Elaboratable, Module, Signal

from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.config.sync.decoy import DECOY_SNR_DB
from ofdmsync_hdl.arithmetic import at_least
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.streams import forward, moves, new_stream
from ofdmsync_hdl.sync.payloads import estimates_layout, index_bits


class DecoyFilter(Elaboratable):
    """Hands words from `i` to `o`, and clears `passed` in those of decoys.

    A word's `sample` is there two clocks before it is valid. `written` counts the input's samples.
    """

    def __init__(self, config: AcquireConfig) -> None:
        self._config = config
        # Inputs
        self.i = new_stream(estimates_layout(config))
        self.written = Signal(index_bits(config))
        # Output
        self.o = new_stream(estimates_layout(config))

    def elaborate(self, platform: object) -> Module:
        m, word, lags = Module(), self.i.payload, self._config.decoy_lags
        pipe = FreeRunning(m)
        latest, is_recent = Signal.like(word.sample), Signal()
        lag = pipe.register(word.sample - latest, len(latest))
        is_there = pipe.register(at_least(lag, lags.start) & ~at_least(lag, lags.stop))
        forward(m, self.i, self.o)
        with m.If(is_recent & is_there & ~at_least(word.snr, 2 * DECOY_SNR_DB)):
            m.d.comb += self.o.payload.passed.eq(0)

        # Indices wrap, so a burst is forgotten once its decoy must have left the ring.
        assert 2 * lags.stop < self._config.ring_depth
        with m.If((self.written - latest)[: len(latest)][-2:].all()):
            m.d.sync += is_recent.eq(0)
        with m.If(moves(self.o) & self.o.payload.passed):
            m.d.sync += [latest.eq(word.sample), is_recent.eq(1)]
        return m
