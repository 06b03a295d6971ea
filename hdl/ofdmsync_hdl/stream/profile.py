"""The delay profile, one delay after another, and where the window belongs."""

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import stream

from ofdmsync_golden.config.parts.stages import MULTIPLY_STAGES
from ofdmsync_golden.config.ports import antenna_prefixes
from ofdmsync_golden.config.stream.format import BIN_BITS
from ofdmsync_golden.config.stream.profile import (
    FLOOR_SHIFT,
    NOISE_POINT,
    TAPER_POINT,
    ProfileConfig,
)
from ofdmsync_hdl.kernels.phasor import phasor
from ofdmsync_hdl.parts.buffers import FrameBuffer, Table, read_table
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.multiplier import multiply
from ofdmsync_hdl.parts.reductions import (
    accumulate,
    every_word,
    maximum,
    rough_magnitude,
    times_constant,
)
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import Aligned, Timed, select, staged
from ofdmsync_hdl.stream.tables import PilotStage


class Profile(PilotStage[ProfileConfig]):
    """For each word of `states`, one on `placings`."""

    comb: stream.Interface
    states: stream.Interface
    placings: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self.config
        bits = BIN_BITS + 1 + c.probes.bit_length() + c.memory
        m.submodules.probes = probes = FrameBuffer(c.probes, signed(BIN_BITS), is_complex=True)
        m.submodules.sums = sums = FrameBuffer(len(c.delays), bits)
        m.submodules.lane = lane = Lane(is_complex=True, multipliers=c.multipliers)
        with Sequencer(m, c.schedule) as steps:
            state = steps.receive("state", self.states)
            estimated, lost, noise, last = (
                state[name].keep() for name in ("estimated", "lost", "noise", "last")
            )
            symbols = Signal(c.memory + 2)  # in the average, up to one more than it needs
            more = Mux(symbols > 1 << c.memory, symbols, symbols + 1)
            select(state["estimated"], more, 0).keep(symbols)
            steps.only_if("estimate", estimated)
            self._take_probes(steps, probes, lane)
            peak = self._scan(steps, probes, lane, sums, symbols == 1)
            first, final = self._find_paths(steps, sums, peak, noise)
            flow = steps.run("report")
            profiled = flow.steady(symbols[c.memory :].any())
            error, outside = self._error(flow.steady(first), flow.steady(final))
            fields = {"error": select(profiled, error, 0), "outside": profiled & outside}
            flow.send(self.placings, profiled=profiled, lost=lost, last=last, **fields)
        return m

    def _error(self, first: Timed, final: Timed) -> tuple[Timed, Timed]:
        """The fields `error` and `outside`, from the numbers of the first and the final path."""
        c = self.config
        centring = ((first + final).register() - (c.span_steps + 2 * c.margin)).register()
        leading = (first - (c.early_steps + c.margin) << 1).register()
        error = select((centring > leading).register(), centring, leading).register()
        is_beyond = (first < c.margin) | (final > c.margin + c.span_steps)
        is_large = (error > c.tolerance) | (error < -c.tolerance)
        return error, is_beyond.register() & is_large.register()

    def _take_probes(self, steps: Sequencer, probes: FrameBuffer, lane: Lane) -> None:
        c, comb = self.config, steps.receive("take", self.comb)
        probe = (comb.index - c.first_probe).register()
        gain = comb.pair(antenna_prefixes(c.format.link.antennas, "tx")[0])
        probes.write(probe, gain.when(((probe >= 0) & (probe < c.probes)).register()))
        probe = steps.run("taper").index
        tapered = lane.multiply(probes.read(probe), read_table(c.taper, probe))
        probes.write(probe, tapered.round(TAPER_POINT).wrap(BIN_BITS).register())

    def _scan(
        self, steps: Sequencer, probes: FrameBuffer, lane: Lane, sums: FrameBuffer, opens: Value
    ) -> Value:
        """Take each delay's magnitude into its average, and give the largest of those."""
        m, c, mixer = steps.m, self.config, self.config.mixer
        number, probe = steps.run("scan").indices
        m.submodules.advances = advances = Table(-c.delays, signed(c.format.size_bits + 1))
        carrier = self.tables["probes"].read(probe)["carrier"]
        phase = staged(MULTIPLY_STAGES, multiply, carrier, advances.read(number, along=carrier))
        turned = (phase << c.phase_shift)[: mixer.phase_bits]
        unit = staged(mixer.phasor_stages, lambda pipe, x: phasor(m, pipe, mixer, x), turned)
        term = lane.multiply(probes.read(probe, along=unit), unit, conjugate=True)
        magnitude = rough_magnitude(accumulate(term.narrow(mixer.product_shift, BIN_BITS)))
        before = sums.read(number, along=magnitude)
        renewed = ((before - (before >> c.memory)).register() + magnitude).register()
        mean = select(opens, magnitude << c.memory, renewed)[: len(before)].register()
        sums.write(number, mean)
        return maximum(every_word(mean >> c.memory))

    def _find_paths(
        self, steps: Sequencer, sums: FrameBuffer, peak: Value, noise: Value
    ) -> tuple[Value, Value]:
        """The numbers of the first and the final delay that reach the floor."""
        c, flow = self.config, steps.run("floor")
        noisy = times_constant(flow.steady(noise), c.noise_gain) >> NOISE_POINT
        floor = select(
            (noisy > peak >> FLOOR_SHIFT).register(), noisy, peak >> FLOOR_SHIFT
        ).register()
        floor = select((floor > peak >> 1).register(), peak >> 1, floor)[: len(peak)].keep()
        number = steps.run("paths").index
        path = number.when((sums.read(number) >> c.memory >= floor).register())
        first, is_found = Signal.like(number.value), Signal()
        counts = Aligned(path).effect()
        with steps.m.If(number.flow.step.start):
            steps.m.d.sync += is_found.eq(0)
        with steps.m.Elif(counts & ~is_found):
            steps.m.d.sync += [first.eq(path.value), is_found.eq(1)]
        return first, path.keep()
