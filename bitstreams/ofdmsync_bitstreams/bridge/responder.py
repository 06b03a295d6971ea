"""The board's side of the protocol: one reply for each good request."""

from collections.abc import Sequence

from amaranth import Array, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ofdmsync_bitstreams.bridge.buffer import ReplayBuffer
from ofdmsync_bitstreams.bridge.framing import FRAME_BYTE, Deframer
from ofdmsync_bitstreams.bridge.protocol import ROOM_UNIT, START, Reply
from ofdmsync_hdl.streams import forward, moves


class Responder(wiring.Component):
    """Fills the buffers `inputs` from the requests of `deframer`, and replies from `output`.

    A request with a new sequence number commits its bytes and acknowledges the previous reply.
    One with the old number changes nothing, and gets the same output bytes again. A request that
    ends while a reply is being put together is ignored, like a damaged one.
    """

    o: stream.Interface
    quiet: Signal
    restart: Signal
    """High for one clock on START: it must reset the core and the buffers."""
    started: Signal

    def __init__(
        self,
        identity: str,
        deframer: Deframer,
        inputs: Sequence[ReplayBuffer],
        output: ReplayBuffer,
    ) -> None:
        self._identity, self._deframer = identity.encode("ascii"), deframer
        self._inputs, self._output = inputs, output
        replies = Out(stream.Signature(FRAME_BYTE))
        super().__init__({"o": replies, "quiet": In(1), "restart": Out(1), "started": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m, deframer, output = Module(), self._deframer, self._output
        command, sequence, has_header = self._parse(m)
        # Of the request that is being answered, or was last.
        answered, is_new, wants_identity = Signal(8), Signal(), Signal()
        accepted, ended, replying = Signal(), Signal(), Signal()
        m.d.sync += [
            ended.eq(deframer.end),
            accepted.eq(deframer.end & deframer.good & has_header & ~replying),
            self.restart.eq(accepted & (command == START)),
        ]
        with m.If(deframer.end & ~replying):
            m.d.sync += [
                is_new.eq(sequence != answered),
                wants_identity.eq((command == START) | ~self.started),
            ]
        with m.If(accepted):
            m.d.sync += answered.eq(sequence)
        with m.If(self.restart):
            m.d.sync += self.started.eq(1)

        advances = accepted & is_new & ~wants_identity
        for buffer in self._inputs:
            m.d.comb += [buffer.commit.eq(advances), buffer.rollback.eq(ended & ~advances)]
        m.d.comb += [output.release.eq(advances), output.rewind.eq(accepted & ~advances)]
        m.d.comb += replying.eq(self._reply(m, accepted, answered, is_new, wants_identity))
        return m

    def _parse(self, m: Module) -> tuple[Signal, Signal, Signal]:
        """The header's two bytes, and whether both have come. The rest goes to its input."""
        request = self._deframer.o
        command, sequence, has_command, has_header = Signal(8), Signal(8), Signal(), Signal()
        with m.If(request.valid & ~has_header):
            m.d.sync += [
                command.eq(sequence),
                sequence.eq(request.payload),
                has_command.eq(1),
                has_header.eq(has_command),
            ]
        with m.If(self._deframer.end):
            m.d.sync += [has_command.eq(0), has_header.eq(0)]
        # The host keeps to the room that it was told of. What finds a buffer full is therefore
        # part of a damaged or a repeated request, and would be rolled back anyway.
        for number, buffer in enumerate(self._inputs):
            m.d.sync += [
                buffer.i.payload.eq(request.payload),
                buffer.i.valid.eq(request.valid & has_header & (command == number)),
            ]
        return command, sequence, has_header

    def _reply(
        self, m: Module, begin: Value, sequence: Value, is_new: Value, wants_identity: Value
    ) -> Value:
        """Gives whether a reply is under way."""
        output, byte = self._output, self.o.payload
        index, finished = Signal(range(2 + len(self._identity) + len(self._inputs))), Signal()
        m.d.sync += finished.eq(self.quiet & output.drained)

        def send(values: Sequence[Value], then: str) -> None:
            """The state that follows is "IDLE" at the end of a frame."""
            is_final = index == len(values) - 1
            m.d.comb += [
                self.o.valid.eq(1),
                byte.data.eq(Array(values)[index]),
                byte.last.eq(is_final & (then == "IDLE")),
            ]
            with m.If(moves(self.o)):
                m.d.sync += index.eq(Mux(is_final, 0, index + 1))
                with m.If(is_final):
                    m.next = then

        with m.FSM() as fsm:
            with m.State("IDLE"), m.If(begin):
                with m.If(wants_identity):
                    m.next = "IDENTITY"
                with m.Else():
                    m.next = "HEADER"
            with m.State("IDENTITY"):
                text = (Const(code, 8) for code in (Reply.IDENTITY, *self._identity))
                send([sequence, *text], then="IDLE")
            with m.State("HEADER"):
                m.d.comb += output.commit.eq(is_new)
                send([sequence, Const(Reply.DATA, 8)], then="WORDS")
            with m.State("WORDS"):
                # A new reply grows while the core keeps up. Once it has ended, its length is fixed.
                m.d.comb += output.commit.eq(is_new & output.readable)
                forward(m, output.o, self.o, data=output.o.payload)
                with m.If(~output.readable):
                    m.next = "STATUS"
            with m.State("STATUS"):
                # The header took a byte's time, so `finished` has seen this request's bytes.
                # It goes first: if it is set, the rooms that follow it are final.
                rooms = (buffer.free[ROOM_UNIT.bit_length() - 1 :] for buffer in self._inputs)
                send([finished, *rooms], then="IDLE")
        return ~fsm.ongoing("IDLE")
