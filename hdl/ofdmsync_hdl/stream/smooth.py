"""The channel along frequency: each carrier's taps of the comb, `lanes` at a time."""

from amaranth import Array, Module, Value, signed
from amaranth.lib import stream
from amaranth.utils import exact_log2

from ofdmsync_golden.config.parts.stages import MULTIPLY_STAGES
from ofdmsync_golden.config.ports import antenna_prefixes
from ofdmsync_golden.config.stream.format import BIN_BITS
from ofdmsync_golden.config.stream.smooth import WEIGHT, SmoothConfig
from ofdmsync_hdl.parts.buffers import FrameBuffer
from ofdmsync_hdl.parts.multiplier import scaled
from ofdmsync_hdl.parts.reductions import accumulate, add_all, running_sum, times_constant
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import Timed, staged
from ofdmsync_hdl.stream.tables import PilotStage


class Smooth(PilotStage[SmoothConfig]):
    """Neighbours of the comb lie in different banks, so any `lanes` of them are read at once."""

    delivered_comb: stream.Interface
    gains: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self.config
        with Sequencer(m, c.schedule) as steps:
            comb, flow = steps.receive("take", self.delivered_comb), steps.run("filter")
            index, step = flow.indices
            stencil = self.tables["stencils"].read(index)
            advances = (stencil["advances"] & flow.starts()).register()
            first = running_sum(advances, axes=2)[: c.comb_size.bit_length()]
            base = (first + (step << exact_log2(c.lanes))).register()
            row = (times_constant(stencil["pattern"], c.carrier_clocks) + step).register(4)
            weights = [self.tables[name].read(row)["weight"] for name in c.weight_tables]
            gains = {}
            for antenna in antenna_prefixes(c.format.link.antennas, "tx"):
                taps = self._neighbours(m, comb.pair(antenna), comb.index, base)
                terms = [
                    staged(MULTIPLY_STAGES, scaled, *each)
                    for each in zip(taps, weights, strict=True)
                ]
                gains[f"{antenna}iq"] = accumulate(add_all(terms)).narrow(WEIGHT.point, BIN_BITS)
            flow.send(self.gains, **gains)
        return m

    def _neighbours(self, m: Module, gain: Timed, index: Timed, base: Timed) -> list[Timed]:
        """Store the comb's `gain` at `index`; later, give the `lanes` gains from `base` on."""
        lanes, words = self.config.lanes, []
        bits = exact_log2(lanes)
        for number in range(lanes):
            bank = FrameBuffer(
                -(-self.config.comb_size // lanes), signed(BIN_BITS), is_complex=True
            )
            m.submodules += bank
            bank.write(index >> bits, gain.when(index & lanes - 1 == number))
            words.append(bank.read((base + (lanes - 1 - number)).register() >> bits))
        if lanes == 1:
            return words
        turned = (words[lane:] + words[:lane] for lane in range(lanes))
        return [base[:bits].map(_chosen, *choices).register() for choices in turned]


def _chosen(number: Value, *parts: Value) -> Value:
    return Value.cast(Array(parts)[number])
