"""A centred filter on I, a cross term from Q, and then an oscillator."""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream

from ofdmsync_golden.config.iq.compensator import IqCompensatorConfig
from ofdmsync_hdl.arithmetic import round_shift, saturate
from ofdmsync_hdl.core import Core, layout, shape
from ofdmsync_hdl.kernels.nco import Nco
from ofdmsync_hdl.parts.multiplier import multiply
from ofdmsync_hdl.pipeline import Pipeline
from ofdmsync_hdl.streams import Register, SettingsGate, Skid, forward, moves, new_view


class IqCompensator(Core[IqCompensatorConfig]):
    """`corrected` = (taps ∗ I + cross·Q + jQ) · exp(-j2π·phase) of `samples`, as `settings` say."""

    samples: stream.Interface
    settings: stream.Interface
    corrected: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self.config
        m.submodules.gate = gate = SettingsGate(*map(layout, c.inputs))
        window = self._slide(m, gate.i)
        if c.derotate:
            sink = self._derotator(m, gate.settings)
        else:
            sink = self.corrected
            forward(m, self.settings, gate.settings)

        pipe, word = Pipeline(m, gate.o, sink, c.filter_stages), gate.o.payload
        factors = zip([*window, word.q], self._coefficients(m), strict=True)
        total = _adder_tree(pipe, [multiply(pipe, *pair) for pair in factors])
        rounded = pipe.register(round_shift(total, c.coefficient_point))
        m.d.comb += sink.payload.i.eq(pipe.register(saturate(rounded, c.input_bits)))
        for name, _ in sink.payload.shape():
            if name != "i":
                m.d.comb += sink.payload[name].eq(pipe.delay(word[name], c.filter_stages))
        return m

    def _coefficients(self, m: Module) -> list[Signal]:
        registers = []
        for field, code in zip(self.config.coefficients, self.config.neutral, strict=True):
            registers.append(Signal(shape(field), init=code, name=field.name))
            with m.If(moves(self.settings)):
                m.d.sync += registers[-1].eq(self.settings.payload[field.name])
        return registers

    def _slide(self, m: Module, centred: stream.Interface) -> list[Value]:
        """Offer each sample once its later neighbours have come. Gives the I of every tap."""
        c, source = self.config, self.samples
        if not c.centre:
            forward(m, source, centred)
            return [source.payload.i]
        # After `last`, zeros push the final samples to the centre, and separate the bursts.
        words = [new_view(layout(c.port("samples"))) for _ in range(c.centre + 1)]
        older = [Signal(signed(c.input_bits), name="behind") for _ in range(c.centre)]
        is_sample, flushes, flushing = Signal(c.centre), Signal(c.centre), Signal()
        window = [*(word.i for word in words), *older]
        room = centred.ready | ~centred.valid
        shifts = room & (source.valid | flushing)
        m.d.comb += [source.ready.eq(room & ~flushing), centred.payload.eq(words[-1])]
        with m.If(room):
            m.d.sync += centred.valid.eq(shifts & is_sample[-1])
        with m.If(shifts):
            remaining = Mux(flushing, flushes >> 1, source.payload.last.replicate(c.centre))
            m.d.sync += [flushes.eq(remaining), flushing.eq(remaining[0])]
            m.d.sync += is_sample.eq(Cat(~flushing, is_sample))
            m.d.sync += Cat(words).eq(Cat(source.payload, words))
            m.d.sync += words[0].i.eq(Mux(flushing, 0, source.payload.i))
            m.d.sync += Cat(older).eq(Cat(words[-1].i, older))
        return window

    def _derotator(self, m: Module, gated: stream.Interface) -> stream.Interface:
        """The oscillator's input. Its settings wait in a register for their marked sample."""
        c, setting = self.config, self.settings.payload
        m.submodules.nco = nco = Nco(c.nco)
        m.submodules.skid = skid = Skid(layout(c.nco.port("samples")))
        m.submodules.waiting = waiting = Register(layout(c.nco.port("settings")))
        forward(m, skid.o, nco.samples)
        forward(m, waiting.o, nco.settings)
        forward(m, nco.derotated, self.corrected)
        nco_setting: data.View = waiting.i.payload
        m.d.comb += [nco_setting[name].eq(setting[name]) for name, _ in nco_setting.shape()]
        forward(m, self.settings, gated, unless=waiting.o.valid)
        m.d.comb += waiting.i.valid.eq(moves(self.settings) & setting.last)
        return skid.i


def _adder_tree(pipe: Pipeline, terms: Sequence[Value]) -> Value:
    """The sum, by a tree with a register after each level."""
    while len(terms) > 1:
        pairs = (terms[n : n + 2] for n in range(0, len(terms), 2))
        terms = [pipe.register(sum(pair[1:], pair[0]), name="sum") for pair in pairs]
    return terms[0]
