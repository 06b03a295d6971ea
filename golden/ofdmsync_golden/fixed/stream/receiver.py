"""The bit-true `stream-rx`."""

from collections.abc import Iterator

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.stream.format import SAMPLE_BITS, Action
from ofdmsync_golden.config.stream.receiver import StreamRxConfig
from ofdmsync_golden.config.stream.tables import Tables
from ofdmsync_golden.fixed.cfo.prefix.core import CfoPrefixModel
from ofdmsync_golden.fixed.model import StreamModel
from ofdmsync_golden.fixed.parts.dc_blocker import DcBlocker
from ofdmsync_golden.fixed.stream.controller import Block, Controller, Plan, Reports, Start
from ofdmsync_golden.fixed.stream.equalise import Equaliser
from ofdmsync_golden.fixed.stream.interpolate import Interpolator
from ofdmsync_golden.fixed.stream.profile import Profiler
from ofdmsync_golden.fixed.stream.resample import Resampler
from ofdmsync_golden.fixed.stream.search import Search
from ofdmsync_golden.fixed.stream.smooth import FrequencyFilter
from ofdmsync_golden.fixed.stream.track import Tracker
from ofdmsync_golden.fixed.stream.transform import Transform
from ofdmsync_golden.fixed.stream.words import State, Symbol


class StreamRxModel(StreamModel[StreamRxConfig]):
    def __init__(self, config: StreamRxConfig) -> None:
        super().__init__(config)
        self._tables = config.tables
        self._guess: Start | None = None
        """For the next recording alone."""
        self._chain: _Chain | None = None
        self._closing: list[Vectors] = []
        """What the recording gave that an `update` ended."""

    def apply(self, group: Words) -> None:
        self._tables = self.config.loaded(group)
        self._guess = Start(*(int(self._tables["guess"].rows[name][0]) for name in Start._fields))
        self._closing, self._chain = list(self._chain.close()) if self._chain else [], None

    def consume(self, piece: Words) -> Vectors:
        chain = self._chain or _Chain(self.config, self._tables, self._guess)
        self._guess = None
        answers = [*self._closing, *chain.push(np.stack([piece["i"], piece["q"]]))]
        self._closing, self._chain = [], None if piece["last"][-1] else chain
        return self.join(answers if self._chain else [*answers, *chain.close()])


class _Chain:
    """The stages' state in one recording."""

    def __init__(self, config: StreamRxConfig, tables: Tables, guess: Start | None = None) -> None:
        self._config, self._result = config, config.port("result")
        self._dc = DcBlocker(SAMPLE_BITS, config.dc_bits)
        self._resampler, self._transform = Resampler(config.resample), Transform(config.transform)
        self._prefix = CfoPrefixModel(config.prefix)
        self._unfolded: list[Ints] = []
        """Samples that wait for the prefix estimator, which is faster on many at once."""
        self._blocks: list[Block] = []
        self._search, self._tracker = Search(config.search, tables), Tracker(config.track, tables)
        self._interpolator = Interpolator(config.interpolate, tables)
        self._profiler = Profiler(config.profile, tables)
        self._filter = FrequencyFilter(config.smooth, tables)
        self._equaliser = Equaliser(config.equalise)
        self._controller = Controller(config.controller, guess)
        self._plan, self._delivering = self._controller.plan(None), False

    def push(self, samples: Ints) -> Iterator[Vectors]:
        samples = samples << self._config.sample_shift
        self._resampler.push(self._dc.push(samples) if self._config.remove_dc else samples)
        while self._resampler.has(self._plan.skip + self._config.link.fft_size, self._plan.sfo):
            symbol, aligned = self._align(self._plan)
            yield from self._aligned_words(aligned)
            yield self._receive(symbol, aligned)
            self._plan = self._controller.plan(self._due_block())

    def close(self) -> Iterator[Vectors]:
        yield from self._aligned_words(self._align(self._plan)[1])
        yield {"result": self._result.words(status=Status.END, last=1)}

    def _align(self, plan: Plan) -> tuple[Symbol, Ints]:
        count = plan.skip + self._config.link.fft_size
        resampled, sample = self._resampler.answer(count, plan.sfo)
        self._unfolded.append(resampled)
        return plan.symbol._replace(sample=sample), self._transform.align(
            resampled, plan.symbol.cfo
        )

    def _aligned_words(self, aligned: Ints) -> Iterator[Vectors]:
        if self._config.aligned:
            yield {"aligned": self._config.port("aligned").bursts(i=aligned[0], q=aligned[1])}

    def _due_block(self) -> Block | None:
        if not self._controller.wants_block:
            return None
        i, q = np.concatenate(self._unfolded, axis=1)
        self._unfolded = []
        samples = self._config.prefix.port("samples").words(i=i, q=q)
        for word in self._prefix.push({"samples": samples})["result"]:
            codes = (int(word[name]) for name in Block._fields[1:])
            self._blocks.append(Block(word["status"] == Status.OK, *codes))
        return self._blocks.pop(0)

    def _receive(self, symbol: Symbol, aligned: Ints) -> Vectors:
        """Take one symbol through the stages behind the FFT, and report to the controller."""
        state, comb, reports = State(), None, Reports()
        if symbol.action == Action.SEARCH:
            reports = Reports(match=self._search.push(symbol, self._transform.bins(aligned)))
        elif symbol.action != Action.IDLE:
            band, turns = self._tracker.push(symbol, self._transform.bins(aligned))
            state, reports = self._interpolator.push(symbol, band), Reports(turns=turns)
            comb = self._interpolator.comb if state.estimated else None
        self._controller.report(reports._replace(placing=self._profiler.push(state, comb)))
        was_delivering, self._delivering = self._delivering, bool(state.delivered)
        if comb is not None and state.delivered:
            delayed = self._interpolator.delayed
            given = self._equaliser.push(delayed, comb, self._filter.push(comb))
            return given | {"result": self._result_word(delayed.symbol, Status.OK)}
        return {"result": self._result_word(symbol, Status.SILENT)} if was_delivering else {}

    def _result_word(self, symbol: Symbol, status: Status) -> Words:
        codes = symbol.sample, symbol.number, symbol.place, symbol.cfo, symbol.sfo, status, 0
        return np.array([codes], self._result.dtype)
