"""What a packet's header fields imply for its symbols."""

from collections.abc import Callable

from amaranth import Array, Cat, Const, Elaboratable, Module, Mux, Signal

from ofdmsync_golden.config.receiver.frame import Spatial
from ofdmsync_golden.config.wifi import phy
from ofdmsync_golden.config.wifi.decoder import DecoderConfig
from ofdmsync_hdl.core import layout
from ofdmsync_hdl.streams import new_view


class PacketMode(Elaboratable):
    """Follows `verdict`. Until a header fills that in, it gives the mode of headers.

    | Output | Gives | Clocks later |
    |---|---|---|
    | `key` | An index into the config's `orders.by_key` | 0 |
    | `pattern` | That of `config.wifi.frame`, for a packet with a training of its own | 0 |
    | `trains`, `sends` | A plan's `spatial`: for that training; for the first data symbol | 0 |
    | `modulation`, `demapping` | The modulation: for a plan; for the demapper | 1 |
    | `data_bits` | Those of a symbol | 1 |
    """

    def __init__(self, config: DecoderConfig) -> None:
        self._config, modes = config, config.orders.by_key
        modulations = len(config.rows.frame.modulations)
        # Input
        self.verdict = new_view(layout(config.port("verdict")))
        # Outputs
        self.is_vht = Signal()
        self.key = Signal(range(len(modes)))
        self.pattern = Signal(range(len(config.rows.trainings)))
        self.trains = Signal(range(len(Spatial)))
        self.sends = Signal(range(len(Spatial)))
        self.modulation = Signal(range(modulations + 1), reset_less=True)
        self.demapping = Signal(range(modulations), reset_less=True)
        self.data_bits = Signal(range(max(mode.data_bits for mode in modes) + 1), reset_less=True)

    def elaborate(self, platform: object) -> Module:
        m, c, verdict, formats = Module(), self._config, self.verdict, self._config.formats
        is_vht = verdict.format == phy.Format.VHT if formats.vht else Const(0)
        stbc = verdict.stbc[0] if formats.stbc else Const(0)
        two = verdict.streams[1] if formats.streams > 1 else Const(0)
        flags = [is_vht & verdict.mcs[3]] * formats.vht + [two] * (formats.streams > 1)
        m.d.comb += [
            self.is_vht.eq(is_vht),
            self.key.eq(Cat(verdict.mcs[:3], (verdict.format == phy.Format.HT) | is_vht, *flags)),
            self.pattern.eq(Mux(stbc | two, Cat(is_vht, 1), 1)),
            self.trains.eq(Mux(stbc | two, Spatial.STREAMS, Spatial.SINGLE)),
            self.sends.eq(Mux(stbc, Spatial.PAIR_FIRST, self.trains)),
        ]
        facts: list[tuple[Signal, Callable[[phy.Mode], int]]] = [
            (self.modulation, c.rows.modulation_code),
            (self.demapping, lambda mode: c.rows.modulation_code(mode) - 1),
            (self.data_bits, lambda mode: mode.data_bits),
        ]
        m.d.sync += [out.eq(Array(map(fact, c.orders.by_key))[self.key]) for out, fact in facts]
        return m
