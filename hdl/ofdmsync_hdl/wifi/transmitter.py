"""`wifi-tx`: the transmitter's chain of stages, steered by the rules of 802.11."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from amaranth import Cat, Const, Module, Signal, Value, signed
from amaranth.hdl import ValueLike
from amaranth.lib import data

from ofdmsync_golden.config.transmitter.modulator import Block
from ofdmsync_golden.config.wifi import phy
from ofdmsync_golden.config.wifi.transmitter import (
    HT_PREAMBLE,
    HT_SIGNAL_CONSTELLATION,
    PREAMBLE,
    WifiTxConfig,
    constellation_of,
)
from ofdmsync_hdl.arithmetic import look_up
from ofdmsync_hdl.parts.scrambler import checksum, following
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.streams import new_view
from ofdmsync_hdl.transmitter.packets import Controls, PacketTransmitter
from ofdmsync_hdl.wifi.headers import HT_SIGNAL, SIGNAL
from ofdmsync_hdl.wifi.pilots import PilotRows

_SHORT_SYMBOLS = 10
"""So many with the short guard last as long as one fewer with the long."""


class WifiTx(PacketTransmitter[WifiTxConfig]):
    """A frame's bytes in on `payload`; its packet's `samples` out, and then a `result`."""

    def control(self, m: Module, controls: Controls) -> Value:
        packets, plans, ended, codeword = controls
        c, plan, restart = self.config, plans.payload, Signal()
        m.submodules.pilots = pilots = PilotRows()
        mode, length = Signal.like(packets.payload.mode), Signal(range(c.max_length + 1))
        seed = Signal(7, init=c.seed)

        def of_mode(fact: Callable[[phy.Mode, bool], int]) -> Signal:
            return FreeRunning(m).register(look_up((fact(*x) for x in phy.SENT_MODES), mode))

        ht, short_guard = of_mode(lambda sent, _: sent.ht), of_mode(lambda _, short: short)
        signal, ht_signal = self._headers(m, of_mode, length, short_guard)
        uncounted, tenth = Signal(signed(len(length) + 5)), Signal(range(_SHORT_SYMBOLS))
        data_bits = of_mode(lambda sent, _: sent.data_bits)

        @contextmanager
        def sending(state: str, then: str, done: ValueLike = 1) -> Iterator[None]:
            """A state that offers a plan, and that follows once one is taken and it is `done`."""
            with m.State(state):
                m.d.comb += plans.valid.eq(1)
                with m.If(plans.ready & done):
                    m.d.comb += restart.eq(1)
                    m.next = then
                yield

        def train(state: str, then: str, block: Block) -> None:
            with sending(state, then):
                m.d.comb += [plan.row.eq(block.row), plan.form.eq(block.form)]

        def encode(literal: Value, code_rate: ValueLike, constellation: ValueLike) -> None:
            m.d.comb += [
                codeword.literal.eq(literal),
                codeword.literal_bits.eq(len(literal)),
                codeword.code_rate.eq(code_rate),
                plan.constellation.eq(constellation),
                plan.row.eq(pilots.row),
                pilots.advance.eq(plans.ready),
            ]

        number, rate = c.chain.constellations.index, c.chain.code_rates.index
        half = rate(phy.HEADER_MODE.code_rate)
        points = of_mode(lambda sent, _: number(constellation_of(sent)))
        code_rate = of_mode(lambda sent, _: rate(sent.code_rate))
        with m.FSM():
            with m.State("idle"):
                m.d.comb += [packets.ready.eq(1), pilots.clear.eq(1)]
                m.d.sync += [mode.eq(packets.payload.mode), tenth.eq(1)]
                m.d.sync += length.eq(packets.payload.length + c.fcs_bytes)
                with m.If(packets.valid):
                    m.next = "lengths"
            with m.State("lengths"):
                m.d.sync += uncounted.eq(length.shift_left(3) + (phy.coded_length(0) - 1))
                m.d.sync += signal.length.eq(3 * 3)  # HT-SIG, HT-STF and HT-LTF, less one
                m.next = "duration"
            with m.State("duration"):
                m.d.sync += [uncounted.eq(uncounted - data_bits), tenth.eq(tenth + 1)]
                with m.If(~ht):
                    m.d.sync += signal.length.eq(length)
                    m.next = "L-STF"
                with m.Elif(uncounted[-1] | signal.length.all()):
                    m.next = "L-STF"
                with m.Elif(short_guard & (tenth == _SHORT_SYMBOLS)):
                    m.d.sync += tenth.eq(1)
                with m.Else():
                    m.d.sync += signal.length.eq(signal.length + 3)
            train("L-STF", "L-LTF", PREAMBLE[0])
            train("L-LTF", "L-SIG", PREAMBLE[1])
            with sending("L-SIG", "data", ended):
                encode(signal.as_value(), half, number(constellation_of(phy.HEADER_MODE)))
                with m.If(plans.ready & ht):
                    m.next = "HT-SIG"
            with sending("HT-SIG", "HT-STF", ended):
                encode(ht_signal.as_value(), half, number(HT_SIGNAL_CONSTELLATION))
            train("HT-STF", "HT-LTF", HT_PREAMBLE[0])
            train("HT-LTF", "data", HT_PREAMBLE[1])
            with sending("data", "idle", ended):
                encode(Const(0, phy.SERVICE_BITS), code_rate, points)
                m.d.comb += [codeword.payload.eq(1), codeword.seed.eq(seed), pilots.pattern.eq(ht)]
                m.d.comb += [plan.form.eq(short_guard), plan.closes.eq(1)]
                with m.If(plans.ready & ended):
                    m.d.sync += seed.eq(Cat(following(seed[::-1], phy.SCRAMBLER_TAPS, 1), seed))
        return restart

    def _headers(
        self, m: Module, of_mode: Callable[..., Signal], length: Signal, short_guard: Signal
    ) -> tuple[data.View, data.View]:
        """L-SIG, but for its length, and HT-SIG. Their checks follow a clock behind."""
        signal, ht_signal = new_view(SIGNAL), new_view(HT_SIGNAL)
        rate = of_mode(lambda sent, _: phy.RATE_CODES[phy.HEADER_MODE.mcs if sent.ht else sent.mcs])
        checked = ht_signal.as_value()[: phy.HT_SIGNAL_CRC_AT]
        m.d.comb += [
            signal.rate.eq(rate),
            ht_signal.mcs.eq(of_mode(lambda sent, _: sent.mcs)),
            ht_signal.length.eq(length),
            ht_signal.short_guard.eq(short_guard),
            *(ht_signal[name].eq(value) for name, value in phy.HT_SIGNAL_DEFAULTS.items()),
        ]
        m.d.sync += [
            signal.parity.eq(Cat(signal.rate, signal.length).xor()),
            ht_signal.crc.eq(checksum(phy.ht_signal_crc, checked, len(ht_signal.crc))),
        ]
        return signal, ht_signal
