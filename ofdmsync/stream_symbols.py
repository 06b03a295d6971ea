"""The symbols of a continuous signal, from any form of `stream-rx`."""

from collections import deque
from collections.abc import Iterable, Iterator

from ofdmsync.catalog.shared_symbols import symbols_of
from ofdmsync.engines import Runner
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.ports import Vectors, Words, split_bursts
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.stream.format import NUMBER
from ofdmsync_golden.config.stream.receiver import StreamRxConfig
from ofdmsync_golden.floating.stream.receiver import receive_stream
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.stream_symbol import Guess, StreamSymbol

_OLDEST_RESULT = 32
"""In symbols: the longest look-ahead, and more than the pipeline holds."""


def stream_symbols(
    runner: Runner, chunks: Iterable[Complex], link: Link | None = None, guess: Guess | None = None
) -> Iterator[StreamSymbol]:
    """Each symbol received while locked. A `loadable` core is first given `link` and `guess`."""
    config = runner.config
    assert isinstance(config, StreamRxConfig)
    link = link or config.link
    if runner.engine == "float":
        return receive_stream(
            link, chunks, config.format.max_cfo, aligned=config.aligned, guess=guess
        )
    is_as_built = link == config.link and guess is None
    settings = {} if is_as_built else {"settings": config.settings(link, guess)}
    read = _with_samples if config.aligned else symbols_of
    return read(config, runner.outputs(chunks, settings))


def _with_samples(config: StreamRxConfig, outputs: Iterable[Vectors]) -> Iterator[StreamSymbol]:
    """The port `aligned` has a group for every symbol, given or not, ahead of its result."""
    port, given = config.port("aligned"), deque[Complex]()

    def passed_on() -> Iterator[Vectors]:
        groups, count, rest = deque[Words](), 0, port.empty()
        for words in outputs:
            whole, rest = split_bursts(port.join([rest, words["aligned"]]))
            groups.extend(whole)
            count += len(whole)
            results = words["result"]
            for number in results["number"][results["status"] == Status.OK].tolist():
                age = count - number & NUMBER.high
                given.append(port.complex_values(groups[-age]))
            while len(groups) > _OLDEST_RESULT:
                groups.popleft()
            yield words

    for symbol in symbols_of(config, passed_on()):
        yield symbol._replace(aligned=given.popleft())
