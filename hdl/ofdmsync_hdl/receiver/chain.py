"""The chain of stages, joined by streams. `ChainConfig` has its diagram."""

from amaranth import Cat, Module, Mux
from amaranth.lib import stream

from ofdmsync_golden.config.ports import Port
from ofdmsync_golden.config.receiver.chain import ChainConfig
from ofdmsync_golden.config.receiver.frame import Kind
from ofdmsync_golden.config.receiver.polar import BINS, GAINS, PROFILE
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.core import Core, layout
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
        m.submodules.acquire = acquire = Acquire(c.acquire)
        m.submodules.correct = correct = Correct(c.correct)
        m.submodules.framer = framer = Framer(c.framer)
        m.submodules.transform = transform = Transform(c.transform)
        m.submodules.polar = polar = Polar(c.polar)
        m.submodules.place = place = Place(c.place)
        m.submodules.track = track = Track(c.track)
        m.submodules.equalise = equalise = Equalise(c.equalise)
        m.submodules.estimate = estimate = Estimate(c.estimate)

        bursts, symbols = (
            forked(m, correct.bursts, 3),
            forked(m, behind(m, Slot, framer.symbols), 4),
        )
        images = forked(m, equalise.images, 2)
        polar_words = _shared(m, polar, first=estimate.gains, second=transform.bins)
        gains = forked(m, polar_words[GAINS], 2)
        for source, sink in (
            (self.samples, acquire.samples),
            (acquire.burst, correct.aligned),
            (acquire.result, correct.found),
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
            (equalise.observations, estimate.observations),
            (symbols[2], estimate.symbols),
        ):
            forward(m, source, sink)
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
        copied = "sample", "snr_db", "level", "image_i", "image_q", "last"
        status = Mux(burst.last, Status.END, Mux(symbol.first, Status.SHORT, Status.OK))
        m.d.comb += [
            *(tails.payload[name].eq(burst[name]) for name in copied),
            tails.payload.cfo.eq(burst.cfo + drift.payload.cfo),
            tails.payload.sfo.eq(drift.payload.sfo),
            tails.payload.symbols.eq(symbol.number),
            tails.payload.status.eq(status),
        ]
        forward(m, behind(m, Slot, tails), self.tails)


def _shared(
    m: Module, polar: Polar, first: stream.Interface, second: stream.Interface
) -> list[stream.Interface]:
    """Two streams through the polar stage, word by word. Gives a stream for each tag.

    The gains go first, since the next symbol waits for them.
    """
    words = new_stream(polar.words.payload.shape())
    with m.If(first.valid):
        forward(m, first, words)
    with m.Else():
        forward(m, second, words)
    forward(m, behind(m, Register, words), polar.words)
    word, outputs = polar.polar.payload, []
    for tag in (BINS, GAINS, PROFILE):
        outputs.append(new_stream(layout(Port("polar", polar.config.polar.fields()))))
        m.d.comb += outputs[-1].payload.eq(Cat(word.rx0_level, word.rx0_angle, word.last))
        with m.If(word.tag == tag):
            m.d.comb += [
                outputs[-1].valid.eq(polar.polar.valid),
                polar.polar.ready.eq(outputs[-1].ready),
            ]
    return outputs
