"""The memories and the multiplier that the steps of `iq-pilot` share."""

from amaranth import Cat, Const, Module, Signal, Value, signed

from ofdmsync_golden.config.iq.pilot import SAMPLE_BITS, WORD_BITS, IqPilotConfig
from ofdmsync_hdl.parts.buffers import FrameBuffer
from ofdmsync_hdl.parts.flow import Burst
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.normaliser import scale
from ofdmsync_hdl.parts.reductions import HEADROOM_STAGES, every_word, headroom_meter
from ofdmsync_hdl.parts.shared import Shared
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.parts.timed import Timed, select

CORRELATIONS, EQUATIONS = range(2)
_FINE_BITS = 3


def split_shift(shift: Value) -> tuple[Value, Value]:
    """Two shifts that add up to `shift`, for a stage each."""
    return Cat(Const(0, _FINE_BITS), shift[_FINE_BITS:]), shift[:_FINE_BITS]


class IqWorkspace:
    """The pilot, one lane, and exact sums in two banks: `CORRELATIONS` and `EQUATIONS`."""

    def __init__(self, m: Module, config: IqPilotConfig, burst: Burst) -> None:
        c, wide = config, signed(config.sum_bits)
        self._input_shift = SAMPLE_BITS - c.input_bits
        self.shift = Signal(range(c.sum_bits))
        """The headroom of the bank that was written last."""
        self.lane = Lane(terms=max(c.repeats * c.length, len(c.pairs)))
        self._samples = FrameBuffer(burst.shape, signed(c.input_bits), is_complex=True)
        self._samples.write(burst.indices, burst.pair())
        depth = max(len(c.pairs), (c.order + 1) << (c.order - 1).bit_length())
        self.sums = FrameBuffer((2, depth), wide)
        self._meter = Shared(headroom_meter, Signal(), Signal(wide), stages=HEADROOM_STAGES)
        self._scaler = Shared(self._scale, Signal(wide), stages=2)
        m.submodules += [self.lane, self._samples, self.sums, self._meter, self._scaler]

    def sample(self, repeat: Timed, time: Timed, from_q: Timed) -> Timed:
        """I or Q of one sample of the pilot."""
        both = self._samples.read(repeat, time)
        return select(from_q, both.q, both.i).register() << self._input_shift

    def store(self, bank: int, address: Timed, value: Timed) -> None:
        """A step that stores must fill the whole bank."""
        self.sums.write((bank, address), value)
        self._meter(value.flow.first, every_word(value)).keep(self.shift)

    def scaled(self, bank: int, address: Timed) -> Timed:
        """A sum of the bank that was written last, scaled so that the largest fills a word."""
        return self._scaler(self.sums.read(bank, address))

    def _scale(self, m: Module, valid: Value, value: Value) -> Value:
        pipe, (coarse, fine) = FreeRunning(m), split_shift(self.shift)
        return scale(pipe, scale(pipe, value, coarse, len(value)), fine, WORD_BITS)
