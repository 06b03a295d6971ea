"""The stage that places the FFT windows, where the power before and behind the prefix balances."""

from functools import reduce

from amaranth import Array, Const, Module, Value
from amaranth.lib import stream

from ofdmsync_golden.config.receiver.place import (
    POWER_BITS,
    SIDE_LOBE_LAGS,
    SIDE_LOBE_POWER,
    UNIT_POWER,
    PlaceConfig,
)
from ofdmsync_hdl.arithmetic import look_up
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.parts.buffers import FrameBuffer
from ofdmsync_hdl.parts.reductions import accumulate, accumulator, maximum, total
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import Aligned, Timed, select


class Place(Core[PlaceConfig]):
    """For each frame of `profile`, a word on `placement` for each guard."""

    profile: stream.Interface
    placement: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self.config
        m.submodules.octaves = octaves = FrameBuffer(c.format.size, POWER_BITS)
        with Sequencer(m, c.schedule) as steps:
            excesses, earliest = self._store(steps, octaves)
            flow = steps.run("balance")
            number, early = flow.indices
            guard = number.map(lambda n: look_up(c.guards, n)).register()
            # A sample earlier, one delay leaves what lies before and one joins what lies behind.
            leaving, joining = octaves.read(~early.map(self._widened)), octaves.read(guard - early)
            moved = (_power(leaving) + (_power(joining) << 1)).register()
            terms = Aligned(flow.starts(), moved)
            first, term = terms.values
            so_far = terms.result(accumulator(m, terms.effect(), first, term, c.guards[-1]), 1)
            left = so_far.map(lambda gone, n: Array(excesses)[n] - gone, number).register()
            is_allowed = ((early < guard) & ((early < guard >> 2) | (early < earliest))).register()
            is_better = ((left << 1) + moved > 0) & is_allowed
            flow.send(self.placement, early=accumulate(is_better.register()))
        return m

    def _store(self, steps: Sequencer, octaves: FrameBuffer) -> tuple[list[Value], Value]:
        """For each guard, the power before a window that is not early, less twice that behind it.

        And by how many samples the earliest path leads.
        """
        c, flow = self.config, steps.receive("profile", self.profile)
        lead = flow.index[::-1][: c.format.size_bits - c.format.trains_jointly]
        delay = (-lead).wrap(len(lead)).register()
        levels = (flow[f"rx{n}_level"] >> (c.polar.point - 1) for n in range(c.antennas))
        octave = (reduce(_octave_sum, levels) + UNIT_POWER).register()
        if c.format.trains_jointly:  # bins half an FFT apart are neighbours in this order
            octave = select(flow.index[0], _octave_sum(octave, octave.previous()), 0)
        octave = select(octave[-1], 0, octave.saturate(POWER_BITS + 1)[:POWER_BITS]).register()
        octaves.write(delay, octave)
        power, is_before = _power(octave), ((delay < 0) & (delay >= -c.reach)).register()
        negative, excesses = octave.map(lambda n: -1 << n), []
        for guard in c.guards:
            is_behind = ((delay > guard) & (delay < c.reach)).register() & (octave != 0)
            excesses.append(
                total(select(is_before, power, select(is_behind, negative, 0)).register())
            )
        least = select(lead > SIDE_LOBE_LAGS, SIDE_LOBE_LAGS, lead).map(
            lambda n: SIDE_LOBE_POWER - n
        )
        is_path = (is_before & (octave >= least.register())).register()
        return excesses, maximum(select(is_path, lead, 0).register())

    def _widened(self, early: Value) -> Value:
        return early | Const(0, self.config.format.size_bits)


def _octave_sum(a: Timed, b: Timed) -> Timed:
    apart = (a - b).register()
    return (select(apart[-1], b, a) + ((apart >= -1) & (apart <= 1))).register()


def _power(octave: Timed) -> Timed:
    return octave.map(lambda n: 1 << n) >> 1
