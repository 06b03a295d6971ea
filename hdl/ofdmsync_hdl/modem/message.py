"""From a codeword's soft bits to the bytes that were sent."""

from amaranth import Cat, Elaboratable, Module, Mux, Signal
from amaranth.lib import stream

from ofdmsync_golden.config.modem import formats
from ofdmsync_golden.config.modem.decoder import DecoderConfig
from ofdmsync_hdl.arithmetic import look_up
from ofdmsync_hdl.kernels.viterbi.core import Viterbi
from ofdmsync_hdl.modem.deinterleaver import code_layout
from ofdmsync_hdl.parts.scrambler import following
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.streams import BYTE, Skid, Slot, behind, forward, moves, new_stream


class MessageDecoder(Elaboratable):
    """Decodes `code` as `mode` needs, and descrambles it from the `seed` at the latest `launch`."""

    def __init__(self, config: DecoderConfig) -> None:
        self._config = config
        # Inputs
        self.code = new_stream(code_layout(config))
        self.mode = Signal(range(len(config.modes)))
        self.seed = Signal(max(formats.SCRAMBLER_TAPS))
        self.launch = Signal()
        # Output
        self.message = new_stream(BYTE)

    def elaborate(self, platform: object) -> Module:
        m, rates = Module(), [mode.code_rate for mode in self._config.modes]
        code, scrambled = behind(m, Skid, self.code), new_stream(BYTE)
        is_coded = FreeRunning(m).register(look_up(map(bool, rates), self.mode))
        for is_used, decode, applies in (
            (any(rates), self._decode, is_coded),
            (not all(rates), self._decide, ~is_coded),
        ):
            if is_used:
                taken = new_stream(code.payload.shape())
                decoded = decode(m, taken)
                m.d.comb += taken.payload.eq(code.payload)
                with m.If(applies):
                    m.d.comb += [taken.valid.eq(code.valid), code.ready.eq(taken.ready)]
                    forward(m, decoded, scrambled)

        scrambled, history = behind(m, Slot, scrambled), Signal.like(self.seed)
        mask, byte = following(history, formats.SCRAMBLER_TAPS, 8), scrambled.payload
        forward(m, scrambled, self.message, data=byte.data ^ mask, last=byte.last)
        with m.If(moves(scrambled)):
            m.d.sync += history.eq(Cat(history[8:], mask))
        with m.If(self.launch):
            m.d.sync += history.eq(self.seed[::-1])
        return m

    def _decode(self, m: Module, code: stream.Interface) -> stream.Interface:
        c, word = self._config, code.payload
        m.submodules.viterbi = viterbi = Viterbi(c.viterbi)
        forward(m, code, viterbi.soft, value=word.soft, last=word.last)
        if len(c.viterbi.patterns) > 1:
            rates = (c.viterbi.puncturing.index(mode.code_rate or "1/2") for mode in c.modes)
            m.d.sync += viterbi.soft.payload.puncturing.eq(look_up(rates, self.mode))
        return viterbi.decoded

    def _decide(self, m: Module, code: stream.Interface) -> stream.Interface:
        """The signs of uncoded bits, eight to a byte. Zeros fill the last."""
        gathered, place, decided = Signal(8), Signal(8, init=1), new_stream(BYTE)
        byte = gathered | place & (code.payload.soft > 0).replicate(8)
        is_whole = place[-1] | code.payload.last
        m.d.comb += [
            decided.payload.eq(Cat(byte, code.payload.last)),
            decided.valid.eq(code.valid & is_whole),
            code.ready.eq(decided.ready | ~is_whole),
        ]
        with m.If(moves(code)):
            m.d.sync += [
                gathered.eq(Mux(is_whole, 0, byte)),
                place.eq(Mux(is_whole, 1, place << 1)),
            ]
        return behind(m, Slot, decided)
