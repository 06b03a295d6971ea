"""The chain of stages, joined by streams. `ChainConfig` has its diagram."""

from typing import Any

from amaranth import Cat, Module, Mux
from amaranth.lib import stream

from ofdmsync_golden.config.ports import Port
from ofdmsync_golden.config.receiver.antennas import public_name
from ofdmsync_golden.config.receiver.chain import ChainConfig
from ofdmsync_golden.config.receiver.frame import Kind
from ofdmsync_golden.config.receiver.polar import BINS, DETERMINANTS, GAINS, PILOTS, PROFILE
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.core import Core, layout
from ofdmsync_hdl.receiver.antennas import per_antenna, polar_parts
from ofdmsync_hdl.receiver.centre import Centre
from ofdmsync_hdl.receiver.correct import Correct
from ofdmsync_hdl.receiver.equalise import Equalise
from ofdmsync_hdl.receiver.estimate import Estimate
from ofdmsync_hdl.receiver.framer import Framer
from ofdmsync_hdl.receiver.place import Place
from ofdmsync_hdl.receiver.polar import Polar
from ofdmsync_hdl.receiver.track import Track
from ofdmsync_hdl.receiver.transform import Transform
from ofdmsync_hdl.streams import Register, Slot, behind, forked, forward, moves, new_stream
from ofdmsync_hdl.sync.acquire import Acquire


class Chain(Core[ChainConfig]):
    """From `samples` to `carriers`, as a frame controller plans them."""

    samples: stream.Interface
    plans: stream.Interface
    heads: stream.Interface
    answers: stream.Interface
    carriers: stream.Interface
    channel: stream.Interface
    tails: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self.config
        antennas = c.receive_antennas
        m.submodules.acquire = acquire = Acquire(c.acquire)
        m.submodules.correct = correct = per_antenna(Correct, c.correct, antennas)
        m.submodules.framer = framer = Framer(c.framer)
        m.submodules.transform = transform = per_antenna(Transform, c.transform, antennas)
        m.submodules.polar = polar = per_antenna(Polar, c.polar, antennas)
        m.submodules.place = place = Place(c.place)
        m.submodules.track = track = Track(c.track)
        m.submodules.equalise = equalise = Equalise(c.equalise)
        m.submodules.estimate = estimate = per_antenna(Estimate, c.estimate, antennas)

        bursts, symbols = (
            forked(m, correct.bursts, 3),
            forked(m, behind(m, Slot, framer.symbols), 4 + c.centres),
        )
        images = forked(m, equalise.images, 2)
        # The gains go first, since the next symbol waits for them.
        related = [equalise.related] if c.spatial else []
        polar_words = self._shared(m, polar, estimate.gains, *related, transform.bins)
        observations, smoothed = equalise.observations, polar_words[GAINS]
        if c.centres:
            m.submodules.centre = centre = Centre(c.centre)
            forward(m, observations, centre.observations)
            forward(m, smoothed, centre.smoothed)
            forward(m, symbols[4], centre.symbols)
            observations, smoothed = centre.centred, centre.gains
        gains = list(forked(m, smoothed, 2))
        if c.spatial:
            gains[0] = _merged(m, gains[0], polar_words[PILOTS])
            gains[1] = _merged(m, gains[1], polar_words[DETERMINANTS])
        for source, sink in (
            (self.samples, acquire.samples),
            (acquire.burst, correct.aligned),
            (images[0], correct.images),
            (correct.samples, framer.samples),
            (bursts[0], framer.bursts),
            (self.plans, framer.plans),
            (place.placement, framer.placement),
            (behind(m, Slot, track.slips), framer.slips),
            (framer.answers, self.answers),
            (framer.windows, transform.windows),
            (estimate.response, transform.response),
            (polar_words[PROFILE], place.profile),
            (polar_words[BINS], track.bins),
            (symbols[0], track.symbols),
            (gains[0], track.gains),
            (track.derotated, equalise.derotated),
            (symbols[1], equalise.symbols),
            (gains[1], equalise.gains),
            (equalise.carriers, self.carriers),
            (equalise.channel, self.channel),
            (observations, estimate.observations),
            (symbols[2], estimate.symbols),
        ):
            forward(m, source, sink)
        found = {
            x: acquire.result.payload[public_name(x, antennas)]
            for x, _ in correct.found.payload.shape()
        }
        forward(m, acquire.result, correct.found, **found)
        if c.transform.tracker:
            forward(m, equalise.expected, transform.expected)
            forward(m, transform.turns, track.turns)
        head = {name: bursts[1].payload[name] for name, _ in self.heads.payload.shape()}
        forward(m, bursts[1], self.heads, **head)
        self._report(m, bursts[2], symbols[3], track.drift, images[1])
        return m

    def _report(self, m: Module, *sources: stream.Interface) -> None:
        """A burst's tail, once every stage has seen its END."""
        bursts, symbols, drift, _ = sources
        burst, symbol, tails = (
            bursts.payload,
            symbols.payload,
            new_stream(self.tails.payload.shape()),
        )
        is_end = symbol.kind == Kind.END
        # Sources hold their words, so the handshake can take two clocks and stay off long paths.
        m.d.sync += tails.valid.eq(Cat(x.valid for x in sources).all() & is_end & ~moves(tails))
        m.d.comb += [source.ready.eq(moves(tails)) for source in sources]
        m.d.comb += symbols.ready.eq(moves(tails) | ~is_end)
        antennas = self.config.receive_antennas
        status = Mux(burst.last, Status.END, Mux(symbol.first, Status.SHORT, Status.OK))
        m.d.comb += [
            *(
                tails.payload[public_name(name, antennas)].eq(burst[name])
                for name, _ in burst.shape()
            ),
            tails.payload.cfo.eq(burst.cfo + drift.payload.cfo),
            tails.payload.sfo.eq(drift.payload.sfo),
            tails.payload.symbols.eq(symbol.number),
            tails.payload.status.eq(status),
        ]
        forward(m, behind(m, Slot, tails), self.tails)

    def _shared(self, m: Module, polar: Any, *sources: stream.Interface) -> list[stream.Interface]:
        """Several streams through the polar stage, word by word. Gives a stream for each tag."""
        words = _merged(m, *sources, shape=polar.words.payload.shape())
        forward(m, behind(m, Register, words), polar.words)
        c, word, outputs = self.config, polar.polar.payload, []
        port = Port("polar", c.polar.polar.fields(antennas=c.receive_antennas))
        for tag in range(len(c.polar.units)):
            outputs.append(new_stream(layout(port)))
            m.d.comb += outputs[-1].payload.eq(
                Cat(*polar_parts(word, c.receive_antennas), word.last)
            )
            with m.If(word.tag == tag):
                m.d.comb += [
                    outputs[-1].valid.eq(polar.polar.valid),
                    polar.polar.ready.eq(outputs[-1].ready),
                ]
        return outputs


def _merged(m: Module, *sources: stream.Interface, shape: Any = None) -> stream.Interface:
    """The words of all, with those of an earlier source first. Their fields have the same names."""
    merged = new_stream(shape or sources[0].payload.shape())
    for source in reversed(sources):
        with m.If(source.valid | (source is sources[-1])):
            m.d.comb += [
                merged.payload[name].eq(source.payload[name]) for name, _ in merged.payload.shape()
            ]
    m.d.comb += merged.valid.eq(Cat(source.valid for source in sources).any())
    for n, source in enumerate(sources):
        m.d.comb += source.ready.eq(merged.ready & ~Cat(x.valid for x in sources[:n]).any())
    return merged
