"""From bytes to code bits, one a clock: checksum, scrambler, convolutional code and puncturing."""

from amaranth import Array, Cat, Elaboratable, Module, ResetInserter, Signal
from amaranth.lib import crc, data, stream  # type: ignore[attr-defined]  # no stubs for crc

from ofdmsync_golden.config.transmitter.packets import CODE, FCS_BYTES, PacketChainConfig
from ofdmsync_hdl.arithmetic import look_up
from ofdmsync_hdl.parts.counter import cycle
from ofdmsync_hdl.parts.scrambler import following
from ofdmsync_hdl.streams import BYTE, Register, Skid, forward, moves, new_stream, new_view

CODE_BIT = data.StructLayout({"value": 1, "final": 1})
"""The bits after the `final` one are padding."""
_PLAIN, _ENDS_STEP = 2, 4
"""A code bit is generator 0's, generator 1's or `_PLAIN`, and may be its step's last."""


def codeword_layout(config: PacketChainConfig) -> data.StructLayout:
    """The low `literal_bits` of `literal` come first, and then a `payload` if that is set."""
    return data.StructLayout(
        {
            "literal": config.literal_bits,
            "literal_bits": range(config.literal_bits + 1),
            "payload": 1,
            "seed": max(config.scrambler_taps),
            "code_rate": range(max(len(config.code_rates), 2)),
        }
    )


class FcsAppender(Elaboratable):
    """Passes each packet of `i` on to `o`, with its CRC-32 behind it."""

    def __init__(self) -> None:
        self.i = new_stream(BYTE)
        self.o = new_stream(BYTE)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.check = check = crc.catalog.CRC32_ETHERNET(data_width=8).create()
        m.d.comb += [check.data.eq(self.i.payload.data), check.valid.eq(moves(self.i))]
        appending, place = Signal(), Signal(range(FCS_BYTES))
        with m.If(appending):
            m.d.comb += [
                self.o.valid.eq(1),
                self.o.payload.data.eq(check.crc.word_select(place, 8)),
                self.o.payload.last.eq(place.all()),
            ]
            with m.If(self.o.ready):
                m.d.comb += check.start.eq(place.all())
                m.d.sync += [place.eq(place + 1), appending.eq(~place.all())]
        with m.Else():
            forward(m, self.i, self.o, data=self.i.payload.data)
            m.d.sync += appending.eq(moves(self.i) & self.i.payload.last)
        return m


class Encoder(Elaboratable):
    """Starts on `codeword` at each `restart`, and pads it with scrambled zeros until the next."""

    def __init__(self, config: PacketChainConfig) -> None:
        self._config = config
        # Inputs
        self.codeword = new_view(codeword_layout(config))
        self.restart = Signal()
        self.payload = new_stream(BYTE)
        # Output
        self.code = new_stream(CODE_BIT)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        buffers = Register(CODE_BIT), Skid(CODE_BIT), Register(CODE_BIT)
        for name, buffer in zip(("scrambled", "skid", "punctured"), buffers, strict=True):
            m.submodules[name] = ResetInserter(self.restart)(buffer)
        scrambled, skid, punctured = buffers
        self._scramble(m, scrambled.i)
        forward(m, scrambled.o, skid.i)
        self._convolve(m, skid.o, punctured.i)
        forward(m, punctured.o, self.code)
        return m

    def _scramble(self, m: Module, bits: stream.Interface) -> None:
        """Shifts out one piece after another: the literal, each byte, the tail, and padding."""
        c, codeword, byte = self._config, self.codeword, self.payload.payload
        piece, left = Signal.like(codeword.literal), Signal.like(codeword.literal_bits)
        history = Signal.like(codeword.seed)
        wants_bytes, wants_tail, in_tail = Signal(), Signal(), Signal()
        mask, ends_piece = following(history, c.scrambler_taps, 1), left == 1
        is_spent = (left == 0) | ends_piece & bits.ready
        m.d.comb += [
            bits.valid.eq(left != 0),
            bits.payload.value.eq((piece[0] ^ mask) & ~in_tail),
            bits.payload.final.eq(ends_piece & ~wants_bytes & ~wants_tail),
            self.payload.ready.eq(is_spent & wants_bytes),
        ]
        with m.If(moves(bits)):
            m.d.sync += [piece.eq(piece[1:]), left.eq(left - 1), history.eq(Cat(history[1:], mask))]
        with m.If(moves(self.payload)):
            m.d.sync += [piece[:8].eq(byte.data), left.eq(8), wants_bytes.eq(~byte.last)]
        with m.If(is_spent & ~wants_bytes):
            m.d.sync += [left.eq(CODE.memory), in_tail.eq(wants_tail), wants_tail.eq(0)]
        with m.If(self.restart):
            m.d.sync += [
                piece.eq(codeword.literal),
                left.eq(codeword.literal_bits),
                history.eq(codeword.seed[::-1]),
                wants_bytes.eq(codeword.payload),
                wants_tail.eq(look_up(map(bool, c.code_rates), codeword.code_rate)),
                in_tail.eq(0),
            ]

    def _convolve(self, m: Module, bits: stream.Interface, code: stream.Interface) -> None:
        orders = list(map(_order, self._config.patterns))
        due = cycle(m, orders, self.codeword.code_rate, self.restart, moves(code))
        state, bit = Signal(CODE.memory), bits.payload
        inputs = Cat(state, bit.value)  # the newest is the highest, as in a generator
        choices = Array([*((inputs & each).xor() for each in CODE.generators), bit.value])
        m.d.comb += [
            code.valid.eq(bits.valid),
            code.payload.value.eq(choices[due[:2]]),
            code.payload.final.eq(bit.final & due[2]),
            bits.ready.eq(code.ready & due[2]),
        ]
        with m.If(moves(bits)):
            m.d.sync += state.eq(inputs[1:])
        with m.If(self.restart):
            m.d.sync += state.eq(0)


def _order(pattern: str | None) -> list[int]:
    """The code bits that one period of a puncturing pattern sends."""
    if pattern is None:
        return [_PLAIN | _ENDS_STEP]
    steps = {"11": [0, 1 | _ENDS_STEP], "10": [_ENDS_STEP], "01": [1 | _ENDS_STEP]}
    return [bit for at in range(0, len(pattern), 2) for bit in steps[pattern[at : at + 2]]]
